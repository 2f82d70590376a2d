from datetime import datetime
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

from circadiand.algorithms.circular import short_way
from circadiand.algorithms.cosinor import cosinor
from circadiand.algorithms.phase.armax import Order, System, fit
from circadiand.algorithms.phase.bland_altman import bland_altman
from circadiand.algorithms.phase.model import armax_dlmo
from circadiand.algorithms.phase.signals import Preparation
from circadiand.algorithms.phase.training import ORDERS, Example, train
from circadiand.errors import InsufficientDataError
from circadiand.formats.disk import read_files
from circadiand.formats.options import ReadOptions
from tests.algorithms.people import simulated_person
from tests.algorithms.series import clock, minutes_apart
from tests.support.recordings import real

PAPER = Preparation(("rr", "light"), "power", None)
THIRD_ORDER = System((-1.5, 0.9, -0.2), ((1.0, 0.5, -0.3), (-0.7, 0.2, 0.4)), (0.6,), 3)
FIRST_ORDER = System((-0.9,), ((0.5, 0.25),), (-0.4, 0.3), 1)


def simulated_records(system):
    """Made in the time domain, so that they neither repeat nor share code with the fit."""
    rng, a = np.random.default_rng(0), [1, *system.a]
    inputs = lfilter([1], [1, -0.5], rng.normal(size=(10, len(system.b), 1440)))
    output = lfilter([1, *system.c], a, rng.normal(size=(10, 1440)))
    for at, row in enumerate(system.b):
        output += lfilter([0] * system.nk + list(row), a, inputs[:, at])
    return np.concatenate([output[:, None], inputs], axis=1)


def examples(seeds, dlmo_seeds=None):
    for seed, other in zip(seeds, dlmo_seeds or seeds, strict=True):
        dlmo = simulated_person(other).dlmo_hours
        yield Example(f"s{seed}", PAPER.apply(simulated_person(seed).signals)[0], (dlmo - 12) * 60 - 0.5, dlmo)


@cache
def trained():
    return train(list(examples(range(8))), PAPER)


@pytest.mark.parametrize(("system", "order"), [(THIRD_ORDER, Order(3, 3, 1, 3)), (FIRST_ORDER, Order(1, 2, 2, 1))])
def test_recovers_the_coefficients_of_a_simulated_system(system, order):
    found = fit(simulated_records(system), order).system
    assert np.hstack([found.a, *found.b, found.c]) == pytest.approx(
        np.hstack([system.a, *system.b, system.c]), abs=0.05
    )


def test_aic_rejects_too_low_an_order_and_the_wrong_delay():
    records = simulated_records(THIRD_ORDER)
    orders = [Order(2, 3, 1, 3), Order(3, 2, 1, 3), Order(3, 3, 1, 3), Order(3, 3, 0, 3), Order(3, 3, 1, 2)]
    assert min(orders, key=lambda order: fit(records, order).aic) == Order(3, 3, 1, 3)


def test_the_simulated_output_is_that_of_the_difference_equation():
    inputs = simulated_records(FIRST_ORDER)[0, 1:]
    twice = lfilter([0, 0.5, 0.25], [1, -0.9], np.tile(inputs[0], 2))
    assert FIRST_ORDER.simulate(inputs) == pytest.approx(twice[1440:])


@pytest.mark.parametrize("usual_dlmo", [22, 3])
def test_recovers_the_phase_of_unseen_people_better_than_their_sleep_times_do(usual_dlmo):
    people = [simulated_person(seed, usual_dlmo=usual_dlmo) for seed in range(100, 140)]
    truth = np.array([person.dlmo_hours for person in people])
    found = np.array([armax_dlmo(trained().model, p.signals, p.clock_hours).clock_hours for p in people])
    errors, by_sleep = short_way(found - truth) * 60, (np.array([p.midsleep_hours for p in people]) - truth) % 24 * 60
    assert abs(errors.mean()) < 20
    assert errors.std() < 40 < by_sleep.std()


def test_the_order_is_the_best_on_people_left_out_of_those_with_lowest_aic():
    training = trained()
    listed = sorted(training.candidates, key=lambda candidate: candidate.aic)[:3]
    assert training.order == min(listed, key=lambda candidate: candidate.left_out.rms_minutes).order
    assert training.left_out.rms_minutes < 45 < training.guessing_rms_minutes


