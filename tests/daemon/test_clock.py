"""Stamps ahead of the gateway, a clock that jumps under a device, and the pace of live scoring."""

from types import SimpleNamespace

import pytest

from circadiand.daemon import clock, gateway, inbox
from circadiand.daemon.clock import GatewayClock
from circadiand.drivers import ntp_status
from circadiand.errors import DeviceError
from circadiand.records import Reading
from circadiand.times import DAY, HOUR
from tests.drivers.emulators.clock import START

POLAR = {"driver": "polar", "address": "A0:9E:1A:00:00:01"}


def at(*times):
    return [Reading(START + time, 30, "pim", activity=5.0) for time in times]


@pytest.fixture
def unvouched(calendar, monkeypatch):
    return lambda: monkeypatch.setattr(ntp_status, "synchronised", lambda **_: False)


@pytest.fixture
def folder(home, calendar, tmp_path):
    return lambda: home.open({"driver": "folder", "path": tmp_path / "in"})


async def test_data_that_run_on_past_a_slow_clock_are_scored(home, folder, unvouched):
    unvouched()
    folder()
    await home.inbox.commit(readings := at(*range(0, 3 * HOUR, 1800), 9 * HOUR))
    assert await home.readings() == readings


@pytest.mark.parametrize("vouched", [True, False])
async def test_a_stamp_far_ahead_waits_for_its_time_or_for_good(home, folder, calendar, unvouched, vouched):
    if not vouched:
        unvouched()
    folder()
    await home.inbox.commit(at(0, 2 * DAY))
    await home.gateway._round()
    assert await home.readings() == at(0)
    assert "1 readings are stamped later" in (await home.gateway.status())["problems"]["clock"]
    calendar.advance(49)
    if vouched:
        await home.inbox.commit(at(0, 2 * DAY))  # the file is read again
    await home.gateway._round()
    assert await home.readings() == (at(0) if vouched else at(0, 2 * DAY))
    assert (await home.gateway.status())["problems"] == {}


async def test_a_logger_is_not_emptied_by_a_clock_in_doubt(home, calendar, unvouched):
    home.open(POLAR)
    unvouched()
    calendar.gateway_error = DAY
    with pytest.raises(DeviceError, match="keeps its data"):
        await home.inbox.commit([], ("clock", "{}"))


@pytest.mark.parametrize("error", [DAY, -DAY, -START + 600])
async def test_live_readings_on_both_sides_of_a_jump_keep_their_true_times(home, calendar, unvouched, error):
    home.open(POLAR | {"mode": "live"})
    unvouched()
    calendar.gateway_error = error
    await home.inbox.commit(at(-60, error - 30))
    assert await home.readings() == at(-60, -30)


async def test_live_readings_are_scored_in_batches(home, folder, calendar, monkeypatch):
    monkeypatch.setattr(gateway, "PROMPT_ROUNDS", 1)
    folder()
    scored = []
    for time in range(0, 360, 30):
        calendar.advance(seconds=30)
        await home.inbox.commit(at(time))
        await home.gateway._round()
        scored.append(len(home.gateway.worker.store.results.points("epoch")))
    assert scored == [1] * 10 + [11, 11]


async def test_a_stream_is_committed_every_two_minutes_and_when_it_ends(home, calendar, monkeypatch):
    monkeypatch.setattr(inbox, "PROMPT_ROUNDS", 1)
    monkeypatch.setattr(clock, "uptime", calendar.now)
    home.open(POLAR | {"mode": "live"})
    stored = []

    async def stream(into):
        for time in range(0, 210, 30):
            calendar.advance(seconds=30)
            await into.commit(at(time))
            stored.append(len(await home.readings()))

    await home.inbox.drive(SimpleNamespace(run=stream))
    assert (stored, len(await home.readings())) == ([1, 1, 1, 1, 5, 5, 5], 7)


def test_timesyncds_mark_does_not_vouch_for_a_clock_that_was_set_since(tmp_path, monkeypatch):
    (mark := tmp_path / "synchronized").touch()
    monkeypatch.setattr(ntp_status, "_TIMESYNCD_MARK", mark)
    monkeypatch.setattr(ntp_status.ctypes, "CDLL", lambda _: SimpleNamespace(adjtimex=lambda _: 5))
    assert (ntp_status.synchronised(), GatewayClock().vouched) == (True, False)
