import json

from circadiand.drivers.base import DeviceStatus
from circadiand.records import AlertEvent, Finding, Point
from circadiand.store.store import read_store
from tests.support.gateway import opened
from tests.support.home import until
from tests.support.recordings import NOON, simulated


async def test_status_follows_a_running_daemon_and_outlives_it(command, config, home, tmp_path):
    def status():
        return json.loads(command("status", "--config", config, "--json").out)

    home.open({"driver": "folder", "path": tmp_path / "incoming"})
    assert "unknown: no day has ended yet" in command("status", "--config", config).out
    await home.inbox.commit(simulated(days=4, minutes=5))
    await home.inbox.contact(DeviceStatus(battery_percent=80))
    assert status()["scoring"]
    async with home.running():
        await until(lambda: not status()["scoring"] and status()["problems"], "the scores, and the missing folder")
    found, text = status(), command("status", "--config", config).out
    with read_store(home.state) as store:
        ri = store.results.latest("day").fields["ri"]
    assert (found["running"], found["ri"], found["baseline_days"], "provisional" in text) == (True, ri, 4, True)
    assert (found["last_reading"], list(found["problems"])) == ("2025-01-10T11:55:00+00:00", ["device folder"])
    assert found["pending_points"] > 4 * 288
    for line in ("Daemon        running", "provisional, from 4 of 7 days", f"Latest RI     {ri:.2f}", "battery 80%"):
        assert line in text
    home._stack.close()
    assert status() == found | {"running": False}


def test_open_alerts_and_undelivered_items_are_listed(command, config, tmp_path):
    with opened(tmp_path / "state") as store:
        for name, state in (("old", "raised"), ("old", "resolved"), ("new", "raised")):
            store.alerts.add(AlertEvent(name, "rhythm_decline", state, Finding(NOON, f"The {name} one.", {})))
        store.alerts.mark_delivered("new", "raised", NOON)
        store.results.replace("epoch", 0, 9, [Point("epoch", time, {"activity": 1.0}) for time in (1, 2, 3)])
        store.results.set_aside([store.results.next_delivery(1)[0].ticket], "no")
    text = command("status", "--config", config).out
    assert "Open alerts   new (delivered): The new one.\nDevices" in text
    assert "alert events: 2; with no mqtt section, alerts reach nobody" in text
    assert "InfluxDB points: 3, of which 1 were refused" in text


def test_before_the_first_start_no_command_makes_a_store(command, config, tmp_path):
    for name in ("status", "export", "backup"):
        done = command(name, "--config", config)
        assert (done.code, done.out, "the daemon has been started" in done.err) == (2, "", True)
    assert list(tmp_path.iterdir()) == [config]
