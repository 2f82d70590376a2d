"""Tells one alert's story in order: what the gateway saw, whom the clinic told, and what people did."""

from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from circadiand.clinic.alerts import Entry
from circadiand.clinic.answers import OUTCOMES
from circadiand.clinic.audit import Deed
from circadiand.times import instant_of

_ENDINGS: dict[str | None, str] = {"recovered": "Resolved", "superseded": "Withdrawn", "replaced": "Replaced"}
_PLAUSIBLE_YEARS = range(1971, 3000)  # a gateway with a wrong clock may send a time that no zone can show


class Step(NamedTuple):
    time: float
    what: str
    text: str = ""


def story_of(entry: Entry, deeds: list[Deed]) -> list[Step]:
    timed = [
        (entry.received_at, "Reached the clinic", ""),
        (entry.delivered_at, "Pushed to the care team", ""),
        (entry.escalated_at, "Escalated to the second contact", ""),
        (entry.acknowledged_at, f"Acknowledged by {entry.acknowledged_by}", ""),
        (entry.forgotten_at, "No longer followed by the gateway", ""),
    ]
    if entry.resolved:
        timed.append((entry.resolved_at, ending_of(entry), entry.message(resolution=True).summary))
    for deed in deeds:
        if deed.action == "note":
            timed.append((deed.time, f"Note by {deed.by}", deed.detail))
        elif deed.action == "snooze":
            timed.append((deed.time, f"Snoozed for {deed.detail} by {deed.by}", ""))
        elif deed.action == "close":
            timed.append((deed.time, f"Closed by {deed.by}: {OUTCOMES[deed.detail].lower()}", ""))
    return sorted((Step(time, *rest) for time, *rest in timed if time is not None), key=lambda step: step.time)


def ending_of(entry: Entry) -> str:
    """Only a recovery is called resolved."""
    return _ENDINGS.get(entry.message(resolution=True).reason, "Ended without a recovery")


def time_of(entry: Entry, *, resolution: bool = False) -> int:
    """When the gateway saw the alert begin or end or, if that time is absurd, when the clinic heard of it."""
    moment = entry.message(resolution=resolution).time
    return instant_of(moment) if moment.year in _PLAUSIBLE_YEARS else int(entry.received_at or 0)


def began_at(entry: Entry) -> int:
    """When the change began, which may be days before there was enough evidence for an alert."""
    with suppress(ValueError, TypeError):
        since = datetime.fromisoformat((entry.message().model_extra or {}).get("since", ""))
        if since.year in _PLAUSIBLE_YEARS:
            return min(instant_of(since), time_of(entry))
    return time_of(entry)
