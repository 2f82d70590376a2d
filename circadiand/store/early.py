"""Holds back readings that are stamped later than the gateway's clock.

The engine takes its time from the readings, so one stamp in the future would make it close days that have not happened.
The inbox therefore passes readings through `sift` on their way to the journal.

Either clock may be the wrong one. So readings that continue the journal without a gap are believed, and so is
everything once the journal itself is ahead of the gateway. The others wait here until their time has come. If a time
server had confirmed the gateway's clock when they came, they are marked `refuted` and never released.
"""

import json
import sqlite3
from collections.abc import Sequence
from operator import attrgetter

from circadiand.records import Reading
from circadiand.store.journal import Journal
from circadiand.times import HOUR, MINUTE

SLACK_SECONDS = HOUR + 5 * MINUTE  # a logger may be an hour ahead if it missed a change of daylight saving time


class EarlyReadings:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._journal = Journal(db)

    def sift(self, device: str, readings: Sequence[Reading], now: int | None, *, vouched: bool) -> list[Reading]:
        """Keeps the early ones and returns the rest. `now` is None if the gateway does not know the time."""
        query = "SELECT reading FROM early_readings WHERE device = ? AND refuted AND time BETWEEN ? AND ?"
        times = [reading.time for reading in readings] or [0]
        if refuted := {
            tuple(json.loads(text)) for (text,) in self._db.execute(query, (device, min(times), max(times)))
        }:
            widths = {len(row) for row in refuted}  # a row from an earlier format lacks the newer channels
            readings = [reading for reading in readings if not any(reading[:width] in refuted for width in widths)]
        if now is None or max(times) <= now + SLACK_SECONDS:
            return list(readings)
        ordered, newest = sorted(readings, key=attrgetter("time")), self._journal.last_time()
        for at, reading in enumerate(ordered):
            if newest is not None and max(newest, now) + SLACK_SECONDS < reading.time and newest <= now + SLACK_SECONDS:
                rows = [(device, early.time, json.dumps(early), vouched) for early in ordered[at:]]
                self._db.executemany("INSERT OR IGNORE INTO early_readings VALUES (?, ?, ?, ?)", rows)
                return ordered[:at]
            newest = reading.time if newest is None else max(newest, reading.time)
        return ordered

    def release(self, now: int) -> None:
        """Move the readings whose time has come into the journal."""
        due = "FROM early_readings WHERE NOT refuted AND time <= ?"
        if rows := self._db.execute(f"SELECT device, reading {due}", (now,)).fetchall():
            for device in {device for device, _ in rows}:
                self._journal.add(device, [Reading(*json.loads(text)) for name, text in rows if name == device])
            self._db.execute(f"DELETE {due}", (now,))

    def count_after(self, time: int) -> int:
        return int(self._db.execute("SELECT count(*) FROM early_readings WHERE time > ?", (time,)).fetchone()[0])

    def drop_before(self, time: int) -> None:
        self._db.execute("DELETE FROM early_readings WHERE time < ?", (time,))
