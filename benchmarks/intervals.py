"""How often the 95% intervals hold the truth, in simulated weeks and in the 72 hours behind a day's RI.

The true models are those fitted to the Simula baselines, and the demo's at four strengths.
"""

import numpy as np

from circadiand.algorithms.dichotomy import dichotomy
from circadiand.algorithms.hmm.fit import fit, fit_transitions
from circadiand.algorithms.hmm.rhythm import model_rhythm
from circadiand.algorithms.hmm.simulate import simulate
from circadiand.algorithms.hmm.uncertainty import rhythm_intervals
from circadiand.analysis.hmm import DRAWS
from circadiand.daemon.demo.patient import model_with
from circadiand.engine.baseline import DRAWS as DAILY_DRAWS
from tests.support.baselines import simula_baselines

RNG = np.random.default_rng(2025)


def holds(truth, days):
    slots = np.arange(288 * days) % 288
    y = simulate(truth, slots, RNG)[1]
    model, draws = (fit(y, slots), DRAWS) if days == 7 else (fit_transitions(y, slots, truth), DAILY_DRAWS)
    (ri_low, ri_high), (rest_low, rest_high) = rhythm_intervals(model, y, slots, draws)
    true = model_rhythm(truth)
    return ri_low <= true.ri <= ri_high, rest_low <= true.rest_hours <= rest_high, ri_high - ri_low


def dichotomy_of(truth, days):
    """In bed from 23:00 to 07:00, with each 5-minute mean shared out unevenly among its minutes."""
    y = simulate(truth, np.arange(288 * days) % 288, RNG)[1]
    counts = (np.maximum(y, 0)[:, None] ** 2 * 5 * RNG.dirichlet(np.full(5, 0.8), len(y))).ravel()
    return dichotomy(counts, (np.arange(len(counts)) + 60) % 1440 < 480)


def main():
    groups = {
        "Simula": [fit(*series) for series in simula_baselines().values()] * 8,
        "demo": [model_with(strength) for strength in (1.0, 0.7, 0.4, 0.2)] * 50,
    }
    for name, truths in groups.items():
        for days in (7, 3):
            ri, rest, width = np.mean([holds(truth, days) for truth in truths], axis=0)
            print(f"{name:<7}{len(truths)} times {days} days: RI {ri:.3f} ({width:.2f} wide), rest {rest:.3f}")
        true = {truth: dichotomy_of(truth, 200).index for truth in set(truths)}
        held = [(found := dichotomy_of(truth, 3)).low <= true[truth] <= found.high for truth in truths]
        print(f"{name:<7}{len(truths)} times 3 days: I<O {np.mean(held):.3f}")


if __name__ == "__main__":
    main()
