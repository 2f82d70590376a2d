"""What a site and a care team decide: how readily to alert, and when the patient is treated."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from circadiand.times import instant_of

Sensitivity = Literal["low", "medium", "high"]
LONGEST_COURSE_DAYS = 366


@dataclass(frozen=True, slots=True)
class Policy:
    sensitivity: Sensitivity = "medium"
    ri_threshold: float | None = None
    recovery_days: int = 7
    not_worn_hours: float = 6
    no_data_hours: float = 24
    battery_percent: int = 15


@dataclass(frozen=True, slots=True, order=True)
class Course:
    start: int
    end: int

    @classmethod
    def on_days(cls, first: date, last: date, zone: ZoneInfo) -> "Course":
        return cls(*(instant_of(datetime.combine(day, time(), zone)) for day in (first, last + timedelta(days=1))))


@dataclass(frozen=True, slots=True)
class Plan:
    courses: tuple[Course, ...] = ()
    resets: tuple[int, ...] = ()  # when the care team asked for a new baseline

    def treated(self, start: int, end: int) -> bool:
        return any(course.start < end and start < course.end for course in self.courses)

    def first_difference(self, other: "Plan") -> int | None:
        starts = [course.start for course in set(self.courses) ^ set(other.courses)]
        return min([*starts, *set(self.resets) ^ set(other.resets)], default=None)


def check_course_days(first: date, last: date) -> None:
    """Raises ValueError with words for the user."""
    if not 1970 < first.year < 2200:
        raise ValueError(f"the year {first.year} cannot be right")
    if not 0 <= (last - first).days < LONGEST_COURSE_DAYS:
        raise ValueError("a course ends on or after the day it starts, and within a year")
