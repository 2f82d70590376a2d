"""Converts between instants, which are whole UTC seconds since 1970, and the patient's wall clock.

Nothing here reads the system's clock. The patient's days run from noon to noon, so that no night is cut in two.
"""

import re
from datetime import UTC, date, datetime, time, timedelta
from difflib import get_close_matches
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from circadiand.errors import ConfigError

MINUTE = 60
HOUR = 3600
DAY = 86400
BEFORE_ALL_TIME = -(2**62)  # earlier than any instant; negated, it is later than any

_ORIGIN = datetime(1970, 1, 1, tzinfo=UTC)
_ORIGIN_DAY = _ORIGIN.toordinal()
_NOON = time(12)
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([+-])(\d{1,2}):?(\d\d)?", re.IGNORECASE)


@cache
def zone_named(name: str) -> ZoneInfo:
    """The IANA zone of that name, in any letter case."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        known = {zone.lower(): zone for zone in sorted(available_timezones())}
    wanted = name.strip().lower()
    if wanted in known:
        return ZoneInfo(known[wanted])
    by_city = {key.rpartition("/")[2]: zone for key, zone in known.items()} | known
    close = get_close_matches(wanted, by_city, n=1, cutoff=0.8)
    remedy = f"did you mean {by_city[close[0]]}?" if close else "use an IANA name such as Europe/Paris"
    raise ConfigError(f"unknown time zone {name!r}; {remedy}")


def parse_offset(text: str) -> int | None:
    """Seconds ahead of UTC, or None if this is no UTC offset."""
    text = text.strip()
    if text.lower() in ("z", "utc", "gmt"):
        return 0
    match = _OFFSET.fullmatch(text)
    if not match or int(match[2]) > 14 or int(match[3] or 0) > 59:
        return None
    return (int(match[2]) * HOUR + int(match[3] or 0) * MINUTE) * (-1 if match[1] == "-" else 1)


def local(instant: int, zone: ZoneInfo) -> datetime:
    return (_ORIGIN + timedelta(seconds=instant)).astimezone(zone)


def utc_offset(instant: int, zone: ZoneInfo) -> int:
    steady = _offset_all_day(instant // DAY, zone)
    return _offset_at(instant, zone) if steady is None else steady


@lru_cache(maxsize=64)
def _offset_all_day(day: int, zone: ZoneInfo) -> int | None:
    """The zone's offset throughout that UTC day, or None if it changes during the day."""
    first, last = _offset_at(day * DAY, zone), _offset_at((day + 1) * DAY - 1, zone)
    return first if first == last else None


def _offset_at(instant: int, zone: ZoneInfo) -> int:
    return (local(instant, zone).utcoffset() or timedelta()) // timedelta(seconds=1)


def iso(instant: int, zone: ZoneInfo) -> str:
    moment = local(instant, zone)
    offset = moment.utcoffset()
    # Offsets from before standard time hold seconds, which ISO 8601 cannot write.
    return (moment.astimezone(UTC) if offset and offset.seconds % MINUTE else moment).isoformat()


def instant_of(moment: datetime) -> int:
    return (moment - _ORIGIN) // timedelta(seconds=1)


def seconds_since_midnight(instant: int, zone: ZoneInfo) -> int:
    return (instant + utc_offset(instant, zone)) % DAY


def day_of(instant: int, zone: ZoneInfo) -> date:
    """Days run noon to noon and bear the date on which they start."""
    return date.fromordinal(_ORIGIN_DAY + (instant + utc_offset(instant, zone) - DAY // 2) // DAY)


def day_start(day: date, zone: ZoneInfo) -> int:
    return instant_of(datetime.combine(day, _NOON, zone))


def day_end(day: date, zone: ZoneInfo) -> int:
    return day_start(day + timedelta(days=1), zone)


def moment_text(instant: int, zone: ZoneInfo) -> str:
    """For people: "Tue 14 Jan 09:30"."""
    moment = local(instant, zone)
    return f"{moment:%a} {moment.day} {moment:%b %H:%M}"


def clock_text(hours: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(hours * 60) % 1440, 60))
