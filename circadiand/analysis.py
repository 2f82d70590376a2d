"""A whole recording, in retrospect. Each section is a function of the same labelled epochs."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from circadiand.algorithms.hmm.fit import fit, log_likelihood
from circadiand.algorithms.hmm.model import BIN_SECONDS, Floats, Integers
from circadiand.algorithms.hmm.rhythm import model_rhythm
from circadiand.engine.assembly import EpochAssembler
from circadiand.engine.bins import Binner, hmm_series
from circadiand.engine.wear import WearLabeller
from circadiand.errors import InsufficientDataError
from circadiand.records import Basis, Epoch, Reading, Wear
from circadiand.times import HOUR, iso

Section = dict[str, object]
_MIN_HMM_HOURS = 48  # one day cannot show whether a rhythm repeats
_HMM_KEYS = ("ri", "rest_hours", "rest_centre_hours", "state_means", "state_sds", "log_likelihood")


@dataclass(frozen=True, slots=True)
class Labelled:
    """The epochs of the kind of count that covers most of the recording."""

    epochs: list[tuple[Epoch, Wear]]
    basis: Basis
    zone: ZoneInfo
    left_out: int  # epochs of other kinds

    @classmethod
    def of(cls, readings: Iterable[Reading], zone: ZoneInfo, *, mask: bool = True) -> "Labelled":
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

    def hmm_series(self) -> tuple[Floats, Integers]:
        binner = Binner(BIN_SECONDS)
        bins = [b for e, wear in self.epochs for b in binner.update(e, (e.hmm_count if wear == "worn" else None,))]
        bins += binner.flush()
        observed = {b.start: y for b in bins if (y := b.root_mean(0)) is not None}
        return hmm_series(observed, [(bins[0].start, bins[-1].start + BIN_SECONDS)], self.zone)


def _recording(recording: Labelled) -> Section:
    start, end, seconds = recording.epochs[0][0].time, recording.epochs[-1][0].end, recording.basis.seconds
    wear = Counter(label for _, label in recording.epochs)
    epochs = max(round((end - start) / seconds), len(recording.epochs))
    return {
        "start": iso(start, recording.zone),
        "end": iso(end, recording.zone),
        "epoch_seconds": seconds,
        "epochs": epochs,
        "counts": recording.basis.counts,
        "worn_hours": round(wear["worn"] * seconds / HOUR, 4),
        "not_worn_hours": round(wear["not_worn"] * seconds / HOUR, 4),
        "missing_hours": round((epochs - wear["worn"] - wear["not_worn"]) * seconds / HOUR, 4),
        "other_kind_epochs": recording.left_out,
    }


def _hmm(recording: Labelled) -> Section:
    y, slots = recording.hmm_series()
    hours = sum(wear == "worn" for _, wear in recording.epochs) * recording.basis.seconds / HOUR
    try:
        if hours < _MIN_HMM_HOURS:
            raise InsufficientDataError(f"only {hours:.1f} hours have worn data; {_MIN_HMM_HOURS} are needed")
        model = fit(y, slots)
    except InsufficientDataError as error:
        return {**dict.fromkeys(_HMM_KEYS), "unknown_reason": str(error)}
    rhythm = model_rhythm(model)
    return {
        "ri": round(rhythm.ri, 4),
        "rest_hours": round(rhythm.rest_hours, 4),
        "rest_centre_hours": round(rhythm.rest_centre_hours, 4),
        "state_means": [round(mean, 4) for mean in model.means],
        "state_sds": [round(sd, 4) for sd in model.sds],
        "log_likelihood": round(log_likelihood(model, y, slots), 4),
        "unknown_reason": None,
    }


SECTIONS: dict[str, Callable[[Labelled], Section]] = {"recording": _recording, "hmm": _hmm}


def analyze(recording: Labelled, sections: Sequence[str]) -> dict[str, Section]:
    return {name: section(recording) for name, section in SECTIONS.items() if name in sections}
