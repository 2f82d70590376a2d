"""`circadiand replace-device`."""

import time

import pytest

from circadiand.config.load import load_settings
from circadiand.daemon.upkeep.replace import replace_device
from circadiand.errors import ConfigError
from circadiand.records import Reading
from tests.support.daemon import circadiand
from tests.support.recordings import NOON

OLD, NEW = "A0:9E:1A:00:00:01", "A0:9E:1A:00:00:02"
TEXT = f"""# Ward 4
patient: {{id: p017, timezone: UTC}}
state_dir: state
devices:
  - address: "{OLD}"  # the blue band
    driver: polar  # bought in March
    # a remark
    pulse: false
  - {{driver: ibutton, id: "21.0123456789AB"}}
courses: [{{start: 2026-03-02, end: 2026-03-04}}]"""


@pytest.fixture
def config(tmp_path):
    (path := tmp_path / "gateway.yaml").write_text(TEXT)
    path.chmod(0o640)
    return path


async def test_it_changes_only_the_entry_and_the_baseline_carries_on(config, home):
    home.open({"driver": "polar", "address": OLD})
    await home.inbox.commit([Reading(NOON + 30 * n, 30, "te_lindert-y", activity=9.0) for n in range(9)])
    await home.gateway.catch_up()
    began = int(time.time())
    done = circadiand("replace-device", "--config", config, "polar", "--address", NEW)
    assert (done.returncode, "The baseline carries on" in done.stdout) == (0, True)
    since = load_settings(config).devices[0].since
    assert began <= since.timestamp() <= time.time()
    assert config.read_text() == TEXT.replace(OLD, NEW).replace("March", f'March\n    since: "{since.isoformat()}"')
    assert config.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    ("name", "given", "verdict"),
    [
        ("polar", {"address": NEW, "site": "chest"}, "A new baseline starts"),
        ("polar", {"driver": "axivity", "path": "/media/a: b"}, "The baseline carries on"),
        ("polar", {"driver": "folder", "path": "/srv/in"}, "carries on if"),
        ("ibutton", {"id": "21.0123456789AC"}, "measures no activity"),
    ],
)
def test_it_says_what_becomes_of_the_baseline(config, name, given, verdict):
    assert verdict in " ".join(replace_device(config, name, given))
    device = load_settings(config).devices[name == "ibutton"]
    assert {key: str(getattr(device, key)) for key in given} == given


@pytest.mark.parametrize(
    ("name", "given", "cause"),
    [
        (None, {"address": NEW}, "name the device that is replaced: polar, ibutton"),
        ("polar", {}, "--address"),
        ("polar", {"address": 'x"\nmqtt: null'}, r"gateway.yaml, line 5.*Bluetooth address"),
        ("polar", {"driver": "axivity"}, "path: this key is required"),
        ("polar", {"driver": "polr"}, "did you mean polar"),
        ("polar", {"address": NEW, "since": "noon"}, "write a date"),
    ],
)
def test_a_mistake_changes_nothing(config, name, given, cause):
    with pytest.raises(ConfigError, match=cause):
        replace_device(config, name, given)
    assert ([path.name for path in config.parent.iterdir()], config.read_text()) == (["gateway.yaml"], TEXT)


def test_an_entry_that_another_refers_to_is_not_edited(config):
    config.write_text(TEXT.replace("pulse: false", "site: &place wrist").replace("ibutton,", "ibutton, site: *place,"))
    with pytest.raises(ConfigError, match="by hand"):
        replace_device(config, "polar", {"address": NEW, "site": "chest"})
