"""A damaged store, at a start and under a running daemon, and the way back from a backup."""

import random
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from circadiand.config.load import load
from circadiand.daemon.upkeep.backup import back_up
from circadiand.daemon.upkeep.outline import PatientOutline
from circadiand.daemon.upkeep.restore import restore_backup
from circadiand.store.store import FILE_NAME
from tests.soak import table
from tests.soak.site import HASTE, alerts_due, running
from tests.support.recordings import simulated
from tests.support.servers import wait_until

_PAGE_BYTES = 4096
_JUNK = b"damaged!" * (_PAGE_BYTES // 8)
_OFTEN = {f"circadiand.daemon.housekeeping:_{name}_SECONDS": 0.3 for name in ("FIRST_INSPECTION", "INSPECTION")}


def _overwrite(path: Path, pages: list[int]) -> None:
    with path.open("r+b") as file:
        for page in pages:
            file.seek(page * _PAGE_BYTES)
            file.write(_JUNK)


def header(path: Path) -> None:
    _overwrite(path, [0])


def emptied(path: Path) -> None:
    path.write_bytes(b"")


def cut_short(path: Path) -> None:
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def pages(path: Path) -> None:
    """One of the journal's, and five of any table."""
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")  # or the log would hold sound copies
        query = "SELECT pageno - 1 FROM dbstat WHERE pagetype = 'leaf' AND name LIKE ? AND pageno > 1"
        journal, everything = ([page for (page,) in db.execute(query, (name,))] for name in ("readings", "%"))
    _overwrite(path, [journal[len(journal) // 2], *random.Random(0).sample(everything, 5)])


def trial(folder: Path, damage: Callable[[Path], None], *, at_start: bool, days: int = 14) -> Iterator[table.Row]:
    """The files are taken away once read, as a wearable's are, so that only store and backup hold the past."""
    readings, name = simulated(days=days, minutes=5), f"{damage.__name__}, {'at start' if at_start else 'running'}"
    past, after = readings[: days * 2 // 3 * 288], readings[days * 2 // 3 * 288 :]
    with running(folder, HASTE | _OFTEN) as site:
        state = site.daemon.state
        site.drop(past)
        site.wait_for_scores(past[-1].time)
        next(site.daemon.incoming.iterdir()).unlink()
        backup = back_up(state, "gateway", folder / "backup.sqlite3", force=False)
        if at_start:
            site.daemon.stop()
        damage(state / FILE_NAME)
        damaged = (state / FILE_NAME).read_bytes()
        if at_start:
            site.daemon.start()
        wait_until(lambda: site.alerts, "the alert")
        yield table.equal(f"{name}: the care team is told", site.told[0] == "store_damaged raised")
        yield table.noted(f"{name}: of {len(past)} readings, saved without a backup", len(site.readings()))
        aside = (state / "damaged-1" / FILE_NAME).read_bytes()
        # Until damage in an old page is found, the daemon goes on writing other pages.
        kept = aside.count(_JUNK) == damaged.count(_JUNK) if damage is pages else aside == damaged
        yield table.equal(f"{name}: set aside as it was", kept)
        site.drop(after)
        site.wait_for_scores(after[-1].time)
        next(site.daemon.incoming.iterdir()).unlink()
        site.daemon.stop()
        restore_backup(load(site.daemon.config, PatientOutline), backup)
        site.daemon.start()
        yield table.equal(f"{name}: after restore, old and new points are whole", site.holds_scores_of(readings))
        due = {"store_damaged raised", "store_damaged resolved", *alerts_due(readings)}
        wait_until(lambda: due <= set(site.told), "the alerts")
        yield table.equal(f"{name}: other alerts", len(site.told) - len(due), 0)


def run(folder: Path) -> Iterator[table.Row]:
    for damage in (header, emptied, cut_short, pages):
        yield from trial(folder / damage.__name__, damage, at_start=True)
    yield from trial(folder / "running", pages, at_start=False)


if __name__ == "__main__":
    table.main(run)
