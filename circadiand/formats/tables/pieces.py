"""Reads a long table in pieces to save memory, since a parsed row takes four times the memory of a reading.

Each piece is read as if it had just been appended to a growing file.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from circadiand.errors import RecordingError
from circadiand.formats.common.epochs import usual_step
from circadiand.formats.common.recording import Dialect, Recording
from circadiand.formats.tables.table import Table

PIECE_LINES = 25_000  # how many parsed rows are held at once


def read_table(table: Table, lines: Sequence[str], first_number: int, *, open_end: bool) -> Dialect | None:
    """Do what `table.read` does, in pieces if the table is long.

    A table with any fault, disorder or change of epoch length is read again whole, so that each row is judged against
    all the others.
    """
    if len(lines) > PIECE_LINES:
        trial = Recording(table.out.file)
        try:
            dialect = _read_plain(replace(table, out=trial), lines, first_number, open_end)
        except (RecordingError, ValueError):
            dialect = None
        if dialect:
            table.out.readings, table.out.mapped = trial.readings, trial.mapped
            table.out.notes += trial.notes
            return dialect
    return table.read(lines, first_number, open_end=open_end)


def _read_plain(table: Table, lines: Sequence[str], first_number: int, open_end: bool) -> Dialect | None:
    """Read piece by piece, and return None as soon as the result could differ from reading the table whole."""
    out, readings = table.out, table.out.readings
    for start in range(0, len(lines), PIECE_LINES):
        piece, out.readings = lines[start : start + PIECE_LINES], []
        dialect = table.read(piece, first_number + start, open_end=open_end and start + PIECE_LINES >= len(lines))
        if dialect is None or out.faults:
            return None
        step = usual_step([reading.time for reading in out.readings])
        joints = pairwise(readings[-1:] + out.readings[:1])
        if any(b.time - a.time < a.seconds // 2 + 1 for a, b in joints) or (
            len(piece) == PIECE_LINES and step != dialect.clock.epoch_seconds
        ):
            return None
        readings += out.readings
        table.known = dialect
    out.readings = readings
    return table.known
