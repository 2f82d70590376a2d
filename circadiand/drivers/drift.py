"""From a device's stamps to true time. No I/O.

Each contact compares the two clocks. Between comparisons that agree, drift is spread evenly. After a
jump, a stamp is placed by the clock as it was before or as it is after, whichever alone puts it between
the two contacts. A stamp that neither or both would place has no known time.
"""

from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from circadiand.errors import DeviceError
from circadiand.times import DAY, HOUR

_Stamps = TypeVar("_Stamps", float, NDArray[np.float64])

EARLIEST_NOW = 1_735_689_600  # 2025; a gateway that says less has not been told the time
GATEWAY_BEHIND = "the gateway's clock seems to be behind; give it a time server or a real-time clock"
SLACK_SECONDS = 60
WORST_DRIFT = 500e-6  # ten times that of a watch crystal
_READING_ERROR_SECONDS = 5
_SET_BEYOND_SECONDS = 2
_OLDEST_SECONDS = 90 * DAY  # longer than any of the loggers runs, or a gateway is likely to be off
_MOST_SPANS = 100


@dataclass(frozen=True, slots=True)
class Span:
    """Stamps from `first` to `last` were `offset` ahead at `first`, and gained `drift` seconds a second."""

    first: float
    last: float
    offset: float
    drift: float = 0.0
    guessed_at: float | None = None  # set if only one end was seen

    def true_time(self, stamps: _Stamps) -> _Stamps:
        return stamps - (self.offset + self.drift * (stamps - self.first))


@dataclass(slots=True)
class DeviceClock:
    spans: list[Span] = field(default_factory=list)  # the last one runs up to the last comparison
    offset: float | None = None  # as last measured
    drift_ppm: float | None = None
    gateway_doubted: bool = False

    @property
    def now(self) -> float:
        """The true time of the last comparison."""
        return self.spans[-1].true_time(self.spans[-1].last)

    @property
    def needs_setting(self) -> bool:
        return not self.gateway_doubted and abs(self.offset or 0) > _SET_BEYOND_SECONDS

    def compare(self, shown: float, now: float, *, synchronised: bool) -> float:
        """The device shows one time and the gateway another. Returns the size of a jump, if there was one."""
        offset, self.gateway_doubted = shown - now, False
        if not self.spans:
            if now < EARLIEST_NOW:
                raise DeviceError(GATEWAY_BEHIND)
            self.offset = offset
            self.spans += [Span(shown - _OLDEST_SECONDS, shown, offset, guessed_at=now), Span(shown, shown, offset)]
            return 0
        span, elapsed = self.spans[-1], now - self.now
        jump = span.true_time(shown) - now
        jumped = abs(jump) > _READING_ERROR_SECONDS + WORST_DRIFT * abs(elapsed)
        # A device that loses the time falls back, and so does a gateway. So whichever is ahead is right.
        if jumped and not synchronised and (0 < jump < _OLDEST_SECONDS or elapsed < -SLACK_SECONDS):
            if shown < span.last:
                raise DeviceError(GATEWAY_BEHIND)
            self.spans[-1], self.gateway_doubted = replace(span, last=shown), True
            return 0
        self.offset = offset
        if jumped:
            before = Span(span.last, span.last + elapsed, span.last - self.now, guessed_at=now)
            self._add(before, Span(shown - elapsed, shown, offset, guessed_at=now), Span(shown, shown, offset))
            return jump
        drift = (offset - span.offset) / max(shown - span.first, HOUR)
        self.spans[-1] = replace(span, last=shown, drift=drift)
        if shown - span.first >= 12 * HOUR:  # some clocks show whole seconds only
            self.drift_ppm = drift * 1e6
        return 0

    def was_set(self, shown: float, now: float) -> None:
        """`shown` is read back, because a device may say yes and do nothing."""
        self._add(Span(shown, shown, shown - now))

    def span_of(self, stamp: float) -> Span | None:
        fitting = [span for span in self.spans if span.first - SLACK_SECONDS <= stamp <= span.last + SLACK_SECONDS]
        if seen := [span for span in fitting if span.guessed_at is None]:
            return seen[-1]
        latest = [span for span in fitting if span.guessed_at == fitting[-1].guessed_at]
        return latest[0] if len(latest) == 1 else None

    def _add(self, *spans: Span) -> None:
        self.spans = [*self.spans, *spans][-_MOST_SPANS:]


@dataclass(slots=True)
class LiveClock:
    """A stream keeps its own even spacing, and is tied anew to the gateway's clock whenever the two part."""

    offset: float | None = None

    def true_times(self, stamps: NDArray[np.float64], arrival: float) -> NDArray[np.float64]:
        offset = float(stamps[-1]) - arrival
        # Delivery can lag by many seconds, but cannot be early.
        if self.offset is None or not -SLACK_SECONDS < offset - self.offset < _SET_BEYOND_SECONDS:
            self.offset = offset
        return stamps - self.offset
