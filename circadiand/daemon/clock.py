"""Decides what time it is, on a machine whose clock may be wrong.

A Raspberry Pi without a clock battery boots with the wrong time, and jumps once it reaches a time server. The daemon
therefore takes the time from `GatewayClock`, and measures durations with `uptime`, which nothing can set.
"""

import time

from circadiand.drivers import ntp_status
from circadiand.drivers.drift import EARLIEST_NOW, GATEWAY_BEHIND
from circadiand.records import Reading

_STEP_SECONDS = 120  # a larger change of the clock is a jump; a smaller one moves no reading far enough to matter


def uptime() -> float:
    """Seconds since boot. Time spent suspended is included, or waking up would look like a jump of the clock."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class GatewayClock:
    """Follows the system's clock, except through jumps that are not credible.

    A jump is not believed if it leads to an impossibly early date, or if a time server had confirmed the time before it
    and none confirms the time after it. The time is then counted on from before the jump.
    """

    def __init__(self) -> None:
        self.vouched = False  # whether a time server has confirmed the time since the daemon started
        self._booted: float | None = None  # the believed time at which `uptime` was zero
        self._error = self._last_error = 0.0  # the size of the jump that is being ignored, and of the last one that was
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
        """The time, for a caller that must have one. If it is unknown, the later of `known` and the system's clock."""
        return self.now() or max(known or 0, int(time.time()))

    @property
    def problem(self) -> str | None:
        if self.now() is None:
            return GATEWAY_BEHIND
        return "the gateway's clock has jumped, and is not believed until a time server agrees" if self._error else None

    def corrected(self, live: Reading) -> Reading:
        """Move a reading that was just taken to the believed time, if it was stamped by a clock that had jumped."""
        now, moved = self.now() or live.time, live.time - round(self._last_error / live.seconds) * live.seconds
        return live._replace(time=moved) if abs(moved - now) < abs(live.time - now) else live
