"""The people on whom the benchmarks run: public recordings where they are at hand, and else simulated patients."""

import atexit
import shutil
import sys
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

import numpy as np

from circadiand.algorithms.hmm.model import SLOTS
from circadiand.algorithms.hmm.simulate import simulate
from circadiand.daemon.demo.patient import model_with
from tests.support.recordings import DATA, SETTING

# How many people stand in for each set, for how many days, and the minutes to a row.
_STAND_INS = {"simula": (9, 15, 1), "months": (2, 60, 15)}


@cache
def people(name: str) -> Path:
    """The folder of that set, with a CSV of `timestamp` and `activity` for each person."""
    if (DATA / name).is_dir():
        return DATA / name
    print(f"SIMULATED patients stand in for {name}/, which is not in {SETTING}.", file=sys.stderr)
    folder, (count, days, minutes) = Path(mkdtemp()), _STAND_INS[name]
    atexit.register(shutil.rmtree, folder)
    for person in range(count):
        rng = np.random.default_rng(person)
        roots = simulate(model_with(rng.uniform(0.7, 1)), np.arange(days * SLOTS) % SLOTS, rng)[1]
        by_minute = (roots[:, None] ** 2 * 5 * rng.dirichlet(np.full(5, 0.8), len(roots))).ravel()
        counts = by_minute.reshape(-1, minutes).mean(axis=1)
        times = np.datetime64("2025-01-06T00:00:00") + np.arange(len(counts)) * np.timedelta64(minutes, "m")
        rows = (f"{time},{value:.0f}\n" for time, value in zip(times, counts, strict=True))
        (folder / f"simulated_{person}.csv").write_text("timestamp,activity\n" + "".join(rows))
    return folder
