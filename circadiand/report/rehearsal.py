"""Draws a made-up patient, which makes numba compile or load just the functions that the report calls."""

from zoneinfo import ZoneInfo

import numpy as np

from circadiand.algorithms.hmm.fit import fit, fit_transitions
from circadiand.algorithms.hmm.model import BIN_SECONDS
from circadiand.engine.columns import DRAWN, EpochColumns
from circadiand.report.figures.states import day_profile, state_probabilities
from circadiand.report.page import alert_figure, fragments
from circadiand.report.periods import Comparison
from circadiand.report.sources import from_results
from circadiand.times import DAY, HOUR

_DAYS = 4  # enough for every method


def rehearse() -> None:
    times = np.arange(0, _DAYS * DAY, BIN_SECONDS)
    jitter = times // BIN_SECONDS * 37 % 101
    fields = dict.fromkeys(DRAWN, np.full(len(times), np.nan))
    fields |= {"activity": np.where(times % DAY >= 8 * HOUR, 200.0 + 9 * jitter, jitter), "worn": np.ones(len(times))}
    epochs = EpochColumns(times, fields)
    case = from_results(ZoneInfo("UTC"), [], [], [], [], [], epochs.between, int(times[-1]), _DAYS)
    fragments(case)
    alert_figure(case, "test", DAY, DAY, None)
    # A case without days has no models, so these are asked for directly.
    period = Comparison(case).recent()
    model = fit_transitions(*period.series, fit(*period.series))
    day_profile(model)
    state_probabilities(model, period)
