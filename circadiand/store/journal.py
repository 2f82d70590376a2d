"""The journal: the stored readings, from which all results can be recomputed.

The daemon's inbox adds readings, and its pipeline reads them back for the engine. The journal also holds bookmarks,
which are a driver's own notes of how far it has read.

If one device gives two values for the same instant, the larger is kept. That rule does not depend on the order of
arrival, and it corrects a number that was read from a file while half written. Of two off-body flags the smaller is
kept, because one folder may get the files of a worn logger and of an idle one.
"""

import sqlite3
from collections.abc import Sequence
from typing import Any

from circadiand.records import CHANNELS, Reading
from circadiand.store.meta import Meta
from circadiand.times import BEFORE_ALL_TIME

_COLUMNS = ", ".join(CHANNELS)
_CHOICES = {channel: min if channel == "off_body" else max for channel in CHANNELS}
# The same rule as `merged`, to end an INSERT with.
MERGE_WITH_STORED = "ON CONFLICT DO UPDATE SET " + ", ".join(
    f"{name} = coalesce({choose.__name__}({name}, excluded.{name}), {name}, excluded.{name})"
    for name, choose in _CHOICES.items()
)
_FIRST_CHANNEL = Reading._fields.index(CHANNELS[0])
_LONGEST_BATCH_SECONDS = 1000  # a little over the 900 s that `live_batch_seconds` can be at most


class Journal:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._meta = Meta(db)

    @property
    def stale_from(self) -> int | None:
        """The earliest reading that the stored results do not reflect; None if they reflect all."""
        value = self._meta.get("stale_from")
        return None if value is None else int(value)

    @stale_from.setter
    def stale_from(self, time: int | None) -> None:
        self._meta.set("stale_from", None if time is None else str(time))

    def is_behind(self, now: float) -> bool:
        """Whether scoring lags. The last minutes of a live stream do not count, since they are scored in batches."""
        return (stale := self.stale_from) is not None and not 0 <= now - stale < _LONGEST_BATCH_SECONDS

    @property
    def sealed_before(self) -> int:
        """Results before this are final, since their readings are pruned or soon will be."""
        return int(self._meta.get("sealed_before") or BEFORE_ALL_TIME)

    @sealed_before.setter
    def sealed_before(self, time: int) -> None:
        self._meta.set("sealed_before", str(time))

    def add(self, device: str, readings: Sequence[Reading]) -> int:
        """Store the readings, except those before `sealed_before`. Returns how many disagree with a stored one."""
        sealed = self.sealed_before
        readings = [reading for reading in readings if reading.time >= sealed]
        sources = {key: self.source(device, *key) for key in {(r.counts, r.site, r.seconds) for r in readings}}
        conflicts, changed = 0, []
        for reading in readings:
            key = (reading.time, sources[reading.counts, reading.site, reading.seconds])
            values = reading[_FIRST_CHANNEL:]
            stored = self._db.execute(f"SELECT {_COLUMNS} FROM readings WHERE time = ? AND source = ?", key).fetchone()
            if stored is not None:
                conflicts += any(None not in both and both[0] != both[1] for both in zip(stored, values, strict=True))
                values = merged(stored, values)
            if values != stored:
                self._db.execute(
                    f"INSERT OR REPLACE INTO readings (time, source, {_COLUMNS}) VALUES (?, ?{', ?' * len(values)})",
                    key + values,
                )
                changed.append(reading.time)
        if changed:
            self.mark_stale(min(changed))
        return conflicts

    def mark_stale(self, time: int) -> None:
        stale = self.stale_from
        self.stale_from = time if stale is None else min(stale, time)

    def next_time(self, after: int) -> int | None:
        time: int | None = self._db.execute("SELECT min(time) FROM readings WHERE time > ?", (after,)).fetchone()[0]
        return time

    def last_time(self, device: str | None = None) -> int | None:
        """The time of the newest reading from that device, or from any."""
        if device and not self._db.execute("SELECT 1 FROM sources WHERE device = ?", (device,)).fetchone():
            return None  # without reading the whole journal
        row = self._db.execute(
            "SELECT time FROM readings CROSS JOIN sources ON sources.id = source "
            "WHERE device = coalesce(?, device) ORDER BY time DESC LIMIT 1",
            (device,),
        ).fetchone()
        return int(row[0]) if row else None

    def between(self, first: int, end: int) -> list[Reading]:
        rows = self._db.execute(
            f"SELECT time, seconds, counts, site, {_COLUMNS} FROM readings JOIN sources ON sources.id = source "
            "WHERE time >= ? AND time < ? ORDER BY time",
            (first, end),
        )
        return [Reading(*row) for row in rows]

    def drop(self, first: int, end: int) -> None:
        self._db.execute("DELETE FROM readings WHERE time >= ? AND time < ?", (first, end))

    def bookmarks(self, device: str) -> dict[str, str]:
        return dict(self._db.execute("SELECT name, value FROM bookmarks WHERE device = ?", (device,)))

    def set_bookmark(self, device: str, name: str, value: str) -> None:
        self._db.execute("INSERT OR REPLACE INTO bookmarks VALUES (?, ?, ?)", (device, name, value))

    def forget_bookmarks(self, device: str) -> None:
        self._db.execute("DELETE FROM bookmarks WHERE device = ?", (device,))

    def rename_device(self, old: str, new: str) -> None:
        """Give the device's bookmarks and readings to its new name, except readings of a kind that this name has."""
        self.forget_bookmarks(new)
        for table in ("bookmarks", "sources", "early_readings", "read_files"):
            self._db.execute(f"UPDATE OR IGNORE {table} SET device = ? WHERE device = ?", (new, old))

    def source(self, *key: str | int) -> int:
        """The id of the source with this device, kind of count, site and epoch length. A new one is added."""
        self._db.execute("INSERT OR IGNORE INTO sources (device, counts, site, seconds) VALUES (?, ?, ?, ?)", key)
        found = self._db.execute("SELECT id FROM sources WHERE (device, counts, site, seconds) = (?, ?, ?, ?)", key)
        return int(found.fetchone()[0])


def merged(ours: Sequence[Any], theirs: Sequence[Any]) -> tuple[Any, ...]:
    """The channels' values that stand, of two sets that one device gave for the same instant."""
    return tuple(
        choose((value for value in both if value is not None), default=None)
        for choose, *both in zip(_CHOICES.values(), ours, theirs, strict=True)
    )
