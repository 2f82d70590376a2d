import numpy as np
import pytest

from circadiand.algorithms.dfa import dfa
from circadiand.algorithms.variability import variability
from circadiand.errors import InsufficientDataError
from tests.algorithms.series import clock, wave


def power_law_noise(beta, length=20160):
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=length))
    return np.fft.irfft(spectrum * np.maximum(np.arange(len(spectrum)), 1.0) ** (-beta / 2))


def test_iv_at_the_series_own_step_is_the_usual_iv():
    square = np.tile([0.0] * 8 + [100.0] * 16, 7)
    assert variability(square, 60, [60]).iv == pytest.approx([0.35030], abs=1e-5)
    assert variability(wave(np.arange(168), 0), 60, [60]).iv == pytest.approx([0.06854], abs=1e-5)


def test_iv_of_white_noise_is_two_over_the_interval():
    assert variability(power_law_noise(0), 1, [1, 5, 20]).iv == pytest.approx([2, 0.4, 0.1], rel=0.1)


def test_iv_does_not_difference_across_a_gap():
    values = np.repeat([0.0, np.nan, 100.0], 1440)
    assert variability(values, 1, [1, 60]).iv == (0, 0)


def test_iv_is_unknown_at_intervals_the_data_cannot_give():
    known = [iv is not None for iv in variability(wave(clock(2), 15), 10, [5, 15, 20, 720]).iv]
    assert known == [False, False, True, False]


@pytest.mark.parametrize("beta", [0, 1, 2])
@pytest.mark.parametrize("gaps", [False, True])
def test_dfa_recovers_the_exponent(beta, gaps):
    values = power_law_noise(beta)
    if gaps:
        block = np.arange(len(values)) // 100
        values = np.where(block % 14 == 0, np.nan, values + 1000 * (block // 14))  # a jump hides in each gap
    found = dfa(values, 1)
    assert (found.alpha, found.alpha_short, found.alpha_long) == pytest.approx([(beta + 1) / 2] * 3, abs=0.1)


def test_dfa_of_ten_minute_means_gives_the_long_exponent_alone():
    values = power_law_noise(1)
    coarse = dfa(values.reshape(-1, 10).mean(axis=1), 10)
    assert (coarse.alpha, coarse.alpha_short) == (None, None)
    assert coarse.alpha_long == pytest.approx(dfa(values, 1).alpha_long, abs=0.05)


def test_dfa_refuses_a_series_with_no_long_stretch():
    values = power_law_noise(1)
    values[::60] = np.nan
    with pytest.raises(InsufficientDataError, match="no gap"):
        dfa(values, 1)
