"""Real recordings, read in place, and simulated ones."""

import os
from functools import cache
from pathlib import Path

import pytest

from circadiand.alerts.policy import Plan
from circadiand.daemon.demo.patient import HEADER, simulated_days
from circadiand.engine.engine import Engine, EngineSettings
from circadiand.engine.measures.options import MeasureOptions
from circadiand.engine.outputs import basis_point, day_point, epoch_point, hour_point, state_point
from circadiand.formats.disk import read_files
from circadiand.formats.options import ReadOptions
from circadiand.formats.text_file import read_recording
from circadiand.times import DAY, iso, zone_named

ROOT = Path(__file__).parents[2]
SETTING = "CIRCADIAND_RECORDINGS"  # names the folder of public recordings; docs/development.md lists them
DATA = Path(os.environ.get(SETTING) or ROOT / "no recordings").resolve()
UTC = zone_named("UTC")
NOON = 1_736_164_800  # 2025-01-06T12:00Z, when the simulated patient starts


def real(name):
    if not (DATA / name).exists():
        pytest.skip(f"{name} is not in {SETTING}")
    return DATA / name


def read(path, timezone="UTC"):
    return read_files([path], ReadOptions(timezone), note=lambda _: None)


@cache
def _simulated():
    text = HEADER + "".join(day.rows for day in simulated_days(UTC, seed=0))
    return read_recording(text.encode(), "simulated", ReadOptions("UTC")).readings


def simulated(days=21, minutes=1):
    """The demo's patient: 9 good days, 5 disturbed, 7 recovering. Longer epochs are quicker to test with."""
    return [reading._replace(seconds=60 * minutes) for reading in _simulated()[: days * 1440 : minutes]]


def simulated_steadily(days):
    """The demo's 9 good days, over and over."""
    good = simulated(days=9)
    return [good[at % len(good)]._replace(time=NOON + 60 * at) for at in range(days * 1440)]


def disrupted(readings, from_day):
    """From that day on, every third half hour is swapped for what was recorded 12 hours earlier."""
    start = from_day * DAY // readings[0].seconds
    half_hour, half_day = 1800 // readings[0].seconds, DAY // 2 // readings[0].seconds
    return [
        reading._replace(activity=readings[at - half_day].activity)
        if at >= start and at // half_hour % 3 == 0
        else reading
        for at, reading in enumerate(readings)
    ]


def as_csv(readings, header=True):
    rows = (f"{iso(r.time, UTC)},{r.activity:g},{'' if r.temperature is None else r.temperature}\n" for r in readings)
    return "time,activity,temperature\n" * header + "".join(rows)


def run_engine(readings, timezone="UTC", plan=None, measured=False):
    engine = Engine(EngineSettings(timezone, measures=MeasureOptions() if measured else None), plan or Plan())
    results, rest = engine.feed(readings), engine.finish()
    results.epochs += rest.epochs
    results.states += rest.states
    results.hours += rest.hours
    results.days += rest.days
    return engine, results


def paging(engine):
    return [episode for episode in engine.episodes if not episode.onset.details.get("routine")]


def expected_points(readings, timezone="UTC"):
    """What a daemon should hold, from one pass of the engine with no store involved."""
    engine = Engine(EngineSettings(timezone))
    results = engine.feed(readings)
    return {
        "basis": [basis_point(setup) for setup in results.setups],
        "epoch": [epoch_point(row) for row in results.epochs + engine.pending.unsettled()],
        "state": [state_point(estimate) for estimate in results.states],
        "hour": [hour_point(verdicts) for verdicts in results.hours],
        "day": [day_point(day) for day in results.days],
    }


def awkward(readings):
    """Adds what homes add: a gap, a logger left on the table, empty cells, and stamps that shift."""
    changed = []
    for reading in readings:
        hour = (reading.time - NOON) / 3600
        if 30 < hour < 32:
            continue
        if 50 < hour < 53:
            reading = reading._replace(activity=3.0, temperature=None)
        if 75 < hour < 75.2:
            reading = reading._replace(activity=None)
        changed.append(reading._replace(time=reading.time + 17 * (hour > 31)))
    return changed
