"""The harmonic fit and the forward pass, beside hmmlearn's for the simpler model with constant transitions."""

import logging
import statistics

import numpy as np
from hmmlearn.hmm import GaussianHMM

from benchmarks.people import people
from benchmarks.timing import medians
from circadiand.algorithms.hmm.decode import log_likelihood
from circadiand.algorithms.hmm.fit import fit
from circadiand.algorithms.hmm.simulate import simulate
from circadiand.daemon.demo.patient import model_with
from tests.support.baselines import simula_baselines

LONG_DAYS = 365


def peer_fit(y, implementation):
    """To its own default tolerance. It takes no gaps, so they are cut out."""
    peer = GaussianHMM(3, n_iter=1000, random_state=0, implementation=implementation)
    return peer.fit(y[np.isfinite(y), None])


def show(title, seconds):
    print(title)
    for name, time in seconds.items():
        print(f"  {name:<20}{1000 * time:7.1f} ms  {time / seconds['circadiand']:5.2f}x")


def main():
    logging.disable()
    weeks = [
        medians(
            {
                "circadiand": lambda y=y, slots=slots: fit(y, slots),
                "hmmlearn, log": lambda y=y: peer_fit(y, "log"),
                "hmmlearn, scaling": lambda y=y: peer_fit(y, "scaling"),
            },
            rounds=3,
        )
        for y, slots in simula_baselines(3, people("simula")).values()
    ]
    show(f"One fit, median of {len(weeks)} weeks", {k: statistics.median(w[k] for w in weeks) for k in weeks[0]})
    model, slots = model_with(1.0), np.arange(288 * LONG_DAYS) % 288
    y = simulate(model, slots, np.random.default_rng(0))[1]
    works = {"circadiand": lambda: log_likelihood(model, y, slots)}
    for implementation in ("log", "scaling"):
        peer = peer_fit(y[:2016], implementation)
        works[f"hmmlearn, {implementation}"] = lambda peer=peer: peer.score(y[:, None])
    show(f"Forward pass, {LONG_DAYS} simulated days", medians(works, rounds=15))


if __name__ == "__main__":
    main()
