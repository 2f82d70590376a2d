import stat

import pytest

from circadiand.config.load import load_settings
from circadiand.daemon.setup.first_config import default_state_dir

LEAST = ("init", "--patient", "p017", "--timezone", "Europe/Paris", "--folder", "incoming")


@pytest.mark.parametrize("patient", ["017", "null", "no"])
def test_flags_give_a_private_file_that_the_daemon_accepts(command, tmp_path, patient):
    (tmp_path / "etc").mkdir()
    (tmp_path / "secret").write_text("hunter2\n")
    done = command(
        *("init", "--config", "etc/g.yaml", "--patient", patient, "--timezone", "asia/tokyo", "--folder", "in: #é"),
        *("--polar", "10:20:30:12:34:56", "--axivity", "--ibutton", "--mqtt-host", "127.0.0.1"),
        *("--mqtt-password-file", "secret", "--influxdb-url", "http://127.0.0.1:1", "--influxdb-token-file", "secret"),
    )
    assert (done.code, done.err) == (0, "")
    path = tmp_path / "etc/g.yaml"
    settings = load_settings(path)
    assert (settings.patient.id, settings.patient.timezone) == (patient, "Asia/Tokyo")
    assert [device.driver for device in settings.devices] == ["folder", "polar", "axivity", "ibutton"]
    assert (settings.devices[0].path, settings.state_dir) == (tmp_path / "in: #é", tmp_path / "etc/state")
    assert (settings.mqtt.username, settings.mqtt.password.get_secret_value()) == (patient, "hunter2")
    assert settings.mqtt.send_results
    assert "hunter2" not in path.read_text()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_questions_are_repeated_until_their_answers_can_be_used(command, tmp_path):
    answers = ["Ann Lee", "p017", "", "Pariss", "Europe/Paris", "fitbit", "Polar, ibutton", "12", "a09e1a123456"]
    done = command("init", typed="\n".join([*answers, "127.0.0.1", "*pass: word", "absent.pem", "", "", ""]))
    assert done.code == 0
    for hint in ("use up to 64 letters", "did you mean Europe/Paris?", "choose from polar", "Bluetooth address such"):
        assert hint in done.err
    assert "absent.pem cannot be used" in done.err
    settings = load_settings(tmp_path / "gateway.yaml")
    assert (settings.devices[0].address, settings.influxdb) == ("A0:9E:1A:12:34:56", None)
    assert (settings.mqtt.username, settings.mqtt.password.get_secret_value()) == ("p017", "*pass: word")


def test_an_existing_file_is_replaced_only_when_forced_and_only_by_a_valid_one(command, tmp_path):
    (tmp_path / "gateway.yaml").write_text("mine")
    assert "add --force" in command(*LEAST).err
    assert command(*LEAST, "--force", "--polar", "nonsense").code == 2
    assert (tmp_path / "gateway.yaml").read_text() == "mine"
    assert "alerts will reach nobody" in command(*LEAST, "--force").out
    assert load_settings(tmp_path / "gateway.yaml").patient.id == "p017"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("init",), "give --patient"),
        (LEAST[:5], "give a device"),
        ((*LEAST, "--patient", "Ann Lee"), "is not written: patient.id: use up to 64"),
        ((*LEAST, "--mqtt-port", "1883"), "give --mqtt-host too"),
        ((*LEAST, "--state-dir", "incoming/state"), "state_dir lies in the watched folder"),
        ((*LEAST, "--influxdb-url", "http://gw:hunter2@127.0.0.1"), "their own keys"),
        ((*LEAST, "--config", "absent/gateway.yaml"), "cannot be written: No such file"),
        ((*LEAST, "--config", ".", "--force"), "not a regular file"),
    ],
)
def test_bad_input_is_named_and_leaves_no_file(command, tmp_path, arguments, message):
    done = command(*arguments)
    assert (done.code, message in done.err, "hunter2" in done.err) == (2, True, False), done.err
    assert not list(tmp_path.iterdir())


def test_a_system_configuration_gets_the_folder_that_the_unit_may_write_to(tmp_path):
    assert str(default_state_dir(tmp_path / "/etc/circadiand/gateway.yaml")) == "/var/lib/circadiand"
