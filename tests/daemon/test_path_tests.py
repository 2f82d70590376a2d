"""Test alerts: the clinic's daily one, the first start's, and `circadiand test`."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import pytest

from circadiand import messages
from circadiand.daemon import clock
from circadiand.engine.outputs import alert_message
from circadiand.times import DAY, zone_named
from tests.daemon.test_alerting import command
from tests.support.clinic import CARE_TEAM
from tests.support.daemon import Daemon, circadiand
from tests.support.recordings import NOON
from tests.support.servers import wait_until


@pytest.fixture
def opened(home, tmp_path):
    def open_with(**mqtt):
        home.open({"driver": "folder", "path": tmp_path / "in"}, mqtt={"host": "127.0.0.1"} | mqtt)
        return home.gateway.worker.store

    return open_with


def waiting(store):
    return [(event.state, event.finding.details.get("routine", False)) for event in store.alerts.undelivered()]


async def test_daily_tests_do_not_pile_up_nor_push_out_one_for_a_person_and_are_no_result(home, opened):
    store = opened()
    assert waiting(store) == []
    for _ in range(2):
        assert await home.gateway.obey(command("test", 0, page=True)) is None
    for day in range(1, 20):
        await home.gateway.obey(command("test", day, NOON + day * DAY))
    await home.gateway.catch_up()
    assert waiting(store) == [("raised", False), ("resolved", False), ("raised", True), ("resolved", True)]
    for event in store.alerts.undelivered():
        await home.gateway.worker.transact(store.alerts.mark_delivered, event.id, event.state, NOON)
    await home.gateway.obey(command("test", 20))
    status = await home.gateway.status()
    assert store._db.execute("SELECT count(*) FROM alert_events").fetchone() == (2,)
    assert status["open_alerts"] == store.alerts.events() == store.results.points("alert") == []
    assert store.commands.payloads() == []
    assert {"pause", "exclude", "test", "erase", "course"} <= set(status["understands"])


async def test_a_new_store_sends_one_test_even_if_the_clock_is_not_set(opened, monkeypatch):
    monkeypatch.setattr(clock.time, "time", lambda: 12.0)
    opened(test_at_first_start=True)
    assert waiting(opened(test_at_first_start=True)) == [("raised", False), ("resolved", False)]


async def test_a_test_that_the_clinic_holds_open_is_ended(home, opened):
    store = opened()
    await home.gateway.obey(command("test", page=True))
    raised = store.alerts.undelivered()[0]
    lost = alert_message(raised, "p017", zone_named("UTC")) | {"id": "p017-test-20250106T1200Z-lost"}
    await home.gateway.obey(command("adopt", raised=messages.Alert.model_validate(lost, strict=False)))
    assert (store.alerts.undelivered()[-1].id, store.alerts.open()) == (lost["id"], [])


@pytest.mark.parametrize("running", [True, False])
def test_the_command_says_whether_the_clinic_has_it_and_leaves_the_daemon_connected(tmp_path, broker, running):
    """The shipped broker allows a gateway one connection."""
    daemon = Daemon(tmp_path, mqtt=broker.login("p017"))
    with daemon if running else nullcontext(), ThreadPoolExecutor() as aside:
        daemon.wait_for_log("monitoring p017", times=running)
        clinic = broker.client(CARE_TEAM)
        unanswered = circadiand("test", "--config", daemon.config, "--wait", 2)
        assert (unanswered.returncode, "NOT have the test alert: no receipt" in unanswered.stdout) == (1, True)
        answered = aside.submit(circadiand, "test", "--config", daemon.config)

        def alerts():
            return {said["id"]: said for topic, said in list(clinic.received) if topic.endswith("/alerts")}

        wait_until(lambda: len(alerts()) == 2, "the second test")
        for alert_id, alert in alerts().items():
            assert (alert["kind"], "routine" in alert) == ("test", False)
            receipt = {"type": "receipt", "patient": "p017", "id": alert_id, "state": "raised"}
            clinic.publish("circadiand/p017/receipts", receipt)
        said = answered.result()
        assert (said.returncode, "The clinic has the test alert" in said.stdout) == (0, True)
        assert ("NOT RUNNING" in said.stdout) is not running
        assert "no connection" not in daemon.log
