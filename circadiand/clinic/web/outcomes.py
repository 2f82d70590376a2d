"""Counts alerts by kind and outcome, so that a site can measure its own false alarms and its time to answer."""

import csv
import io
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple
from zoneinfo import ZoneInfo

from circadiand.clinic.alerts import Entry
from circadiand.clinic.store import ClinicStore
from circadiand.formats.common.spreadsheet import safe_cell
from circadiand.times import MINUTE, iso

_COLUMNS = (
    *("patient", "alert", "kind", "severity", "received", "escalated", "acknowledged", "acknowledged_by"),
    *("minutes_to_acknowledge", "outcome", "closed", "closed_by", "resolved", "reason", "summary", "notes"),
)


class Tally(NamedTuple):
    alerts: int
    outcomes: Counter[str | None]
    median_wait: float | None  # seconds until someone acknowledged, over the alerts that were acknowledged
    unacknowledged: int

    @property
    def closed(self) -> int:
        return self.alerts - self.outcomes[None]


def paged_since(store: ClinicStore, since: float) -> list[Entry]:
    """The alerts that asked for an answer. Those that were routine, past or covered by another did not."""
    return [entry for entry in store.alerts.received_since(since) if not entry.quiet]


def tally(entries: Sequence[Entry]) -> Tally:
    waits = [wait for entry in entries if (wait := _wait(entry)) is not None]
    outcomes = Counter(entry.outcome for entry in entries)
    return Tally(len(entries), outcomes, median(waits) if waits else None, len(entries) - len(waits))


def by_kind(entries: Iterable[Entry]) -> list[tuple[str, Tally]]:
    kinds = defaultdict(list)
    for entry in entries:
        kinds[entry.kind].append(entry)
    return sorted(((kind, tally(alike)) for kind, alike in kinds.items()), key=lambda pair: -pair[1].alerts)


def as_csv(store: ClinicStore, since: float, zone: ZoneInfo) -> str:
    def stamp(time: float | None) -> str | None:
        return None if time is None else iso(int(time), zone)

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for entry in paged_since(store, since):
        wait, deeds = _wait(entry), store.audit.done_about(entry.patient, entry.id)
        cells = (
            *(entry.patient, entry.id, entry.kind, entry.severity),
            *map(stamp, (entry.received_at, entry.escalated_at, entry.acknowledged_at)),
            *(entry.acknowledged_by, None if wait is None else round(wait / MINUTE, 1)),
            *(entry.outcome, stamp(entry.closed_at), entry.closed_by, stamp(entry.resolved_at)),
            entry.message(resolution=True).reason if entry.resolved else None,
            entry.message().summary,
            "\n".join(deed.detail for deed in deeds if deed.action == "note"),
        )
        writer.writerow(map(safe_cell, cells))
    return text.getvalue()


def _wait(entry: Entry) -> float | None:
    return None if entry.acknowledged_at is None else max(entry.acknowledged_at - (entry.received_at or 0), 0)
