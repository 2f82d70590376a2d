"""Raw acceleration to epoch features."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from circadiand.algorithms.motion import actiwatch_counts
from circadiand.errors import DecodeError
from circadiand.formats import cwa
from circadiand.formats.common.reduce import Reducer, Samples
from tests.drivers.emulators import body
from tests.support.recordings import NOON, real


def reduced(times, xyz, hz=50, **options):
    reducer = Reducer("acceleration", **options)
    return reducer.push(Samples("acceleration", times, xyz, hz)) + reducer.flush()


def moving(x=0, y=0, z=1, hz=50, seconds=90, **options):
    """The middle epoch of a movement given as functions of time, or as constants."""
    t = np.arange(seconds * hz) / hz
    xyz = np.column_stack([axis(t) if callable(axis) else np.full(len(t), axis) for axis in (x, y, z)])
    return reduced(NOON + t, xyz, hz, **options)[1]


def test_the_recipe_s_worked_values():
    assert actiwatch_counts(np.full(15, 0.2), np.arange(15)) == pytest.approx(221.04)
    assert actiwatch_counts(np.zeros(15), np.arange(15)) == 0
    assert moving(z=lambda t: 1 + 0.2 * np.cos(2 * np.pi * 6.25 * t), seconds=90).activity == 2 * 221.04


def test_stillness_gives_nothing_in_any_posture():
    still = moving(x=0.6, y=-0.8, z=0)
    assert (still.activity, still.crossings, still.angle_change, still.spread) == (0, 0, 0, 0)
    assert (still.position, moving(x=0.6, y=-0.8, z=0, axis="x").position) == (53.13, 36.87)


def test_a_swing_crosses_zero_twice_a_cycle_and_a_tremor_within_the_dead_band_does_not():
    assert moving(y=lambda t: 0.1 * np.sin(2 * np.pi * t)).crossings == 60
    assert moving(y=lambda t: 0.009 * np.sin(2 * np.pi * t)).crossings == 0


def test_a_steady_turn_gives_its_degrees_per_minute():
    turning = moving(y=lambda t: np.sin(np.radians(t)), z=lambda t: np.cos(np.radians(t)))
    assert (turning.angle_change, turning.position) == pytest.approx((58, 45), abs=0.1)  # over 29 of 30 seconds


def test_one_noisy_axis_is_still_and_two_are_not():
    def shaking(t):
        return 0.1 * np.sin(9 * t)

    assert (moving(x=shaking).spread, moving(x=shaking, y=shaking).spread) == pytest.approx((0, 70.7), abs=0.2)


@pytest.mark.parametrize("hz", [10, 25])
def test_below_30_hz_activity_is_zero_crossings(hz):
    slow = moving(y=lambda t: 0.1 * np.sin(2 * np.pi * t), hz=hz)
    assert (slow.counts, slow.activity) == ("crossings-y", 60)


def test_a_rate_too_low_for_any_filter_is_refused():
    with pytest.raises(DecodeError, match="1 Hz"):
        moving(hz=1)


def test_a_hole_is_no_jolt_and_too_long_a_hole_is_no_epoch():
    t = np.arange(90 * 50) / 50
    t = t[((t < 10) | (t >= 13)) & ((t < 40) | (t >= 47))]
    turned_in_the_hole = np.where(t[:, None] < 10, [0, 0, 1], [0, 1, 0])
    assert [(r.time - NOON, r.activity, r.crossings) for r in reduced(NOON + t, turned_in_the_hole)] == [
        (0, 0, 0),
        (60, 0, 0),
    ]


def test_a_real_recording_gives_what_filtering_it_whole_gives():
    stream = cwa.BlockStream()
    runs = [*stream.feed(real("native/ax3_testfile.cwa").read_bytes()[1024:]), *stream.finish()]
    times, xyz = np.concatenate([run.times for run in runs]), np.concatenate([run.xyz for run in runs]).astype(float)
    fast = np.abs(signal.filtfilt(*signal.butter(5, (3, 11), "bandpass", fs=100), xyz[:, 2]))
    slow = signal.lfilter(*signal.butter(2, (0.25, 3), "bandpass", fs=100), xyz[:, 1])
    signs = np.sign(np.where(np.abs(slow) < 0.01, 1, slow))
    readings = reduced(times, xyz, 100, seconds=15)[1:-1]
    assert len(readings) == 9
    for reading in readings:
        levels = [int(fast[times // 1 == reading.time + second].max() * 25.6) + 1 for second in range(15)]
        assert reading.activity == pytest.approx(max(0, (sum(levels) - 18) * 3.07))
        assert reading.crossings == np.count_nonzero(np.diff(signs)[times[1:] // 15 * 15 == reading.time])
    assert sum(reading.activity for reading in readings) > 1000


def _ragged():
    times = body.sample_times(NOON, NOON + 200, 50)
    times = np.concatenate([times[:2000], times[1900:4000], times[4100:], times[:1800] - 500, times[:1600] + 900])
    xyz = body.acceleration(np.linspace(NOON, NOON + len(times) / 50, len(times)))
    xyz[777] = np.nan
    return times, xyz


@settings(max_examples=40)
@given(st.lists(st.integers(0, 13_400), max_size=30), st.booleans())
def test_neither_chunking_nor_a_restart_changes_a_reading(cuts, restart):
    times, xyz = _ragged()
    reducer, readings = Reducer("acceleration"), []
    for part in np.split(np.arange(len(times)), sorted(cuts)):
        readings += reducer.push(Samples("acceleration", times[part], xyz[part], 50))
        reducer = Reducer("acceleration", tail=reducer.tail) if restart else reducer
    assert readings + reducer.flush() == reduced(times, xyz)
    assert len(readings) >= 6
