from dataclasses import replace

import numpy as np
import pytest

from circadiand.algorithms.nonparametric import extremes, function_index, stability
from circadiand.algorithms.regularity import r24, sleep_regularity
from circadiand.analysis import Analysis, Recording
from circadiand.engine.measures.nonparametric import nonparametric, tap
from circadiand.times import zone_named
from tests.support.minutes import between, minutes_of
from tests.support.recordings import UTC, read, real


def square(clock, _):
    return np.where(clock < 8, 0.0, 100.0)


def of(activity, days=7, first="2025-01-06T00:00", **options):
    return nonparametric(minutes_of(days, first, activity=activity, **options))


def test_a_square_wave_and_a_cosine_give_the_derived_values():
    found = of(square)
    assert (found["is"], found["iv"], found["ra"]) == pytest.approx((1, 0.35030, 1), abs=1e-5)
    assert of(lambda clock, _: 2 + np.cos(clock // 1 * np.pi / 12))["iv"] == pytest.approx(0.06854, abs=1e-5)


def test_the_awd_example_gives_the_reference_values_and_pyactigraphys_by_its_rules():
    recording = Recording.of(read(real("native/example_01.AWD")), UTC, mask=False)
    found = Analysis(recording).sections(["nonparametric"])["nonparametric"]
    assert (found["is"], found["iv"], found["ra"]) == pytest.approx((0.4523, 0.7100, 0.91686), abs=1.5e-4)
    # It sums hours from the first sample, the last one short, and divides variances by n - 1.
    sums = np.add.reduceat(recording.minutes.activity, np.arange(0, len(recording.minutes), 60))
    hours, n = np.pad(sums, (0, -len(sums) % 24), constant_values=np.nan).reshape(-1, 24), len(sums)
    ours = stability(hours, bin_minutes=1)
    assert (ours.is_ * 24 / 23 * (n - 1) / n, ours.iv * (n - 1) / n) == pytest.approx((0.465614, 0.709529), abs=1e-4)


def test_l5_wraps_past_midnight_and_may_start_on_it():
    late = of(lambda clock, _: np.where(between(clock, 22, 3), 1, np.where(between(clock, 8, 18), 90, 40)))
    assert (late["l5"], late["l5_onset_hours"], late["l5_mid_hours"]) == (1, 22, 0.5)
    assert (late["m10"], late["m10_onset_hours"], late["m10_mid_hours"]) == (90, 8, 13)
    assert of(lambda clock, _: np.where(clock < 5, 1, 40))["l5_onset_hours"] == 0


def test_charging_at_the_same_hour_each_day_does_not_inflate_is():
    noise = np.random.default_rng(0).uniform(0, 150, 168).repeat(60)
    whole = of(lambda clock, _: square(clock, _) + noise)
    charged = of(lambda clock, _: np.where(between(clock, 19, 20), np.nan, square(clock, _) + noise))
    assert 0.4 < whole["is"] < 0.7
    assert (charged["is"], charged["iv"]) == pytest.approx((whole["is"], whole["iv"]), abs=0.05)
    assert charged["waveform"][19 * 6] != charged["waveform"][19 * 6]


@pytest.mark.parametrize("first", ["2025-03-27T00:00", "2025-10-23T00:00"])
def test_a_clock_change_does_not_disturb_someone_who_lives_by_the_clock(first):
    minutes = minutes_of(7, first, "Europe/Paris", activity=square)
    assert nonparametric(minutes)["is"] == pytest.approx(1, abs=0.005)
    assert r24(minutes.wall(minutes.activity)) == pytest.approx(1)
    assert nonparametric(replace(minutes, zone=UTC))["is"] < 0.97


@pytest.mark.parametrize(
    ("activity", "days", "reason", "known"),
    [
        (square, 1.2, "at least twice", "ra"),
        (lambda clock, _: np.where(clock < 7, np.nan, clock), 7, "17.0 of the 24 clock hours", "waveform"),
        (lambda clock, _: 3 + 0 * clock, 7, "never change", "waveform"),
    ],
)
def test_what_the_data_cannot_support_is_unknown_with_a_reason(activity, days, reason, known):
    found = of(activity, days)
    assert (found["is"], found["iv"]) == (None, None)
    assert reason in found["unknown_reason"]
    assert found[known] is not None
    assert found["position"]["unknown_reason"] == "there is no worn position"


def test_r24_is_pearsons_and_so_1_for_three_equal_days_where_the_textbook_gives_two_thirds():
    days = np.tile(np.random.default_rng(0).random(1440), (3, 1))
    x = days.ravel() - days.mean()
    assert (r24(days), x[:-1440] @ x[1440:] / (x @ x)) == pytest.approx((1, 2 / 3))


def test_sri_counts_the_minutes_that_match_a_day_later_and_skips_gaps():
    asleep = np.zeros((3, 1440))
    asleep[:, :480] = 1
    assert sleep_regularity(asleep) == 100
    asleep[1] = np.roll(asleep[1], 180)  # 6 of 24 hours differ
    assert sleep_regularity(asleep) == pytest.approx(50)
    asleep[2] = np.nan
    assert sleep_regularity(asleep) == pytest.approx(50)


@pytest.mark.parametrize("wave", [lambda clock: clock >= 8, lambda clock: 0.5 - 0.5 * np.cos(clock * np.pi / 12)])
def test_cfi_falls_as_noise_is_added(wave):
    clock, noise = np.arange(144) / 6, np.random.default_rng(0).random((7, 144))
    indices = []
    for share in (0, 0.3, 0.6, 1):
        days = ((1 - share) * wave(clock) + share * noise).repeat(10, axis=1)
        found = stability(days, 10)
        indices.append(function_index(found.is_, found.iv, extremes(days).ra))
    assert indices == sorted(indices, reverse=True)
    assert (indices[0], indices[-1]) == pytest.approx((1, 0.05), abs=0.06)


def test_tap_inverts_temperature_and_names_its_inputs():
    def warm_nights(clock, _):
        return 35 - square(clock, _) / 25

    found = tap(minutes_of(7, motion=square, warmth=warm_nights, position=square))
    assert (found["inputs"], found["l5"], found["m10"]) == ("TAP", 0, 1)
    assert found["cfi"] == pytest.approx((1 + (2 - found["iv"]) / 2 + 1) / 3)
    assert tap(minutes_of(7, motion=square, warmth=warm_nights))["inputs"] == "TA"
    assert (
        "wrist temperature or position" in tap(minutes_of(7, motion=square, temperature=warm_nights))["unknown_reason"]
    )


def test_tap_of_a_real_week_is_in_the_published_range():
    found = tap(Recording.of(read(real("acttrust_week/212.txt"), "Europe/Berlin"), zone_named("Europe/Berlin")).minutes)
    assert 0.43 <= found["cfi"] <= 0.73
    assert 0 < found["l5_mid_hours"] < 6
