"""The simulated patients of the demo's ward. Each story is drawn as readings that end now, and scored by the engine.

The stories say only what happens to each patient. Their alerts are whatever the real rules then find.
"""

import multiprocessing
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from functools import partial
from typing import NamedTuple

from circadiand.alerts.lifecycle import reconcile
from circadiand.alerts.policy import Course, Plan
from circadiand.daemon.care_team import course_point
from circadiand.daemon.demo.patient import readings_by_day
from circadiand.engine import outputs
from circadiand.engine.engine import Engine, EngineSettings
from circadiand.records import AlertEvent, Point, Reading
from circadiand.times import DAY, HOUR, day_of, local, zone_named

TIMEZONE = "Europe/Paris"
_MOST_PROCESSES = 4  # each takes about 200 MB

# Given a reading, how many days ago it was, and the readings of the patient's first day by their minute.
Change = Callable[[Reading, float, Sequence[Reading]], Reading]


class Story(NamedTuple):
    patient: str
    strengths: tuple[float, ...]  # of the rhythm on each day, where 1 is the usual; the last day is today
    course: tuple[int, int] | None = None  # its first and last day, as days ago
    change: Change | None = None
    silent_days: int = 0  # how long ago the gateway was switched off
    answer: tuple[str, str] | None = None  # a nurse's outcome, or "acknowledge", and their note


class Life(NamedTuple):
    story: Story
    points: list[Point]
    events: list[AlertEvent]
    last_reading: int


def _in_bed(reading: Reading, ago: float, first_day: Sequence[Reading]) -> Reading:
    at_night = first_day[14 * 60 + reading.time // 60 % 120]
    return reading._replace(activity=at_night.activity, position=at_night.position) if ago < 1.15 else reading


def _slowed(reading: Reading, ago: float, _: Sequence[Reading]) -> Reading:
    return reading._replace(activity=0.45 * (reading.activity or 0)) if ago < 3 else reading


def _taken_off(reading: Reading, ago: float, _: Sequence[Reading]) -> Reading:
    return reading._replace(activity=0, temperature=21, position=0) if ago < 0.6 else reading


def _warm(reading: Reading, ago: float, _: Sequence[Reading]) -> Reading:
    return reading._replace(temperature=max((reading.temperature or 0) + 2.5, 36.8)) if ago < 0.25 else reading


def _later(reading: Reading, ago: float, first_day: Sequence[Reading]) -> Reading:
    minute = (reading.time - 4 * HOUR - first_day[0].time) % DAY // 60
    return first_day[min(minute, len(first_day) - 1)]._replace(time=reading.time) if ago < 8 else reading


def _days(*stretches: tuple[int, float]) -> tuple[float, ...]:
    return tuple(strength for days, strength in stretches for _ in range(days))


STORIES = (
    Story("sim-01", _days((14, 1)), (-3, -7)),
    Story("sim-02", _days((10, 1), (4, 0.2)), (3, -1)),
    Story("sim-03", _days((13, 1)), (4, 2), _in_bed),
    Story("sim-04", _days((9, 1), (4, 0.2), (1, 0.7), (7, 1)), (11, 8), answer=("called", "Nausea at night; easing.")),
    Story("sim-05", _days((12, 1)), None, _taken_off),
    Story("sim-06", _days((13, 1)), (5, 1), _slowed, answer=("acknowledge", "Left a message. Will ring again.")),
    Story("sim-07", _days((17, 1)), None, silent_days=7, answer=("technical", "Router unplugged; son will visit.")),
    Story("sim-08", _days((3, 1)), (-8, -12)),
    Story("sim-09", _days((12, 1)), (2, -2), _warm),
    Story("sim-10", _days((9, 1), (12, 0.2)), (11, 9), answer=("visit", "Home visit booked.")),
    Story("sim-11", _days((17, 1)), None, _later, answer=("false_alarm", "Has begun working evenings.")),
    Story("sim-12", _days((14, 1)), (1, -3)),
)


def lived(stories: Sequence[Story], seed: int) -> Iterator[Life]:
    """Each story's life, in order. Scoring takes seconds for each, so several are scored at once."""
    seeds = range(seed * len(stories), (seed + 1) * len(stories))
    with ProcessPoolExecutor(min(os.cpu_count() or 1, _MOST_PROCESSES), multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(partial(live, now=int(time.time())), stories, seeds)


def live(story: Story, seed: int, now: int) -> Life:
    zone = zone_named(TIMEZONE)
    first = day_of(now, zone) - timedelta(days=len(story.strengths) - 1)
    days = list(readings_by_day(zone, seed, first, story.strengths))
    readings = [reading for day in days for reading in day if reading.time < now - story.silent_days * DAY - 60]
    if story.change:
        readings = [story.change(reading, (now - reading.time) / DAY, days[0]) for reading in readings]
    points, plan = [], Plan()
    if story.course:
        start, end = (local(now, zone).date() - timedelta(days=ago) for ago in story.course)
        plan = Plan((Course.on_days(start, end, zone),))
        points.append(course_point(plan.courses[0], start, end, "Simulated chemotherapy"))
    engine = Engine(EngineSettings(TIMEZONE), plan)
    results = engine.feed(readings)
    points += map(outputs.epoch_point, results.epochs)
    points += map(outputs.hour_point, results.hours)
    points += map(outputs.day_point, results.days)
    points += map(outputs.basis_point, results.setups)
    return Life(story, points, reconcile(story.patient, engine.episodes, [], engine.now), readings[-1].time)
