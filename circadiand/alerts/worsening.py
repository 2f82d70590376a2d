"""Whether a patient whose decline is open has become markedly worse than when the care team was last paged.

Both measures look back, RI over 72 hours and activity over 24. After a page they go on falling while their window
fills with the change that the page told of, and that is no news. So each has a time to settle.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from circadiand.records import Hour
from circadiand.times import DAY

_MARKED_RI_FALL = 0.25  # a 72-hour RI wanders with an SD of 0.11
_NEARLY_FLAT_RI = 0.15  # a fall to this is news even while RI settles
_HOURS_TO_CONFIRM = 12  # with 6 hours and a fall of 0.2, a steady decline paged twice as often
_RI_SETTLING_SECONDS = 2 * DAY
_LOW_SHARE, _MARKED_SHARE_FALL = 0.3, 0.15  # of the usual activity; the first is less than a quiet Sunday has
# An improvement that has lasted this long becomes the new level, so that a relapse is news.
_RI_HOURS_KEPT, _SHARE_HOURS_KEPT = 72, 12


class Change(NamedTuple):
    measure: Literal["ri", "activity"]
    before: float
    now: float


@dataclass(slots=True)
class Worsening:
    paged_at: int
    told_ri: float | None
    told_share: float | None
    was_urgent: bool  # the last page
    settled_ri: float | None = None  # the level of this decline, from which a further fall is measured
    recent_ri: list[float] = field(default_factory=list)
    recent_shares: list[float] = field(default_factory=list)

    def update(self, hour: Hour, *, in_bed: bool) -> Change | None:
        """`in_bed`: this hour meets the rule of `not_getting_up`. A change that is returned counts as told."""
        if change := self._fall_of_activity(hour, in_bed) or self._fall_of_ri(hour):
            self.paged_at, self.told_ri, self.told_share = hour.end, hour.ri, hour.activity_share
            self.was_urgent, self.settled_ri, self.recent_ri, self.recent_shares = True, None, [], []
        return change

    def _fall_of_activity(self, hour: Hour, in_bed: bool) -> Change | None:
        if (share := hour.activity_share) is None:
            return None
        self.recent_shares = [*self.recent_shares, round(share, 4)][-_SHARE_HOURS_KEPT:]
        if self.told_share is None or (self.was_urgent and hour.end <= self.paged_at + DAY):
            self.told_share = share
            return None
        told = self.told_share = max(self.told_share, min(*self.recent_shares, 1))
        # A patient who is not getting up needs an urgent page, however little has changed since one that was not.
        if (in_bed and not self.was_urgent) or share <= min(_LOW_SHARE, told / 2, told - _MARKED_SHARE_FALL):
            return Change("activity", told, share)
        return None

    def _fall_of_ri(self, hour: Hour) -> Change | None:
        if hour.ri is None:
            return None
        self.recent_ri = [*self.recent_ri, round(hour.ri, 4)][-_RI_HOURS_KEPT:]
        told = self.told_ri = hour.ri if self.told_ri is None else self.told_ri
        if self.told_share is not None and self.told_share <= _LOW_SHARE:
            # The care team knows that the patient is hardly moving. RI says little until those hours have left it.
            self.told_ri = self.settled_ri = min(told, hour.ri)
        elif self.settled_ri is None or hour.end <= self.paged_at + _RI_SETTLING_SECONDS:
            self.settled_ri = min(told, hour.ri)
        else:
            self.settled_ri = max(self.settled_ri, min(self.recent_ri))
        if len(self.recent_ri) < _HOURS_TO_CONFIRM or hour.end < self.paged_at + DAY:
            return None
        confirmed = max(self.recent_ri[-_HOURS_TO_CONFIRM:])
        before = max(self.told_ri, self.settled_ri) if confirmed < _NEARLY_FLAT_RI else self.settled_ri
        return Change("ri", before, hour.ri) if before - confirmed >= _MARKED_RI_FALL else None
