import re

import pytest

from circadiand.config.devices import BUILT_IN
from circadiand.config.load import load_settings
from circadiand.config.settings import Alerts, CourseDays, GatewayMqtt, InfluxDB, Mqtt, Patient, Scoring, Settings
from circadiand.errors import ConfigError
from tests.support.recordings import ROOT

BASE = """\
patient: {id: p017, timezone: Europe/Paris}
state_dir: state
devices:
  - driver: folder
    path: incoming
"""


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "c.yaml").write_text(text, encoding)
        return load_settings(tmp_path / "c.yaml")

    return from_text


@pytest.mark.parametrize("name", ["minimal.yaml", "gateway.yaml"])
def test_the_examples_load(name):
    assert load_settings(ROOT / "config" / name).patient.id == "p017"


def test_every_key_is_in_the_example_and_the_manual():
    example, manual = (ROOT / "config/gateway.yaml").read_text(), (ROOT / "docs/configuration.md").read_text()
    for section in (Settings, Patient, Scoring, Alerts, CourseDays, InfluxDB, GatewayMqtt, *BUILT_IN.values()):
        for key in section.model_fields:
            assert f"{key}:" in example
            assert re.search(rf"[`.]{key}`", manual), key


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE.replace("timezone", "timezon"), "line 1: patient.timezon: unknown key; did you mean timezone?"),
        (BASE + "    pol_seconds: 1\n", "line 6: devices[0].pol_seconds: unknown key; did you mean poll_seconds?"),
        (BASE + "influxbd:\n", "line 6: influxbd: unknown key; did you mean influxdb?"),
        (BASE + "mqtt: {host: a, qos: 2}\n", "line 6: mqtt.qos: unknown key; the keys here are username,"),
        (BASE.replace("Paris", "Pariss"), "line 1: patient.timezone: unknown time zone 'Europe/Pariss'; did you"),
        (BASE.replace("p017", "Ann Lee"), "line 1: patient.id: use up to 64 letters"),
        (BASE.replace("state_dir: state\n", ""), "line 1: state_dir: this key is required"),
        (BASE.replace("state_dir: state", "state_dir:"), "line 2: state_dir: has no value"),
        (BASE.replace("  - ", "    "), "line 3: devices: expected a list"),
        (BASE.replace("folder", "polr"), "line 4: devices[0].driver: no such driver; did you mean polar?"),
        (BASE + "courses: [{start: 02/03/2026, end: 2026-03-04}]\n", "line 6: courses[0].start: write the date as"),
        (BASE + "courses: [{start: 2026-03-05, end: 2026-03-04}]\n", "line 6: courses[0]: a course ends on or after"),
        (
            BASE + "courses: [{start: 2026-03-05, ends: 2026-03-06}]\n",
            "courses[0].ends: unknown key; did you mean end?",
        ),
        (BASE + "alerts: {sensitivity: normal}\n", "line 6: alerts.sensitivity: expected 'low', 'medium' or 'high'"),
        (BASE + "  - {address: x}\n", "line 6: devices[1].driver: this key is required"),
        (BASE + "  - polar\n", "line 6: devices[1]: expected keys and values"),
        (BASE + "  - {driver: polar, address: x}\n", "line 6: devices[1].address: write a Bluetooth address"),
        (BASE + "  - {driver: polar, adress: x}\n", "line 6: devices[1].adress: unknown key; did you mean address?"),
        (BASE + "  - {driver: sig, address: a09e1a123456}\n", "line 6: devices[1].site: this key is required"),
        (BASE + "  - {driver: axivity, path: a, sample_hz: 30}\n", "line 6: devices[1].sample_hz: choose from 12.5,"),
        (BASE + "  - {driver: ibutton}\n" * 2, "line 3: devices: two entries could mean the same device"),
        (BASE + "mqtt:\n  host: a\n  port: high\n", "line 8: mqtt.port: expected a whole number"),
        (BASE + "mqtt:\n  host: a\n  tls: maybe\n", "line 8: mqtt.tls: expected true or false"),
        (BASE + "mqtt: {host: 'a:1883'}\n", "line 6: mqtt.host: write a host name"),
        (BASE + "mqtt: {host: a, ca_file: none.pem}\n", "line 6: mqtt: ca_file"),
        (BASE + "mqtt:\n", "line 6: mqtt: has no value"),
        (BASE + "influxdb: {url: 'localhost:8086'}\n", "line 6: influxdb.url: write a URL"),
        (BASE + "influxdb: {url: 'http://a', token: {env: UNSET_X}}\n", "variable UNSET_X is not set"),
        (BASE + "influxdb: {url: 'http://a', token: {file: none}}\n", "none cannot be read"),
        (BASE + "state_dir: other\n", "line 6: state_dir: already given on line 2"),
        (BASE + "\tname: x\n", "line 6: not valid YAML: a tab"),
        (BASE + "  - {driver: folder, path: b, name: folder}\n", "two devices are named folder"),
        (BASE.replace(": state", ": incoming/state"), "lies in the watched folder"),
        ("a: &a [*a]\n", "nested too deeply"),
        ("just words\n", "line 1: expected keys and values"),
        ("", "the file is empty"),
    ],
)
def test_a_mistake_is_named_once_with_its_place(load, text, message):
    with pytest.raises(ConfigError, match=r"c\.yaml") as raised:
        load(text)
    assert message in str(raised.value)
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize(
    "section",
    [
        "mqtt: {host: a, password: hunter2}",
        "mqtt: {host: a, pasword: hunter2}",
        "mqtt: {host: a, username: u, password: [hunter2]}",
        "mqtt: {host: a, username: u, password: *hunter2}",
        "mqtt: {host: a, username: u, password: !hunter2 }",
        "influxdb: {url: 'http://u:hunter2@a'}",
    ],
)
def test_no_message_repeats_a_secret(load, section):
    with pytest.raises(ConfigError) as raised:
        load(BASE + section)
    assert "hunter2" not in str(raised.value)


def test_secrets_come_from_files_and_the_environment(load, tmp_path, monkeypatch):
    monkeypatch.setenv("TOKEN", "from-env")
    (tmp_path / "password").write_text("from-file\r\n", "utf-8-sig")
    settings = load(
        BASE + "influxdb: {url: 'http://a/', token: {env: TOKEN}}\n"
        "mqtt: {host: a, username: u, password: {file: password}}\n"
    )
    assert settings.influxdb.token.get_secret_value() == "from-env"
    assert settings.mqtt.password.get_secret_value() == "from-file"
    assert "from-" not in repr(settings)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_text_stays_text_and_paths_start_at_the_file(load, tmp_path, encoding):
    text = BASE.replace("p017", "017").replace("Europe/Paris", "europe/paris") + "    utc_offset: +01:30\n"
    settings = load(text + "mqtt: {host: a, username: no, password: 0123}\n", encoding)
    assert (settings.patient.id, settings.patient.timezone) == ("017", "Europe/Paris")
    assert (settings.mqtt.username, settings.mqtt.password.get_secret_value()) == ("no", "0123")
    assert (settings.state_dir, settings.devices[0].utc_offset) == (tmp_path / "state", 5400)


@pytest.mark.parametrize(("host", "port"), [("127.0.0.1", 1883), ("::1", 1883), ("broker.invalid", 8883)])
def test_tls_is_the_default_beyond_this_machine(host, port):
    assert (Mqtt(host=host).uses_tls, Mqtt(host=host).effective_port) == (port == 8883, port)
