"""A whole recording, in retrospect. Each section is a function of the same labelled epochs."""

from collections import Counter
from collections.abc import Callable, Sequence

from circadiand.algorithms.hmm.fit import fit, log_likelihood
from circadiand.algorithms.hmm.rhythm import model_rhythm
from circadiand.analysis.recording import Recording
from circadiand.errors import InsufficientDataError
from circadiand.times import HOUR, iso

Section = dict[str, object]
_MIN_HMM_HOURS = 48  # one day cannot show whether a rhythm repeats
_HMM_KEYS = ("ri", "rest_hours", "rest_centre_hours", "state_means", "state_sds", "log_likelihood")


def _recording(recording: Recording) -> Section:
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


def _hmm(recording: Recording) -> Section:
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


SECTIONS: dict[str, Callable[[Recording], Section]] = {"recording": _recording, "hmm": _hmm}


def analyze(recording: Recording, sections: Sequence[str]) -> dict[str, Section]:
    return {name: section(recording) for name, section in SECTIONS.items() if name in sections}
