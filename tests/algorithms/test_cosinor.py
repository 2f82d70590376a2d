import numpy as np
import pytest

from circadiand.algorithms.cosinor import cosinor
from circadiand.errors import InsufficientDataError
from tests.algorithms.series import clock, minutes_apart, red_noise, wave


def test_recovers_both_terms_through_gaps():
    hours = clock(5)
    whole = 200 + 150 * wave(hours, 23.5) + 40 * wave(hours, 3, 12)
    values = whole.copy()
    values[100:230] = values[::7] = np.nan
    fit = cosinor(values, 10, hours, twelve_hour=True)
    found = (fit.mesor, fit.amplitude, fit.acrophase_hours, fit.amplitude_12h, fit.acrophase_12h_hours, fit.r_squared)
    assert found == pytest.approx((200, 150, 23.5, 40, 3, 1))
    assert fit.curve(hours) == pytest.approx(whole)


def test_a_12_hour_wave_is_unexplained_without_its_term():
    hours = clock(4)
    fit = cosinor(4 * wave(hours, 15) + 3 * wave(hours, 3, 12), 10, hours)
    assert (fit.r_squared, fit.amplitude_12h) == (pytest.approx(16 / 25), None)


def test_follows_the_wall_clock_through_a_clock_change():
    hours = clock(7)
    hours[500:] = (hours[500:] + 1) % 24
    fit = cosinor(wave(hours, 15), 10, hours)
    assert (fit.acrophase_hours, fit.r_squared, fit.fitted.period_hours) == pytest.approx((15, 1, 24), abs=0.005)


@pytest.mark.parametrize(("period", "days"), [(22.3, 4), (24.7, 7), (24.13, 180)])
def test_fits_the_period(period, days):
    hours = clock(days)
    middle = 12 + days * 12
    fitted = cosinor(5 * wave(np.unwrap(hours, period=24), middle + 2, period), 10, hours).fitted
    assert (fitted.period_hours, fitted.amplitude) == pytest.approx((period, 5), abs=0.01)
    assert minutes_apart(fitted.acrophase_hours, middle + 2) < 1


def test_a_period_outside_the_range_is_unknown():
    hours = clock(7)
    assert cosinor(wave(np.unwrap(hours, period=24), 0, 29), 10, hours).fitted is None


@pytest.mark.parametrize(("days", "gap_steps"), [(3, 0), (6.4, 100)])
def test_intervals_cover_the_truth_in_skewed_autocorrelated_noise(days, gap_steps):
    rng, hours, covered = np.random.default_rng(0), clock(days), []
    for _ in range(300):
        values = (200 + 150 * wave(hours, 0.2)) * np.exp(0.5 * red_noise(rng, len(hours), 6) - 0.125)
        values[rng.integers(len(hours)) :][:gap_steps] = np.nan
        fit = cosinor(values, 10, hours)
        early, late = fit.acrophase_interval or (0, 23.999)
        covered.append(
            [
                fit.mesor_interval[0] < 200 < fit.mesor_interval[1],
                fit.amplitude_interval[0] < 150 < fit.amplitude_interval[1],
                (0.2 - early) % 24 < (late - early) % 24,
            ]
        )
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 3, abs=0.04)


def test_noise_seldom_has_an_acrophase_interval():
    rng, hours = np.random.default_rng(0), clock(7)
    fits = [cosinor(red_noise(rng, len(hours), 6), 10, hours) for _ in range(60)]
    assert np.mean([fit.acrophase_interval is not None for fit in fits]) < 0.2


def test_two_days_give_a_fit_but_no_interval_or_period():
    hours = clock(2)
    fit = cosinor(wave(hours, 15), 10, hours)
    assert (fit.acrophase_hours, fit.mesor_interval, fit.fitted) == (pytest.approx(15), None, None)


def test_refuses_a_logger_worn_by_day_only():
    hours = clock(7)
    with pytest.raises(InsufficientDataError, match="the same 8 hours of the clock"):
        cosinor(np.where(hours > 8, wave(hours, 15), np.nan), 10, hours)
