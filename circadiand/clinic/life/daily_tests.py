"""Asks each gateway for a test alert once a day, and finds those from which none has come.

A heartbeat shows only that a gateway is connected. A test alert takes the whole path of a real one, through the
gateway's outbox and the broker's access rules. The clinic does the asking, because an older clinic would page for it.
"""

from collections.abc import Callable, Iterator
from datetime import datetime

from circadiand.clinic.commands import BY_CLINIC, new_command
from circadiand.clinic.patients import Patient
from circadiand.clinic.store import ClinicStore
from circadiand.times import DAY, HOUR

PATIENCE_SECONDS = 6 * HOUR  # how long a gateway that is online has to answer


def overdue(
    store: ClinicStore, patients: list[Patient], now: float, moment: Callable[[float], datetime]
) -> Iterator[str]:
    """Ask those that are due, and yield the id of each that has let its time run out. It is then asked again."""
    for patient in patients:
        asked, tested = patient.test_asked_at, patient.tested_at or 0
        waiting = asked is not None and tested < asked
        if patient.state != "online" or (patient.heard_at or 0) < now - HOUR:
            if waiting:  # its silence has an alert of its own, and its time to answer starts when it is back
                store.patients.change(patient.id, test_asked_at=now)
            continue
        due = (asked or 0) + PATIENCE_SECONDS if waiting else tested + DAY
        if now >= due and (status := patient.details) and "test" in status.understands:
            store.commands.drop_daily_tests(patient.id)
            store.commands.add(new_command(patient.id, BY_CLINIC, moment(now), type="test"))
            store.patients.change(patient.id, test_asked_at=now)
            if waiting:
                yield patient.id
