"""What each kind of alert means for the care team. Both the gateway and the clinic go by this."""

from typing import Literal

Severity = Literal["urgent", "soon", "technical"]

DECLINES = ("rhythm_decline", "activity_decline", "not_getting_up")
_URGENT = ("not_getting_up", "worsened", "temperature_rise")
_SOON = ("rhythm_decline", "activity_decline", "not_recovered", "phase_shift")


def severity_of(kind: str) -> Severity:
    """An alert about the patient's health is `urgent` or `soon`. Any other is about the equipment or the data."""
    return "urgent" if kind in _URGENT else "soon" if kind in _SOON else "technical"
