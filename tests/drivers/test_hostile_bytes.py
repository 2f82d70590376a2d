"""Whatever a device sends, a decoder returns or raises the project's own error, in bounded work."""

import io
import random
import struct
import tracemalloc
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from circadiand.config.devices import MovesenseDevice
from circadiand.drivers.ble.movesense import gsp, sbem
from circadiand.drivers.ble.movesense.timeline import log_readings
from circadiand.drivers.ble.polar import frames, messages, pftp, pmd
from circadiand.drivers.ble.polar.timeline import FileReduction, Progress
from circadiand.drivers.ble.sig import decode as sig
from circadiand.drivers.clocks import DeviceClock, Span
from circadiand.drivers.files import cwa
from circadiand.drivers.files.cwa_reader import read_cwa
from circadiand.drivers.files.options import ReadOptions
from circadiand.drivers.reduce import Reducer
from circadiand.drivers.usb.axivity import commands
from circadiand.drivers.usb.ibutton import mission
from circadiand.errors import CircadiandError, DecodeError
from tests.drivers.emulators.movesense import chunk, described
from tests.drivers.test_vectors import content, vectors

pytestmark = pytest.mark.filterwarnings("error")
ANY_TIME = DeviceClock([Span(0, 4e9, 0)])


def live_frame(data):
    samples = frames.samples(frames.frame(data), {pmd.RATE: [50]}, 1, 0)
    Reducer(samples.channel).push(samples)


def rec_file(data):
    for channel in ("acceleration", "temperature", "rr"):
        FileReduction(data, channel, Progress(), ANY_TIME).readings("folder", 0, "y")


def sbem_file(data):
    log_readings(data, MovesenseDevice(driver="movesense", address="0" * 12, temperature=True), ANY_TIME)


def cwa_file(data):
    """With its checksums mended, or damage would never get past them."""
    data = bytearray(data)
    for at in range(1024, len(data) - 511, 512):
        struct.pack_into("<H", data, at + 510, -sum(struct.unpack_from("<255H", data, at)) % 65536)
    read_cwa(io.BytesIO(data), "file", ReadOptions("Europe/Paris", epoch_seconds=15))


def serial_reply(data):
    for parse in (commands.identity, commands.battery, commands.shown_time):
        with suppress(DecodeError):
            parse(data.decode(errors="replace"))


DECODERS = [
    *(
        pmd.features,
        pmd.reply,
        pmd.settings,
        pmd.triggers,
        live_frame,
        rec_file,
        lambda data: pftp.Reassembly().feed(data),
    ),
    *(messages.has_user, messages.shown_time, messages.listing, messages.disk_bytes),
    *(gsp.message, gsp.status_and_data, gsp.log_piece, gsp.log_sizes, gsp.time, gsp.acceleration, gsp.kelvin),
    *(gsp.heart_rate, gsp.acceleration_info, gsp.temperature_info, sbem_file),
    *(sig.thermometer, sig.temperature, sig.illuminance, sig.heart_rate, sig.battery_percent),
    *(cwa_file, serial_reply, mission.number, lambda data: mission.temperatures(data, 2)),
]


def decode_with_all(data):
    for decode in DECODERS:
        with suppress(CircadiandError):
            decode(data)


@settings(max_examples=300)
@given(
    st.sampled_from([b"", b"\2", b"\3", b"\7", b"\xf0", b"SBEM0112", cwa.MAGIC, b"nan,inf"]), st.binary(max_size=300)
)
def test_random_bytes(start, rest):
    decode_with_all(start + rest)


@pytest.mark.parametrize("name", ["polar_pmd", "polar_offline", "axivity", "movesense", "sig_gatt"])
def test_real_bytes_cut_short_or_damaged(name):
    chance = random.Random(name)
    for vector in vectors(name):
        data = vector.get("text", "").encode() or content(vector)
        for end in sorted({*range(min(len(data), 70)), *chance.choices(range(len(data) + 1), k=10)}):
            decode_with_all(data[:end])
        for _ in range(60 if data else 0):
            damaged = bytearray(data)
            for _ in range(chance.choice((1, 2, 20))):
                # Most damage goes where headers are, in a file or in its first block.
                at = chance.choice((chance.randrange(70), 1024 + chance.randrange(30), chance.randrange(len(data))))
                damaged[at % len(data)] = chance.choice((0, 255, 127, chance.randrange(256)))
            decode_with_all(bytes(damaged))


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
def test_small_input_cannot_claim_much_memory(name):
    tracemalloc.start()
    try:
        for decode in (live_frame, sbem_file):
            with suppress(DecodeError):
                decode(BOMBS[name])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2**20


def test_long_ids_and_lengths_in_a_log_are_escaped():
    data = b"SBEM0112" + described(300, "<PTH>Samples.A\n<FRM>uint8") + described(301, "<GRP>" + "300," * 9)
    data += b"\xff\x2d\x01\xff\x09\0\0\0" + bytes(range(9))
    assert list(sbem.Log(data).records()) == [{"A": list(range(9))}]


@given(st.integers(1, 32), st.data())
def test_deltas_of_any_width_decode_to_what_was_packed(width, data):
    steps = data.draw(st.lists(st.integers(-(2 ** (width - 1)), 2 ** (width - 1) - 1), min_size=1, max_size=20))
    packed = sum(step % 2**width << width * at for at, step in enumerate(steps))
    payload = bytes([0, 0, 0, 0, width, len(steps)]) + packed.to_bytes(-(-width * len(steps) // 8), "little")
    sums = [(sum(steps[:end]) + 2**31) % 2**32 - 2**31 for end in range(len(steps) + 1)]
    assert frames.deltas(payload, 1, 32).ravel().tolist() == sums