def test_other_peoples_onsets_teach_nothing():
    assert train(list(examples(range(8), range(50, 58))), PAPER, ORDERS[1:2]).left_out.rms_minutes > 80


def test_every_session_of_a_person_is_left_out_together():
    first, *others = examples(range(5))
    wrong = first._replace(dlmo_minute=first.dlmo_minute + 300)
    alone, twice = (train([first, *more, *others], PAPER, ORDERS[:1]) for more in ([], [wrong]))
    assert twice.errors_minutes[:2] == pytest.approx([alone.errors_minutes[0], alone.errors_minutes[0] - 300])


def test_the_prediction_is_the_cosinor_peak_wherever_the_day_is_cut():
    person, model = simulated_person(100), trained().model
    found = armax_dlmo(model, person.signals, person.clock_hours)
    output = model.system.simulate(PAPER.apply(person.signals)[0])
    assert found.clock_hours == pytest.approx(cosinor(output, 1, person.clock_hours).acrophase_hours)
    assert minutes_apart(person.clock_hours[found.index], found.clock_hours) <= 0.5
    later = {name: np.roll(values, 500) for name, values in person.signals.items()}
    assert armax_dlmo(model, later, np.roll(person.clock_hours, 500)).clock_hours == pytest.approx(found.clock_hours)


def test_a_short_gap_is_bridged_and_declared():
    person = simulated_person(100)
    whole = armax_dlmo(trained().model, person.signals, person.clock_hours)
    person.signals["rr"][:72] = np.nan
    found = armax_dlmo(trained().model, person.signals, person.clock_hours)
    assert found.filled_share == 0.05
    assert minutes_apart(found.clock_hours, whole.clock_hours) < 10


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("where", "value", "reason"),
    [
        (np.s_[:], np.nan, "no rr data"),
        (np.s_[::4], np.inf, "there are 18 hours"),
        (np.s_[100:221], np.nan, "gap of 121 minutes"),
        (np.s_[5:], 800, "never changes"),
    ],
)
def test_refusals(where, value, reason):
    signals = simulated_person(100).signals
    signals["rr"][where] = value
    with pytest.raises(InsufficientDataError, match=reason):
        PAPER.apply(signals)


def test_a_day_with_no_rhythm_has_no_phase():
    noise = np.random.default_rng(0).uniform(600, 900, (2, 120))
    signals = {"rr": np.tile(noise[0], 12), "light": np.tile(noise[1], 12)}
    with pytest.raises(InsufficientDataError, match="too little 24-hour rhythm"):
        armax_dlmo(trained().model, signals, simulated_person(0).clock_hours)


@pytest.mark.parametrize(
    ("scale", "clip", "middle"), [("raw", None, 99 / 9999), ("raw", 990, 0.1), ("log", None, 0.5), ("power", 9900, 0.1)]
)
def test_light_is_compressed_and_a_flash_is_removed(scale, clip, middle):
    lux = np.repeat([0.0, 99.0, 9999.0], 480)
    lux[200:207] = 50_000
    (light,), _ = Preparation(("light",), scale, clip).apply({"light": lux})
    assert (light.mean(), light.std()) == pytest.approx((0, 1))
    assert (light[[203, 700]] - light[100]) / (light[1200] - light[100]) == pytest.approx([0, middle])


def test_a_real_day_of_heartbeats_is_slowest_at_night():
    options = ReadOptions("UTC", start=datetime(2025, 1, 6))
    readings = read_files([real("rr/user_1.csv")], options, lambda _: None, need_activity=False)
    rr = np.full(1440, np.nan)
    for reading in readings:
        rr[reading.time // 60 % 1440] = reading.rr or np.nan
    (prepared,), filled_share = Preparation(("rr",), "power", None).apply({"rr": rr})
    assert 0 < filled_share < 0.2
    assert np.abs(np.diff(prepared)).mean() < np.nanmean(np.abs(np.diff(rr))) / np.nanstd(rr) / 3
    assert 2 < cosinor(prepared, 1, clock(1, step=1, start=0)).acrophase_hours < 7


def test_bland_altman_across_midnight():
    found = bland_altman(np.array([23.0, 0.0, 1.0]), np.array([-10.0, 20.0, 50.0]))
    assert (found.bias_minutes, found.sd_minutes, *found.limits_minutes, found.correlation) == pytest.approx(
        (20, 30, -38.8, 78.8, 1)
    )
