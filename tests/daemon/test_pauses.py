"""Pauses at the gateway, on simulated data."""

from datetime import UTC, datetime

import pytest

from circadiand.times import DAY
from tests.daemon.test_alerting import command, days
from tests.support.gateway import scores
from tests.support.life import WELL, between, changed, in_bed, life
from tests.support.recordings import NOON


def pause(first, last, number=1):
    start, end = (datetime.fromtimestamp(NOON + day * DAY, UTC) for day in (first, last))
    return command("pause", number, NOON + number, start=start, end=end)


@pytest.fixture
def live(home, tmp_path):
    """Gives the kinds of the open alerts."""
    home.open({"driver": "folder", "path": tmp_path / "in"})

    async def take(readings=(), *commands):
        await home.inbox.commit(readings)
        for one in commands:
            assert await home.gateway.obey(one) is None
        await home.gateway.catch_up()
        return {alert.kind for alert in home.gateway.worker.store.alerts.open()}

    return take


async def test_a_late_pause_takes_its_days_out_of_the_baseline_and_a_resume_gives_back_the_rest(home, live):
    await live(life((6, WELL)))
    unpaused = scores(home.gateway.worker.store)
    await live((), pause(1.5, 30))
    assert days(home, "baseline_days") == [1] * 6
    home.open()
    await live((), pause(1.5, 2.5, number=3), pause(1.5, 20, number=2))  # the older of them was lost and sent again
    assert days(home, "baseline_days") == [1, 1, 1, 2, 3, 4]
    assert days(home, "paused") == [False, True, True, False, False, False]
    await live((), pause(1.5, 1.5, number=4))
    assert scores(home.gateway.worker.store) == unpaused
    assert (await home.gateway.status())["plan_commands"] == 4


async def test_alerts_go_on_in_a_pause_and_one_that_takes_the_baseline_away_ends_no_decline(home, live):
    assert "not_getting_up" in await live(in_bed(life((6, WELL)), 4), pause(4, 30))
    assert "not_getting_up" in await live((), pause(0, 4, number=2))
    assert days(home, "baseline_days")[-1] == 0


async def test_the_warmth_of_a_ward_is_not_learned_as_usual(live):
    def warmer(readings, first, last, celsius):
        return changed(readings, first, last, lambda r: r._replace(temperature=r.temperature + celsius))

    readings = warmer(warmer(life((12, WELL), skin=True), 0, 5, 3), 11, 12, 3)
    await live(between(readings, 0, 11), pause(0, 5))
    assert "temperature_rise" in await live(readings)
