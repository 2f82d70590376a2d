"""Says whether the gateway's own clock can be believed. A Raspberry Pi boots with the time at which it last ran."""

import ctypes
from pathlib import Path

_TIMEX_BYTES = 512  # more than struct timex needs; given all zeros, adjtimex reads the state and changes nothing
_TIME_ERROR = 5  # adjtimex's TIME_ERROR: the clock is not synchronised
_TIMESYNCD_MARK = Path("/run/systemd/timesync/synchronized")


def synchronised(*, since_last_set: bool = False) -> bool:
    """Return whether any NTP client has synchronised the clock lately, or systemd-timesyncd has since boot.

    Setting the clock by hand clears the kernel's flag but not timesyncd's mark, so `since_last_set` ignores the mark.
    The systemd unit must let the adjtimex system call through, and does.
    """
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    state = adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) if adjtimex else _TIME_ERROR
    return 0 <= state < _TIME_ERROR or (not since_last_set and _TIMESYNCD_MARK.exists())
