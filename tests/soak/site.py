"""One gateway with a real InfluxDB and a real Mosquitto, and a care team that sends receipts."""

import json
import multiprocessing
import os
import pkgutil
import resource
import signal
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from circadiand import cli, messages
from circadiand.errors import StoreError
from circadiand.records import Point, Reading
from circadiand.store.store import read_store
from tests.drivers.emulators.bluez import FakeBlueZ
from tests.soak.dials import Dials
from tests.support.daemon import Daemon
from tests.support.gateway import scores
from tests.support.recordings import NOON, as_csv, expected_points, paging, run_engine
from tests.support.servers import Influx, Mosquitto, wait_until

TODAY = NOON + 60 * 86400  # after all the simulated recordings
# Shorter pauses, for runs that do not measure them.
HASTE = {"circadiand.supervision:_FIRST_SECONDS": 0.05, "circadiand.supervision:_LONGEST_SECONDS": 0.1}

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.soak.warm"])


def _be_daemon(daemon: "ForkedDaemon") -> None:
    os.dup2(os.open(daemon.log_file, os.O_WRONLY | os.O_APPEND), 2)
    os.environ.update(daemon.environment)
    for name, value in daemon.constants.items():
        module, _, constant = name.partition(":")
        getattr(pkgutil.resolve_name(module), constant)  # a name that has gone must not pass unseen
        setattr(pkgutil.resolve_name(module), constant, value)
    Dials(daemon.dials).take_over()
    resource.setrlimit(resource.RLIMIT_FSIZE, (daemon.largest_file, resource.RLIM_INFINITY))
    sys.argv = ["circadiand", "run", "--config", str(daemon.config)]
    cli.main()


class ForkedDaemon(Daemon):
    def __init__(self, folder: Path, dials: Path, constants: Mapping[str, object], **sections: object) -> None:
        super().__init__(folder, **sections)
        self.dials, self.constants, self.environment = dials, dict(constants), {}
        self.largest_file = resource.RLIM_INFINITY

    def start(self) -> None:
        self.process = None
        process = _FORKS.Process(target=_be_daemon, args=(self,), daemon=True)
        process.start()
        self.process = process

    def stop(self, how: int = signal.SIGTERM) -> int | None:
        if not self.process:
            return None
        if self.process.is_alive():
            os.kill(self.process.pid, how)
        self.process.join(30)
        return self.process.exitcode


class Site(ExitStack):
    """The daemon is not started. `sections` add to its configuration."""

    def __init__(self, folder: Path, constants: Mapping[str, object] = HASTE, **sections: Mapping[str, object]) -> None:
        super().__init__()
        self.folder = folder
        self.influx = self.enter_context(Influx(folder / "influx"))
        self.broker = self.enter_context(Mosquitto(folder / "mosquitto"))
        self.influx.start()
        self.broker.start()
        self.dials = Dials(folder / "dials", TODAY)
        self.statuses = self.broker.subscribe("circadiand/p017/status")
        self._heard = self.broker.subscribe("circadiand/p017/alerts", with_receipts=True)
        sections["influxdb"] = self.influx.settings | dict(sections.get("influxdb", {}))
        sections["mqtt"] = self.broker.settings | {"require_receipt": True} | dict(sections.get("mqtt", {}))
        self.daemon = ForkedDaemon(folder, self.dials.path, constants, **sections)
        self.push(self.daemon)

    def bluez(self) -> FakeBlueZ:
        fake = self.enter_context(closing(FakeBlueZ(Path(self.enter_context(TemporaryDirectory())))))
        fake.start()
        self.daemon.environment["DBUS_SYSTEM_BUS_ADDRESS"] = fake.address
        return fake

    def drop(self, readings: Sequence[Reading]) -> None:
        draft = self.daemon.incoming / "next.part"
        draft.write_text(as_csv(readings))
        draft.rename(draft.with_name(f"{readings[0].time}.csv"))

    @property
    def alerts(self) -> list[messages.Alert]:
        """Those that would page."""
        heard = self.all_alerts
        routine = {alert.id for alert in heard if alert.routine}
        return [alert for alert in heard if alert.id not in routine]

    @property
    def all_alerts(self) -> list[messages.Alert]:
        """As the clinic reads them, without repeats."""
        payloads = (json.dumps(heard).encode() for heard in list(self._heard))
        parsed = (messages.parse(messages.ALERT, payload, "p017") for payload in payloads)
        return list({(alert.id, alert.state): alert for alert in parsed}.values())

    @property
    def told(self) -> list[str]:
        return [f"{alert.kind} {alert.state}" for alert in self.alerts]

    @property
    def problems(self) -> dict[str, str]:
        return self.statuses[-1].get("problems", {}) if self.statuses else {}

    def readings(self, first: float = 0) -> list[Reading]:
        with read_store(self.daemon.state) as store:
            return store.journal.between(int(first), 2**62)

    def scores(self) -> dict[str, list[Point]]:
        with read_store(self.daemon.state) as store:
            return scores(store)

    def scored(self, through: float, *, delivered: bool = True) -> bool:
        with suppress(StoreError), read_store(self.daemon.state) as store:
            done = (store.journal.last_time() or 0) >= through and store.journal.stale_from is None
            return done and not (delivered and store.results.next_delivery(1))
        return False

    def wait_for_scores(self, through: float, *, delivered: bool = True) -> None:
        wait_until(lambda: self.scored(through, delivered=delivered), "the scores", 300)

    def holds_scores_of(self, readings: Sequence[Reading]) -> bool:
        """Whether store and InfluxDB come to equal one pass of the engine."""
        self.wait_for_scores(readings[-1].time)
        plain = [Reading(*reading[:6]) for reading in readings]  # what `drop` writes
        expected = expected_points(plain)
        return self.scores() == expected and all(self.influx.holds(*item) for item in expected.items())


def alerts_due(readings: Sequence[Reading]) -> list[str]:
    """What one pass of the engine finds, in the words of `Site.told`."""
    episodes = paging(run_engine(readings)[0])
    return [f"{e.kind} {state}" for e in episodes for state in ("raised", "resolved")[: 2 if e.ending else 1]]


@contextmanager
def running(folder: Path, constants: Mapping[str, object] = HASTE, **sections: Mapping[str, object]) -> Iterator[Site]:
    with Site(folder, constants, **sections) as site:
        site.daemon.start()
        yield site
