"""Whether the gateway's own clock can be believed. A Raspberry Pi boots with the time at which it last ran."""

import ctypes
from pathlib import Path

_TIMEX_BYTES = 512  # more than struct timex needs; all zero, it only reads
_TIME_ERROR = 5
_TIMESYNCD_MARK = Path("/run/systemd/timesync/synchronized")


def synchronised(*, since_last_set: bool = False) -> bool:
    """By any NTP client lately, or by systemd-timesyncd since boot. The systemd unit lets adjtimex through.

    The kernel forgets when the clock is set by hand. timesyncd's mark does not, so `since_last_set` ignores it.
    """
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    state = adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) if adjtimex else _TIME_ERROR
    return 0 <= state < _TIME_ERROR or (not since_last_set and _TIMESYNCD_MARK.exists())
