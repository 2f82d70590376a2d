"""Whether a patient whose decline is open has become markedly worse than when the care team was last paged."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from circadiand.records import Hour
from circadiand.times import DAY

_MARKED_RI_FALL = 0.2  # about two SDs of a 72-hour RI
_NEARLY_FLAT_RI = 0.15
_HOURS_TO_CONFIRM = 6  # a fit can jump for an hour or two
# RI covers 72 hours, so after a page it goes on falling for about this long though the patient is no worse.
_SETTLING_SECONDS = 2 * DAY
_HOURS_KEPT = 72
_LOW_SHARE, _MARKED_SHARE_FALL = 0.3, 0.15  # of the usual activity; the first is less than a quiet Sunday has


class Change(NamedTuple):
    measure: Literal["ri", "activity"]
    before: float
    now: float


@dataclass(slots=True)
class Worsening:
    paged_at: int
    told_ri: float | None
    told_share: float | None
    settled_ri: float | None = None  # the level of this decline, from which a further fall is measured
    has_worsened: bool = False
    recent_ri: list[float] = field(default_factory=list)

    def update(self, hour: Hour) -> Change | None:
        """A change that is returned counts as told."""
        if change := self._fall_of_activity(hour) or self._fall_of_ri(hour):
            self.paged_at, self.told_ri, self.told_share = hour.end, hour.ri, hour.activity_share
            self.settled_ri, self.has_worsened, self.recent_ri = None, True, []
        return change

    def _fall_of_activity(self, hour: Hour) -> Change | None:
        share, told = hour.activity_share, self.told_share
        if share is None:
            return None
        # In the day after an urgent page, the 24 hours are still filling with the change that it told of.
        if told is None or (self.has_worsened and hour.end <= self.paged_at + DAY):
            self.told_share = share
            return None
        return (
            Change("activity", told, share) if share <= min(_LOW_SHARE, told / 2, told - _MARKED_SHARE_FALL) else None
        )

    def _fall_of_ri(self, hour: Hour) -> Change | None:
        # The care team knows that the patient is hardly moving, and RI says little about such a patient.
        if hour.ri is None or max(self.told_share or 1, hour.activity_share or 0) <= _LOW_SHARE:
            return None
        self.recent_ri = [*self.recent_ri, round(hour.ri, 4)][-_HOURS_KEPT:]
        told = self.told_ri = hour.ri if self.told_ri is None else self.told_ri
        if self.settled_ri is None or hour.end <= self.paged_at + _SETTLING_SECONDS:
            self.settled_ri = min(told, hour.ri)
        else:  # after a partial recovery that has lasted, a relapse is news
            self.settled_ri = max(self.settled_ri, min(self.recent_ri))
        if len(self.recent_ri) < _HOURS_TO_CONFIRM or hour.end < self.paged_at + DAY:
            return None
        confirmed = max(self.recent_ri[-_HOURS_TO_CONFIRM:])
        before = max(told, self.settled_ri) if confirmed < _NEARLY_FLAT_RI else self.settled_ri
        return Change("ri", before, hour.ri) if before - confirmed >= _MARKED_RI_FALL else None
