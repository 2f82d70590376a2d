"""Each day's estimate of melatonin onset (DLMO): by the site's model where its inputs exist, or else from light."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property, partial

from circadiand.algorithms.phase import light, model
from circadiand.algorithms.phase.dlmo import Dlmo
from circadiand.algorithms.phase.model import PhaseModel
from circadiand.engine.measures.minutes import Minutes
from circadiand.engine.measures.section import REASON, Section, attempt
from circadiand.engine.measures.spectra import stepped
from circadiand.errors import InsufficientDataError
from circadiand.times import day_end, day_of, day_start, iso

_KEYS = ("dlmo", "dlmo_hours", "method", "filled_share", "dim_light")


class Phase:
    def __init__(self, minutes: Minutes, phase_model: PhaseModel | None) -> None:
        self._minutes, self._model = minutes, phase_model

    def on(self, day: date) -> Section:
        """`model_unknown_reason` says why a configured model was not the one used."""
        trained = attempt(_KEYS, partial(self._by_model, day, self._model)) if self._model else None
        found = trained if trained and not trained[REASON] else attempt(_KEYS, lambda: self._by_light(day))
        return {"date": day.isoformat(), **found, "model_unknown_reason": trained and trained[REASON]}

    def summary(self, days: Sequence[date]) -> Section:
        """The last estimate, then each day's."""
        by_day = [self.on(day) for day in days]
        known = [day for day in by_day if not day[REASON]]
        return (known[-1] if known else by_day[len(by_day) // 2] | {"date": None}) | {"by_day": by_day}

    def _by_model(self, day: date, trained: PhaseModel) -> tuple[object, ...]:
        zone, end = self._minutes.zone, day_end(day, self._minutes.zone)
        part = self._minutes.between(day_start(day, zone) - 3600, end)  # a day may have 23 hours
        if len(self._minutes.between(end - 12 * 3600, end)) == 0:
            raise InsufficientDataError("the recording ends before this night")
        signals = {str(name): getattr(part, name) for name in trained.preparation.inputs}
        dlmo = model.armax_dlmo(trained, signals, part.clock_hours)
        return self._described(dlmo, part.time_at(dlmo.index), model.METHOD)

    def _by_light(self, day: date) -> tuple[object, ...]:
        if isinstance(self._onsets, str):
            raise InsufficientDataError(self._onsets)
        if day not in self._onsets:
            raise InsufficientDataError("too little light was recorded up to the end of this night")
        return self._described(*self._onsets[day], light.METHOD)

    @cached_property
    def _onsets(self) -> dict[date, tuple[Dlmo, int]] | str:
        """Each day's onset from light with its Unix time, or else the reason why there are none."""
        series = stepped(self._minutes, self._minutes.light)
        try:
            found = light.daily_dlmo(*series)
        except InsufficientDataError as error:
            return f"light: {error}"
        timed = [(dlmo, self._minutes.time_at(dlmo.index * series.step_minutes)) for dlmo in found]
        return {day_of(time, self._minutes.zone): (dlmo, time) for dlmo, time in timed}

    def _described(self, dlmo: Dlmo, time: int, method: str) -> tuple[object, ...]:
        return iso(time, self._minutes.zone), dlmo.clock_hours, method, dlmo.filled_share, dlmo.dim_light
