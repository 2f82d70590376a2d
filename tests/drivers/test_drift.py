import numpy as np
import pytest

from circadiand.drivers.drift import DeviceClock, LiveClock
from circadiand.errors import DeviceError

NOW, HOUR, DAY, RESET = 1_800_000_000, 3600, 86400, 946_684_800


def clock_after(*comparisons, synchronised=True):
    clock = DeviceClock()
    for shown, now in ((NOW, NOW), *comparisons):
        clock.compare(shown, now, synchronised=synchronised)
    return clock


def placed(clock, stamp):
    span = clock.span_of(stamp)
    return span and round(span.true_time(stamp))


def test_drift_is_spread_evenly_and_survives_setting():
    clock = clock_after((NOW + 10 * DAY + 40, NOW + 10 * DAY))
    clock.was_set(NOW + 10 * DAY, NOW + 10 * DAY)
    assert placed(clock, NOW + 5 * DAY + 20) == NOW + 5 * DAY
    assert clock.drift_ppm == pytest.approx(46.3, abs=0.1)


def test_a_logger_first_met_on_local_time_is_put_right_but_not_its_last_year():
    clock = DeviceClock()
    clock.compare(NOW + HOUR, NOW, synchronised=False)
    assert (placed(clock, NOW - DAY + HOUR), clock.needs_setting) == (NOW - DAY, True)
    assert (placed(clock, NOW - 365 * DAY), placed(clock, NOW + DAY)) == (None, None)


def test_after_a_reset_each_stamp_follows_the_one_clock_that_fits():
    clock = clock_after((RESET + HOUR, NOW + DAY))
    assert placed(clock, NOW + HOUR) == NOW + HOUR
    assert placed(clock, RESET) == NOW + DAY - HOUR
    assert placed(clock, NOW + 4 * 365 * DAY) is None


def test_after_a_small_jump_a_stamp_that_fits_both_clocks_has_no_time():
    clock = clock_after((NOW + DAY - HOUR, NOW + DAY))
    assert (placed(clock, NOW + 5), placed(clock, NOW + 5 * HOUR)) == (NOW + 5, None)


@pytest.mark.parametrize("gateway", [0, NOW - HOUR, NOW + HOUR])
def test_an_unsynchronised_gateway_that_is_behind_the_device_is_doubted(gateway):
    clock = clock_after((NOW + DAY, gateway), synchronised=False)
    assert (clock.gateway_doubted, clock.needs_setting, clock.now) == (True, False, NOW + DAY)


@pytest.mark.parametrize(("lead", "synchronised"), [(5 * DAY, True), (5 * 365 * DAY, False)])
def test_a_device_that_leaps_ahead_of_a_believable_gateway_is_set(lead, synchronised):
    assert clock_after((NOW + DAY + lead, NOW + DAY), synchronised=synchronised).needs_setting


def test_with_both_clocks_lost_nothing_is_guessed():
    with pytest.raises(DeviceError, match="gateway's clock"):
        clock_after((RESET, 0), synchronised=False)
    with pytest.raises(DeviceError, match="gateway's clock"):
        DeviceClock().compare(NOW, 0, synchronised=False)


def test_a_live_stream_ignores_jitter_and_follows_a_counter_that_wraps():
    clock = LiveClock()
    stamps_and_arrivals = [(100, NOW), (101, NOW + 1.9), (102, NOW + 9), (0, NOW + 3), (1, NOW + 4.2)]
    assert [clock.true_times(np.array([stamp]), at)[0] - NOW for stamp, at in stamps_and_arrivals] == [0, 1, 2, 3, 4]
