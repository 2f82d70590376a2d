"""Works out a patient's courses of treatment, and where today falls among them."""

import json
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from circadiand.clinic.commands import Sent
from circadiand.records import Point
from circadiand.report.words import counted


class CourseDays(NamedTuple):
    first: date
    last: date
    label: str
    waiting: bool = False  # it was entered at the clinic, and the gateway has not confirmed it yet


def courses_of(points: Iterable[Point], commands: Iterable[Sent]) -> list[CourseDays]:
    """The courses that the gateway reports, amended by the clinic's commands, which it may not have had yet."""
    courses: dict[date, CourseDays] = {}
    for point in points:
        with suppress(KeyError, ValueError):  # a faulty gateway must not spoil the ward's page
            first, last = (date.fromisoformat(str(point.fields[key])) for key in ("first_day", "last_day"))
            courses[first] = CourseDays(first, last, str(point.fields.get("label", "")))
    for sent in commands:
        fields = json.loads(sent.payload)
        first, last = date.fromisoformat(fields["start"]), date.fromisoformat(fields["end"])
        courses[first] = CourseDays(first, last, fields["label"] or "", waiting=sent.answered_at is None)
        if fields["cancelled"]:
            del courses[first]
    return sorted(courses.values())


def treatment_text(courses: list[CourseDays], today: date) -> str:
    begun = [course for course in courses if course.first <= today]
    if not begun:
        return f"Treatment starts in {counted((courses[0].first - today).days, 'day')}" if courses else "No course"
    first, last, *_ = max(begun, key=lambda course: course.last)
    if today <= last:
        return f"Treatment day {(today - first).days + 1} of {(last - first).days + 1}"
    return f"{counted((today - last).days, 'day')} after treatment"
