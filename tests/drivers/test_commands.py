"""`scan`, `pair` and `doctor`, and a driver from another package."""

import re
import textwrap

import pytest
import yaml

from circadiand.config.load import load_settings
from circadiand.daemon.doctor import examine, host
from circadiand.errors import ConfigError
from tests.drivers.emulators.bluez import Peripheral
from tests.drivers.emulators.movesense import Movesense
from tests.drivers.emulators.polar import Polar
from tests.drivers.emulators.sig import Patch
from tests.support.daemon import Daemon, circadiand
from tests.support.home import until
from tests.support.recordings import ROOT
from tests.support.servers import PASSWORD, free_port

BASE = "patient: {id: p017, timezone: UTC}\nstate_dir: state\n"


def scan(port=None):
    return circadiand("scan", "--seconds", "0.5", "--owserver-port", port or free_port())


def doctor(tmp_path, devices, **servers):
    config = Daemon(tmp_path, devices=devices, **servers).config
    done = circadiand("doctor", "--config", config, "--seconds", "0.5")
    assert (done.stderr, PASSWORD in done.stdout) == ("", False)
    rows = [re.split(r"  +", line, maxsplit=2) for line in done.stdout.splitlines()]
    return done.returncode, {subject: f"{level}: {text}" for level, subject, text in rows}


def test_scan_prints_a_configuration_that_loads(bluez, calendar, ibutton, tmp_path):
    polar, patch, stranger = Polar(calendar), Patch(), Peripheral()
    polar.paired, stranger.address, patch.name = False, "C0:00:00:00:00:02", "x\nstate_dir: /etc\x1b[2J"
    for device in (polar, patch, stranger, Movesense(calendar)):
        bluez.add(device)
    done = scan(ibutton.port)
    (tmp_path / "gateway.yaml").write_text(BASE + done.stdout)
    devices = load_settings(tmp_path / "gateway.yaml").devices
    assert [device.driver for device in devices] == ["movesense", "polar", "sig", "ibutton"]
    assert (done.returncode, devices[1].address, "\x1b" in done.stdout) == (0, polar.address, False)
    assert f"circadiand pair {polar.address}" in done.stdout


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ("no bus", "Bluetooth is not available: reaching the system's D-Bus"),
        ("no BlueZ", "BlueZ is not running; install"),
        ({"has_adapter": False}, "no Bluetooth Low Energy adapter"),
        ({"powered": False}, "switched off; run `rfkill"),
        ({"refused": {"GetManagedObjects": "org.freedesktop.DBus.Error.AccessDenied"}}, "the group bluetooth"),
        ({"ignored": {"GetManagedObjects"}}, "no answer in 3 s"),
        ({}, "no supported device was heard"),
    ],
)
def test_scan_says_plainly_what_is_missing(idle_bluez, monkeypatch, tmp_path, state, words):
    if state == "no bus":
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/none")
    elif state != "no BlueZ":
        vars(idle_bluez).update(state)
        idle_bluez.start()
    done = scan()
    assert (done.returncode, done.stdout, done.stderr.splitlines()[-1]) == (1, "", "No device was found.")
    assert words in done.stderr
    assert "no logger is plugged in" in done.stderr


def test_pair_answers_for_that_device_alone_and_leaves_a_bond_be(bluez, calendar):
    polar = bluez.add(Polar(calendar))
    polar.paired = False
    assert circadiand("pair", polar.address.lower()).stdout == f"{polar.address} is paired.\n"
    assert (polar.paired, polar.connected, bluez.stranger_refused) == (True, False, "org.bluez.Error.Rejected")
    assert "paired already" in circadiand("pair", polar.address).stdout
    assert (bluez.calls["Pair"], bluez.calls["UnregisterAgent"]) == (1, 1)
    wrong = circadiand("pair", "Polar 360")
    assert (wrong.returncode, "write a Bluetooth address" in wrong.stderr) == (2, True)


def test_doctor_passes_a_sound_gateway(tmp_path, bluez, calendar, axivity, ibutton, influx, mosquitto):
    axivity.dock()
    devices = [
        {"driver": "polar", "address": bluez.add(Polar(calendar)).address},
        {"driver": "axivity", "path": str(axivity.drive), "port": str(axivity.port)},
        {"driver": "ibutton", "port": ibutton.port},
        {"driver": "folder", "path": "incoming"},
    ]
    said = mosquitto.subscribe("circadiand/#")
    code, checks = doctor(tmp_path, devices, influxdb=influx.settings, mqtt=mosquitto.settings)
    assert not checks.pop("clock").startswith("FAIL")
    assert code == checks.pop("disk").startswith("FAIL: only")  # that depends on this machine
    assert (len(checks), {text[:2] for text in checks.values()}) == (7, {"ok"})
    assert (said, axivity.commands, bluez.calls["Connect"], influx.query("SHOW MEASUREMENTS")) == ([], [], 0, [])


