"""What must hold for whatever a parser accepts."""

import json
import math
from collections.abc import Sequence
from itertools import pairwise

from circadiand.engine.engine import Engine, EngineSettings
from circadiand.engine.outputs import day_message, epoch_point
from circadiand.records import CHANNELS, Reading
from circadiand.times import DAY, iso, zone_named
from tests.fuzz.scratch import Scratch, undone

# A few bytes may rightly span years, which the engine would take minutes over.
_MOST_EPOCHS_SCORED, _MOST_DAYS_SCORED = 1500, 4
_CALENDAR_SECONDS = 8029 * 365.25 * DAY


def check_json(value: object) -> None:
    json.dumps(value, allow_nan=False, ensure_ascii=False).encode()


def check_readings(readings: Sequence[Reading], scratch: Scratch) -> None:
    for reading in readings:
        assert type(reading.time) is type(reading.seconds) is int, "a time is not a whole number"
        assert abs(reading.time) < _CALENDAR_SECONDS, "a time is outside the calendar"
        assert reading.seconds > 0, "a reading has no length"
        values = [value for channel in CHANNELS if (value := getattr(reading, channel)) is not None]
        assert all(map(math.isfinite, values)), "a value is not finite"
        assert (reading.activity or 0) >= 0, "a count is negative"
    if readings:
        with undone(scratch.gateway):
            scratch.gateway.journal.add("device", readings)


def check_scores(readings: Sequence[Reading], timezone: str) -> None:
    assert all(earlier.time <= later.time for earlier, later in pairwise(readings)), "readings are out of order"
    if not readings:
        return
    zone, engine = zone_named(timezone), Engine(EngineSettings(timezone))
    check_json([iso(readings[0].time, zone), iso(readings[-1].time + readings[-1].seconds, zone)])
    span = min(_MOST_EPOCHS_SCORED * min(reading.seconds for reading in readings), _MOST_DAYS_SCORED * DAY)
    for results in (engine.feed(r for r in readings if r.time - readings[0].time < span), engine.finish()):
        check_json([epoch_point(row) for row in results.epochs])
        check_json([day_message(day, zone) for day in results.days])
        assert not any(day.measures_fault for day in results.days), "a daily measure failed"
