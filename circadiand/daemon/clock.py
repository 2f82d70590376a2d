"""The gateway's time, as far as it can be believed. Durations are taken from `uptime`, which nothing can set."""

import time

from circadiand.drivers import ntp_status
from circadiand.drivers.drift import EARLIEST_NOW, GATEWAY_BEHIND
from circadiand.records import Reading

_STEP_SECONDS = 120  # a smaller one moves no reading far enough to matter


def uptime() -> float:
    """Sleep counts, or waking from it would look like a jump."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class GatewayClock:
    """A jump is believed unless it goes from a time that a server vouched for, or to one that cannot be."""

    def __init__(self) -> None:
        self.vouched = False
        self._booted: float | None = None
        self._error = self._last_error = 0.0
        self.exact()

    def now(self) -> int | None:
        """None until the gateway has been told the time."""
        return None if (exact := self.exact()) is None else int(exact)

    def exact(self) -> float | None:
        shown, elapsed = time.time(), uptime()
        plausible = shown >= EARLIEST_NOW
        step = 0 if self._booted is None else shown - elapsed - self._booted
        jumped, synchronised = abs(step) > _STEP_SECONDS, plausible and ntp_status.synchronised(since_last_set=True)
        if jumped and not synchronised and (self.vouched or not plausible):
            self._error = self._last_error = step
        elif plausible:
            self._booted, self._error, self.vouched = shown - elapsed, 0, self.vouched or synchronised
        return None if self._booted is None else self._booted + elapsed

    def at_least(self, known: int | None) -> int:
        """For a stamp that has to be given even if the time is unknown."""
        return self.now() or max(known or 0, int(time.time()))

    @property
    def problem(self) -> str | None:
        if self.now() is None:
            return GATEWAY_BEHIND
        return "the gateway's clock has jumped, and is not believed until a time server agrees" if self._error else None

    def corrected(self, live: Reading) -> Reading:
        """Of a reading just taken, which the system's clock may have stamped on either side of a jump."""
        now, moved = self.now() or live.time, live.time - round(self._last_error / live.seconds) * live.seconds
        return live._replace(time=moved) if abs(moved - now) < abs(live.time - now) else live
