"""Writes everything that the clinic and its InfluxDB hold about one patient into one zip file."""

import csv
import io
import json
import math
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from circadiand.clinic.actions import Staff
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.life.changes import patient_named
from circadiand.clinic.results.blocks import SHELVES
from circadiand.clinic.results.reader import ResultsReader
from circadiand.clinic.results.store import read_results
from circadiand.clinic.store import read_clinic_store
from circadiand.config.clinic import ClinicSettings
from circadiand.sinks.influx_client import InfluxClient, open_session
from circadiand.store.files import new_file, refuse_state_file
from circadiand.times import DAY, iso, zone_named

_INFLUXDB_SECONDS = 900  # for years of epochs


async def export_patient(settings: ClinicSettings, patient: str, output: Path, *, force: bool) -> None:
    """If any part cannot be read, no file is made, so that nobody erases on the strength of half an export."""
    refuse_state_file(output, settings.state_dir)
    with new_file(output, force=force) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        _add_records(archive, settings, patient)
        with read_results(settings.state_dir) as results:
            _add_results(archive, results, patient)
        if settings.influxdb:
            async with open_session(settings.influxdb, _INFLUXDB_SECONDS) as session:
                with archive.open("influxdb.jsonl", "w", force_zip64=True) as file:
                    async for chunk in InfluxClient(settings.influxdb, session).all_of(patient):
                        file.write(chunk)


def _add_records(archive: zipfile.ZipFile, settings: ClinicSettings, patient: str) -> None:
    with read_clinic_store(settings.state_dir) as store:
        known, staff = patient_named(store, patient), Staff(Dispatcher(store, settings))
        row = next(row for row in staff.patients() if row["patient"] == patient)
        _add_lines(archive, "patient", [row | {"status": known.status and json.loads(known.status)}])
        _add_lines(archive, "alerts", staff.alerts(patient, resolved_too=True))
        _add_lines(archive, "commands", staff.commands(patient))
        _add_lines(archive, "audit", staff.audit(patient, None))  # it holds the notes and the pauses


def _add_results(archive: zipfile.ZipFile, results: ResultsReader, patient: str) -> None:
    zone = zone_named(results.timezone(patient) or "UTC")
    for measurement in SHELVES.keys() - {"epoch"}:
        points = results.points(patient, measurement)
        _add_lines(archive, measurement, ({"time": iso(p.time, zone), **dict(p.tags), **p.fields} for p in points))
    epochs = results.epochs(patient, 0, (results.last_epoch(patient) or 0) + DAY)
    with io.TextIOWrapper(archive.open("epoch.csv", "w"), encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *epochs.fields])
        for time, *values in zip(epochs.time, *epochs.fields.values(), strict=True):
            writer.writerow([iso(int(time), zone), *("" if math.isnan(value) else f"{value:.7g}" for value in values)])


def _add_lines(archive: zipfile.ZipFile, name: str, rows: Iterable[Mapping[str, object]]) -> None:
    archive.writestr(f"{name}.jsonl", "".join(json.dumps(row) + "\n" for row in rows))
