"""Converts the local time that a logger's clock showed to UTC.

Throughout the readers, `shown` is what the clock's face read, in seconds since 1970 as if it were UTC. An offset is the
number of seconds by which the clock was ahead of UTC.

Some clocks follow daylight saving and some do not. The stamps themselves show which: a clock that runs evenly through a
change ignores it, and one that jumps by the change follows it. Each stamp is judged only from those before it, so a
file that grows never changes its earlier instants.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from circadiand.formats.options import ReadOptions
from circadiand.times import DAY, MINUTE, instant_of, zone_named

_SETTING_SLACK_SECONDS = 15 * MINUTE  # a logger stops for some minutes while its clock is set


@dataclass(slots=True)
class LoggerClock:
    """Follows one logger's offset from UTC through its stamps, which must be given in the order they were written."""

    zone: ZoneInfo
    epoch_seconds: int
    # Whether the clock is taken to have followed a change that fell in a gap; stamps can disprove it.
    follows_zone: bool
    offset: int | None = None
    last_shown: int | None = None
    ran_through_change: bool = False

    def instant(self, shown: int) -> int:
        offsets = zone_offsets(shown, self.zone)
        if self.offset is None:
            self.offset = offsets[0]
        elif self.last_shown is not None and offsets != (self.offset, self.offset):
            self.offset = self._offset_after(shown - self.last_shown, self.offset, offsets)
        self.last_shown = shown
        return shown - self.offset

    def _offset_after(self, step: int, offset: int, offsets: tuple[int, int]) -> int:
        """Choose the offset of a stamp that shows `step` seconds after the last, when the zone may have changed."""
        for other in offsets:
            elapsed = step - (other - offset)
            repeated_row = step == 0 and elapsed != self.epoch_seconds  # hourly rows do show the hour twice
            if other != offset and 0 < elapsed <= self.epoch_seconds + _SETTING_SLACK_SECONDS and not repeated_row:
                return other
        if offset in offsets:
            return offset
        if 0 <= step <= 2 * self.epoch_seconds:
            self.follows_zone, self.ran_through_change = False, True
        return offsets[0] if self.follows_zone else offset


def steady_offset(shown: int, options: ReadOptions) -> int:
    """Return the offset of a clock that ignores daylight saving.

    It is the offset that the user gave, or else that of the patient's zone when the clock read `shown`.
    """
    return zone_offsets(shown, zone_named(options.timezone))[0] if options.utc_offset is None else options.utc_offset


def start_instant(start: datetime, options: ReadOptions) -> int:
    if start.tzinfo:
        return instant_of(start)
    shown = instant_of(start.replace(tzinfo=UTC))
    return shown - steady_offset(shown, options)


def zone_offsets(shown: int, zone: ZoneInfo) -> tuple[int, int]:
    """Return the zone's offsets before and after a clock change. They differ only in the hour it skips or repeats."""
    return _offsets_in_minute(shown - shown % MINUTE, zone)


def zone_uses(offset: int, shown: int, zone: ZoneInfo) -> bool:
    """Return whether the zone had that offset at some time in the half year before `shown`."""
    days = range(0, min(183, shown // DAY + 719_000), 14)  # not back past the year 1
    return any(offset in zone_offsets(shown - back * DAY, zone) for back in days)


@lru_cache(maxsize=4)
def _offsets_in_minute(shown: int, zone: ZoneInfo) -> tuple[int, int]:
    moment = datetime(1970, 1, 1) + timedelta(seconds=shown)
    before, after = zone.utcoffset(moment), zone.utcoffset(moment.replace(fold=1))
    return int(before.total_seconds()) if before else 0, int(after.total_seconds()) if after else 0
