"""Several loggers on one patient."""

from circadiand.records import Reading
from tests.support.recordings import NOON, run_engine, simulated


def epochs(*streams):
    return run_engine(sorted((reading for stream in streams for reading in stream), key=lambda r: r.time))[1].epochs


def accelerometer(hours=4, counts="te_lindert-y", **values):
    return [Reading(time, 30, counts, activity=0.0, **values) for time in range(NOON, NOON + hours * 3600, 30)]


def thermometer(celsius, seconds=600, site="wrist", hours=4):
    return [
        Reading(time, seconds, site=site, temperature=celsius) for time in range(NOON, NOON + hours * 3600, seconds)
    ]


def test_the_wrist_s_temperature_wins_over_a_faster_chest_and_the_room_s_is_never_used():
    rows = epochs(
        accelerometer(), thermometer(33, hours=1), thermometer(36, 60, "chest", 2), thermometer(20, 30, "room")
    )
    assert [row.epoch.temperature for row in rows] == [33] * 120 + [36] * 120 + [None] * 240


def test_only_a_logger_s_own_warmth_shows_that_it_is_worn():
    still = accelerometer(spread=2.0)
    assert {row.wear for row in epochs(still, thermometer(34))} == {"not_worn"}
    assert {row.wear for row in epochs(still, thermometer(34, seconds=30))} == {"worn"}


def test_slow_movement_that_gives_no_counts_is_wear():
    assert {row.wear for row in epochs(accelerometer(spread=20.0))} == {"worn"}


def test_zero_crossings_are_not_scored_as_sleep():
    assert {row.sleep for row in epochs(accelerometer(1, "crossings-y"))} == {None}
    assert True in {row.sleep for row in epochs(accelerometer(1))}


def test_the_hmm_follows_crossings_and_tap_the_change_of_angle():
    plain = simulated(3, minutes=5)
    raw = [r._replace(activity=0.0, crossings=r.activity, angle_change=r.activity, spread=50.0) for r in plain]
    scores = [[(row.p_rest, row.tap) for row in epochs(readings)] for readings in (plain, raw)]
    assert scores[0] == scores[1]
    assert None not in scores[0][-1]


def test_a_separate_thermometer_that_is_off_the_skin_stays_out_of_tap():
    activity = [reading._replace(temperature=None) for reading in simulated(2, minutes=5)]
    warmth = [Reading(r.time, 600, temperature=r.temperature) for r in simulated(2, minutes=10)]
    rows = epochs(activity, warmth[:-6], [reading._replace(temperature=21.0) for reading in warmth[-6:]])
    assert (rows[-20].tap_inputs, rows[-1].tap_inputs) == ("TAP", "AP")
