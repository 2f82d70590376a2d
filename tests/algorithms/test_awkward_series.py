"""Every method on a gapped series gives finite numbers or a reason, and no warning."""

import json
import warnings
from contextlib import suppress
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from circadiand.algorithms.cosinor import cosinor
from circadiand.algorithms.dfa import dfa
from circadiand.algorithms.phase.light import daily_dlmo
from circadiand.algorithms.ssa import ssa
from circadiand.algorithms.variability import variability
from circadiand.errors import InsufficientDataError
from tests.algorithms.series import clock

METHODS = {
    "cosinor": lambda values, step, hours: cosinor(values, step, hours, twelve_hour=True),
    "ssa": ssa,
    "light": lambda *series: daily_dlmo(*series)[-1],
    "dfa": lambda values, step, _: dfa(values, step),
    "variability": lambda values, step, _: variability(values, step),
}
RUNS = st.lists(st.tuples(st.floats() | st.floats(0, 500), st.integers(1, 200)), min_size=1, max_size=12)


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
@settings(max_examples=40)
@given(RUNS, st.sampled_from([7, 10, 60, 360]))
def test_any_series(method, runs, step):
    values = np.repeat(*zip(*runs, strict=True))
    with warnings.catch_warnings(action="error"), suppress(InsufficientDataError):
        found = asdict(method(values, step, clock(len(values) * step / 1440, step)))
        text = json.dumps({name: part for name, part in found.items() if not isinstance(part, np.ndarray)})
        assert "NaN" not in text
        assert "Infinity" not in text


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
@pytest.mark.parametrize(
    ("values", "reason"),
    [([], "there are 0"), ([np.nan] * 1008, "there are 0"), ([1, 2] * 30, "there are 10"), ([33.1] * 1008, "never")],
)
def test_refusals(method, values, reason):
    with pytest.raises(InsufficientDataError, match=reason):
        method(np.array(values, dtype=float), 10, clock(len(values) / 144))
