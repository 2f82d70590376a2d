import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from circadiand.algorithms.cosinor import cosinor
from circadiand.algorithms.series import block_means
from circadiand.algorithms.ssa import ssa
from circadiand.algorithms.ssa.cycles import clock_spread, spread
from circadiand.errors import InsufficientDataError
from tests.algorithms.series import clock, minutes_apart, red_noise, wave
from tests.support.recordings import real

HOURS = clock(7)
ELAPSED = np.unwrap(HOURS, period=24)


def noisy(seed=0):
    return 200 + 150 * wave(HOURS, 15) + 60 * red_noise(np.random.default_rng(seed), len(HOURS), 3)


def test_fractional_variances_are_those_of_pyactigraphy():
    counts = np.loadtxt(real("native/example_01.AWD"), skiprows=7, usecols=0, max_rows=10080)
    found = ssa(counts, 1, clock(7, step=1, start=13 + 58 / 60))
    expected = [0.28673116, 0.06607447, 0.06601327, 0.02437096, 0.02373156]
    assert found.fractional_variances[:5] == pytest.approx(expected, abs=1e-8)
    for slope, (low, high) in [(found.gamma1, (0.8, 1.5)), (found.gamma2, (1.6, 2.0))]:
        ranks = np.log10(np.arange(1, 1441))
        inside = (ranks >= low) & (ranks <= high)
        assert slope == pytest.approx(-np.polyfit(ranks[inside], np.log10(found.fractional_variances)[inside], 1)[0])


def test_agrees_with_a_full_svd():
    values = noisy()
    u, s, vt = np.linalg.svd(sliding_window_view(values, 144), full_matrices=False)
    pair = (u[:, 1:3] * s[1:3] @ vt[1:3])[::-1]
    found = ssa(values, 10, HOURS)
    assert found.fractional_variances == pytest.approx(s**2 / (s**2).sum())
    assert found.circadian == pytest.approx([pair.diagonal(k).mean() for k in range(1 - len(pair), 144)])
    assert found.trend + found.circadian + found.ultradian == pytest.approx(values)


def test_the_pair_is_found_by_period_when_others_outrank_it():
    daily = 10 * wave(HOURS, 4)
    found = ssa(3 + daily + 50 * wave(HOURS, 0, 12) + 30 * wave(HOURS, 1, 8), 10, HOURS)
    assert found.circadian == pytest.approx(daily, abs=0.5)
    assert found.trend == pytest.approx(3, abs=0.5)


def test_no_pair_is_made_up():
    found = ssa(100 + 50 * wave(HOURS, 0, 12), 10, HOURS)
    assert (found.circadian, found.r_squared, found.cycles, found.amplitude, found.gamma1) == (
        None,
        None,
        (),
        None,
        None,
    )


def test_cycles_follow_a_drifting_growing_rhythm():
    size = 100 + ELAPSED / 4
    found = ssa(300 + size * wave(ELAPSED, 22, 24.5), 10, HOURS)
    inner = found.cycles[1:-1]
    assert minutes_apart([c.acrophase_hours for c in inner], 22.5 + 0.5 * np.arange(5)).max() < 10
    assert [c.amplitude for c in inner] == pytest.approx([size[c.peak_index] for c in inner], rel=0.03)
    assert (found.period_hours.mean, found.mesor.mean) == pytest.approx((24.5, 300), rel=0.01)
    assert minutes_apart(found.acrophase_hours.mean, 23.5) < 10
    assert found.acrophase_hours.sd == pytest.approx(1.08, abs=0.1)


def test_moments():
    found = spread([1, 1, 1, 5])
    assert (found.mean, found.sd, found.cv, found.skewness, found.kurtosis) == pytest.approx(
        (2, 2, 1, 2 / 3**0.5, 7 / 3)
    )
    across_midnight = clock_spread([23, 23, 23, 3])
    assert (across_midnight.sd, across_midnight.skewness) == pytest.approx((found.sd, found.skewness))
    assert (spread([]), spread([4]).sd, spread([4, 4, 4, 4]).kurtosis) == (None, None, None)


@pytest.mark.parametrize(("minutes", "share"), [(72, 1 / 3), (120, 0), (40, 0)])
def test_share_of_60_to_90_minutes(minutes, share):
    found = ssa(1 + wave(ELAPSED, 0, minutes / 60), 10, HOURS)
    assert (found.share_60_to_90_minutes, found.gamma2) == (pytest.approx(share, abs=0.001), None)


def test_a_missing_day_is_declared_and_not_reported_on():
    values = noisy()
    whole = ssa(values, 10, HOURS)
    values[:20] = values[380:524] = np.nan
    found = ssa(values, 10, HOURS)
    assert found.filled_share == pytest.approx(144 / 988)
    assert (np.isnan(found.circadian) == np.isnan(values)).all()
    assert [c.peak_index // 144 for c in found.cycles] == [1, 2, 4, 5, 6]
    assert [c.period_hours is None for c in found.cycles] == [True, False, True, False, False]
    assert found.amplitude.mean == pytest.approx(whole.amplitude.mean, rel=0.05)


def test_refuses_too_many_gaps():
    values = noisy()
    values[300:700] = np.nan
    with pytest.raises(InsufficientDataError, match="40% of the time is missing"):
        ssa(values, 10, HOURS)


def test_copes_with_180_days():
    hours = clock(180)
    found = ssa(200 + 150 * wave(hours, 23) + 60 * red_noise(np.random.default_rng(0), len(hours), 3), 10, hours)
    assert (len(found.cycles), found.amplitude.mean) == (180, pytest.approx(150, rel=0.03))


def test_real_controls_fall_within_one_sd_of_the_published_means():
    figures = []
    for path in sorted(real("simula").glob("control_*.csv")):
        counts = np.loadtxt(path, delimiter=",", skiprows=1, usecols=-1, max_rows=10080)
        hours = clock(7, step=1)  # none of these figures depends on the time of day
        fit, found = cosinor(counts, 1, hours), ssa(block_means(counts, 5, 1), 5, hours[2::5])
        # The slow components are the same at 5 minutes, and cost a twentieth.
        r_squared = 1 - np.var(counts - np.repeat(found.trend + found.circadian, 5)) / np.var(counts)
        agreement = np.corrcoef(found.circadian, fit.curve(hours[2::5]))[0, 1]
        figures.append((found.gamma1, r_squared, fit.r_squared, agreement))
    assert len(figures) == 16
    assert (np.abs(np.mean(figures, axis=0) - [0.85, 0.20, 0.14, 0.83]) < [0.17, 0.06, 0.06, 0.10]).all()
