"""A message of each kind."""

import json

from fuzz.scratch import PATIENT

_TIME = "2026-03-04T22:00:00+01:00"


def _message(type_name: str, **fields: object) -> bytes:
    return json.dumps({"type": type_name, "patient": PATIENT, **fields}).encode()


def _command(type_name: str, number: int, **fields: object) -> bytes:
    return _message(type_name, id=f"c{number}", by="ward", time=_TIME, **fields)


def _alert(state: str, **fields: object) -> bytes:
    return _message("alert", id=f"{PATIENT}-no_data-1", kind="no_data", state=state, time=_TIME, summary="x", **fields)


_COURSE = _command("course", 1, start="2026-03-01", end="2026-03-04", label="first")
COMMANDS = [
    _COURSE,
    _COURSE + b"\n" + _command("course", 2, start="2026-03-01", end="2026-03-01", cancelled=True),
    _command("reset_baseline", 3, reason="moved"),
    _command("acknowledge", 4, alert="a1"),
]
RECEIPTS = [_message("receipt", id="a1", state="raised", added=1)]
ALERTS = [_alert("raised", ri=0.5, hours=24.5, more=[1]), _alert("resolved") + b"\n" + _alert("raised", reason="x")]
STATUSES = [
    _message("status", state="offline"),
    _message("status", state="online", last_reading=_TIME, ri=0.5, baseline_days=7, open_alerts=["a1"], added=1),
    _message("status", state="online", pending_alerts=1, problems={"engine": "x"}),
]
REPLIES = [_message("reply", id="c1", refusal="x")]
