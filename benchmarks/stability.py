"""How far RI moves on the Simula baselines with the starting values, and with a little less data."""

import numpy as np

from benchmarks.people import people
from circadiand.algorithms.arrays import Floats, Integers
from circadiand.algorithms.hmm.fit import fit
from circadiand.algorithms.hmm.rhythm import model_rhythm
from tests.support.baselines import simula_baselines, start_sensitivity

STARTS = 25


def ri(y: Floats, slots: Integers) -> float:
    return model_rhythm(fit(y, slots)).ri


def main() -> None:
    rng, baselines = np.random.default_rng(1), simula_baselines(folder=people("simula"))
    by_start = {name: start_sensitivity(y, slots, rng, STARTS) for name, (y, slots) in baselines.items()}
    by_data = {
        name: abs(ri(np.where(rng.random(len(y)) < 0.02, np.nan, y), slots) - ri(y, slots))
        for name, (y, slots) in baselines.items()
    }
    for title, moves in ((f"{STARTS} random starts", by_start), ("2% of bins removed", by_data)):
        unsteady = {name: round(float(move), 3) for name, move in moves.items() if move > 0.02}
        print(f"{title}: within 0.02 for {len(moves) - len(unsteady)} of {len(moves)}; the others: {unsteady}")


if __name__ == "__main__":
    main()
