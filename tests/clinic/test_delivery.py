"""Gateway and clinic as processes, with Mosquitto under the shipped configuration and a webhook."""

import json
import re
import signal

import jsonschema
import pytest

from circadiand.config.clinic import ClinicSettings
from circadiand.config.load import load
from config.schemas.write import FOLDER, KINDS, schema_text
from tests.support.clinic import CARE_TEAM, Clinic, Wearer, alert_from
from tests.support.daemon import Daemon, circadiand
from tests.support.recordings import ROOT
from tests.support.servers import PASSWORD, wait_until

ALERT = alert_from("p017")


def conforms(message):
    kind = message["type"] if message["type"] in KINDS else "command"
    jsonschema.validate(message, json.loads((FOLDER / f"{kind}.json").read_text()))
    return True


def not_worn(rows):
    return [row for row in rows if row["kind"] == "not_worn"]


def test_no_fault_loses_an_alert_and_the_list_holds_each_once(tmp_path, broker, webhook):
    with Clinic(tmp_path, broker, webhook) as clinic, Daemon(tmp_path, mqtt=broker.login("p017")) as daemon:
        wearer = Wearer(daemon)

        def pushed():
            wait_until(lambda: len(webhook.pushes) >= wearer.steps, f"push {wearer.steps}")

        def restart_broker(**acl):
            broker.stop()
            broker.set_acl(**acl)
            broker.start()

        broker.stop()  # the broker is down, and the gateway is killed meanwhile
        wearer.next_event()
        daemon.stop(signal.SIGKILL)
        daemon.start()
        broker.start()
        pushed()
        # A push that is not yet on record when the clinic is killed would rightly be sent again.
        wait_until(lambda: not_worn(clinic.rows("alerts"))[0]["delivered"], "the push to be recorded")

        clinic.stop(signal.SIGKILL)  # the clinic is down, while something else that subscribes hides that
        bystander = broker.client(CARE_TEAM)
        wearer.next_event()
        wait_until(lambda: any(topic.endswith("alerts") for topic, _ in bystander.received), "the broker to take it")
        broker.subscribers.pop().close()
        clinic.start()
        pushed()

        restart_broker(without="pattern write circadiand/%u/alerts")
        wearer.next_event()
        daemon.wait_for_log("the broker refused circadiand/p017/alerts")
        restart_broker(without="topic write circadiand/+/receipts")  # now it arrives, and its receipt does not
        pushed()
        clinic.wait_for_log("is a repeat")
        restart_broker()

        webhook.status, attempts = 500, webhook.attempts  # the clinic is killed in the middle of a push
        webhook.on_attempt = lambda: clinic.stop(signal.SIGKILL)
        wearer.next_event()
        wait_until(lambda: webhook.attempts > attempts and clinic.process.poll(), "the kill")
        webhook.on_attempt = lambda: None
        clinic.start()
        clinic.wait_for_log("a push failed")
        webhook.status = 200
        pushed()
        rows = not_worn(clinic.rows("alerts", "--all"))
    assert webhook.titles == ["p017, logger is not being worn", "Resolved: p017, logger is not being worn"] * 2
    assert [(row["id"], row["state"]) for row in rows] == [
        (i, "resolved") for i in re.findall(r"alert (p017-not_worn\S+) raised", daemon.log)
    ]
    assert not re.search(f"Traceback|{PASSWORD}", clinic.log + daemon.log)


def test_staff_commands_reach_a_gateway_that_was_off_and_its_silence_is_raised(tmp_path, broker, webhook):
    mqtt = broker.login("p017") | {"heartbeat_seconds": 0.3}
    with Clinic(tmp_path, broker, webhook, silent_minutes=0.08) as clinic, Daemon(tmp_path, mqtt=mqtt) as daemon:
        Wearer(daemon).next_event()
        (alert,) = wait_until(lambda: webhook.pushes and not_worn(clinic.rows("alerts")), "the alert")
        assert (alert["state"], f"circadiand clinic ack {alert['id']}" in webhook.pushes[0]["message"]) == (
            "delivered",
            True,
        )
        daemon.stop(signal.SIGKILL)
        wait_until(lambda: "p017, home gateway is out of touch" in webhook.titles, "gateway_silent")
        clinic.do("ack", alert["id"], "--by", "night shift")
        clinic.do("course", "p017", "--start", "2025-01-08", "--label", "=1+1 <b>'; DROP TABLE commands")
        clinic.do("reset-baseline", "p017", "--reason", "new logger")
        assert re.search(r"\np017 +offline", clinic.do("patients"))
        assert [row["outcome"] for row in clinic.rows("commands")] == ["waiting"] * 3
        daemon.start()
        wait_until(lambda: [row["outcome"] for row in clinic.rows("commands")] == ["done"] * 3, "the replies")
        wait_until(lambda: "Resolved: p017, home gateway is out of touch" in webhook.titles, "the return")
        assert re.search(f"{alert['id']} .* technical +acknowledged\n +The logger seems", clinic.do("alerts"))
        assert clinic.stop() == 0
        received = broker.client(CARE_TEAM).received
        status = wait_until(lambda: received, "the status")[-1][1]
    assert (status["alert_stages"][alert["id"]], status["plan_commands"], conforms(status)) == ("acknowledged", 2, True)
    assert status["pending_alerts"] == 0
    for arguments, words in (
        (("ack", "nothing"), "there is no alert"),
        (("course", "p017", "--start", "2025-01-08", "--end", "2025-01-07"), "a course ends on or after"),
        (("course", "p071", "--start", "2025-01-08"), "did you mean p017?"),
    ):
        done = circadiand("clinic", "--config", clinic.config, *arguments)
        assert (done.returncode, words in done.stderr) == (2, True)


