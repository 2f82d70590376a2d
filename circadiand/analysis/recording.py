"""One patient's readings, labelled and laid out once for all the methods."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

from circadiand.algorithms.hmm.model import BIN_SECONDS, Floats, Integers
from circadiand.engine.assembly import EpochAssembler
from circadiand.engine.bins import Binner, hmm_series
from circadiand.engine.wear import WearLabeller
from circadiand.measures.minutes import Minutes, by_minute, row_of
from circadiand.records import Basis, Epoch, Reading, Wear
from circadiand.times import MINUTE


@dataclass(frozen=True)
class Recording:
    """The epochs of the kind of count that covers most of the recording."""

    epochs: list[tuple[Epoch, Wear]]
    basis: Basis
    zone: ZoneInfo
    left_out: int  # epochs of other kinds

    @classmethod
    def of(cls, readings: Iterable[Reading], zone: ZoneInfo, *, mask: bool = True) -> "Recording":
        everything = list(EpochAssembler().epochs(readings))
        kinds = Counter(epoch.basis for epoch in everything)
        basis = max(kinds, key=lambda kind: kinds[kind] * kind.seconds)
        epochs = [epoch for epoch in everything if epoch.basis == basis]
        labelled: list[tuple[Epoch, Wear]]
        if mask:
            labeller = WearLabeller()
            labelled = [pair for epoch in epochs for pair in labeller.update(epoch)] + labeller.flush()
        else:
            labelled = [(epoch, "missing" if epoch.activity is None else "worn") for epoch in epochs]
        return cls(labelled, basis, zone, len(everything) - len(epochs))

    @cached_property
    def minutes(self) -> Minutes:
        first, end = self.epochs[0][0].time, self.epochs[-1][0].end
        start = (first + min(self.basis.seconds, MINUTE) // 2) // MINUTE * MINUTE
        rows = [row_of(epoch, None, None) for epoch, wear in self.epochs if wear == "worn"]
        length = max((end + MINUTE // 2 - start) // MINUTE, 1)
        return Minutes(start, self.zone, by_minute(rows, start, length), self.basis.seconds)

    def hmm_series(self) -> tuple[Floats, Integers]:
        binner = Binner(BIN_SECONDS)
        bins = [b for e, wear in self.epochs for b in binner.update(e, (e.hmm_count if wear == "worn" else None,))]
        bins += binner.flush()
        observed = {b.start: y for b in bins if (y := b.root_mean(0)) is not None}
        return hmm_series(observed, [(bins[0].start, bins[-1].start + BIN_SECONDS)], self.zone)
