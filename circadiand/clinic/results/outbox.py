"""The stretches that InfluxDB has yet to take from the clinic, in the order in which they came.

What InfluxDB refuses is set aside, so that the rest can pass. A stretch that is set aside is kept up to date with
whatever passes it. So writing it later brings back no old value, and erasing its time later loses no newer point.
"""

import sqlite3
from collections.abc import Sequence
from typing import Any, NamedTuple

from circadiand.clinic.results.blocks import pack_points, unpack_points
from circadiand.records import Point
from circadiand.store.stretch import Stretch

_ENTRIES = "SELECT ticket, id, measurement, first, last, replaces, points FROM outbox JOIN patients ON patient = number"


class Entry(NamedTuple):
    ticket: int
    patient: str
    stretch: Stretch


class Outbox:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, patient: str, stretch: Stretch) -> None:
        self._db.execute(
            "INSERT INTO outbox SELECT NULL, number, ?, ?, ?, ?, NULL, ? FROM patients WHERE id = ?",
            (*stretch[:4], pack_points(stretch.points), patient),
        )

    def next_waiting(self) -> Entry | None:
        row = self._db.execute(f"{_ENTRIES} WHERE refusal IS NULL ORDER BY ticket LIMIT 1").fetchone()
        return _entry(row) if row else None

    def entry(self, ticket: int) -> Entry | None:
        row = self._db.execute(f"{_ENTRIES} WHERE ticket = ?", (ticket,)).fetchone()
        return _entry(row) if row else None

    def set_aside_tickets(self, *, erasures: bool) -> list[int]:
        """The entries whose erasure was refused, or else those of which only points were."""
        query = "SELECT ticket FROM outbox WHERE refusal IS NOT NULL AND replaces = ?"
        return sorted(ticket for (ticket,) in self._db.execute(query, (erasures,)))

    def any_refusal(self) -> tuple[str, str] | None:
        """The patient of one entry that is set aside, and the reason."""
        query = "SELECT id, refusal FROM outbox CROSS JOIN patients ON patient = number WHERE refusal IS NOT NULL"
        row = self._db.execute(f"{query} LIMIT 1").fetchone()
        return (row[0], row[1]) if row else None

    def settle(self, entry: Entry, left: Stretch, refusal: str | None) -> None:
        """Record an attempt to write the entry. If there was a refusal, `left` is what must be tried again."""
        done = entry.stretch
        query = f"{_ENTRIES} WHERE refusal IS NOT NULL AND id = ? AND measurement = ? AND last >= ? AND first <= ?"
        for row in self._db.execute(query, (entry.patient, *done[:3])).fetchall():
            # A retried entry is already up to date, so it has nothing to pass on to those that came after it.
            if (passed := _entry(row)).ticket < entry.ticket:
                self._keep(passed.ticket, passed.stretch.replaces, _brought_up_to_date(passed.stretch, done))
        self._db.execute("UPDATE outbox SET refusal = ? WHERE ticket = ?", (refusal, entry.ticket))
        self._keep(entry.ticket, left.replaces, left.points)

    def _keep(self, ticket: int, replaces: bool, points: Sequence[Point]) -> None:
        if replaces or points:
            query = "UPDATE outbox SET replaces = ?, points = ? WHERE ticket = ?"
            self._db.execute(query, (replaces, pack_points(points), ticket))
        else:
            self._db.execute("DELETE FROM outbox WHERE ticket = ?", (ticket,))


def _brought_up_to_date(passed: Stretch, newer: Stretch) -> list[Point]:
    points = newer.laid_over(passed.points)
    if passed.replaces:
        return [point for point in points if passed.first <= point.time <= passed.last]
    superseded = {(point.time, point.tags) for point in newer.points}
    return [point for point in points if (point.time, point.tags) not in superseded]


def _entry(row: tuple[Any, ...]) -> Entry:
    ticket, patient, measurement, first, last, replaces, data = row
    return Entry(ticket, patient, Stretch(measurement, first, last, bool(replaces), unpack_points(measurement, data)))
