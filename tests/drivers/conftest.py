import shutil
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from circadiand.drivers.ble import radio
from tests.drivers.emulators.axivity import Axivity
from tests.drivers.emulators.bluez import FakeBlueZ
from tests.drivers.emulators.ibutton import IButton


@pytest.fixture
def idle_bluez(monkeypatch):
    """A private system bus on which BlueZ has not been started."""
    if not shutil.which("dbus-daemon"):
        pytest.skip("dbus-daemon is not installed; `make test` installs it")
    with TemporaryDirectory() as short_path, closing(FakeBlueZ(Path(short_path))) as fake:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", fake.address)
        monkeypatch.setattr(radio, "SEARCH_SECONDS", 2.0)
        yield fake


@pytest.fixture
def bluez(idle_bluez):
    idle_bluez.start()
    yield idle_bluez
    assert not idle_bluez.calls["RemoveDevice"], "a bond was dropped"


@pytest.fixture
def axivity(tmp_path, calendar):
    logger = Axivity(tmp_path, calendar, ppm=50)
    yield logger
    logger.undock()


@pytest.fixture
def ibutton(calendar):
    with closing(IButton(calendar, ppm=45)) as button:
        yield button
