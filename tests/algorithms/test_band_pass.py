"""The filters start at rest and leave their input alone, at every rate that a device offers."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

from circadiand.algorithms.band_pass import both_ways, butterworth, forwards

FAST = (30, 50, 52, 85.7, 100, 833, 3200)
FILTERS = [(5, 3, 11, hz) for hz in FAST] + [(2, 0.25, 3, hz) for hz in (6.25, 10, 13, 25, *FAST)]


@pytest.mark.parametrize(("order", "low", "high", "hz"), [*FILTERS, (1, 1, 2, 50), (4, 1, 20, 50)])
def test_filtering_gives_what_scipy_gives(order, low, high, hz):
    samples = 1 + np.random.default_rng(0).normal(size=round(20 * hz))
    given, ours = samples.copy(), butterworth(order, low, high, hz)
    theirs = signal.butter(order, (low, high), "bandpass", fs=hz, output="sos")
    once = signal.sosfilt(theirs, samples - samples[0])
    assert np.abs(forwards(ours, samples) - once).max() < 1e-9
    assert np.abs(both_ways(ours, samples) - signal.sosfilt(theirs, once[::-1])[::-1]).max() < 1e-9
    assert np.array_equal(samples, given)


def test_the_reducer_does_not_load_scipy_signal():
    program = "import sys, circadiand.formats.common.reduce; print('scipy.signal' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
