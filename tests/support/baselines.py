"""The Simula recordings: their baselines, how far RI depends on where the fit starts, and their idle tails."""

import numpy as np

from circadiand.algorithms.hmm.fit import fit
from circadiand.algorithms.hmm.model import HarmonicModel
from circadiand.algorithms.hmm.rhythm import model_rhythm
from circadiand.analysis import Recording
from circadiand.times import zone_named
from tests.support.recordings import read, real, run_engine

NOON_SLOT = 144


def simula_baselines(every=1, folder=None):
    """Each person's first 7 noon-to-noon days with at least 80% worn, as (y, slots)."""
    baselines = {}
    for path in sorted((folder or real("simula")).glob("*.csv"))[::every]:
        y, slots = Recording.of(read(path, "Europe/Oslo")[: 13 * 1440], zone_named("Europe/Oslo")).hmm_series()
        days = np.split(np.arange(len(y)), np.flatnonzero(slots == NOON_SLOT))
        valid = [day for day in days if np.isfinite(y[day]).sum() >= 0.8 * 288][:7]
        if len(valid) == 7:
            baselines[path.stem] = y[np.concatenate(valid)], slots[np.concatenate(valid)]
    return baselines


def random_start(y, rng):
    """Starting values that know nothing but the range of the data."""
    spread = np.nanstd(y)
    means = np.nanquantile(y, rng.uniform(0.02, 0.98, 3)) + rng.normal(0, 0.05 * spread, 3)
    coefficients = np.tile([-3.0, 0, 0], 6) + rng.normal(0, 1, 18)
    return HarmonicModel(tuple(means), tuple(spread * rng.uniform(0.3, 1, 3)), tuple(coefficients))


def start_sensitivity(y, slots, rng, starts):
    """The range of RI over the default start and that many random ones."""
    models = [fit(y, slots), *(fit(y, slots, random_start(y, rng)) for _ in range(starts))]
    return np.ptp([model_rhythm(model).ri for model in models])


def alerts_in_tail(path, days=99):
    """The kinds raised after the last 6 hours in which a quarter of the minutes saw movement had begun."""
    readings = read(path, "Europe/Oslo")[: days * 1440]
    busy = np.convolve([reading.activity > 20 for reading in readings], np.ones(360), "valid") > 90
    tail = readings[np.flatnonzero(busy[: 19 * 1440])[-1]].time
    return {episode.kind for episode in run_engine(readings, "Europe/Oslo")[0].episodes if episode.onset.time > tail}
