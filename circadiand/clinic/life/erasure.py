"""Removes a discharged patient from their gateway, the broker, InfluxDB and the clinic, in that order.

Each place is tried even if another fails, and the outcome names what was not reached. The gateway comes first because
it needs its credential once more: the broker admits it just long enough to hear the command. The clinic's own record
goes last, so an erasure that is interrupted can be run again.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from typing import NamedTuple

from circadiand.clinic.audit import Deed
from circadiand.clinic.broker import credentials
from circadiand.clinic.commands import new_command
from circadiand.clinic.results.schema import FILE_NAME as RESULTS_FILE
from circadiand.clinic.results.store import open_results
from circadiand.clinic.share import Share
from circadiand.clinic.store import ClinicStore, open_clinic_store
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import CircadiandError, ConfigError, DeliveryError
from circadiand.sinks.influx_client import TIMEOUT_SECONDS, InfluxClient, open_session
from circadiand.store.database import in_use
from circadiand.store.worker import Worker
from circadiand.times import local, zone_named

_POLL_SECONDS = 0.2
_LAST_WORDS_SECONDS = 1.5  # for messages already on their way, which would otherwise list the patient anew
_AT_THE_GATEWAY = "run `circadiand erase` on the gateway itself"


class Outcome(NamedTuple):
    place: str
    reached: bool
    text: str


def check_erasable(settings: ClinicSettings, store: ClinicStore, patient: str) -> None:
    """A patient whom the clinic no longer knows may be erased again, to finish in a place that was not reached."""
    if patient not in Share(settings):
        raise ConfigError(f"{patient} is not one of this clinic's patients; give the --config of the one that is")
    if (known := store.patients.get(patient)) and not known.discharged:
        raise ConfigError(f"{patient} is still being watched; discharge them first")
    if patient in settings.patients:
        raise ConfigError(f"take {patient} out of `patients` in the configuration first, or they would be watched anew")


async def erase_patient(settings: ClinicSettings, patient: str, by: str, wait_seconds: float) -> list[Outcome]:
    with open_clinic_store(settings.state_dir, as_daemon=False) as store, closing(Worker(store)) as worker:
        await worker.transact(check_erasable, settings, store, patient)
        erasure = _Erasure(settings, worker, patient, by)
        await erasure.refuse_unknown_but_admitted()
        try:
            at_the_gateway = await _tried("gateway", lambda: erasure.at_the_gateway(wait_seconds))
        except BaseException:  # after Ctrl-C, neither the command nor the gateway's admission may stay
            await worker.transact(erasure.call_off)
            raise
        await worker.transact(check_erasable, settings, store, patient)  # they may have been readmitted meanwhile
        at_the_broker = await _tried("broker", erasure.at_the_broker)
        await asyncio.sleep(_LAST_WORDS_SECONDS)
        # The results go before InfluxDB's points, since some of them may still be waiting to be written there.
        of_results = await _tried("results", erasure.of_results)
        in_influxdb = await _tried("InfluxDB", erasure.in_influxdb)
        return [at_the_gateway, at_the_broker, in_influxdb, of_results, await _tried("clinic", erasure.of_records)]


async def _tried(place: str, step: Callable[[], Awaitable[str]]) -> Outcome:
    try:
        return Outcome(place, True, await step())
    except CircadiandError as error:
        return Outcome(place, False, str(error))


class _Erasure:
    """Each step returns what it did, or raises with what is left to do."""

    def __init__(self, settings: ClinicSettings, worker: Worker[ClinicStore], patient: str, by: str) -> None:
        self._settings, self._worker, self._store = settings, worker, worker.store
        self._patient, self._by = patient, by

    async def refuse_unknown_but_admitted(self) -> None:
        """After the clinic's store has been lost, such a patient is still being monitored."""
        known = await self._worker.transact(self._store.patients.get, self._patient)
        if not known and credentials.is_managed(self._settings):
            with suppress(DeliveryError):  # the broker's own step reports that
                if await credentials.is_admitted(self._settings, self._patient):
                    raise ConfigError(
                        f"the broker still admits the gateway of {self._patient}, who may never have been discharged; "
                        "once it is heard, or after `clinic enrol --replace`, discharge them first"
                    )

    def call_off(self) -> None:
        """The running clinic then has the broker refuse the gateway again."""
        self._store.commands.drop_erasures(self._patient)
        self._store.patients.change(self._patient, revoked=False)

    async def at_the_gateway(self, wait_seconds: float) -> str:
        known = await self._worker.transact(self._store.patients.get, self._patient)
        if not (known and known.status):
            raise DeliveryError(f"the clinic knows of no gateway for this patient; if there is one, {_AT_THE_GATEWAY}")
        if not in_use(self._settings.state_dir):
            raise DeliveryError(f"the clinic is not running, so it cannot send the command; {_AT_THE_GATEWAY}")
        command_id = await self._worker.transact(self._queue_command, known.revoked)
        if credentials.is_managed(self._settings):
            await credentials.reinstate(self._settings, self._patient)
        deadline = time.monotonic() + wait_seconds
        while not ((sent := await self._worker.transact(self._store.commands.get, command_id)) and sent.answered_at):
            if time.monotonic() > deadline:
                raise DeliveryError(f"it did not answer in {wait_seconds:g} s; {_AT_THE_GATEWAY}")
            await asyncio.sleep(_POLL_SECONDS)
        if sent.refusal:
            raise DeliveryError(f"it refused ({sent.refusal}); upgrade it if it is old, and {_AT_THE_GATEWAY}")
        return f"erased. {sent.remark or ''}".strip()

    async def at_the_broker(self) -> str:
        if not credentials.is_managed(self._settings):
            raise DeliveryError(
                f"its users are kept by hand; run `mosquitto_passwd -D FILE {self._patient}` and restart it. "
                "Until then, a gateway that was not erased can bring the patient back"
            )
        await credentials.remove(self._settings, self._patient)
        return "the credential and the retained status are removed"

    async def in_influxdb(self) -> str:
        if not (influxdb := self._settings.influxdb):
            return "none is configured here. If the gateway wrote to one itself, delete the patient there"
        async with open_session(influxdb, TIMEOUT_SECONDS) as session:
            await InfluxClient(influxdb, session).erase_patient(self._patient)
        return "every point is deleted"

    async def of_results(self) -> str:
        state_dir = self._settings.state_dir
        if (state_dir / RESULTS_FILE).exists():
            with open_results(state_dir) as results:
                with results.transaction():
                    results.erase_patient(self._patient)
                results.empty_log()
        return "erased"

    async def of_records(self) -> str:
        def remove() -> None:
            self._store.erase_patient(self._patient)
            self._store.audit.record(Deed(time.time(), self._by, "erase"))

        await self._worker.transact(remove)
        await self._worker.run(self._store.rewrite)
        state_dir = self._settings.state_dir
        if copies := sorted((*state_dir.glob("damaged-*"), *state_dir.glob("before-restore-*"))):
            raise DeliveryError(f"erased, but not from these old copies; delete them: {', '.join(map(str, copies))}")
        return "alerts, notes, commands and audit are erased. Backups, system logs and pushes already sent are not"

    def _queue_command(self, was_revoked: bool) -> str:
        now = local(int(time.time()), zone_named(self._settings.timezone))
        command = new_command(self._patient, self._by, now, type="erase")
        self._store.commands.drop_waiting(self._patient)
        self._store.commands.add(command)
        # Marked as revoked, so that the daemon does not shut the gateway out again. A gateway that has been shut out is
        # marked as offline, so that the command goes when it is back and not before.
        self._store.patients.change(self._patient, revoked=True)
        if was_revoked:
            self._store.patients.change(self._patient, state="offline")
        return command.id
