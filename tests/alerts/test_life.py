"""What happens in a simulated patient's life, through the engine."""

import numpy as np
import pytest

from circadiand.alerts.kinds import DECLINES
from circadiand.alerts.policy import Course, Plan, Policy
from circadiand.engine.engine import Engine, EngineSettings
from circadiand.engine.outputs import hour_fields
from circadiand.times import DAY, HOUR
from tests.support.life import (
    FLAT,
    UNWELL,
    WELL,
    between,
    changed,
    day_at,
    in_bed,
    later,
    life,
    off_daily,
    on_a_new_logger,
    scaled,
)
from tests.support.recordings import NOON, paging, read, real, run_engine


def told(readings, *arguments, **options):
    """The kind of each alert that is not routine, and the day on which it is raised."""
    return [(e.kind, day_at(e.onset.time)) for e in paging(run_engine(readings, *arguments, **options)[0])]


def kinds(readings, *arguments, **options):
    return [kind for kind, _ in told(readings, *arguments, **options)]


def test_the_curves_move_every_hour_before_the_alert_comes():
    engine, results = run_engine(life((9, WELL), (3, UNWELL)))
    hours = {verdicts.hour.end: hour_fields(verdicts) for verdicts in results.hours}
    assert list(hours) == list(range(NOON + HOUR, NOON + 12 * DAY + 1, HOUR))
    assert all(hours[day.end]["ri_live"] == round(day.ri, 4) for day in results.days[7:])
    raised = paging(engine)[0].onset.time // HOUR * HOUR
    before = [hours[raised - back * HOUR] for back in (36, 12, 1, 0)]
    evidence, indices = ([fields[key] for fields in before] for key in ("rhythm_decline_evidence", "ri_live"))
    assert evidence[0] < evidence[1] < evidence[2] <= 1 < evidence[3]
    assert indices[1] < indices[0] - 0.05


def test_the_rolling_ri_stays_with_a_fit_made_afresh():
    results = run_engine(read(real("simula/condition_1.csv"))[: 12 * 1440])[1]
    live = {verdicts.hour.end: verdicts.hour.ri for verdicts in results.hours}
    assert np.median([abs(live[day.end - HOUR] - day.ri) for day in results.days[8:]]) < 0.02


@pytest.mark.parametrize("hour", [9, 14, 19])
def test_three_hours_a_day_on_a_charger_hide_no_decline_and_make_none(hour):
    ((kind, day),) = told(off_daily(life((9, WELL), (3, UNWELL)), hour, 3))
    assert (kind, 9 < day < 12) == ("rhythm_decline", True)
    assert kinds(off_daily(life((13, WELL)), hour, 3, first=8)) == []


def test_the_same_hours_with_far_less_activity_are_an_activity_decline():
    ((kind, day),) = told(scaled(life((13, WELL)), 0.4, first=9))
    assert (kind, 9 < day < 12) == ("activity_decline", True)


@pytest.mark.parametrize("skin", [True, False])
def test_a_day_in_bed_is_told_that_day(skin):
    (episode,) = paging(run_engine(in_bed(life((11, WELL), skin=skin), 9.75)[: round(10.6 * 288)])[0])
    assert (episode.kind, episode.onset.details["wear_known"]) == ("not_getting_up", skin)


def test_stillness_with_cold_skin_is_a_logger_on_a_table():
    cold = changed(in_bed(life((12, WELL), skin=True), 9), 9, 12, lambda r: r._replace(temperature=21.0))
    assert kinds(changed(cold, 9, 12, lambda r: r._replace(activity=0.0))) == ["not_worn"]
    assert kinds(cold) == ["too_little_data"]  # it trembles as much as a sleeper


def test_a_course_after_three_days_is_watched_and_its_ill_days_stay_out_of_the_baseline():
    plan = Plan((Course(NOON + 3 * DAY, NOON + 4 * DAY),))
    engine, results = run_engine(life((3, WELL), (5, UNWELL), (9, WELL)), plan=plan)
    (episode,) = paging(engine)
    assert (episode.kind, episode.onset.details["baseline_provisional"]) == ("rhythm_decline", True)
    assert episode.ending.details["reason"] == "recovered"
    assert ({day.baseline_days for day in results.days[2:8]}, results.days[-1].baseline_days) == ({3}, 7)


