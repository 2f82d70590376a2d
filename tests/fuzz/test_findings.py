"""Inputs that once got past a parser, each cut down to its cause."""

import math
import struct
import tracemalloc
from datetime import datetime

import pytest

from circadiand.config.devices import MovesenseDevice
from circadiand.config.load import load_settings
from circadiand.drivers.ble.movesense.timeline import log_readings
from circadiand.drivers.drift import DeviceClock, Span
from circadiand.errors import ConfigError, RecordingError
from tests.drivers.emulators.movesense import chunk, described
from tests.formats.test_epoch_formats import awd
from tests.fuzz.seeds.devices import log_of_beats
from tests.fuzz.seeds.files import AGD, GATEWAY_CONFIGS
from tests.fuzz.targets import TARGETS
from tests.fuzz.trial import accepts
from tests.support.reading import from_disk, instant, parse, sound
from tests.support.recordings import NOON

pytestmark = pytest.mark.filterwarnings("error")
CONFIG, START = GATEWAY_CONFIGS[0], datetime(2025, 3, 4)


def test_stamps_may_stand_past_the_last_heading():
    readings = sound("activity,note\n" + "".join(f"{at},x,2025-03-04 10:0{at}\n" for at in range(3)), "UTC")
    assert [(r.time - instant("2025-03-04T10:00Z"), r.activity) for r in readings] == [(0, 0), (60, 1), (120, 2)]


def test_day_numbers_cannot_count_past_the_calendar():
    rows = "".join(f"{day},10:0{day % 7},1\n" for day in [1, 998] * 3000 + [999] * 9)
    recording = parse("day,time,activity\n" + rows, start=START, epoch_seconds=60)
    assert "past the year 9998" in recording.faults[-1].cause


def test_epochs_cannot_count_past_the_calendar():
    with pytest.raises(RecordingError, match="past the year 9998"):
        parse(awd(*"1" * 99, date="31-Dec-9998", code="20"))


def test_a_database_record_of_impossible_length_is_damage(scratch):
    (first_record,) = struct.unpack_from(">H", AGD[0], 108)
    with pytest.raises(RecordingError, match="damaged"):
        from_disk(scratch.file(AGD[0][:first_record] + b"\xff" * 9 + AGD[0][first_record + 9 :]))


@pytest.mark.parametrize("intervals", [(1e308, 1e308), (800, math.inf, 800), (800, 1e18, 800, -1e18)])
def test_absurd_beat_intervals_in_a_log_move_no_reading(intervals):
    device = MovesenseDevice(driver="movesense", address="0" * 12)
    readings, left_out = log_readings(log_of_beats(*intervals), device, DeviceClock([Span(0, 4e9, 0)]))
    assert ([(r.time, r.rr) for r in readings], left_out) == ([(NOON, 768)], 1)


ALIASES = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 30}]\n" for n in range(6))
SETTINGS = {
    "aliases that multiply": (ALIASES.encode(), "line .: the file has over 50,000 values"),
    "half a character": (CONFIG.replace(b"label: x", rb'label: "\ud800"'), "line 5: .* half of a character"),
    "an escape past Unicode": (rb'a: "\U00110000"', "out of range"),
    "an escape past a C int": (rb'a: "\UFFFFFFFF"', "out of range"),
    "a long version": (b"%YAML 1." + b"9" * 5000 + b"\n---\n", "out of range"),
    "a large file": (b"#" * 2**21, "larger than 1 MB"),
    "a large secret": (CONFIG + b"influxdb: {url: 'http://a.invalid', token: {file: large}}", "larger than 1 MB"),
}


@pytest.mark.parametrize("name", SETTINGS)
def test_settings_are_refused_with_their_cause(name, scratch):
    data, cause = SETTINGS[name]
    scratch.file(b"x" * 2**21, "large")
    with pytest.raises(ConfigError, match=cause):
        load_settings(scratch.file(data))


BOMBS = {
    "samples out of no bytes": struct.pack("<BQB3h", 2, 1, 0x81, 0, 0, 0) + b"\0\xff" * 30_000,
    "a group that holds itself": b"SBEM0112" + described(1, "<GRP>1,1,1") + chunk(1, b"x") * 999,
    "groups that multiply": b"SBEM0112"
    + b"".join(described(n, f"<GRP>{n + 1}" + f",{n + 1}" * 9) for n in range(1, 30))
    + described(30, "<PTH>[")
    + chunk(1, b""),
    "a length of 4 GB": b"SBEM0112\1\xff\xff\xff\xff\xff",
}


@pytest.mark.parametrize("name", BOMBS)
def test_small_input_cannot_claim_much_memory(name, scratch):
    target = TARGETS["movesense-log" if BOMBS[name].startswith(b"SBEM") else "polar-stream"]
    tracemalloc.start()
    try:
        accepts(target, BOMBS[name], scratch)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2**20
