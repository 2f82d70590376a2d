"""The stretches of time whose results the clinic has yet to be sent, and a log of the batches that it was sent.

The outbox holds only the bounds of each stretch. A batch carries what the store holds for that time when it is made, so
stretches may be merged, cut and sent in any order, and queueing a year of history takes a few rows.

Making a batch moves its stretches from the outbox to the log. The clinic always says which batch it took last, and
`rewind` moves every later one back. That one step mends a lost batch and a clinic that was restored from a backup.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence

from circadiand.store.meta import Meta
from circadiand.store.stretch import LAST_INSTANT, Stretch
from circadiand.times import HOUR

_BULKY = ("epoch", "state")  # sent last, so that the days and hours that explain an alert never wait for them
_URGENT = ("alert", "day", "course")  # rare, and someone may be waiting to see them
_NEAR_SECONDS = HOUR  # stretches this close are merged, although what lies between them is then sent again
_LOGGED_BATCHES = 5000  # about 100 days of a live logger


class ClinicOutbox:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._meta = Meta(db)

    def follow(self, wanted: bool) -> None:
        """Switch the outbox on, with all history in it, or off. While it is off, nothing is queued."""
        if wanted != self._is_on:
            self._meta.set("send_results", "1" if wanted else None)
            self._db.execute("DELETE FROM clinic_outbox")
            self._db.execute("DELETE FROM clinic_batches")
            self.add_history()

    def add(self, *stretches: Stretch) -> None:
        if self._is_on:
            rows = [(s.measurement, max(s.first, 0), min(s.last, LAST_INSTANT), s.replaces) for s in stretches]
            query = "INSERT OR IGNORE INTO clinic_outbox VALUES (?, ?, ?, ?)"
            self._db.executemany(query, [row for row in rows if row[1] <= row[2]])

    def add_history(self) -> None:
        """Queue every stored result. It replaces nothing, since the clinic may hold what this store never did."""
        following, measurement = "SELECT min(measurement) FROM results WHERE measurement > ?", ""
        while measurement := self._db.execute(following, (measurement,)).fetchone()[0]:
            first, last = (
                self._db.execute(f"SELECT {end}(time) FROM results WHERE measurement = ?", (measurement,)).fetchone()[0]
                for end in ("min", "max")
            )
            self.add(Stretch(measurement, first, last, False))

    def waiting(self) -> list[Stretch]:
        """The queued stretches, without their points, in the order in which to send them."""
        merged: list[Stretch] = []
        for row in self._db.execute("SELECT * FROM clinic_outbox ORDER BY measurement, replaces, first"):
            stretch = Stretch(row[0], row[1], row[2], bool(row[3]))
            if merged and _can_merge(merged[-1], stretch):
                merged[-1] = merged[-1]._replace(last=max(merged[-1].last, stretch.last))
            else:
                merged.append(stretch)
        return sorted(merged, key=lambda each: (each.measurement in _BULKY, not each.replaces, -each.last))

    def is_empty(self) -> bool:
        return self._db.execute("SELECT 1 FROM clinic_outbox").fetchone() is None

    def is_urgent(self) -> bool:
        query = f"SELECT 1 FROM clinic_outbox WHERE measurement IN {_URGENT}"
        return self._db.execute(query).fetchone() is not None

    def unconfirmed(self) -> list[Stretch]:
        """The stretches that wait, and those of a batch for which no receipt has come."""
        rows = self._db.execute("SELECT stretches FROM clinic_batches WHERE NOT confirmed")
        return [*self.waiting(), *_logged(rows)]

    def last_batch(self) -> str | None:
        row = self._db.execute("SELECT id FROM clinic_batches ORDER BY number DESC LIMIT 1").fetchone()
        return str(row[0]) if row else None

    def mark_sent(self, batch_id: str, sent: Sequence[Stretch]) -> None:
        left = self.waiting()
        for part in sent:
            left = [rest for stretch in left for rest in _without(stretch, part)]
        self._db.execute("DELETE FROM clinic_outbox")
        self.add(*left)
        bounds = json.dumps([stretch[:4] for stretch in sent], separators=(",", ":"))
        number = self._db.execute("INSERT INTO clinic_batches VALUES (NULL, ?, 0, ?)", (batch_id, bounds)).lastrowid
        self._db.execute("DELETE FROM clinic_batches WHERE number <= ? - ?", (number, _LOGGED_BATCHES))

    def rewind(self, held: str | None) -> list[Stretch]:
        """Take the log back to the batch that the clinic holds. Returns the stretches of the later ones.

        If that batch is none of this store's, the whole history is queued too.
        """
        query = "SELECT number FROM clinic_batches WHERE id = ? ORDER BY number DESC"
        (number,) = self._db.execute(query, (held,)).fetchone() or (0,)
        lost = list(_logged(self._db.execute("SELECT stretches FROM clinic_batches WHERE number > ?", (number,))))
        self._db.execute("DELETE FROM clinic_batches WHERE number > ?", (number,))
        self._db.execute("UPDATE clinic_batches SET confirmed = 1 WHERE number = ? AND NOT confirmed", (number,))
        if not number:
            self.add_history()
        return lost

    @property
    def _is_on(self) -> bool:
        return self._meta.get("send_results") is not None


def _can_merge(earlier: Stretch, later: Stretch) -> bool:
    """A stretch that replaces must not grow over a gap, where the clinic may hold what this store never did."""
    alike = (earlier.measurement, earlier.replaces) == (later.measurement, later.replaces)
    return alike and later.first - earlier.last <= (1 if later.replaces else _NEAR_SECONDS)


def _without(stretch: Stretch, sent: Stretch) -> list[Stretch]:
    if stretch.measurement != sent.measurement or (stretch.replaces and not sent.replaces):
        return [stretch]
    before = stretch._replace(last=min(stretch.last, sent.first - 1))
    after = stretch._replace(first=max(stretch.first, sent.last + 1))
    return [part for part in (before, after) if part.first <= part.last]


def _logged(rows: Iterable[tuple[str]]) -> Iterator[Stretch]:
    return (Stretch(*bounds) for (text,) in rows for bounds in json.loads(text))
