"""The current results, and the outbox of what InfluxDB must still be sent in order to mirror them.

The daemon writes results as points, and the InfluxDB sink takes them from `next_delivery`. Each entry in the outbox has
a ticket number, which the sink hands back once it is delivered.

InfluxDB merges a new point into the one that it has, so writing cannot remove a field. When late readings take a value
away, that stretch of time is erased in InfluxDB and then sent again.

Every change is also queued for the clinic, whose outbox is apart from this one (see `clinic_outbox`).
"""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from circadiand.records import Point
from circadiand.store.clinic_outbox import ClinicOutbox
from circadiand.store.meta import Meta
from circadiand.store.stretch import Stretch
from circadiand.times import BEFORE_ALL_TIME

_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
_NO_TAGS = _encode(())


class Erasure(NamedTuple):
    ticket: int
    measurement: str
    first: int
    last: int


class PendingPoint(NamedTuple):
    ticket: int
    point: Point


class Results:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._meta = Meta(db)
        self.for_clinic = ClinicOutbox(db)

    def add(self, point: Point) -> None:
        self._write([(point.measurement, point.time, _encode(point.tags), _encode(point.fields))])

    def replace(self, measurement: str, after: int, through: int, points: Sequence[Point]) -> None:
        """Make these untagged points all that is stored for that stretch. Only changes are queued."""
        query = "SELECT time, fields FROM results WHERE measurement = ? AND time > ? AND time <= ?"
        stored = dict(self._db.execute(query, (measurement, after, through)))
        changed, diminished = [], []
        for point in points:
            fields, before = _encode(point.fields), stored.pop(point.time, None)
            if fields != before:
                changed.append((measurement, point.time, _NO_TAGS, fields))
                if before is not None and json.loads(before).keys() - point.fields.keys():
                    diminished.append(point.time)
        self._write(changed)
        for table in ("results", "point_outbox"):
            self._db.executemany(
                f"DELETE FROM {table} WHERE measurement = ? AND time = ?",
                [(measurement, time) for time in stored],
            )
        lost = [*diminished, *stored]
        # What InfluxDB was sent of a pruned stretch is no longer known, so any of it may have to go.
        if points and after < (pruned := self.pruned_before(measurement)):
            lost += [
                points[0].time if after == BEFORE_ALL_TIME else after + 1,
                min(through, max(pruned, points[0].time)),
            ]
        if lost:
            self._erase_and_resend(measurement, min(lost), max(lost))
            self.for_clinic.add(Stretch(measurement, min(lost), max(lost), True))

    def pruned_before(self, measurement: str) -> int:
        return int(self._meta.get(f"pruned {measurement}") or BEFORE_ALL_TIME)

    def prune(self, measurement: str, before: int, *, spare_undelivered: bool) -> None:
        """Delete older points, but not what the clinic lacks, nor with `spare_undelivered` what InfluxDB does."""
        before = min([before, *(s.first for s in self.for_clinic.unconfirmed() if s.measurement == measurement)])
        stretch = (measurement, before)
        # A refused erasure is given up for this time, since the points to follow it will be gone.
        self._db.execute("DELETE FROM erasure_outbox WHERE refused AND measurement = ? AND last < ?", stretch)
        self._db.execute(
            "UPDATE erasure_outbox SET first = max(first, ?) WHERE refused AND measurement = ?", (before, measurement)
        )
        if not spare_undelivered:
            self._db.execute("DELETE FROM point_outbox WHERE measurement = ? AND time < ?", stretch)
            self._db.execute("DELETE FROM erasure_outbox WHERE measurement = ? AND last < ?", stretch)
        dropped = self._db.execute(
            "DELETE FROM results WHERE measurement = ? AND time < ? AND NOT EXISTS (SELECT 1 FROM point_outbox AS o "
            "WHERE (o.measurement, o.time, o.tags) = (results.measurement, results.time, results.tags))",
            stretch,
        )
        if dropped.rowcount:
            self._meta.set(f"pruned {measurement}", str(max(before, self.pruned_before(measurement))))

    def time_from_end(self, measurement: str, skipped: int) -> int | None:
        """The time of the newest point of that measurement, after skipping the `skipped` newest."""
        query = "SELECT time FROM results WHERE measurement = ? ORDER BY time DESC LIMIT 1 OFFSET ?"
        row = self._db.execute(query, (measurement, skipped)).fetchone()
        return int(row[0]) if row else None

    def points(self, measurement: str) -> list[Point]:
        return list(self.each(measurement))

    def each(self, measurement: str) -> Iterator[Point]:
        rows = self._db.execute("SELECT * FROM results WHERE measurement = ? ORDER BY time, tags", (measurement,))
        return (_point(*row) for row in rows)

    def latest(self, measurement: str) -> Point | None:
        query = "SELECT * FROM results WHERE measurement = ? ORDER BY time DESC LIMIT 1"
        row = self._db.execute(query, (measurement,)).fetchone()
        return _point(*row) if row else None

    def newest_of(self, stretch: Stretch, most: int) -> Stretch:
        """The stretch with its points, cut at the start if it has over `most`. One instant's are never parted."""
        within = "FROM results WHERE measurement = ? AND time BETWEEN ? AND ?"
        query = f"SELECT time {within} ORDER BY time DESC LIMIT 1 OFFSET ?"
        (first,) = self._db.execute(query, (*stretch[:3], most - 1)).fetchone() or (stretch.first,)
        rows = self._db.execute(f"SELECT * {within} ORDER BY time, tags", (stretch.measurement, first, stretch.last))
        return stretch._replace(first=first, points=[_point(*row) for row in rows])

    def resume_clinic_after(self, held: str | None) -> bool:
        """Queue again whatever was sent after the batch that the clinic holds. Returns whether anything was."""
        unconfirmed = set(self.for_clinic.unconfirmed())
        lost = self.for_clinic.rewind(held)
        pruned = {name: self.pruned_before(name) for name in {stretch.measurement for stretch in lost}}
        # A confirmed stretch may have been pruned since. It would then replace the clinic's results with nothing.
        self.for_clinic.add(
            *(s if s in unconfirmed else s._replace(first=max(s.first, pruned[s.measurement])) for s in lost)
        )
        return bool(lost)

    def next_delivery(self, most: int) -> Erasure | list[PendingPoint]:
        """What to send next. Erasures go first, or they would erase the points that are sent to replace them."""
        query = "SELECT ticket, measurement, first, last FROM erasure_outbox WHERE NOT refused ORDER BY ticket LIMIT 1"
        if row := self._db.execute(query).fetchone():
            return Erasure(*row)
        rows = self._db.execute(
            "SELECT ticket, results.* FROM point_outbox CROSS JOIN results USING (measurement, time, tags) "
            "WHERE refusal IS NULL ORDER BY ticket LIMIT ?",
            (most,),
        )
        return [PendingPoint(ticket, _point(*row)) for ticket, *row in rows]

    def undelivered(self) -> tuple[int, int]:
        """How many points InfluxDB lacks, and how many of them it has refused."""
        waiting, refused = self._db.execute("SELECT count(*), count(refusal) FROM point_outbox").fetchone()
        return waiting, refused

    def mark_erased(self, ticket: int) -> None:
        self._db.execute("DELETE FROM erasure_outbox WHERE ticket = ?", (ticket,))

    def mark_delivered(self, tickets: Sequence[int]) -> None:
        self._db.executemany("DELETE FROM point_outbox WHERE ticket = ?", [(ticket,) for ticket in tickets])

    def set_aside(self, tickets: Sequence[int], refusal: str) -> None:
        """Leave points that InfluxDB has refused out of deliveries, until `retry_set_aside`."""
        self._db.executemany(
            "UPDATE point_outbox SET refusal = ? WHERE ticket = ?", [(refusal, ticket) for ticket in tickets]
        )

    def retry_set_aside(self) -> None:
        self._db.execute("UPDATE point_outbox SET refusal = NULL WHERE refusal IS NOT NULL")

    def set_erasure_aside(self, ticket: int) -> None:
        """Let points pass an erasure that InfluxDB has refused, until `retry_erasures`."""
        self._db.execute("UPDATE erasure_outbox SET refused = 1 WHERE ticket = ?", (ticket,))

    def has_erasures_aside(self) -> bool:
        return self._db.execute("SELECT 1 FROM erasure_outbox WHERE refused").fetchone() is not None

    def retry_erasures(self) -> None:
        """Queue them again, with the points that have passed them and that they would now erase."""
        stretches = self._db.execute("SELECT DISTINCT measurement, first, last FROM erasure_outbox WHERE refused")
        for stretch in stretches.fetchall():
            self._erase_and_resend(*stretch)
        self._db.execute("DELETE FROM erasure_outbox WHERE refused")

    def _write(self, rows: Sequence[tuple[str, int, str, str]]) -> None:
        self._db.executemany("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?)", rows)
        self._db.executemany(
            "INSERT OR REPLACE INTO point_outbox (measurement, time, tags) VALUES (?, ?, ?)",
            [row[:3] for row in rows],
        )
        if times := [row[1] for row in rows]:
            self.for_clinic.add(Stretch(rows[0][0], min(times), max(times), False))

    def _erase_and_resend(self, *stretch: str | int) -> None:
        self._db.execute("INSERT INTO erasure_outbox (measurement, first, last) VALUES (?, ?, ?)", stretch)
        self._db.execute(
            "INSERT OR REPLACE INTO point_outbox (measurement, time, tags) "
            "SELECT measurement, time, tags FROM results WHERE measurement = ? AND time BETWEEN ? AND ?",
            stretch,
        )


def _point(measurement: str, time: int, tags: str, fields: str) -> Point:
    return Point(measurement, time, json.loads(fields), tuple(map(tuple, json.loads(tags))))
