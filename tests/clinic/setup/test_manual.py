"""The manual's own commands, read from its pages."""

import os
import shlex
import shutil
import subprocess

import pytest
import yaml

from circadiand.clinic.setup import certificates
from circadiand.clinic.store import read_clinic_store
from tests.support.hospital import edit
from tests.support.manual import CLINIC_USER, Machine, blocks
from tests.support.recordings import ROOT
from tests.support.servers import PASSWORD, wait_until


@pytest.fixture
def machine(hospital, command, monkeypatch):
    with Machine(hospital, command, monkeypatch) as made:
        yield made


def wait_for_test_push(hospital):
    return wait_until(lambda: [push for push in hospital.webhook.pushes if "p017" in push["title"]], "the test push")


def heard_at(machine):
    with read_clinic_store(machine.path("/var/lib/circadiand-clinic")) as store:
        return store.patients.get("p017").heard_at


def assert_each_daemon_owns_its_files(machine):
    for name in ("/etc/circadiand-clinic", "/var/lib/circadiand-clinic"):
        files = [path for path in machine.path(name).iterdir() if path.stem == "ca" or "sqlite3" in path.name]
        owners = {path.stat().st_uid for path in files if not path.name.startswith("results")}  # the daemon makes those
        assert owners == {CLINIC_USER}
    assert (machine.path("/var/lib/mosquitto/circadiand/broker.key").stat().st_uid != CLINIC_USER) == (os.getuid() == 0)


def test_from_a_new_machine_to_a_test_push_and_back_from_a_backup_without_visiting_the_home(machine, hospital):
    machine.run(*blocks("clinic.md", "Setting it up"))
    assert hospital.webhook.titles == ["Test from the clinic"]
    (enrolling,) = blocks("clinic.md", "Enrolling a patient")
    assert len(enrolling) == 3
    assert enrolling[1] in blocks("install.md", "A gateway")[0]
    machine.run(enrolling[:2])
    edit(machine.gateway.config, mqtt={"heartbeat_seconds": 0.5})  # so that a restarted clinic soon hears it
    machine.run(enrolling[2:])
    assert "This is a test" in wait_for_test_push(hospital)[0]["message"]
    assert_each_daemon_owns_its_files(machine)
    machine.run(*blocks("broker.md", "Renewing"))
    machine.run(*blocks("clinic-upkeep.md", "Backing up"))

    hospital.stop()
    assert [path.name for path in machine.path("/var/lib/mosquitto").iterdir()] == ["circadiand"]
    assert "p017" not in hospital.broker.log
    last_heard = heard_at(machine)
    for name in ("/etc/circadiand-clinic", "/etc/mosquitto", "/var/lib"):
        shutil.rmtree(machine.path(name))
    machine.install()
    hospital.clinic.log_file.touch()
    assert "It watches: p017." in machine.run(*blocks("clinic-upkeep.md", "Restoring"))
    assert_each_daemon_owns_its_files(machine)
    assert machine.path("/var/lib/circadiand-clinic/results.sqlite3").stat().st_uid == CLINIC_USER
    wait_until(lambda: (heard_at(machine) or 0) > (last_heard or 0), "the gateway to be heard by the new machine")
    assert "every gateway has sent its daily test" in machine.run(*blocks("clinic-upkeep.md", "Checking it"))


def test_the_broker_that_is_kept_by_hand_starts_and_carries_a_test_push(machine, hospital, command, tmp_path):
    authority = certificates.new_authority()
    files = zip(("broker.pem", "broker.key"), certificates.issue(authority, ["127.0.0.1"], 2), strict=True)
    for name, data in (*files, ("ca.pem", authority.certificate), ("p017.password", PASSWORD.encode())):
        (tmp_path / name).write_bytes(data)
    setting_up, adding = blocks("broker.md", "A broker kept by hand")
    machine.run(setting_up)
    edit(
        hospital.config,
        broker={"hosts": ["127.0.0.1"], "port": hospital.broker.port, "ca_file": str(tmp_path / "ca.pem")},
    )
    refusal = command("clinic", "enrol", "p017", "--timezone", "UTC", "--output", "x", "--config", hospital.config)
    assert "mosquitto_passwd" in refusal.err
    machine.run([*adding, *blocks("clinic.md", "Enrolling a patient")[0][1:]])
    assert wait_for_test_push(hospital)


def test_the_trial_in_one_folder_starts(hospital, command, monkeypatch):
    monkeypatch.chdir(hospital.folder)
    ((init, broker, clinic),) = (map(shlex.split, block) for block in blocks("clinic.md", "Trying it in one folder"))
    assert command(*init[1:-1], hospital.webhook.url, *hospital.options[:4]).code == 0
    hospital.broker.launch(*broker[1:-1])
    hospital.clinic.command[-3:] = clinic[1:-1]
    hospital.clinic.start()
    assert "the desk is at" in wait_until(lambda: "desk" in hospital.clinic.log and hospital.clinic.log, "the desk")


@pytest.mark.parametrize(("password", "started"), [("0a1B", True), ("two words", False), ("it's", False)])
def test_compose_starts_influxdb_only_with_passwords_that_its_image_can_take(password, started):
    service = yaml.safe_load((ROOT / "config/compose.yaml").read_text())["services"]["influxdb"]
    *shell, script = service["entrypoint"]
    script = script.replace("$$", "$").replace("/entrypoint.sh", "/bin/echo")
    names = [name for name in service["environment"] if name.endswith("PASSWORD")]
    for name in names:
        environment = os.environ | dict.fromkeys(names, "plain") | {name: password}
        done = subprocess.run([*shell, script], env=environment, capture_output=True, text=True)
        assert (done.stdout == "influxd\n", "letters and digits" in done.stderr) == (started, not started)
