"""The compiled loops of the hidden chain alone, with no observations."""

import numpy as np

from circadiand.algorithms.compiled import compiled
from circadiand.algorithms.hmm.model import Floats, Integers


@compiled
def periodic(table: Floats) -> Floats:
    """The state probabilities [slot, state] that repeat from one day to the next."""
    slots, states = table.shape[:2]
    day = np.eye(states)
    for slot in range(slots):
        day = _chained(day, table[slot])
    for _ in range(60):  # 2**60 days: even a state that is hardly ever left has had its share
        day = _chained(day, day)
    probabilities = np.empty((slots, states))
    for slot in range(slots):
        day = _chained(day, table[slot])
        for k in range(states):
            probabilities[slot, k] = day[0, k]
    return probabilities


@compiled
def _chained(first: Floats, second: Floats) -> Floats:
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
