"""A simulated patient at 5 minutes an epoch, and the things that happen to patients. Days count from NOON."""

import numpy as np

from circadiand.algorithms.hmm.model import REST, SLOTS
from circadiand.algorithms.hmm.simulate import simulate
from circadiand.daemon.demo.patient import model_with
from circadiand.records import UNSTATED_COUNTS, Reading
from circadiand.times import DAY, HOUR
from tests.support.recordings import NOON

WELL, UNWELL, FLAT = 1.0, 0.2, 0.0  # strengths of the rhythm


def life(*stretches, seed=1, skin=False):
    """Each stretch is a number of days and the strength of the rhythm in them."""
    rng, slots, readings = np.random.default_rng(seed), np.roll(np.arange(SLOTS), SLOTS // 2), []
    for days, strength in stretches:
        states, y = simulate(model_with(strength), np.tile(slots, days), rng)
        for state, root in zip(states.tolist(), y.tolist(), strict=True):
            celsius = round((34.5 if state == REST else 32) + rng.normal(0, 0.2), 2) if skin else None
            time = NOON + 300 * len(readings)
            readings.append(Reading(time, 300, UNSTATED_COUNTS, activity=round(root**2, 1), temperature=celsius))
    return readings


def day_at(time):
    return (time - NOON) / DAY


def between(readings, first, last=np.inf):
    return [reading for reading in readings if first <= day_at(reading.time) < last]


def changed(readings, first, last, change):
    return [change(reading) if first <= day_at(reading.time) < last else reading for reading in readings]


def scaled(readings, factor, first, last=np.inf):
    return changed(readings, first, last, lambda reading: reading._replace(activity=reading.activity * factor))


def in_bed(readings, first, last=np.inf):
    """Every hour is one of the first night's."""
    night = [reading.activity for reading in between(readings, 0.55, 0.75)]
    return changed(readings, first, last, lambda r: r._replace(activity=night[r.time // 300 % len(night)]))


def off_daily(readings, from_hour, hours, first=0, last=np.inf):
    def on_the_table(reading):
        off = (reading.time % DAY / HOUR - from_hour) % 24 < hours
        return reading._replace(activity=0.0, temperature=reading.temperature and 21.0) if off else reading

    return changed(readings, first, last, on_the_table)


def later(readings, hours, first, last=np.inf):
    def moved(reading):
        return readings[(reading.time - NOON) // 300 - 12 * hours]._replace(time=reading.time)

    return changed(readings, first, last, moved)


def on_a_new_logger(readings, first):
    return changed(readings, first, np.inf, lambda r: r._replace(counts="pim", activity=20 * r.activity))
