"""What is pushed, and stores that are lost or restored, with a gateway, Mosquitto and the clinic as processes."""

import json
import shutil

import pytest

from circadiand.records import AlertEvent, Finding
from circadiand.store.store import open_store, read_store
from tests.support.clinic import Clinic, Wearer
from tests.support.daemon import Daemon
from tests.support.recordings import NOON, as_csv, simulated
from tests.support.servers import wait_until

NOT_WORN = "p017, logger is not being worn"


@pytest.fixture
def clinic(tmp_path, broker, webhook):
    with Clinic(tmp_path, broker, webhook) as process:
        yield process
    assert "Traceback" not in process.log


@pytest.fixture
def daemon(tmp_path, broker):
    with Daemon(tmp_path, mqtt=broker.login("p017") | {"heartbeat_seconds": 0.3}) as process:
        yield process
    assert "Traceback" not in process.log


def back_up(process, state):
    process.stop()
    backup = shutil.copytree(state, state.with_name(f"{state.name}-backup"))
    process.start()
    return backup


def lose_store(process, state, backup=None):
    process.stop()
    shutil.rmtree(state)
    if backup:
        shutil.copytree(backup, state)
    process.start()


def stages_of(daemon):
    with read_store(daemon.state) as store:
        return {alert_id: stage for alert_id, stage in store.alerts.stages().items() if "-not_worn-" in alert_id}


def pending(daemon):
    with read_store(daemon.state) as store:
        return store.alerts.undelivered()


def pushes_of_not_worn(webhook, count):
    def told():
        return [push for push in webhook.pushes if push["title"].endswith(NOT_WORN)]

    wait_until(lambda: len(told()) >= count, f"push {count}")
    return told()


def test_each_story_is_one_push_in_the_right_words(tmp_path, broker, webhook, clinic):
    def episode(kind, raising, ending):
        alert_id, reason = f"p017-{kind}-1", {"reason": "recovered"}
        return [
            AlertEvent(alert_id, kind, "raised", Finding(NOON, "Simulated.", raising)),
            AlertEvent(alert_id, kind, "resolved", Finding(NOON + 60, "Simulated.", reason | ending)),
        ]

    part, past = {"part_of": "p017-not_getting_up-1"}, {"past": True}
    daemon = Daemon(tmp_path, mqtt=broker.login("p017"))
    with open_store(daemon.state, "p017", "UTC") as store, store.transaction():
        for event in (
            *episode("baseline_incomplete", {"routine": True}, {}),
            *episode("not_getting_up", {"severity": "urgent"}, {}),
            *episode("activity_decline", part, part),
            *episode("rhythm_decline", past, past),
            *episode("baseline_odd", {}, {"reason": "replaced"}),
            *episode("phase_shift", {"severity": "one from a later release"}, {"reason": "superseded"}),
        ):
            store.alerts.add(event)
    with daemon:
        wait_until(lambda: len(webhook.pushes) >= 6, "six pushes")
    assert sorted((push["title"], push["type"]) for push in webhook.pushes) == [
        ("Past, now over: p017, rest-activity rhythm has weakened", "warning"),
        ("Resolved: p017, hardly moving when usually up", "success"),
        ("URGENT: p017, hardly moving when usually up", "warning"),
        ("Withdrawn: p017, rest has moved to another time", "warning"),
        ("p017, baseline may not be their usual", "warning"),
        ("p017, rest has moved to another time", "warning"),
    ]


def test_a_clinic_whose_store_is_lost_and_then_restored_comes_to_agree(tmp_path, webhook, clinic, daemon):
    wearer, state = Wearer(daemon), tmp_path / "clinic"
    wearer.next_event()
    pushes_of_not_worn(webhook, 1)
    wait_until(lambda: "delivered" in stages_of(daemon).values(), "the receipt")
    lose_store(clinic, state)
    first, again = pushes_of_not_worn(webhook, 2)
    assert again == first

    wait_until(lambda: "delivered" in [row["state"] for row in clinic.rows("alerts")], "the push to be recorded")
    backup = back_up(clinic, state)
    wearer.next_event()
    pushes_of_not_worn(webhook, 3)
    wait_until(lambda: not pending(daemon), "the receipt")
    lose_store(clinic, state, backup)
    assert [push["title"] for push in pushes_of_not_worn(webhook, 4)[2:]] == [f"Resolved: {NOT_WORN}"] * 2
    assert "not_worn" not in clinic.do("alerts")


