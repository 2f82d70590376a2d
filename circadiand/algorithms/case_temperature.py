"""Notices a logger being taken off or put on, from the temperature inside its case. `wear` uses it.

The level says little, because a case on a sleeping wrist may be as cool as a room. The change says more: it falls by
about 0.4 °C a minute after removal and rises as fast on going back on (Vert et al. 2022).

>>> case = CaseTrend()
>>> for minute in range(10):
...     case.update(60 * minute, 31 - 0.4 * minute, moving=minute == 0)
>>> case.fell
True
"""

from dataclasses import dataclass

from circadiand.times import BEFORE_ALL_TIME, MINUTE

# Both limits are about a third of the published slope, to allow for warm rooms. On the ActTrust recordings,
# slower limits mistook more sleep for removal.
_FALL_CELSIUS, _FALL_SECONDS = 2.0, 15 * MINUTE
_RISE_CELSIUS, _RISE_SECONDS = 1.0, 7 * MINUTE


@dataclass(slots=True)
class CaseTrend:
    fell: bool = False  # the case cooled soon after the last movement
    rose: bool = False  # the case warmed soon after movement began again
    moved_at: int = BEFORE_ALL_TIME
    warmest: float | None = None  # since the last movement
    woke_at: int = BEFORE_ALL_TIME  # when movement began again
    coolest: float = 0  # since then

    def update(self, time: int, celsius: float, *, moving: bool) -> None:
        if moving and not self.may_yet_rise(time):
            self.woke_at, self.coolest = time, celsius
        self.coolest = min(self.coolest, celsius)
        self.rose = self.may_yet_rise(time) and celsius - self.coolest >= _RISE_CELSIUS
        if moving or self.warmest is None:
            self.fell, self.moved_at, self.warmest = False, time, celsius
        elif time - self.moved_at <= _FALL_SECONDS:
            self.warmest = max(self.warmest, celsius)
            self.fell = self.fell or self.warmest - celsius >= _FALL_CELSIUS

    def may_yet_rise(self, time: int) -> bool:
        return time - self.woke_at <= _RISE_SECONDS
