"""The unit in which results go from a gateway to the clinic, and from there to InfluxDB."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from circadiand.records import Point

LAST_INSTANT = 2**33  # the year 2242, which is within what InfluxDB can store


class Stretch(NamedTuple):
    """The points of one measurement from `first` to `last`, both included, in time order."""

    measurement: str
    first: int
    last: int
    replaces: bool  # whatever else the receiver holds for that time must go
    points: Sequence[Point] = ()

    def laid_over(self, older: Iterable[Point]) -> list[Point]:
        """What a receiver that held `older` holds after taking this stretch, in time order."""
        kept = (point for point in older if not (self.replaces and self.first <= point.time <= self.last))
        newest = {(point.time, point.tags): point for point in (*kept, *self.points)}
        return [newest[key] for key in sorted(newest)]
