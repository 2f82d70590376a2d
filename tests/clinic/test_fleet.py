"""Several clinic processes on one broker, and a short run of `tests.soak.fleet`."""

from contextlib import closing

from tests.soak.fleet.outages import Outage, suffer
from tests.soak.fleet.rig import running_fleet
from tests.support.clinic import Clinic, ShippedBroker, Webhook, alert_from
from tests.support.servers import wait_until


def test_a_small_simulated_fleet_loses_nothing_and_a_planted_loss_is_counted(tmp_path):
    with running_fleet(tmp_path, gateways=6) as rig:
        for number, server in enumerate(("broker", "clinic")):
            outcome = suffer(rig, Outage(server, server, 0, at_once=True), number, minutes=10, seed=1, patience=60)
            assert (outcome.faults, len(rig.webhook.pushes)) == (0, 6 * (number + 1))
        rig.broker.set_acl(without="pattern write circadiand/%u/alerts")
        rig.influx.query("DROP DATABASE test")
        rig.influx.query("CREATE DATABASE test WITH DURATION 1h")
        outcome = suffer(rig, Outage("denied", "broker", 0, at_once=True), 2, minutes=10, seed=1, patience=0.3)
    assert (outcome.alerts_lost, outcome.receipts_missing, outcome.backlogs_wrong) == (6, 6, 6)


def test_each_process_takes_its_own_patients_and_one_takes_whoever_is_left(tmp_path):
    with ShippedBroker(tmp_path / "broker", ["p1", "p2", "care.team.a"]) as broker, closing(Webhook()) as webhook:
        (tmp_path / "a").mkdir()
        own = Clinic(
            tmp_path / "a", broker, webhook, mqtt=broker.login("care.team.a"), patients=["p1"], listed_only=True
        )
        rest = Clinic(tmp_path, broker, webhook, owned_elsewhere=["p1"])
        broker.set_acl(adding=own.do("acl"))
        broker.start()
        with rest:
            gateways = {patient: broker.client(patient) for patient in ("p1", "p2")}
            for patient, gateway in gateways.items():
                gateway.publish(f"circadiand/{patient}/alerts", alert_from(patient))
            wait_until(lambda: gateways["p2"].received and webhook.pushes, "the receipt and push of p2")
            assert gateways["p1"].received == []  # its owner is down, so it must keep the alert
            with own:
                gateways["p1"].publish("circadiand/p1/alerts", alert_from("p1"))
                wait_until(lambda: gateways["p1"].received and len(webhook.pushes) > 1, "those of p1")
        impostor = broker.client("care.team.a")
        assert [impostor.publish(f"circadiand/{patient}/commands", {}) for patient in gateways] == [True, False]
    assert [title[:2] for title in webhook.titles] == ["p2", "p1"]
    assert [("alert p1-" in clinic.log, "alert p2-" in clinic.log) for clinic in (own, rest)] == [
        (True, False),
        (False, True),
    ]
