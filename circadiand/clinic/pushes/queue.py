"""The clinic's table of the pushes that are still to be sent.

A row is either "held", with no address yet, or "owed" to one target. The rows that a target is owed under one `Bundle`
go out as a single message.
"""

import math
import sqlite3
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from circadiand.alerts.kinds import Severity
from circadiand.clinic.alerts import Alerts, Entry, Occasion

Bundle = Literal["digest", "storm"]

_NOBODY = -1  # the target of a held row
_OF_TARGET = "(second_contact, target) = (?, ?)"
# An alert's pushes keep their order. One that keeps failing holds up no other alert.
_FIRST_IN_LINE = f"number IN (SELECT min(number) FROM pushes WHERE {_OF_TARGET} GROUP BY alert)"
_PUSH = "number, alert, occasion, failures, note, missing, bundle"


class Target(NamedTuple):
    """A URL to push to. `rota` numbers them afresh at each start, so a row also names its contact."""

    second_contact: bool  # whether it is listed under the clinic's own `escalate_to`
    place: int


class Push(NamedTuple):
    number: int
    alert: Entry
    occasion: Occasion
    failures: int
    note: str  # what the person who acknowledged the alert wrote
    missing: str | None = None  # once some of a URL's recipients have it, the marks of the others, between spaces
    bundle: Bundle | None = None
    others: tuple["Push", ...] = ()  # the rest of that bundle

    @property
    def parts(self) -> tuple["Push", ...]:
        return (self, *self.others)


class Held(NamedTuple):
    number: int
    alert: int  # its number
    kind: str
    occasion: Occasion
    note: str
    severity: Severity
    since: float
    for_digest: bool  # whether it has waited through quiet hours


class Backlog(NamedTuple):
    held: int
    owed: int
    oldest: float | None  # when the push that has been owed for longest was queued


