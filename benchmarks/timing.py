"""Timing that a busy machine disturbs little: things that are compared take turns, and the median stands."""

import statistics
import time


def medians(works, rounds):
    """Seconds for each named function, after one round that warms it up."""

    def seconds(work):
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    times = [[seconds(work) for work in works.values()] for _ in range(1 + rounds)][1:]
    return dict(zip(works, map(statistics.median, zip(*times, strict=True)), strict=True))
