"""Stored results as CSV. The columns are `time` and whichever fields the results have."""

import csv
from typing import TextIO

from circadiand.formats.common.spreadsheet import safe_cell
from circadiand.store.store import Store
from circadiand.times import iso, zone_named


def write_csv(store: Store, measurement: str, file: TextIO) -> int:
    """Returns the number of rows. It reads twice, so that years of epochs need not fit in memory."""
    zone = zone_named(store.meta.get("patient.timezone") or "UTC")
    columns, rows = _columns(store, measurement), 0
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["time", *columns])
    for point in store.results.each(measurement):
        writer.writerow([iso(point.time, zone), *(safe_cell(point.fields.get(column)) for column in columns)])
        rows += 1
    return rows


def _columns(store: Store, measurement: str) -> list[str]:
    """Every field that any point has, in the order in which the points have them.

    A point leaves out its unknown fields, so a name that is first seen in a later point is placed after its neighbour
    in that point.
    """
    columns: list[str] = []
    for names in dict.fromkeys(tuple(point.fields) for point in store.results.each(measurement)):
        place = 0
        for name in names:
            if name not in columns:
                columns.insert(place, name)
            place = columns.index(name) + 1
    return columns
