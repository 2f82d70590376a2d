"""A simulated patient for the demo. Nothing here was measured on a person."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from circadiand.algorithms.hmm.model import BIN_SECONDS, REST, SLOTS, HarmonicModel
from circadiand.algorithms.hmm.simulate import simulate
from circadiand.engine.bins import slot_of
from circadiand.records import ACTIWATCH_COUNTS, Reading
from circadiand.times import MINUTE, day_end, day_start, iso

HEADER = "time,activity,temperature,position,light\n"
_FIRST_DAY = date(2025, 1, 6)
_REST_CENTRE = 2 * np.pi * 3 / 24  # 03:00, as an angle
_MINUTES_PER_BIN = BIN_SECONDS // MINUTE
_LAMP_LUX, _DAYLIGHT_LUX = 80, 600
_SHARE_OF_LIGHT = (0.005, 1, 2)  # at rest, when moderately active and when highly active

# Each day's phase and the strength of its rhythm, where 1 is the patient's usual.
_PLAN = (
    *[("before treatment", 1.0)] * 9,
    *[("treatment", 0.2)] * 5,
    *[("recovery", strength) for strength in (0.5, 0.8, 1.0, 1.0, 1.0, 1.0, 1.0)],
)
DAYS = len(_PLAN)


class SimulatedDay(NamedTuple):
    date: date
    phase: str
    rows: str  # a plain recording at 1 minute, without its header


def model_with(strength: float) -> HarmonicModel:
    """The weaker the rhythm, the less the time of day bears on settling down and getting up."""
    night = np.array([0, np.sin(_REST_CENTRE), np.cos(_REST_CENTRE)]) * strength

    def move(constant: float, at_night: float) -> list[float]:
        return [float(value) for value in np.array([constant, 0, 0]) + at_night * night]

    from_rest = move(-2.0 + 0.6 * strength, -3.5) + move(-6, 0)
    from_moderate = move(-2.6 - 2.2 * strength, 5.0) + move(-2.4, -1)
    from_high = move(-7, 0) + move(-1.8, 1)
    return HarmonicModel((1.5, 9.0, 20.0), (1.2, 3.0, 4.0), tuple(from_rest + from_moderate + from_high))


def simulated_days(zone: ZoneInfo, seed: int) -> Iterator[SimulatedDay]:
    days = readings_by_day(zone, seed, _FIRST_DAY, [strength for _, strength in _PLAN])
    for number, ((phase, _), readings) in enumerate(zip(_PLAN, days, strict=True)):
        rows = (
            f"{iso(r.time, zone)},{r.activity:.0f},{r.temperature:.2f},{r.position:.0f},{r.light:.0f}\n"
            for r in readings
        )
        yield SimulatedDay(_FIRST_DAY + timedelta(days=number), phase, "".join(rows))


def readings_by_day(zone: ZoneInfo, seed: int, first: date, strengths: Iterable[float]) -> Iterator[list[Reading]]:
    """A reading a minute, for one day of each strength."""
    rng = np.random.default_rng(seed)
    skin = 31.5
    for number, strength in enumerate(strengths):
        day = first + timedelta(days=number)
        start, end = day_start(day, zone), day_end(day, zone)
        slots = np.array([slot_of(time, zone) for time in range(start, end, BIN_SECONDS)])
        states, y = simulate(model_with(strength), slots, rng)
        shares = rng.dirichlet(np.full(_MINUTES_PER_BIN, 0.8), len(y))
        counts = (np.maximum(y, 0)[:, None] ** 2 * _MINUTES_PER_BIN * shares).ravel()
        resting = np.repeat(states == REST, _MINUTES_PER_BIN)
        angles = np.clip(rng.normal(np.where(resting, 12, 50), 10), 0, 90)
        readings = []
        daylight = _DAYLIGHT_LUX * np.maximum(-np.cos(2 * np.pi * (slots / SLOTS - 1 / 24)), 0)
        lights = np.repeat((_LAMP_LUX + daylight) * np.array(_SHARE_OF_LIGHT)[states], _MINUTES_PER_BIN)
        minutes = zip(
            range(start, end, MINUTE), counts.tolist(), resting, angles.tolist(), lights.tolist(), strict=True
        )
        for time, count, at_rest, angle, lux in minutes:
            skin += ((34.5 if at_rest else 31.5) - skin) / 25 + rng.normal(0, 0.04)
            readings.append(
                Reading(time, MINUTE, ACTIWATCH_COUNTS, activity=count, temperature=skin, position=angle, light=lux)
            )
        yield readings