def test_doctor_gives_each_failure_its_remedy(tmp_path, bluez, calendar, axivity, influx, mosquitto):
    axivity.dock()
    axivity.file.unlink()
    polar = bluez.add(Polar(calendar))
    polar.paired = False
    devices = [
        {"driver": "polar", "address": polar.address},
        {"driver": "movesense", "address": "0C:8C:DC:00:00:09"},
        {"driver": "axivity", "path": str(axivity.drive), "port": str(axivity.port)},
        {"driver": "ibutton", "port": free_port()},
        {"driver": "folder", "path": "absent"},
    ]
    (tmp_path / "state").touch()
    wrong = {"username": "nobody"}
    code, checks = doctor(tmp_path, devices, influxdb=influx.settings | wrong, mqtt=mosquitto.settings | wrong)
    remedies = {
        "device polar": "circadiand pair",
        "device movesense": "bring it near",
        "device axivity": "its drive is mounted there",
        "device ibutton": "install Debian's owserver",
        "device folder": "create it",
        "disk": "give state_dir",
        "InfluxDB": "check username and password",
        "MQTT": "check username and password",
    }
    assert code == 1
    for subject, remedy in remedies.items():
        assert re.match(f"FAIL: .*{remedy}", checks[subject]), checks[subject]


def test_doctor_with_no_bluetooth_and_no_servers(tmp_path, idle_bluez):
    devices = [{"driver": "polar", "address": Polar.address}, {"driver": "axivity", "path": "a", "port": "absent"}]
    servers = {
        "influxdb": {"url": f"http://127.0.0.1:{free_port()}"},
        "mqtt": {"host": "127.0.0.1", "port": free_port()},
    }
    code, checks = doctor(tmp_path, devices, **servers)
    assert (code, checks["device axivity"][:16]) == (1, "note: not docked")
    assert "BlueZ is not running" in checks["Bluetooth"]
    assert all(re.match("FAIL: .*start", checks[server]) for server in ("InfluxDB", "MQTT"))


async def test_doctor_without_a_configuration_looks_for_any_device(idle_bluez, ibutton, monkeypatch):
    monkeypatch.setattr(examine, "OWSERVER_PORT", ibutton.port)
    for ibutton.docked, level in ((True, "ok"), (False, "FAIL")):
        assert [check[:2] for check in await examine.examine(None, 0.1)][:2] == [
            ("Bluetooth", "FAIL"),
            ("devices", level),
        ]


def test_doctor_fails_a_clock_at_1970(calendar):
    calendar.gateway_error = -calendar.now()
    assert host.clock("UTC")[0] == "FAIL"


@pytest.fixture
def other_package(tmp_path, monkeypatch):
    """The manual's example, installed."""
    manual = (ROOT / "docs/writing-a-driver.md").read_text()
    (tmp_path / "acme.py").write_text(textwrap.dedent(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1]))
    (tmp_path / "acme-1.dist-info").mkdir()
    (tmp_path / "acme-1.dist-info/METADATA").write_text("Name: acme\nVersion: 1\n")
    points = "[circadiand.drivers]\nacme = acme:AcmeSettings\nbroken = absent:Settings\nodd = acme:AcmeDriver\n"
    (tmp_path / "acme-1.dist-info/entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)


async def test_another_package_can_add_a_driver(other_package, home, tmp_path):
    (tmp_path / "sensor").write_text("33500\n")
    home.open({"driver": "Acme", "sensor": tmp_path / "sensor", "site": "chest"})
    async with home.running():
        (reading,) = await until(lambda: home.readings("temperature"), "a reading")
    assert (reading.temperature, reading.site) == (33.5, "chest")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"driver": "acme", "sensr": "a"}, "did you mean sensor"),
        ({"driver": "broken"}, "absent:Settings cannot be loaded"),
        ({"driver": "odd"}, "is not a DeviceSettings class"),
    ],
)
def test_mistakes_with_an_added_driver_are_named(other_package, tmp_path, keys, message):
    (tmp_path / "gateway.yaml").write_text(BASE + yaml.safe_dump({"devices": [keys]}))
    with pytest.raises(ConfigError, match=message):
        load_settings(tmp_path / "gateway.yaml")
