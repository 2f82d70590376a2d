"""What one simulated epoch costs on day 8 and on day 180: in Kushida, TAP and the filter, and in the whole engine."""

import copy
import math

from benchmarks.timing import medians
from circadiand.engine.engine import Engine, EngineSettings
from tests.support.recordings import simulated_steadily

EPOCHS = 1400  # the day's end, with its fits, is left out


def three_estimators(engine, readings):
    """All three on every epoch, though the engine calls TAP on one in ten and the filter on one in five."""
    kushida, tap, states = copy.deepcopy((engine.kushida, engine.tap_scales, engine.live.filter))

    def work():
        for at, reading in enumerate(readings):
            kushida.update(kushida.last_time + 60, 60, reading.activity)
            tap.update(reading.temperature, reading.activity, reading.position)
            states.update(at % 288, math.sqrt(reading.activity))

    return work


def whole_engine(engine, readings, rounds):
    copies = [copy.deepcopy(engine) for _ in range(1 + rounds)]
    return lambda: copies.pop().feed(readings)


def main(rounds=21):
    readings, engine, fed, works = simulated_steadily(180), Engine(EngineSettings("UTC")), 0, {}
    for day in (8, 180):
        first = (day - 1) * 1440 + 20
        engine.feed(readings[fed:first])
        fed, next_ones = first, readings[first : first + EPOCHS]
        works["Kushida, TAP and filter", day] = three_estimators(engine, next_ones)
        works["the whole engine", day] = whole_engine(engine, next_ones, rounds)
    seconds = medians(works, rounds)
    for (name, day), time in sorted(seconds.items()):
        print(f"{name:<26}day {day:<5}{1e6 * time / EPOCHS:5.1f} µs  {time / seconds[name, 8]:4.2f}x")


if __name__ == "__main__":
    main()
