"""Makes the alerts of the kind `test`, which prove the path from this gateway to the clinic, or to a person.

A test goes through the outbox like any alert, but is resolved as it is raised, and is no result: the rules, the report
and InfluxDB never see one. Call the functions that take a store inside a transaction.
"""

import hashlib
import secrets

from circadiand.alerts.kinds import TEST
from circadiand.alerts.lifecycle import id_stem
from circadiand.records import AlertEvent, Finding, Scalar
from circadiand.store.store import Store

_FIRST_TEST = "first_test"
_OF_A_PERSON = "This is a test, and nothing is wrong. Alerts from this patient's home reach you."
_OF_THE_CLINIC = "This is the daily test. Alerts from this patient's home reach the clinic."


def new_test_id(patient: str, time: int, occasion: str | None = None) -> str:
    """The same `occasion` and time give the same id, so that a repeated command is not a second alert."""
    return f"{id_stem(patient, TEST, time)}-{id_ending(occasion or secrets.token_hex())}"


def id_ending(occasion: str) -> str:
    return hashlib.sha256(occasion.encode(errors="replace")).hexdigest()[:8]


def events_of_test(alert_id: str, now: int, *, routine: bool) -> list[AlertEvent]:
    details: dict[str, Scalar | None] = {"routine": True} if routine else {}
    return [
        AlertEvent(alert_id, TEST, "raised", Finding(now, _OF_THE_CLINIC if routine else _OF_A_PERSON, details)),
        AlertEvent(alert_id, TEST, "resolved", Finding(now, "The test is over.", details | {"reason": "tested"})),
    ]


def send_test(store: Store, alert_id: str, now: int, *, routine: bool) -> None:
    if not store.alerts.holds(alert_id):
        store.alerts.drop_old_tests()
        for event in events_of_test(alert_id, now, routine=routine):
            store.alerts.add(event)


def send_first_test(store: Store, patient: str, now: int) -> None:
    if store.meta.get(_FIRST_TEST) is None:
        store.meta.set(_FIRST_TEST, "sent")
        send_test(store, new_test_id(patient, now), now, routine=False)