class PushQueue:
    def __init__(self, db: sqlite3.Connection, alerts: Alerts) -> None:
        self._db = db
        self._alerts = alerts

    def owe(self, entry: Entry, occasion: Occasion, to: Mapping[Target, str], now: float, note: str = "") -> None:
        """Queue a push for each target. A reminder is dropped if the target still has a push of this alert waiting."""
        waiting = f"SELECT 1 FROM pushes WHERE alert = ? AND {_OF_TARGET} AND missing IS NULL"
        for target, contact in to.items():
            if occasion != "reminder" or not self._db.execute(waiting, (entry.number, *target)).fetchone():
                self._db.execute(
                    "INSERT INTO pushes (alert, second_contact, target, contact, occasion, note, queued_at, due) "
                    "VALUES (?, ?, ?, ?, ?, ?, ?, 0)",
                    (entry.number, *target, contact, occasion, note, now),
                )

    def hold(self, entry: Entry, occasion: Occasion, severity: Severity, now: float, note: str) -> None:
        if occasion not in self.held_for(entry):
            self._db.execute(
                "INSERT INTO pushes (alert, second_contact, target, held_as, occasion, note, queued_at, due) "
                "VALUES (?, 0, ?, ?, ?, ?, ?, 0)",
                (entry.number, _NOBODY, severity, occasion, note, now),
            )

    def held_for(self, entry: Entry) -> set[Occasion]:
        query = "SELECT occasion FROM pushes WHERE alert = ? AND held_as IS NOT NULL"
        return {occasion for (occasion,) in self._db.execute(query, (entry.number,))}

    def held(self) -> list[Held]:
        rows = self._db.execute(
            "SELECT pushes.number, alert, kind, occasion, note, held_as, queued_at, bundle IS NOT NULL "
            "FROM pushes JOIN alerts ON alerts.number = alert WHERE held_as IS NOT NULL ORDER BY pushes.number"
        )
        return [Held(*row) for row in rows]

    def keep_for_digest(self, rows: Iterable[Held]) -> None:
        self._db.executemany("UPDATE pushes SET bundle = 'digest' WHERE number = ?", [(row.number,) for row in rows])

    def bundle_after(self, number: int, bundle: Bundle) -> None:
        """Bundle the pushes queued since that one. Their alerts' earlier pushes join them, so that none comes late."""
        self._db.execute(
            "UPDATE pushes SET bundle = ? WHERE held_as IS NULL AND missing IS NULL AND (alert, second_contact, target)"
            " IN (SELECT alert, second_contact, target FROM pushes WHERE number > ?)",
            (bundle, number),
        )

    def untold(self, entry: Entry) -> set[Target]:
        """The targets whose first push of this alert has reached nobody yet."""
        first = "occasion IN ('raised', 'escalation') AND held_as IS NULL AND missing IS NULL"
        query = f"SELECT second_contact, target FROM pushes WHERE alert = ? AND {first}"
        return {Target(*row) for row in self._db.execute(query, (entry.number,))}

    def due(self, target: Target, now: float, most: int) -> list[Push]:
        """The pushes to send now. No two concern the same patient, so sending them together keeps their order."""
        self._drop_overtaken()
        query = f"SELECT {_PUSH} FROM pushes WHERE due <= ? AND {_FIRST_IN_LINE} ORDER BY due, number LIMIT ?"
        due, bundles, patients = [], set(), set[str]()
        for push in self._pushes(query, now, *target, most):
            if push.bundle:
                if (push.bundle, push.missing) in bundles:
                    continue
                bundles.add((push.bundle, push.missing))
                whole = f"SELECT {_PUSH} FROM pushes WHERE {_OF_TARGET} AND bundle = ? AND missing IS ? ORDER BY number"
                first, *others = self._pushes(whole, *target, push.bundle, push.missing)
                push = first._replace(others=tuple(others))
            if patients.isdisjoint(concerned := [part.alert.patient for part in push.parts]):
                patients.update(concerned)
                due.append(push)
        return due

    def next_due(self, target: Target) -> float:
        (due,) = self._db.execute(f"SELECT min(due) FROM pushes WHERE {_FIRST_IN_LINE}", target).fetchone()
        return math.inf if due is None else float(due)

    def last_number(self) -> int:
        (last,) = self._db.execute("SELECT total(seq) FROM sqlite_sequence WHERE name = 'pushes'").fetchone()
        return int(last)

    def mark(self) -> tuple[int, int]:
        """A value that changes whenever a push is queued, or another process writes to the database."""
        (version,) = self._db.execute("PRAGMA data_version").fetchone()
        return self.last_number(), version

    def backlog(self) -> Backlog:
        query = "SELECT count(held_as), count(*) - count(held_as), min(iif(held_as IS NULL, queued_at, NULL))"
        return Backlog(*self._db.execute(f"{query} FROM pushes").fetchone())

    def pushed(self, push: Push, now: float) -> None:
        self.drop(push.parts)
        self.reached_someone(push, now)

    def reached_someone(self, push: Push, now: float) -> None:
        for part in push.parts:
            if part.alert.delivered_at is None and part.occasion not in ("resolved", "acknowledged"):
                self._alerts.change(part.alert, delivered_at=now)

    def postpone(self, push: Push, until: float) -> None:
        query = "UPDATE pushes SET failures = failures + 1, due = ?, missing = ? WHERE number = ?"
        self._db.executemany(query, [(until, push.missing, part.number) for part in push.parts])

    def drop(self, rows: Iterable[Push | Held]) -> None:
        self._db.executemany("DELETE FROM pushes WHERE number = ?", [(row.number,) for row in rows])

    def owed(self) -> list[tuple[int, Entry, str]]:
        """Each push that has an address: its number, its alert and its contact."""
        rows = self._db.execute("SELECT number, alert, contact FROM pushes WHERE held_as IS NULL").fetchall()
        return [(number, self._alerts.numbered(alert), contact) for number, alert, contact in rows]

    def readdress(self, number: int, target: Target, contact: str, now: float) -> None:
        """It also makes the push due."""
        changes = "(second_contact, target, contact, due, queued_at) = (?, ?, ?, 0, coalesce(queued_at, ?))"
        self._db.execute(f"UPDATE pushes SET {changes} WHERE number = ?", (*target, contact, now, number))

    def _drop_overtaken(self) -> None:
        """A push that only some recipients lack gives way to the alert's next, which the others must not wait for."""
        self._db.execute(
            "DELETE FROM pushes WHERE missing IS NOT NULL AND EXISTS (SELECT 1 FROM pushes AS later "
            "WHERE (later.alert, later.second_contact, later.target) = (pushes.alert, pushes.second_contact, "
            "pushes.target) AND later.number > pushes.number)"
        )

    def _pushes(self, query: str, *values: object) -> list[Push]:
        rows = self._db.execute(query, values).fetchall()
        return [Push(number, self._alerts.numbered(alert), *rest) for number, alert, *rest in rows]
