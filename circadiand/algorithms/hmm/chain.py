"""Compiled loops over the hidden states alone, with no observations.

A `table` holds the probability of each move, indexed [time of day, from, to].
"""

import numpy as np

from circadiand.algorithms.arrays import Floats, Integers
from circadiand.algorithms.compiled import compiled


@compiled
def periodic(table: Floats) -> Floats:
    """The state probabilities [slot, state] that repeat from one day to the next."""
    slots, states = table.shape[:2]
    day = np.eye(states)
    for slot in range(slots):
        day = _chained(day, table[slot])
    for _ in range(60):  # Squaring gives 2**60 days, after which even the stickiest start is forgotten.
        day = _chained(day, day)
    probabilities = np.empty((slots, states))
    for slot in range(slots):
        day = _chained(day, table[slot])
        for k in range(states):
            probabilities[slot, k] = day[0, k]
    return probabilities


@compiled
def _chained(first: Floats, second: Floats) -> Floats:
    """The matrix product, with each row scaled to sum to 1 so that rounding errors cannot grow."""
    product = np.zeros(first.shape)
    for i in range(len(first)):
        total = 0.0
        for k in range(len(first)):
            for j in range(len(first)):
                product[i, k] += first[i, j] * second[j, k]
            total += product[i, k]
        for k in range(len(first)):
            product[i, k] /= total
    return product


@compiled
def walk(table: Floats, rows: Integers, state: int, draws: Floats) -> Integers:
    """The states that follow `state`, given a uniform draw for each step."""
    states = np.empty(len(rows), dtype=np.int64)
    for t in range(len(rows)):
        following, left = 0, draws[t] - table[rows[t], state, 0]
        while left > 0 and following < table.shape[2] - 1:
            following += 1
            left -= table[rows[t], state, following]
        states[t] = state = following
    return states
