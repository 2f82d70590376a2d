"""Holds epoch results as arrays, which is how the report reads them and how the clinic keeps them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from math import nan

import numpy as np

from circadiand.algorithms.arrays import Floats, Integers
from circadiand.records import Point

# The fields of an epoch that the report draws. The states are fitted to `crossings` where a logger has them.
DRAWN = ("activity", "crossings", "temperature", "tap", "worn")


@dataclass(frozen=True, eq=False)
class EpochColumns:
    """Epochs in time order. Each field is as long as `time`, and is NaN where its value is unknown."""

    time: Integers
    fields: Mapping[str, Floats]

    @classmethod
    def of(cls, points: Iterable[Point], names: Sequence[str] = DRAWN) -> "EpochColumns":
        """Take these numeric fields from epoch points that are in time order. The points are not kept."""
        rows = ((point.time, *[point.fields.get(name, nan) for name in names]) for point in points)
        table = np.fromiter(chain.from_iterable(rows), np.float64).reshape(-1, 1 + len(names))
        return cls(table[:, 0].astype(np.int64), {name: table[:, 1 + at] for at, name in enumerate(names)})

    @classmethod
    def joined(cls, parts: Iterable["EpochColumns"], names: Sequence[str] = DRAWN) -> "EpochColumns":
        """Lay stretches end to end. There need not be any."""
        every = [cls.of((), names), *parts]
        fields = {name: np.concatenate([part.fields[name] for part in every]) for name in names}
        return cls(np.concatenate([part.time for part in every]), fields)

    def __len__(self) -> int:
        return len(self.time)

    def between(self, first: int, end: int) -> "EpochColumns":
        """The epochs that start at or after `first` and before `end`. The arrays are shared, not copied."""
        part = slice(*np.searchsorted(self.time, (first, end)))
        return EpochColumns(self.time[part], {name: values[part] for name, values in self.fields.items()})
