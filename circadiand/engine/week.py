"""Keeps the last week of worn minutes, from which the engine computes the daily measures at each noon.

The week is part of every checkpoint. To keep checkpoints small and quick to write, it is held as compressed chunks of 6
hours, and only the chunk in progress is held as rows.
"""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.engine.measures.daily import WINDOW_SECONDS
from circadiand.engine.measures.minutes import COLUMNS, Minutes, Row, by_minute, row_of
from circadiand.records import LONGEST_EPOCH_SECONDS, ScoredEpoch
from circadiand.times import HOUR, MINUTE

_CHUNK_SECONDS = 6 * HOUR
_CHUNK_MINUTES = (_CHUNK_SECONDS + LONGEST_EPOCH_SECONDS) // MINUTE  # its last epoch may run over


@dataclass(slots=True)
class Week:
    packed: dict[int, str] = field(default_factory=dict)  # the finished chunks, by start time
    open_start: int = 0  # the start of the chunk in progress
    open_rows: list[Row] = field(default_factory=list)

    def add(self, row: ScoredEpoch) -> None:
        time = row.epoch.time + min(row.epoch.basis.seconds, MINUTE) // 2
        if (start := time - time % _CHUNK_SECONDS) != self.open_start:
            if self.open_rows:
                self.packed[self.open_start] = _pack(by_minute(self.open_rows, self.open_start, _CHUNK_MINUTES))
            self.open_start, self.open_rows = start, []
        self.open_rows.append(row_of(row.epoch, row.sleep, row.rest))

    def until(self, end: int, unsettled: Iterable[ScoredEpoch], zone: ZoneInfo, epoch_seconds: int) -> Minutes:
        """Return the week before `end`, including the `unsettled` epochs, and forget anything earlier."""
        start, length = end - WINDOW_SECONDS, WINDOW_SECONDS // MINUTE
        self.packed = {at: chunk for at, chunk in self.packed.items() if at + _CHUNK_MINUTES * MINUTE > start}
        rows: Sequence[Row] = self.open_rows + [row_of(row.epoch, row.sleep, row.rest) for row in unsettled]
        table = by_minute(rows, start, length)
        for at, chunk in self.packed.items():
            first = (at - start) // MINUTE
            target = table[:, max(first, 0) : first + _CHUNK_MINUTES]
            source = _unpack(chunk)[:, max(-first, 0) :][:, : target.shape[1]]
            np.copyto(target, source, where=np.isnan(target))
        return Minutes(start, zone, table, epoch_seconds)


def _pack(table: Floats) -> str:
    return b64encode(zlib.compress(table.astype("<f4").tobytes(), 1)).decode()


def _unpack(chunk: str) -> Floats:
    return np.frombuffer(zlib.decompress(b64decode(chunk)), "<f4").reshape(len(COLUMNS), -1).astype(float)
