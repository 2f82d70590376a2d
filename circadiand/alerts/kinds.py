"""What each kind of alert means for the care team. Both the gateway and the clinic go by this."""

from typing import Literal

Severity = Literal["urgent", "soon", "technical"]

RHYTHM_DECLINE, ACTIVITY_DECLINE, NOT_GETTING_UP = DECLINES = ("rhythm_decline", "activity_decline", "not_getting_up")
WORSENED, NOT_RECOVERED = FOLLOW_UPS = ("worsened", "not_recovered")  # further news of a decline that is open
BASELINE_INCOMPLETE, TOO_LITTLE_DATA, NO_TEMPERATURE = "baseline_incomplete", "too_little_data", "no_temperature"
TEST = "test"  # proves the path from a gateway to a person
_URGENT = (NOT_GETTING_UP, WORSENED, "temperature_rise")
_SOON = (RHYTHM_DECLINE, ACTIVITY_DECLINE, NOT_RECOVERED, "phase_shift")


def severity_of(kind: str) -> Severity:
    """An alert about the patient's health is `urgent` or `soon`. Any other is about the equipment or the data."""
    return "urgent" if kind in _URGENT else "soon" if kind in _SOON else "technical"


def is_of_health(kind: str) -> bool:
    return severity_of(kind) != "technical"
