"""The clinic's keys that say who is told of an alert, and at what hours."""

import re
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from circadiand.alerts.kinds import Severity
from circadiand.config.values import AnyCase, Label, Secret, Section

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
MINUTES_A_DAY = 24 * 60
_CLOCK = r"([01]?[0-9]|2[0-3]|24(?=:00)):([0-5][0-9])"
_HOURS = re.compile(rf"{_CLOCK} *[-\N{{EN DASH}}] *{_CLOCK}")


class Stretch(NamedTuple):
    """A part of each day on the wall clock. It may run past midnight."""

    start: int  # in minutes after midnight
    minutes: int


def _stretch(text: object) -> Stretch:
    if not (found := _HOURS.fullmatch(str(text))):
        raise ValueError("write two times on the 24-hour clock, such as 22:00-07:00")
    start, end = (60 * int(found[group]) + int(found[group + 1]) for group in (1, 3))
    if not (minutes := (end - start) % MINUTES_A_DAY):
        raise ValueError("the two times are the same time of day; for the whole day, leave the hours out")
    return Stretch(start % MINUTES_A_DAY, minutes)


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


Hours = Annotated[Stretch, PlainValidator(_stretch)]
OneOrMore = BeforeValidator(_listed)  # `days: sun` stands for `days: [sun]`
CanWait = Annotated[Literal["soon", "technical"], AnyCase]


class Route(Section):
    """Who is told of the alerts that meet all of its conditions. A list that it leaves out is the clinic's own."""

    name: Label
    severity: Annotated[list[Annotated[Severity, AnyCase]], Field(min_length=1), OneOrMore] | None = None
    wards: Annotated[list[str], Field(min_length=1), OneOrMore] | None = None
    days: Annotated[list[Annotated[Weekday, AnyCase]], Field(min_length=1), OneOrMore] | None = None
    hours: Hours | None = None
    notify: Annotated[list[Secret], Field(min_length=1)] | None = None
    escalate_to: list[Secret] | None = None
    link_only: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.severity or self.wards or self.days or self.hours):
            raise ValueError("this route would take every alert; give it severity, wards, days or hours")
        if self.notify is None and self.escalate_to is None:
            raise ValueError("this route changes nothing; give it notify or escalate_to")
        if self.link_only and not (self.notify or self.escalate_to):
            raise ValueError("link_only applies to a route's own URLs, and this route has none")
        return self
