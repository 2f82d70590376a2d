"""Both daylight-saving nights of 2025 in Paris, on clocks that follow the change and clocks that do not."""

from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from circadiand.formats.options import ReadOptions
from circadiand.formats.text_file import read_recording

PARIS = ZoneInfo("Europe/Paris")
CHANGES = [datetime(2025, 3, 30, 1, tzinfo=UTC), datetime(2025, 10, 26, 1, tzinfo=UTC)]
PLAIN = "time,activity\n"
ACTTRUST = "DATE/TIME,PIM\n"


def recovered(header, moments, clocks):
    rows = (f"{moment.astimezone(clock):%d/%m/%Y %H:%M:%S},1\n" for moment, clock in zip(moments, clocks, strict=True))
    recording = read_recording((header + "".join(rows)).encode(), "f", ReadOptions(PARIS.key))
    return [datetime.fromtimestamp(reading.time, UTC) for reading in recording.readings]


def around(change, minutes):
    return [change + timedelta(minutes=minute) for minute in minutes]


def stuck_before(change):
    return timezone((change - timedelta(days=1)).astimezone(PARIS).utcoffset())


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("header", [PLAIN, ACTTRUST])
@pytest.mark.parametrize("follows", [True, False])
def test_the_stamps_show_whether_the_clock_follows(change, header, follows):
    moments = around(change, [*range(-200, 200), *range(500, 600)])
    assert recovered(header, moments, [PARIS if follows else stuck_before(change)] * len(moments)) == moments


@pytest.mark.parametrize("change", CHANGES)
def test_across_a_gap_a_plain_file_follows_the_zone_and_a_logger_does_not(change):
    moments = around(change, [*range(-400, -300), *range(300, 400)])
    assert recovered(PLAIN, moments, [PARIS] * 200) == moments
    assert recovered(ACTTRUST, moments, [stuck_before(change)] * 200) == moments


@pytest.mark.parametrize("change", CHANGES)
def test_a_logger_whose_clock_is_set_some_time_after_the_change(change):
    moments = around(change, [*range(-200, 600), *range(605, 700)])
    assert recovered(ACTTRUST, moments, [stuck_before(change)] * 800 + [PARIS] * 95) == moments


def test_a_short_gap_in_the_hour_that_will_repeat_is_not_the_repeat():
    moments = around(CHANGES[1], [*range(-200, -50), *range(-40, 200)])
    assert recovered(PLAIN, moments, [PARIS] * len(moments)) == moments


@pytest.mark.parametrize(
    ("stated", "hour", "warned"), [("+01:00", 9, False), ("+02:00", 8, False), ("-05:00", 8, True)]
)
def test_actiware_offset_is_believed_only_if_the_zone_has_used_it(stated, hour, warned):
    text = (
        f'"Actiware Export File"\n"Time Zone Offset:","{stated}"\n"Date","Time","Activity"\n'
        '"14/04/2025","10:00:00","1"\n"14/04/2025","10:01:00","1"\n'
    )
    recording = read_recording(text.encode(), "f", ReadOptions(PARIS.key))
    assert datetime.fromtimestamp(recording.readings[0].time, UTC).hour == hour
    assert any("--utc-offset" in note for note in recording.notes) == warned