def test_a_gateway_restored_from_an_older_backup_reopens_its_alert_and_gets_its_courses(webhook, clinic, daemon):
    wearer = Wearer(daemon)
    wearer.next_event()
    wait_until(lambda: "delivered" in stages_of(daemon).values(), "the receipt")
    backup = back_up(daemon, daemon.state)
    clinic.do("course", "p017", "--start", "2025-02-01")
    wearer.next_event()
    pushes_of_not_worn(webhook, 2)
    daemon.wait_for_log("is recorded: course")

    worn_again = (daemon.incoming / "1.csv").rename(daemon.incoming.with_name("1.csv"))
    lose_store(daemon, daemon.state, backup)
    pushes_of_not_worn(webhook, 3)
    daemon.wait_for_log("is recorded: course", 2)
    worn_again.rename(daemon.incoming / "1.csv")
    assert [push["title"] for push in pushes_of_not_worn(webhook, 4)] == [NOT_WORN, f"Resolved: {NOT_WORN}"] * 2


def test_a_gateway_with_a_new_state_dir_is_handed_its_alert_and_its_commands(webhook, clinic, daemon):
    Wearer(daemon).next_event()
    pushes_of_not_worn(webhook, 1)
    (alert_id,) = stages_of(daemon)
    clinic.do("course", "p017", "--start", "2025-02-01")
    clinic.do("reset-baseline", "p017", "--reason", "new logger")
    clinic.do("ack", alert_id)
    wait_until(lambda: stages_of(daemon) == {alert_id: "acknowledged"}, "the acknowledgement")
    with read_store(daemon.state) as store:
        raised = [event for event in store.alerts.events() if event.id == alert_id]

    (daemon.incoming / "0.csv").unlink()
    lose_store(daemon, daemon.state)
    daemon.wait_for_log(f"alert {alert_id} is taken back")
    # No reading shows the logger to be off any more, so the gateway withdraws the alert that it has adopted.
    daemon.append("2.csv", as_csv(simulated(days=1, minutes=5)))
    ending = pushes_of_not_worn(webhook, 2)[1]
    assert (ending["title"], ending["type"]) == (f"Withdrawn: {NOT_WORN}", "warning")
    with read_store(daemon.state) as store:
        assert [event for event in store.alerts.events() if event.id == alert_id][:1] == raised
        assert [json.loads(payload)["type"] for payload in store.commands.payloads()] == ["course", "reset_baseline"]


def test_a_course_that_was_lost_while_the_clinic_was_down_goes_before_one_entered_meanwhile(broker, clinic):
    gateway, status = broker.client("p017"), {"type": "status", "patient": "p017", "state": "online"}

    def commands():
        return [message for topic, message in gateway.received if topic.endswith("commands")]

    gateway.publish("circadiand/p017/status", status | {"baseline_days": 7}, retain=True)
    wait_until(lambda: clinic.rows("patients"), "the status")
    clinic.do("course", "p017", "--start", "2025-02-01")
    (lost,) = wait_until(commands, "the course")
    gateway.publish("circadiand/p017/replies", {"type": "reply", "patient": "p017", "id": lost["id"]})
    wait_until(lambda: "done" in clinic.do("commands"), "the reply")
    clinic.stop()
    gateway.publish("circadiand/p017/status", status | {"baseline_days": 0}, retain=True)
    clinic.do("course", "p017", "--start", "2025-02-01", "--cancel")
    clinic.start()
    assert wait_until(lambda: commands()[1:], "the next command")[0] == lost
