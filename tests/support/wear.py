"""Wear on real recordings, for the tests and for `python -m benchmarks.wear`.

The sleep-laboratory nights have no temperature, so every case temperature put on them is simulated.
"""

import csv
import math
from datetime import datetime
from functools import cache

import numpy as np

from circadiand.analysis import Recording
from circadiand.formats.common.reduce import Reducer, Samples
from circadiand.records import Reading
from circadiand.times import MINUTE
from tests.support.recordings import NOON, UTC, read, real

ACTTRUST_LOGS = ("input1.txt", "Example_Log.txt")
_SLEEP_STAGES = (1, 2, 3, 5)
_HZ = 100
_SENSOR_STEP_CELSIUS = 75 / 256  # an Axivity's
_TIME_CONSTANT_SECONDS = 15 * MINUTE  # which gives 0.4 °C a minute from 8 °C over the room, as Vert et al. 2022 saw


def not_worn(readings):
    return np.array([wear == "not_worn" for _, wear in Recording.of(readings, UTC).epochs])


def _acttrust_rows(path):
    """One row a stamp, as the epochs are."""
    rows = [line.split(";") for line in path.read_text("latin-1").splitlines() if line[:1].isdigit()]
    return list({row[0]: row for row in rows if len(row) > 20}.values())


def against_acttrust(name):
    """Sensitivity and specificity against the off-wrist state (STATE 4) that the long logs carry."""
    path = real(f"acttrust_long/{name}")
    theirs, ours = np.array([row[-1] == "4" for row in _acttrust_rows(path)]), not_worn(read(path))
    return ours[theirs].mean(), 1 - ours[~theirs].mean()


def _by_case_alone(rows, *, with_case):
    """As if from an Axivity: a real case temperature, no skin, and a spread that stands for PIM over 100."""
    return not_worn(
        Reading(
            NOON + MINUTE * at,
            MINUTE,
            "pim",
            activity=float(row[6]),
            spread=50.0 * (float(row[6]) > 100),
            case_temperature=float(row[4]) if with_case else None,
        )
        for at, row in enumerate(rows)
    )


def acttrust_short_removals(*, with_case):
    """The number of real removals of 30 to 150 minutes, the share of their time found, and the specificity."""
    rows = [row for name in ACTTRUST_LOGS for row in _acttrust_rows(real(f"acttrust_long/{name}"))]
    theirs, ours = np.array([row[-1] == "4" for row in rows]), _by_case_alone(rows, with_case=with_case)
    edges = np.flatnonzero(np.diff(theirs, prepend=False, append=False)).reshape(-1, 2)
    short = [ours[first:end] for first, end in edges if 30 <= end - first <= 150]
    return len(short), np.concatenate(short).mean(), 1 - ours[~theirs].mean()


def acttrust_sleep_lost(*, with_case):
    """The share of 13 people's diary sleep that is marked not worn, under their real case temperatures."""
    lost = []
    for path in sorted(real("acttrust_week").glob("*.txt")):
        rows = _acttrust_rows(path)
        ours = _by_case_alone(rows, with_case=with_case)
        times = np.array([f"{r[0][6:10]}-{r[0][3:5]}-{r[0][:2]}T{r[0][11:]}" for r in rows], "datetime64[s]")
        diary = path.with_name(f"{path.stem}_diary.csv").read_text().splitlines()
        for night in csv.DictReader(diary, delimiter=";"):
            first, end = (datetime.strptime(night[key], "%d.%m.%Y %H:%M") for key in ("sleep", "offset"))
            lost.append(ours[(times >= first) & (times < end)])
    return np.concatenate(lost).mean()


@cache
def psg_nights():
    """Each night's readings from its raw acceleration, and which of them the polysomnography calls sleep."""
    nights = []
    for path in sorted(real("psg").glob("*.npy")):
        rows = np.load(path)
        xyz = np.repeat((np.column_stack([rows[axis] for axis in "xyz"]).astype("f4") - 128) / 32, rows["d"], axis=0)
        stages, reducer = np.repeat(rows["gt"], rows["d"]), Reducer("acceleration")
        readings = reducer.push(Samples("acceleration", NOON + np.arange(len(xyz)) / _HZ, xyz, _HZ)) + reducer.flush()
        middles = [min((reading.time + 15 - NOON) * _HZ, len(stages) - 1) for reading in readings]
        nights.append((readings, np.isin(stages[middles], _SLEEP_STAGES)))
    return nights


def in_a_case(readings, celsius):
    """With a simulated case temperature that drifts towards `celsius(seconds since the start)`."""
    case, warmed = celsius(0), []
    for reading in readings:
        case += (celsius(reading.time - readings[0].time) - case) * -math.expm1(
            -reading.seconds / _TIME_CONSTANT_SECONDS
        )
        warmed.append(reading._replace(case_temperature=round(case / _SENSOR_STEP_CELSIUS) * _SENSOR_STEP_CELSIUS))
    return warmed


def psg_sleep_lost(celsius):
    return np.concatenate([not_worn(in_a_case(readings, celsius))[asleep] for readings, asleep in psg_nights()]).mean()


@cache
def table():
    return read(real("psg/table.cwa"))


def psg_removal_found(minutes, worn_celsius, room_celsius):
    """The share found of a removal put 2 hours into each night, made of the stillest of the real table's epochs."""
    still = sorted(table(), key=lambda reading: reading.spread)[: 2 * minutes]
    found, first = [], 240
    for readings, _ in psg_nights():
        handled = [readings[0]._replace(spread=100.0)] * 2  # a minute to take it off, and one to put it on
        parts = readings[: first - 2] + handled + still + handled + readings[first:]
        laid_out = [
            reading._replace(time=NOON + 30 * at, counts=readings[0].counts) for at, reading in enumerate(parts)
        ]
        off = range(30 * first, 30 * first + MINUTE * minutes)
        ours = not_worn(in_a_case(laid_out, lambda second, off=off: room_celsius if second in off else worn_celsius))
        found.append(ours[first : first + len(still)].mean())
    return np.mean(found)


def changed_by(convert, labelled):
    """The share of epochs whose label changes when every count is converted, given (readings, not worn) pairs."""
    changed = []
    for readings, before in labelled:
        converted = [r if r.activity is None else r._replace(activity=convert(r.activity)) for r in readings]
        changed.append(before != not_worn(converted))
    return np.concatenate(changed).mean()
