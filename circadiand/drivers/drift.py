"""Converts a device's time stamps to true time, allowing for a clock that drifts or is reset. No I/O.

At each visit, `clock_setting` compares the device's clock with the gateway's. `DeviceClock` keeps the results as spans:
ranges of stamps with a known offset from true time. A driver looks up a stamp's span to correct it.

If two comparisons agree, the drift is spread evenly between them. If the clock has jumped, the moment of the jump is
unknown, so two spans are guessed: one for the clock as it was before, and one as it is after. A stamp is placed by the
one that puts it between the two visits. If neither or both do, its time is unknown.

`LiveClock` does the simpler job for data that are streamed as they are measured.
"""

from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from circadiand.errors import DeviceError
from circadiand.times import DAY, HOUR

_Stamps = TypeVar("_Stamps", float, NDArray[np.float64])

EARLIEST_NOW = 1_735_689_600  # the start of 2025; a gateway whose clock is earlier has not been told the time
GATEWAY_BEHIND = "the gateway's clock seems to be behind; give it a time server or a real-time clock"
SLACK_SECONDS = 60  # how far a stamp may lie outside the range where it is expected
WORST_DRIFT = 500e-6  # ten times that of a watch crystal
_READING_ERROR_SECONDS = 5  # allows for delay in reading a clock, before a difference counts as a jump
_SET_BEYOND_SECONDS = 2  # a clock that is further off than this is set
_OLDEST_SECONDS = 90 * DAY  # longer than any of the loggers runs, or a gateway is likely to be off
_MOST_SPANS = 100  # bounds the history kept in the store


@dataclass(frozen=True, slots=True)
class Span:
    """A range of device stamps with a known error.

    The clock was `offset` seconds ahead at the stamp `first`, and gained `drift` seconds a second until `last`.
    """

    first: float
    last: float
    offset: float
    drift: float = 0.0
    guessed_at: float | None = None  # when the span was guessed, if the clock was compared at only one of its ends

    def true_time(self, stamps: _Stamps) -> _Stamps:
        return stamps - (self.offset + self.drift * (stamps - self.first))


@dataclass(slots=True)
class DeviceClock:
    """The history of one device's clock."""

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
        """Record that the device shows `shown` when the gateway says `now`. Return the size of its jump, or 0.

        `synchronised` says that the gateway's clock is known to be right.
        """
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
        # A clock that loses the time falls behind, be it the device's or the gateway's. So the one ahead is right.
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
        if shown - span.first >= 12 * HOUR:  # some clocks show only whole seconds, so a shorter span cannot show drift
            self.drift_ppm = drift * 1e6
        return 0

    def was_set(self, shown: float, now: float) -> None:
        """Start a new span after setting the clock. `shown` is read back, since a device may agree and do nothing."""
        self._add(Span(shown, shown, shown - now))

    def span_of(self, stamp: float) -> Span | None:
        """Return the span that corrects a stamp, or None if its time is unknown. Measured spans beat guessed ones."""
        fitting = [span for span in self.spans if span.first - SLACK_SECONDS <= stamp <= span.last + SLACK_SECONDS]
        if seen := [span for span in fitting if span.guessed_at is None]:
            return seen[-1]
        latest = [span for span in fitting if span.guessed_at == fitting[-1].guessed_at]
        return latest[0] if len(latest) == 1 else None

    def _add(self, *spans: Span) -> None:
        self.spans = [*self.spans, *spans][-_MOST_SPANS:]


@dataclass(slots=True)
class LiveClock:
    """Moves a live stream's stamps onto the gateway's clock.

    One offset is kept, so that samples stay evenly spaced. It is measured again whenever the two clocks part.
    """

    offset: float | None = None

    def true_times(self, stamps: NDArray[np.float64], arrival: float) -> NDArray[np.float64]:
        offset = float(stamps[-1]) - arrival
        # Delivery can lag by many seconds, but cannot be early.
        if self.offset is None or not -SLACK_SECONDS < offset - self.offset < _SET_BEYOND_SECONDS:
            self.offset = offset
        return stamps - self.offset
