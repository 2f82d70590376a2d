from datetime import date

import numpy as np
import pytest
from circadian.models import Forger99

from circadiand.algorithms.phase.light import daily_dlmo
from circadiand.algorithms.series import known_span
from circadiand.analysis import Recording
from circadiand.engine.measures.phase import Phase
from circadiand.errors import InsufficientDataError
from circadiand.times import zone_named
from tests.algorithms.series import clock, minutes_apart
from tests.support.minutes import minutes_of
from tests.support.recordings import read, real


def schedule(days, on=7, lux=250.0, step=1):
    hours = clock(days, step)
    return np.where((hours - on) % 24 < 16, lux, 0.0), hours


def coarser(lux, factor):
    """The package is slow, so it gets longer steps with the same mean effect on the eye."""
    return np.sqrt(lux).reshape(-1, factor).mean(axis=1) ** 2


def outside_check(lux, step):
    """Minutes of each DLMO by the `circadian` package, settled on the first week from its own initial state."""
    model, state = Forger99(), None
    coarse = coarser(lux[: 10080 // step], 15 // step)
    for _ in range(4):
        # It applies each input to the step that ends there.
        state = model(np.arange(len(coarse) + 1) / 4, state, np.r_[0, coarse]).states[-1]
    model(np.arange(len(lux) + 1) * step / 60, state, np.r_[0, lux])
    return model.dlmos()[model.dlmos() > 0] * 60


@pytest.mark.parametrize(("on", "lux", "moved"), [(7, 250.0, 7), (7, 5000.0, 13)])
def test_agrees_with_the_circadian_package_on_simulated_schedules(on, lux, moved):
    light = np.concatenate([schedule(7, on, lux, step=5)[0], schedule(3, moved, lux, step=5)[0]])
    found = [day.index * 5 + 2.5 for day in daily_dlmo(light, 5, clock(10, 5))]
    assert found == pytest.approx(outside_check(light, 5), abs=10)
    assert len(found) >= 9


def test_agrees_with_the_circadian_package_on_real_light():
    readings = read(real("acttrust_week/204.txt"), "Europe/Berlin")
    minutes = Recording.of(readings, zone_named("Europe/Berlin"), mask=False).minutes
    span = known_span(minutes.light)
    light, hours = np.nan_to_num(minutes.light[span][:10080]), minutes.clock_hours[span][:10080]
    assert [day.index for day in daily_dlmo(light, 1, hours)] == pytest.approx(
        outside_check(coarser(light, 5), 5), abs=10
    )


def test_the_start_of_the_recording_does_not_matter():
    light, hours = schedule(7)
    usual = daily_dlmo(light, 1, hours)[-1]
    assert usual.clock_hours == pytest.approx(hours[usual.index])
    assert not usual.dim_light
    for first in (300, 700, 1100):
        days = daily_dlmo(light[first:][:4400], 1, hours[first:][:4400])
        assert minutes_apart([day.clock_hours for day in days], usual.clock_hours).max() < 2


def test_a_night_worker_is_as_much_later_as_their_light():
    day, night = (daily_dlmo(schedule(9, on, step=10)[0], 10, clock(9))[-1] for on in (7, 19))
    assert minutes_apart(night.clock_hours, day.clock_hours + 12) < 2
    assert day.index // 144 == 8


def test_gaps_are_not_darkness_and_their_days_have_no_estimate():
    light, hours = schedule(12)
    usual = daily_dlmo(light, 1, hours)[-1].clock_hours
    light[4 * 1440 : 6 * 1440] = light[-1440:-1200] = np.nan
    days = daily_dlmo(light, 1, hours)
    assert [day.index // 1440 for day in days] == [0, 1, 2, 3, 8, 9, 10, 11]
    assert minutes_apart([day.clock_hours for day in days], usual).max() < 5
    assert days[-1].filled_share == pytest.approx(240 / 4320)


def test_an_old_estimate_is_not_passed_off_as_the_latest():
    minutes = minutes_of(7, light=lambda clock, elapsed: np.where(elapsed < 6 * 24, 300 * (clock > 7), np.nan))
    seen, unseen = (Phase(minutes, None).on(date(2025, 1, day)) for day in (11, 12))
    assert (seen["dlmo"][:10], unseen["dlmo"]) == ("2025-01-11", None)
    assert "too little light" in unseen["unknown_reason"]


def test_dim_light_is_flagged():
    light, hours = schedule(7, lux=10.0)
    assert daily_dlmo(light, 1, hours)[-1].dim_light


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("lux", "reason"), [(0.0, "never change"), (0.01, "too dim"), (-5.0, "too dim"), (np.inf, "never change")]
)
def test_refusals(lux, reason):
    light, hours = schedule(7, lux=lux)
    with pytest.raises(InsufficientDataError, match=reason):
        daily_dlmo(light, 1, hours)