def test_a_decline_that_deepens_pages_again():
    readings = in_bed(life((9, WELL), (8, UNWELL)), 15)
    assert [(kind, day > 15) for kind, day in told(readings) if kind in ("rhythm_decline", "worsened")] == [
        ("rhythm_decline", False),
        ("worsened", True),
    ]
    assert kinds(life((9, WELL), (8, 0.4), (2, 0.1))) == ["rhythm_decline", "worsened"]


@pytest.mark.parametrize("gain", [1.5, 2])
def test_a_livelier_logger_is_no_decline(gain):
    assert kinds(scaled(life((13, WELL)), gain, first=8)) == []


@pytest.mark.parametrize(("hours", "days"), [(6, 6), (-6, 6), (10, 3), (12, 6)])
def test_a_trip_or_a_run_of_night_shifts_is_no_decline(hours, days):
    assert set(kinds(later(life((19, WELL)), hours, 8.2, 8.2 + days))) <= {"phase_shift"}


def test_a_real_trip_is_a_phase_shift_and_no_decline():
    found = kinds(read(real("travel/athlete.csv"), "Etc/GMT+4"), "Etc/GMT+4")
    assert ("phase_shift" in found, set(found) & set(DECLINES)) == (True, set())


@pytest.mark.parametrize(
    ("stretches", "cause"), [([(8, FLAT)], "low"), ([(7, 0.35), (9, WELL)], "below_later_days"), ([(16, WELL)], None)]
)
def test_an_odd_baseline_is_flagged(stretches, cause):
    episodes = run_engine(life(*stretches))[0].rules.baseline_odd.episodes
    assert [episode.onset.details["cause"] for episode in episodes] == [cause] * bool(cause)


def test_a_new_logger_neither_ends_a_decline_nor_learns_it():
    engine, results = run_engine(on_a_new_logger(life((9, WELL), (10, UNWELL), (9, WELL)), 12))
    decline, no_baseline = paging(engine)
    assert (decline.ending.details["reason"], day_at(decline.ending.time) > 20) == ("recovered", True)
    assert (no_baseline.kind, "reset the baseline" in no_baseline.onset.summary) == ("baseline_incomplete", True)
    assert {day.baseline_days for day in results.days[13:20]} == {0}
    assert results.days[-1].baseline_ri == pytest.approx(results.days[8].baseline_ri, abs=0.1)


def test_nor_does_it_learn_a_decline_that_begins_with_it():
    engine, results = run_engine(on_a_new_logger(life((9, WELL), (8, FLAT)), 8))
    assert [episode.kind for episode in paging(engine)] == ["baseline_incomplete"]
    assert results.days[-1].baseline_ri is None


def test_a_logger_that_is_off_every_night_raises_an_alert_that_stays_open():
    engine = run_engine(off_daily(life((13, WELL)), 22, 9, first=9))[0]
    (episode,) = (episode for episode in paging(engine) if episode.ending is None)
    assert (episode.kind, "night" in episode.onset.summary) == ("too_little_data", True)


def test_the_day_that_it_takes_to_see_again_after_a_gap_pages_nobody():
    readings = life((15, WELL))
    assert kinds(between(readings, 0, 9) + between(readings, 12)) == ["no_data"]


def test_temperature_that_stops_is_noticed_and_so_is_its_return():
    readings = changed(life((12, WELL), skin=True), 8, 11, lambda reading: reading._replace(temperature=None))
    (episode,) = paging(run_engine(readings)[0])
    assert (episode.kind, round(day_at(episode.onset.time)), round(day_at(episode.ending.time))) == (
        "no_temperature",
        9,
        11,
    )


def test_a_patient_who_is_always_below_a_sites_threshold_still_gets_a_baseline():
    engine = Engine(EngineSettings("UTC", policy=Policy(ri_threshold=0.94), measures=None))
    days = engine.feed(in_bed(life((10, WELL)), 8)).days
    assert (days[-1].baseline_days, "not_getting_up" in [episode.kind for episode in paging(engine)]) == (7, True)


def test_a_new_logger_does_not_close_a_rise_in_temperature():
    warm = changed(life((16, WELL), skin=True), 8, 16, lambda r: r._replace(temperature=r.temperature + 2.5))
    (episode,) = run_engine(on_a_new_logger(warm, 9))[0].rules.temperature.episodes
    assert episode.ending is None
