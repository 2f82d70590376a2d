"""A message of each kind."""

import json

from tests.fuzz.scratch import PATIENT

_TIME = "2026-03-04T22:00:00+01:00"


def _message(type_name: str, **fields: object) -> bytes:
    return json.dumps({"type": type_name, "patient": PATIENT, **fields}).encode()


def _command(type_name: str, number: int, **fields: object) -> bytes:
    return _message(type_name, id=f"c{number}", by="ward", time=_TIME, **fields)


def _alert(state: str, **fields: object) -> bytes:
    return _message("alert", id=f"{PATIENT}-no_data-1", kind="no_data", state=state, time=_TIME, summary="x", **fields)


def _decline(kind: str, state: str = "raised", **fields: object) -> bytes:
    alert_id = f"{PATIENT}-{kind}-20260304T2100Z"
    return _message("alert", id=alert_id, kind=kind, state=state, time=_TIME, summary="x", **fields)


_RAISED = json.loads(_decline("rhythm_decline", severity="soon", since=_TIME, baseline_ri=0.8, days=2))
_ID = _RAISED["id"]
_COURSE = _command("course", 1, start="2026-03-01", end="2026-03-04", label="first")
_DAYS = {"start": "2026-03-01", "end": "2026-03-04"}
COMMANDS = [
    _command("pause", 7, start=_TIME, end="2026-03-09T00:00:00Z")
    + b"\n"
    + _command("pause", 8, start=_TIME, end=_TIME),
    _command("exclude", 9, **_DAYS) + b"\n" + _command("exclude", 10, **_DAYS, cancelled=True),
    _command("test", 11) + b"\n" + _command("test", 12, page=True),
    _command("adopt", 13, raised=json.loads(_decline("test"))),
    _command("erase", 14),
    _COURSE,
    _COURSE + b"\n" + _command("course", 2, start="2026-03-01", end="2026-03-01", cancelled=True),
    _command("reset_baseline", 3, reason="moved"),
    _command("acknowledge", 4, alert="a1"),
    _command("adopt", 5, raised=_RAISED, acknowledged=True) + b"\n" + _command("adopt", 6, raised=_RAISED),
]
RECEIPTS = [_message("receipt", id="a1", state="raised", added=1)]
ALERTS = [_alert("raised", ri=0.5, hours=24.5, more=[1]), _alert("resolved") + b"\n" + _alert("raised", reason="x")]
ALERTS += [
    _decline("rhythm_decline", past=True) + b"\n" + _decline("baseline_incomplete", routine=True),
    b"\n".join(
        (
            _decline("rhythm_decline"),
            _decline("not_getting_up", severity="urgent", part_of=_ID),
            _decline("rhythm_decline", "resolved", reason="replaced"),
            _decline("not_getting_up", "resolved", reason="recovered", part_of=_ID),
        )
    ),
]
STATUSES = [
    _message("status", state="online", open_alerts=[_ID], raised_alerts=[_RAISED], plan_commands=2)
    + b"\n"
    + _message("status", state="online", open_alerts=[], plan_commands=0),
    _message("status", state="online", open_alerts=[_ID], alert_stages={_ID: "acknowledged"}),
    _message("status", state="offline"),
    _message("status", state="online", last_reading=_TIME, ri=0.5, baseline_days=7, open_alerts=["a1"], added=1),
    _message("status", state="online", pending_alerts=1, problems={"engine": "x"}),
]
REPLIES = [_message("reply", id="c1", refusal="x"), _message("reply", id="c1", refusal=None, remark="x")]
