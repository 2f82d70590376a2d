"""Adds a patient to the clinic, for `circadiand clinic enrol`.

The file for the home is written first, and takes its name only when the broker and the store both know the patient.
"""

import json
import time
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from circadiand.clinic.audit import Deed
from circadiand.clinic.broker import accounts, credentials
from circadiand.clinic.dispatcher import EVERYONE
from circadiand.clinic.patients import check_ward
from circadiand.clinic.setup import admission
from circadiand.clinic.setup.certificates import read_certificates
from circadiand.clinic.setup.enrolment import Enrolment, day_or_time
from circadiand.clinic.setup.places import hand_over
from circadiand.clinic.share import Share
from circadiand.clinic.store import ClinicStore, open_clinic_store
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import ConfigError
from circadiand.store.files import new_file, refuse_state_file
from circadiand.times import HOUR, MINUTE, instant_of, local, zone_named

_ACTION = "enrol"
_FURTHEST_AHEAD = timedelta(days=90)  # a mistyped year would otherwise leave a patient unwatched, and nobody told


class Request(NamedTuple):
    patient: str
    timezone: str
    by: str
    since: date | None
    ward: str | None
    grace_hours: float
    replace: bool
    password: str | None  # only for a broker whose passwords are kept by hand


class Enrolled(NamedTuple):
    enrolment: Enrolment
    expected_by: float | None  # when silence first pages; None for a patient who was being watched already


def enrol(settings: ClinicSettings, request: Request, output: Path, *, force: bool) -> Enrolled:
    refuse_state_file(output, settings.state_dir)
    now = time.time()
    with open_clinic_store(settings.state_dir, as_daemon=False, create=True) as store:
        hand_over(settings.state_dir)
        with store.transaction():
            _refuse_unfit(settings, store, request)
            enrolment = _enrolment(settings, request, request.since or _earlier_since(store, request.patient), now)
            known = store.patients.get(request.patient)
        managed = credentials.is_managed(settings)
        if request.replace and not known and not (managed and admission.has_account(settings, request.patient)):
            raise ConfigError(f"{request.patient} is not enrolled; check the id, or leave out --replace")
        with new_file(output, force=force) as draft:
            draft.write_text(enrolment.text(), encoding="utf-8")
            if managed and not admission.grant(settings, request.patient, enrolment.password, replace=request.replace):
                raise _enrolled_already(request.patient)
            with store.transaction():
                return Enrolled(enrolment, _register(settings, store, request, enrolment, now))


def _refuse_unfit(settings: ClinicSettings, store: ClinicStore, request: Request) -> None:
    patient, known = request.patient, store.patients.get(request.patient)
    if patient == EVERYONE:
        raise ConfigError(f"{EVERYONE} stands for all patients in the clinic's own alerts; choose another id")
    if patient not in Share(settings):
        raise ConfigError(f"{patient} is not one of this process's patients; see patients and owned_elsewhere")
    if known and known.discharged:
        raise ConfigError(
            f"{patient} is discharged. If they are back, run `circadiand clinic readmit {patient}`. To give the id to "
            f"someone else, first run `circadiand clinic erase {patient}`"
        )
    for other in store.patients.all():
        if other.id != patient and other.id.lower() == patient.lower():
            raise ConfigError(f"{patient} would be mistaken for the patient {other.id}; choose another id")
    if known and not request.replace and (known.heard_at or _earlier_since(store, patient)):
        raise _enrolled_already(patient)
    if request.ward is not None:
        check_ward(request.ward.strip())


def _enrolled_already(patient: str) -> ConfigError:
    return ConfigError(f"{patient} is enrolled already; if their gateway or its file is lost, add --replace")


def _earlier_since(store: ClinicStore, patient: str) -> date | None:
    """A second gateway takes the same days as the first, since the patient's logger may still hold some."""
    deeds = [deed for deed in store.audit.find(patient) if deed.action == _ACTION]
    return day_or_time(json.loads(deeds[-1].detail)["since"]) if deeds else None


def _enrolment(settings: ClinicSettings, request: Request, since: date | None, now: float) -> Enrolment:
    today = local(int(now), zone_named(request.timezone)).date()
    if since and not date(2000, 1, 1) <= date.fromordinal(since.toordinal()) <= today + _FURTHEST_AHEAD:
        raise ConfigError(f"--since {since} is before 2000, or over {_FURTHEST_AHEAD.days} days ahead; check the year")
    broker, mqtt = settings.broker, settings.mqtt
    ca_file = (broker.ca_file if broker else None) or mqtt.ca_file
    try:
        return Enrolment(
            patient=request.patient,
            timezone=request.timezone,
            since=since or today,
            host=broker.hosts[0] if broker else mqtt.host,
            port=broker.port if broker else mqtt.effective_port,
            tls=bool(broker) or mqtt.uses_tls,
            password=_password(settings, request),
            ca=read_certificates(ca_file).decode() if ca_file else None,
        )
    except ValidationError as error:
        mistake = error.errors()[0]
        raise ConfigError(f"the {mistake['loc'][0]}: {mistake['msg'].removeprefix('Value error, ')}") from None


def _password(settings: ClinicSettings, request: Request) -> str:
    if credentials.is_managed(settings):
        if request.password:
            raise ConfigError("this clinic makes its gateways' passwords itself; leave out --password-file")
        return accounts.new_password()
    if not request.password:
        raise ConfigError(
            "this broker's passwords are kept by hand. Run `mosquitto_passwd /etc/mosquitto/passwords PATIENT` and "
            "`systemctl reload mosquitto`, put the same password in a file, and give that as --password-file"
        )
    return request.password


def _register(
    settings: ClinicSettings, store: ClinicStore, request: Request, enrolment: Enrolment, now: float
) -> float | None:
    patient, expected_by = request.patient, None
    known = store.patients.get(patient)
    store.patients.watch(patient, now)
    if not (known and known.heard_at):  # a patient who has lost a gateway is unwatched, which no grace may hide
        first_day = instant_of(datetime.combine(enrolment.since, datetime.min.time(), zone_named(enrolment.timezone)))
        silence = settings.silent_minutes * MINUTE
        expected_by = max(now, first_day) + max(request.grace_hours * HOUR, silence)
        store.patients.change(patient, sound_at=expected_by - silence)
    if request.ward is not None:
        store.patients.change(patient, ward=request.ward.strip())
    detail = enrolment.model_dump(mode="json", include={"timezone", "since"})
    detail |= {"ward": request.ward, "replace": request.replace}
    store.audit.record(Deed(now, request.by, _ACTION, patient, detail=json.dumps(detail, ensure_ascii=False)))
    return expected_by
