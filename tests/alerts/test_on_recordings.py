"""The rules through the engine, on real recordings and on simulated ones."""

from datetime import date, timedelta

import pytest

from circadiand.alerts.policy import Course, Plan
from circadiand.times import DAY, HOUR, day_start, zone_named
from tests.support.baselines import alerts_in_tail
from tests.support.recordings import NOON, paging, read, real, run_engine, simulated


def kinds(readings, *arguments):
    return [episode.kind for episode in paging(run_engine(readings, *arguments)[0])]


def steady(days, minutes=5):
    """The simulated patient's good days, round and round."""
    good = simulated(days=9, minutes=minutes)
    count = days * DAY // (60 * minutes)
    return [good[at % len(good)]._replace(time=NOON + at * 60 * minutes) for at in range(count)]


def during(reading, first_day, last_day):
    return first_day <= (reading.time - NOON) / DAY < last_day


@pytest.mark.parametrize("name", ["condition_7", "condition_15", "control_1", "control_21", "control_29", "patient_11"])
def test_an_idle_tail_is_not_worn_and_no_decline(name):
    """The awkward ones: a constant 3, handling, a short tail. `benchmarks.alerts` does all."""
    found = alerts_in_tail(real(f"simula/{name}.csv"), days=20)
    assert ("not_worn" in found, "rhythm_decline" in found) == (True, False)


def test_a_lasting_delay_of_3_hours_is_a_phase_shift_and_no_decline():
    worn = read(real("simula/control_13.csv"), "Europe/Oslo")[: 14 * 1440]
    moved = [r._replace(activity=worn[at - 180].activity) for at, r in enumerate(worn[: -3 * 60])]
    (episode,) = paging(run_engine(worn[: 7 * 1440 + 600] + moved[7 * 1440 + 600 :], "Europe/Oslo")[0])
    assert (episode.kind, "later" in episode.onset.summary) == ("phase_shift", True)
    assert episode.onset.details["shift_hours"] == pytest.approx(3, abs=1)


def test_an_advance_is_one_too_and_ends_when_rest_is_back():
    good = steady(24)
    readings = [
        r._replace(activity=good[(at + 36) % len(good)].activity) if during(r, 8, 16) else r
        for at, r in enumerate(good)
    ]
    (episode,) = paging(run_engine([reading._replace(temperature=None) for reading in readings])[0])
    assert (episode.kind, episode.ending.details["reason"]) == ("phase_shift", "recovered")
    assert episode.onset.details["shift_hours"] == pytest.approx(-3, abs=0.7)


@pytest.mark.parametrize("change", [date(2025, 3, 30), date(2025, 10, 26)])
@pytest.mark.parametrize("follows", [True, False])
def test_a_daylight_saving_change_raises_nothing_whether_or_not_the_body_follows(change, follows):
    zone = zone_named("Europe/Paris")
    after = day_start(change, zone)
    start = day_start(change - timedelta(days=9), zone)
    step = (start + 9 * DAY - after) // 300 * follows  # epochs by which the wall clock has jumped
    good = steady(20)
    readings = [
        good[at + step * (start + at * 300 > after - 10 * HOUR)]._replace(time=start + at * 300)
        for at in range(19 * 288)
    ]
    assert kinds(readings, "Europe/Paris") == []


def test_a_late_weekend_raises_nothing():
    good = steady(14)
    late = [r._replace(activity=good[at - 48].activity) if during(r, 9.2, 11.2) else r for at, r in enumerate(good)]
    assert kinds(late) == []


def test_a_slow_decline_is_measured_against_the_first_week():
    def worse(reading):
        day = (reading.time - NOON) / DAY
        return reading._replace(activity=200.0) if reading.time // 900 * 0.618 % 1 < (day - 8) / 100 else reading

    assert kinds(map(worse, steady(28))) == ["rhythm_decline"]


def test_the_baseline_is_learned_off_treatment_and_a_course_without_one_is_reported():
    engine, results = run_engine(steady(14), plan=Plan((Course(NOON + 2 * DAY, NOON + 4 * DAY),)))
    assert [day.baseline_days for day in results.days] == [1, 2, 2, 2, 2, 2, 3, 4, 5, 6, 7, 7, 7, 7]
    assert [day.on_treatment for day in results.days[1:5]] == [False, True, True, False]
    (episode,) = paging(engine)
    assert (episode.kind, episode.onset.time, episode.ending.time) == (
        "baseline_incomplete",
        NOON + 2 * DAY + HOUR,
        NOON + 7 * DAY + HOUR,
    )


@pytest.mark.parametrize(("first_day", "more"), [(0, ["baseline_incomplete"]), (8, [])])
def test_many_short_absences_are_reported(first_day, more):
    patchy = [r for r in steady(14) if not (during(r, first_day, 99) and r.time % (8 * HOUR) < 4 * HOUR)]
    assert kinds(patchy) == ["too_little_data", *more]


def test_not_worn_waits_6_hours_and_outlasts_some_handling():
    def idle(reading):
        off = during(reading, 1, 1.2) or during(reading, 2, 2.5) or during(reading, 2.6, 3)
        return reading._replace(activity=3.0, temperature=None) if off else reading

    (episode,) = paging(run_engine(map(idle, steady(4)))[0])
    hours = [round((time - NOON) / HOUR) for time in (episode.onset.time, episode.ending.time)]
    assert (episode.kind, hours, "since Wed 8 Jan 12:0" in episode.onset.summary) == ("not_worn", [54, 76], True)


@pytest.mark.parametrize("as_empty_rows", [False, True])
def test_a_day_without_data_is_no_data(as_empty_rows):
    readings = [r._replace(activity=None) if during(r, 1, 1.9) or during(r, 2, 3.5) else r for r in steady(4)]
    (episode,) = run_engine([r for r in readings if as_empty_rows or r.activity is not None])[0].rules.no_data.episodes
    assert (episode.kind, episode.onset.time, episode.ending.time) == (
        "no_data",
        NOON + 3 * DAY,
        NOON + 3.5 * DAY + 300,
    )


def test_a_real_wrist_raises_no_temperature_alert_until_a_rise_is_added():
    worn = read(real("acttrust_long/input1.txt"), "America/Sao_Paulo")[: 24 * 1440]
    first = worn[20 * 1440].time
    warm = [r._replace(temperature=r.temperature + 2) if first <= r.time < first + DAY else r for r in worn]
    (episode,) = run_engine(warm, "America/Sao_Paulo")[0].rules.temperature.episodes
    assert first < episode.onset.time < first + DAY < episode.ending.time
    assert ("thermometer" in episode.onset.summary, "fever" in episode.onset.summary) == (True, False)