def test_a_clinic_without_its_broker_tells_someone(tmp_path, broker, webhook):
    with Clinic(tmp_path, broker, webhook, silent_minutes=0.04):
        broker.stop()
        wait_until(lambda: "all-patients, no alerts can arrive" in webhook.titles, "broker_unreachable")


def test_a_gateway_can_neither_read_nor_forge_another_s_messages(tmp_path, broker, webhook):
    with Clinic(tmp_path, broker, webhook) as clinic:
        own, other = broker.client("p017", "circadiand-p017"), broker.client("p018", "circadiand-p017")
        for channel in ("alerts", "status", "replies", "receipts", "commands"):
            assert not other.publish(f"circadiand/p017/{channel}", ALERT)
        assert not other.publish("circadiand/p018/receipts", ALERT)
        assert other.publish("circadiand/p018/alerts", ALERT)
        assert other.publish("circadiand/p018/alerts", ALERT | {"patient": "p018"})
        assert own.publish("circadiand/p017/status", {"type": "status", "patient": "p017", "state": "online"})
        assert own.publish("circadiand/p017/alerts", ALERT)
        wait_until(lambda: own.received, "the receipt")
        clinic.do("course", "p017", "--start", "2025-01-08")
        wait_until(lambda: len(own.received) == 2, "the command")
        assert [(row["patient"], row["id"]) for row in clinic.rows("alerts")] == [("p017", ALERT["id"])]
    assert (other.received, clinic.log.count("is refused"), clinic.log.count("listening")) == ([], 2, 1)
    assert all(conforms(message) for _, message in own.received)


def test_malformed_oversized_and_repeated_messages_are_refused_and_logged(tmp_path, broker, webhook):
    bad = {
        "Invalid JSON": b"\xff{",
        "recursion limit": b"[" * 9999,
        "is the most": ALERT | {"padding": "x" * 70_000},
        "state: Input should be": ALERT | {"state": "lowered"},
        "time: Input should have timezone": ALERT | {"time": "2026-01-01T12:00:00"},
        "summary: String should match": ALERT | {"summary": "\x1b[2J\nWARNING forged"},
        "id or kind": ALERT | {"kind": "gateway_silent", "id": "p017-gateway_silent-1"},
    }
    with Clinic(tmp_path, broker, webhook) as clinic:
        gateway = broker.client("p017")
        for message in (*bad.values(), ALERT | {"a_later_field": 1}, ALERT | {"summary": "Changed."}):
            gateway.publish("circadiand/p017/alerts", message)
        clinic.wait_for_log("is a repeat")
        wait_until(lambda: len(gateway.received) == 2 and webhook.pushes, "two receipts and a push")
        assert [row["summary"] for row in clinic.rows("alerts")] == ["Off."]
    assert all(cause in clinic.log for cause in bad)
    assert ("forged" in clinic.log, len(webhook.pushes)) == (False, 1)


def test_a_gateway_refuses_bad_commands_and_says_why(tmp_path, broker):
    care_team = broker.client(CARE_TEAM)
    course = {
        "type": "course",
        "patient": "p017",
        "id": "c1",
        "by": "ward",
        "time": ALERT["time"],
        "start": "2025-01-08",
    }
    good = course | {"id": "c3", "end": "2025-01-09"}
    with Daemon(tmp_path, mqtt=broker.login("p017")) as daemon:
        Wearer(daemon).next_event()
        wait_until(lambda: any(topic.endswith("alerts") for topic, _ in care_team.received), "the alert")
        for message in (
            b"",
            course,
            course | {"id": "c2", "type": "format_disk"},
            good | {"patient": "p018"},
            good,
            good,
        ):
            care_team.publish("circadiand/p017/commands", message)
        wait_until(lambda: sum(topic.endswith("replies") for topic, _ in care_team.received) == 4, "the replies")
    refusals = [(m["id"], (m["refusal"] or "")[:22]) for _, m in care_team.received if m["type"] == "reply"]
    assert refusals == [("c1", "course.end: Field requ"), ("c2", "Input tag 'format_disk"), ("c3", ""), ("c3", "")]
    assert (daemon.log.count("is refused"), daemon.log.count("is a repeat"), conforms(good)) == (4, 1, True)
    assert all(conforms(message) for _, message in care_team.received)


def test_the_committed_schemas_are_the_generated_ones_and_can_refuse():
    assert {path.stem: path.read_text() for path in FOLDER.glob("*.json")} == {
        kind: schema_text(kind) for kind in KINDS
    }
    with pytest.raises(jsonschema.ValidationError):
        conforms(ALERT | {"state": "lowered"})


def test_every_key_is_in_the_example_and_the_manual():
    example, manual = ROOT / "config/clinic.yaml", (ROOT / "docs/clinic.md").read_text()
    assert load(example, ClinicSettings).timezone == "Europe/Paris"
    assert all(f"{key}:" in example.read_text() and f"`{key}`" in manual for key in ClinicSettings.model_fields)


def test_a_url_that_apprise_cannot_use_stops_the_clinic_without_showing_it(tmp_path):
    (tmp_path / "c.yaml").write_text(f"state_dir: s\nmqtt: {{host: 127.0.0.1}}\nnotify: ['pigeon://{PASSWORD}']\n")
    done = circadiand("clinic", "--config", tmp_path / "c.yaml")
    assert (done.returncode, "notify[0] is not a URL" in done.stderr, PASSWORD in done.stderr) == (2, True, False)
