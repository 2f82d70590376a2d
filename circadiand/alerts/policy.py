"""What the rules are given besides the recording: how readily to alert, and what the care team has said or heard."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from circadiand.records import Episode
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
    dichotomy_threshold: float | None = None
    no_temperature_hours: float = 24


@dataclass(frozen=True, slots=True, order=True)
class Course:
    start: int
    end: int

    @classmethod
    def on_days(cls, first: date, last: date, zone: ZoneInfo) -> "Course":
        return cls(*(instant_of(datetime.combine(day, time(), zone)) for day in (first, last + timedelta(days=1))))


class Pause(NamedTuple):
    """An admission or a holiday. The rules go on judging it, but nothing in it is learned as usual."""

    start: int
    end: int


class Doubt(NamedTuple):
    """An exclusion has taken away readings on which this part of a known decline rested."""

    exclusion: str
    part: Literal["onset", "baseline", "recovery"]


@dataclass(frozen=True, slots=True)
class KnownDecline:
    """A decline that the care team has been told of. It stays a fact when the journal is scored in another way."""

    since: int  # when the patient seems to have become worse
    episode: Episode
    doubts: tuple[Doubt, ...] = ()

    @property
    def fact(self) -> Episode | None:
        """As much of the episode as is beyond doubt. The rules must find the rest again, if it is there."""
        if self._doubts("onset") or self._doubts("baseline"):
            return None
        return replace(self.episode, ending=None) if self._doubts("recovery") else self.episode

    @property
    def raised(self) -> int:
        return self.episode.onset.time

    def holds_at(self, time: int) -> bool:
        """Of a decline that has not ended, the time after its alert is left for the rules to judge."""
        until = (self.episode.ending or self.episode.onset).time
        return self.since < time <= until and is_against_the_baseline(self.episode) and not self._doubts("onset")

    def _doubts(self, part: str) -> bool:
        return any(doubt.part == part for doubt in self.doubts)


@dataclass(frozen=True, slots=True)
class Plan:
    courses: tuple[Course, ...] = ()
    resets: tuple[int, ...] = ()  # when the care team asked for a new baseline
    declines: tuple[KnownDecline, ...] = ()  # in the order in which they were raised
    pauses: tuple[Pause, ...] = ()

    def paused(self, start: int, end: int) -> bool:
        return any(pause.start < end and start < pause.end for pause in self.pauses)

    def treated(self, start: int, end: int) -> bool:
        return any(course.start < end and start < course.end for course in self.courses)

    def first_difference(self, other: "Plan") -> int | None:
        starts = [course.start for course in set(self.courses) ^ set(other.courses)]
        starts += [pause.start for pause in set(self.pauses) ^ set(other.pauses)]
        pairs = ((self.declines, other.declines), (other.declines, self.declines))
        starts += [decline.since for ours, theirs in pairs for decline in ours if decline not in theirs]
        return min([*starts, *set(self.resets) ^ set(other.resets)], default=None)


def is_against_the_baseline(decline: Episode) -> bool:
    """As against a site's threshold, which a patient may be below on their best days."""
    return decline.onset.details.get("cause") not in ("threshold", "dichotomy")


def check_course_days(first: date, last: date) -> None:
    """Raises ValueError with words for the user."""
    if not 1970 < first.year < 2200:
        raise ValueError(f"the year {first.year} cannot be right")
    if not 0 <= (last - first).days < LONGEST_COURSE_DAYS:
        raise ValueError("a course ends on or after the day it starts, and within a year")
