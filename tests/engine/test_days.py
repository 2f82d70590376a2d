from datetime import date

import pytest

from circadiand.engine.engine import Engine, EngineSettings
from circadiand.records import Reading
from circadiand.times import DAY, HOUR, day_start, zone_named
from tests.support.recordings import NOON, paging, run_engine, simulated


def between(reading, first_hour, last_hour):
    return first_hour <= (reading.time - NOON) / HOUR < last_hour


def test_the_baseline_is_the_first_seven_valid_days_and_then_stands_still():
    readings = [r for r in simulated(days=13, minutes=5) if not between(r, 34, 44)]  # the second night is lost
    days = run_engine(readings)[1].days
    assert [day.valid for day in days[:3]] == [True, False, True]
    assert [day.baseline_days for day in days] == [1, 1, 2, 3, 4, 5, 6, 7, 7, 7, 7, 7, 7]
    assert [day.baseline_ri is None for day in days[:5]] == [True, True, True, False, False]
    assert len({day.baseline_ri for day in days[7:]}) == 1
    assert [day.after_baseline for day in days].index(True) == 8


def test_a_logger_on_the_table_is_neither_rest_nor_a_decline():
    readings = [
        r._replace(activity=3.0, temperature=None) if between(r, 7 * 24, 8.5 * 24) else r
        for r in simulated(days=9, minutes=2)
    ]
    engine, results = run_engine(readings)
    assert [episode.kind for episode in paging(engine)] == ["not_worn"]
    assert results.days[7].not_worn_hours > 23.9
    assert results.days[7].ri is None
    assert "of the last 72 hours" in results.days[7].ri_unknown_reason
    off = [row for row in results.epochs if row.wear == "not_worn"]
    assert {(row.rest, row.p_rest, row.tap, row.sleep) for row in off[2:-2]} == {(None, None, None, True)}


@pytest.mark.parametrize(("first", "hours"), [(date(2025, 3, 28), [24, 23, 24]), (date(2025, 10, 24), [24, 25, 24])])
def test_days_last_23_to_25_hours_and_every_hour_is_accounted_for(first, hours):
    shift = day_start(first, zone_named("Europe/Paris")) - NOON
    readings = [r._replace(time=r.time + shift) for r in simulated(days=4, minutes=5) if not between(r, 30, 32)]
    days = run_engine(readings, "Europe/Paris")[1].days[:3]
    assert [day.worn_hours + day.not_worn_hours + day.missing_hours for day in days] == hours
    assert [day.missing_hours for day in days] == [0, 2, 0]


def test_the_centre_of_rest_is_on_the_patients_clock():
    utc, tokyo = (run_engine(simulated(days=5, minutes=5), zone)[1].days[-1] for zone in ("UTC", "Asia/Tokyo"))
    assert utc.rest_centre_hours == pytest.approx(3.5, abs=0.7)
    assert tokyo.rest_centre_hours == pytest.approx(12.5, abs=0.7)


def test_live_states_come_every_five_minutes_through_a_gap():
    states = run_engine([r for r in simulated(days=3) if not between(r, 58, 66)])[1].states
    assert [state.time for state in states] == list(range(NOON + DAY, NOON + 3 * DAY, 300))
    carried = [state for state in states if not state.observed]
    assert len(carried) == 8 * 12
    assert carried[5 * 12].probabilities[0] > 0.9  # 03:00


def test_a_stamp_decades_off_costs_a_bounded_amount():
    readings = simulated(days=2, minutes=5)
    results = run_engine([*readings, readings[-1]._replace(time=4_070_908_800)])[1]
    assert len(results.days) < 40
    assert len(results.states) < 3 * 288


@pytest.mark.parametrize("change", [{"counts": "pim"}, {"site": "chest"}])
def test_another_kind_of_count_or_site_starts_a_new_baseline_and_says_so(change):
    readings = [r._replace(**change) if between(r, 6 * 24, 999) else r for r in simulated(days=9, minutes=5)]
    results = run_engine(readings)[1]
    (restart,) = (day for day in results.days if day.baseline_restart)
    assert next(iter(change.values())) in restart.baseline_restart
    assert (results.days[-1].baseline_ri, results.days[-1].baseline_days) == (None, 2)


def test_a_second_logger_neither_mixes_in_nor_takes_the_baseline_during_a_gap():
    wrist = [r for r in simulated(days=4, minutes=5) if not between(r, 50, 53)]
    chest = [Reading(r.time + 20, 300, "pim", "chest", activity=9 * r.activity) for r in simulated(days=4, minutes=5)]
    alone, both = run_engine(wrist)[1], run_engine(sorted(wrist + chest, key=lambda r: r.time))[1]
    assert [(day.ri, day.baseline_days) for day in both.days] == [(day.ri, day.baseline_days) for day in alone.days]


@pytest.mark.parametrize(("site", "inputs"), [("wrist", "TAP"), ("chest", "AP")])
def test_a_slower_temperature_logger_joins_the_epochs(site, inputs):
    full = simulated(days=2)
    warmth = [Reading(r.time, 600, site=site, temperature=r.temperature) for r in full[::10]]
    readings = sorted([r._replace(temperature=None) for r in full] + warmth, key=lambda r: r.time)
    epochs = run_engine(readings)[1].epochs
    assert [row.epoch.temperature for row in epochs] == [r.temperature for r in warmth for _ in range(10)]
    assert epochs[-1].tap_inputs == inputs


def test_a_reading_out_of_order_is_refused():
    engine, readings = Engine(EngineSettings("UTC")), simulated(days=1)
    engine.feed(readings[5:10])
    with pytest.raises(ValueError, match="out of order"):
        engine.feed(readings[:5])
