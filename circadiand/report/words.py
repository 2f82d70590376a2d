"""Dates, spans and numbers as the report writes them."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo

from circadiand.records import DEFAULT_SITE, Setup
from circadiand.times import DAY, HOUR, clock_text, local

UNKNOWN = "unknown"
TOO_LITTLE_WORN = "too little of the last 72 hours has worn data"
_YEAR = 366 * DAY
_ALERT_NAMES = {
    "rhythm_decline": "Rhythm weakened",
    "activity_decline": "Much less active",
    "not_getting_up": "Not getting up",
    "worsened": "Decline has worsened",
    "not_recovered": "Not recovered after a course",
    "phase_shift": "Rest has shifted in time",
    "temperature_rise": "Skin unusually warm",
    "not_worn": "Logger not worn",
    "no_data": "No data",
    "too_little_data": "Too little data",
    "no_temperature": "No skin temperature",
    "baseline_odd": "Baseline may be untypical",
    "store_damaged": "Stored data damaged",
    "battery_low": "Battery low",
    "baseline_incomplete": "Baseline incomplete",
    "gateway_silent": "Gateway silent",
    "test_missing": "Daily test missing",
    "broker_unreachable": "Broker unreachable",
    "test": "Test alert",
}


def alert_name(kind: str) -> str:
    """A newer gateway may raise kinds that are not known here."""
    return _ALERT_NAMES.get(kind) or " ".join(kind.replace("_", " ").split()).capitalize() or "Alert"


def why_no_tap(setup: Setup | None) -> str:
    """Why TAP is unknown, and with it the circadian function index."""
    site = setup.temperature_site if setup else None
    if site is None:
        return "it needs worn days with skin temperature or body position"
    if site != DEFAULT_SITE:
        return f"it needs worn days with body position, since it cannot use temperature from the {site}"
    return "it needs more worn days with skin temperature"


def short_date(day: date) -> str:
    return f"{day.day}\N{NO-BREAK SPACE}{day:%b}"


def full_date(day: date) -> str:
    return f"{short_date(day)} {day.year:04}"


def day_name(day: date, *, year: bool = False) -> str:
    """A day runs from noon on its date to the next noon, and is named by both dates."""
    after = day + timedelta(days=1)
    first = str(day.day) if day.month == after.month else short_date(day)
    return f"{first}\N{EN DASH}{full_date(after) if year else short_date(after)}"


def days_span(first: date, last: date) -> str:
    """From the start of one noon-to-noon day to the end of another."""
    end = last + timedelta(days=1)
    return f"noon on {short_date(first) if first.year == end.year else full_date(first)} to noon on {full_date(end)}"


def moment(instant: int, zone: ZoneInfo) -> str:
    then = local(instant, zone)
    return f"{full_date(then.date())}, {then:%H:%M}"


def date_span(start: int, end: int, zone: ZoneInfo) -> str:
    first, last = local(start, zone).date(), local(end - 1, zone).date()
    if first == last:
        return full_date(first)
    return f"{short_date(first) if first.year == last.year else full_date(first)} to {full_date(last)}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def age(seconds: int) -> str:
    if seconds < HOUR:
        return "under an hour"
    if seconds < 2 * DAY:
        return counted(seconds // HOUR, "hour")
    return counted(seconds // DAY, "day") if seconds < 2 * _YEAR else f"over {seconds // _YEAR} years"


def number(value: float | None, form: str = ".2f", unit: str = "") -> str:
    return UNKNOWN if value is None else f"{value:{form}}{unit}"


def clock(hours: float | None) -> str:
    return UNKNOWN if hours is None else clock_text(hours)


def signed_hours(hours: float) -> str:
    return f"{round(hours, 1) or 0:+.1f}\N{NO-BREAK SPACE}h".replace("-", "\N{MINUS SIGN}")


def duration(hours: float | None) -> str:
    if hours is None:
        return UNKNOWN
    return "{} h {:02} min".format(*divmod(round(hours * 60), 60)).replace(" ", "\N{NO-BREAK SPACE}")
