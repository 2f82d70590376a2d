"""Simulated people with a known melatonin onset.

Bedtime follows onset only loosely, and light and activity follow bedtime. The heartbeat interval has a rhythm
of its own that follows onset, under the masking of sleep and exertion.
"""

from typing import NamedTuple

import numpy as np

from tests.algorithms.series import clock, red_noise, wave


class Person(NamedTuple):
    dlmo_hours: float
    midsleep_hours: float
    clock_hours: np.ndarray
    signals: dict


def simulated_person(seed, days=1, start=12.0, usual_dlmo=22.0):
    rng, hours = np.random.default_rng(seed), clock(days, step=1, start=start)
    dlmo = rng.normal(usual_dlmo, 1.5)
    bedtime, night = dlmo + rng.normal(2, 1), rng.normal(8, 0.5)
    awake = (hours - bedtime) % 24 > night
    exertion = np.exp(0.7 * red_noise(rng, len(hours), 20))
    indoors = 100 + 400 * np.maximum(wave(hours, 13), 0)
    rr = 900 + 70 * wave(hours, dlmo + 6) - awake * (70 + 25 * exertion) + 20 * red_noise(rng, len(hours), 5)
    signals = {
        "rr": rr * rng.uniform(0.8, 1.2),
        "light": awake * indoors * np.exp(0.7 * red_noise(rng, len(hours), 30)),
        "activity": rng.poisson(np.where(awake, 200 * exertion, rng.choice([0, 40], len(hours), p=[0.8, 0.2]))) * 1.0,
    }
    return Person(dlmo % 24, (bedtime + night / 2) % 24, hours, signals)
