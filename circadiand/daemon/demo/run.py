"""Plays the simulated patient into a real gateway, a day at a time, as a file that grows."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from circadiand.config.settings import Settings
from circadiand.daemon.demo.patient import HEADER, simulated_days
from circadiand.daemon.gateway import open_gateway
from circadiand.daemon.upkeep.report_case import stored
from circadiand.drivers.folder import FolderDriver
from circadiand.engine.outputs import alert_message
from circadiand.report.case import Case
from circadiand.times import zone_named

_PATIENT = "simulated"
_TIMEZONE = "Europe/Paris"


class Outcome(NamedTuple):
    days: list[Mapping[str, object]]
    alerts: list[Mapping[str, object]]
    phases: dict[str, str]  # the simulated phase of each date; the gateway is told only the dates of the course
    case: Case


async def run_demo(seed: int, on_day: Callable[[], None]) -> Outcome:
    zone = zone_named(_TIMEZONE)
    simulated = list(simulated_days(zone, seed))
    treated = [day.date for day in simulated if day.phase == "treatment"]
    with TemporaryDirectory(prefix="circadiand-demo-") as scratch:
        recording = Path(scratch, "incoming", "simulated.csv")
        recording.parent.mkdir()
        settings = Settings.model_validate(
            {
                "patient": {"id": _PATIENT, "timezone": _TIMEZONE},
                "state_dir": Path(scratch, "state"),
                "devices": [{"driver": "folder", "path": recording.parent}],
                "courses": [{"start": treated[0], "end": treated[-1], "label": "Simulated chemotherapy"}],
            }
        )
        with open_gateway(settings) as gateway:
            ((driver, inbox),) = gateway.devices
            assert isinstance(driver, FolderDriver)
            _append(recording, HEADER)
            for day in simulated:
                _append(recording, day.rows)
                await driver.poll(inbox)
                await gateway.catch_up()
                on_day()
            store = gateway.worker.store
            days = await gateway.worker.transact(store.results.points, "day")
            events = await gateway.worker.transact(store.alerts.events)
        case = replace(stored(settings.state_dir), simulated=True)
    alerts: list[Mapping[str, object]] = [alert_message(event, _PATIENT, zone) for event in events]
    return Outcome([day.fields for day in days], alerts, {day.date.isoformat(): day.phase for day in simulated}, case)


def _append(path: Path, text: str) -> None:
    with path.open("a") as file:
        file.write(text)
