"""Starts and stops everything that a fleet needs, on loopback."""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tests.support.clinic import Clinic, ShippedBroker, Webhook
from tests.support.recordings import ROOT
from tests.support.servers import Influx, wait_until


class HomesProcess:
    def __init__(self, folder: str, patients: list[str]) -> None:
        command = [sys.executable, "-m", "tests.soak.fleet.homes", folder, *patients]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=ROOT)

    def ask(self, *order: object) -> Any:
        print(json.dumps(order), file=self.process.stdin, flush=True)
        if not (answer := self.process.stdout.readline()):
            raise RuntimeError(f"the simulated gateways ended during {order[0]}")
        return json.loads(answer)

    def close(self) -> None:
        self.process.kill()
        self.process.communicate()


@dataclass
class Rig:
    patients: list[str]
    broker: ShippedBroker
    influx: Influx
    webhook: Webhook
    clinics: list[Clinic]
    homes: HomesProcess

    def clinic_cpu_seconds(self) -> float:
        return sum(clinic.cpu_seconds() for clinic in self.clinics)


@contextmanager
def running_fleet(folder: Path, gateways: int, clinic_count: int = 1) -> Iterator[Rig]:
    """Every gateway is connected when it yields."""
    patients = [f"sim{number:04}" for number in range(gateways)]
    users = [f"care.team.{number}" for number in range(clinic_count)]
    with ExitStack() as stack:
        broker = stack.enter_context(ShippedBroker(folder / "broker", [*patients, *users]))
        influx = stack.enter_context(Influx(folder / "influx"))
        webhook = stack.enter_context(closing(Webhook()))
        clinics = []
        for number, user in enumerate(users):
            (folder / user).mkdir()
            share = {"mqtt": broker.login(user), "patients": patients[number::clinic_count], "listed_only": True}
            keys = {"influxdb": influx.settings} | (share if clinic_count > 1 else {})
            clinics.append(Clinic(folder / user, broker, webhook, **keys))  # with no storm_size, each alert is a push
        if clinic_count > 1:
            broker.set_acl(adding="".join(clinic.do("acl") for clinic in clinics))
        broker.start()
        influx.start()
        for clinic in clinics:
            stack.enter_context(clinic)
        # Homes share neither a disk nor a processor with the clinic, so keep them off both as far as can be.
        stores = stack.enter_context(TemporaryDirectory(prefix="fleet-", dir="/dev/shm"))
        homes = stack.enter_context(closing(HomesProcess(stores, patients)))
        homes.ask("start_mqtt", broker.login(patients[0]))
        homes.ask("release")
        wait_until(lambda: homes.ask("online") == gateways, "every gateway to connect")
        heartbeats = "SELECT last(sent_at) FROM gateway GROUP BY patient"
        wait_until(lambda: len(influx.query(heartbeats)) == gateways, "every gateway's heartbeat to reach InfluxDB")
        yield Rig(patients, broker, influx, webhook, clinics, homes)
