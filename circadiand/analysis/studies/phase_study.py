"""Trains a phase model on a study: finds the day of data behind each measured DLMO, and reports the result."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.phase.armax import Order
from circadiand.algorithms.phase.signals import DAY_MINUTES, Preparation
from circadiand.algorithms.phase.training import ORDERS, Example, Training, train
from circadiand.algorithms.series import known_span
from circadiand.analysis import Recording
from circadiand.analysis.studies.phase_sheet import Session, read_sessions
from circadiand.engine.measures.minutes import Minutes
from circadiand.errors import InsufficientDataError, RecordingError
from circadiand.formats.options import DateOrder
from circadiand.records import Reading
from circadiand.times import DAY, HOUR, MINUTE, day_of, day_start, iso, seconds_since_midnight

Load = Callable[[Sequence[Path], str | None], list[Reading]]  # takes files, and the start of those with no dates

_SEARCH_STEP_MINUTES = 30
_FARTHEST_SECONDS = DAY  # between the DLMO and the data


@dataclass(frozen=True, slots=True)
class Study:
    sheet: Path
    zone: ZoneInfo
    preparation: Preparation
    date_order: DateOrder | None = None

    def train(self, load: Load, note: Callable[[str], None], order: Order | None) -> tuple[Training, dict[str, Any]]:
        """Also returns the figures, as JSON values. A session with too little data is left out, with a note."""
        examples, used, unused = [], [], []
        for session in read_sessions(self.sheet):
            place = {"person": session.person, "line": session.line}
            try:
                example, dlmo = self._example(session, load)
            except InsufficientDataError as error:
                note(f"{self.sheet}, line {session.line}: left out: {error}")
                unused.append(place | {"reason": str(error)})
            else:
                examples.append(example)
                used.append(place | {"dlmo": iso(dlmo, self.zone)})
        try:
            training = train(examples, self.preparation, ORDERS if order is None else [order])
        except InsufficientDataError as error:
            remedy = "mend the rows left out, or choose other --inputs" if unused else "add more"
            raise RecordingError(str(self.sheet), None, f"{error}; {remedy}") from None
        return training, {
            "people": training.model.people,
            "inputs": self.preparation.inputs,
            "order": training.order._asdict(),
            "leave_one_person_out": asdict(training.left_out),
            "no_model_rms_minutes": training.guessing_rms_minutes,
            "candidates": [
                asdict(candidate) | {"order": candidate.order._asdict()} for candidate in training.candidates
            ],
            "sessions": [row | {"error_minutes": e} for row, e in zip(used, training.errors_minutes, strict=True)],
            "unused": unused,
        }

    def _example(self, session: Session, load: Load) -> tuple[Example, int]:
        if session.dlmo is None:
            raise InsufficientDataError("no DLMO is given")
        minutes = Recording.of(load(session.files, session.start), self.zone).minutes
        signals = {name: getattr(minutes, name) for name in self.preparation.inputs}
        if absent := [name for name, values in signals.items() if np.isnan(values).all()]:
            raise InsufficientDataError(f"there is no {absent[0]} data while the logger is worn")
        together = np.sum(list(signals.values()), axis=0)
        if np.isnan(together).all():
            raise InsufficientDataError(f"{' and '.join(signals)} were never recorded at the same time")
        span = known_span(together)
        first, end = minutes.time_at(span.start), minutes.time_at(span.stop)
        try:
            dlmo = session.dlmo_near(first, end, self.zone, self.date_order)
            if not first - _FARTHEST_SECONDS <= dlmo <= end + _FARTHEST_SECONDS:
                covered = f"{iso(first, self.zone)} to {iso(end, self.zone)}"
                raise ValueError(f"the DLMO is over a day outside the data, {covered}; check the date and the file")
        except ValueError as error:
            raise RecordingError(str(self.sheet), session.line, str(error)) from None
        start = _best_start(minutes, together, dlmo)
        inputs, _ = self.preparation.apply({name: _day_from(values, start) for name, values in signals.items()})
        minute = (dlmo - minutes.time_at(start)) / MINUTE - 0.5
        return Example(session.person, inputs, minute, seconds_since_midnight(dlmo, self.zone) / HOUR), dlmo


def _best_start(minutes: Minutes, together: Floats, dlmo: int) -> int:
    """Where the most complete 24 hours near the DLMO start. Ties go to noon, where the daily estimate starts."""
    noon = (day_start(day_of(dlmo, minutes.zone), minutes.zone) - minutes.start) // MINUTE
    at, reach = (dlmo - minutes.start) // MINUTE, _FARTHEST_SECONDS // MINUTE
    starts = [noon + shift for shift in range(-3 * DAY_MINUTES, 3 * DAY_MINUTES, _SEARCH_STEP_MINUTES)]
    return min(
        (start for start in starts if start - reach <= at <= start + DAY_MINUTES + reach),
        key=lambda start: (np.isnan(_day_from(together, start)).sum() // _SEARCH_STEP_MINUTES, abs(start - noon)),
    )


def _day_from(values: Floats, start: int) -> Floats:
    wanted = start + np.arange(DAY_MINUTES)
    return np.where((wanted >= 0) & (wanted < len(values)), values.take(wanted, mode="clip"), np.nan)
