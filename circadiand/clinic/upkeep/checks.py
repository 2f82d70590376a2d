"""The checks of `circadiand clinic doctor` that concern the clinic itself. None disturbs a clinic that is running.

A check that fails raises a CircadiandError, whose message ends with the remedy.
"""

import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Literal
from urllib.parse import urlsplit

import aiohttp

from circadiand.clinic import store as clinic
from circadiand.clinic.life.daily_tests import PATIENCE_SECONDS
from circadiand.clinic.pushes.carrier import Carrier
from circadiand.clinic.pushes.rota import Address
from circadiand.clinic.setup.founding import NOBODY, is_loopback
from circadiand.clinic.share import Share
from circadiand.clinic.upkeep.archive import STORES
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import ConfigError, DeliveryError, StoreError
from circadiand.store.damage import verdict
from circadiand.store.database import in_use, require_format, snapshot
from circadiand.times import DAY, HOUR

Passed = tuple[Literal["ok", "note"], str]
TIMEOUT_SECONDS = 5  # someone is waiting at the terminal
_MOST_NAMED = 20
_LEAST_FREE_BYTES = 2**30
_TEST_PUSH = "Test from the clinic", "This is a test, and nothing is wrong. The clinic's pushes reach you."


def configuration(settings: ClinicSettings) -> Passed:
    if not settings.escalate_to:
        return "note", "there is no escalate_to, so an alert that the first contact misses goes no further"
    return "ok", "it loads, with a first and a second contact"


def daemon(settings: ClinicSettings) -> Passed:
    if not in_use(settings.state_dir):
        raise DeliveryError("the clinic is not running, so nobody is told of alerts; start circadiand-clinic")
    return "ok", "the clinic is running"


def stores(settings: ClinicSettings) -> Passed:
    names = [name for name in STORES if name == clinic.FILE_NAME or (settings.state_dir / name).exists()]
    for name in names:
        path, (application, newest) = settings.state_dir / name, STORES[name]
        with snapshot(path, application) as db:
            require_format(db, path, newest)
            if (found := verdict(db)) != "ok":
                raise StoreError(f"{path} is damaged: {found}; run `circadiand clinic restore`")
    return "ok", f"SQLite finds no damage in {' or '.join(names)}"


def disk(settings: ClinicSettings) -> Passed:
    folder = settings.state_dir
    if not os.access(folder, os.W_OK | os.X_OK):
        raise StoreError(f"{folder} is not a folder that this user can write to; run this as the clinic's user")
    if (free := shutil.disk_usage(folder).free) < _LEAST_FREE_BYTES:
        raise StoreError(f"only {free >> 20} MB are free in {folder}; free 1 GB, or lower results_days")
    return "ok", f"{free / 2**30:.1f} GB free in {folder}"


async def desk(settings: ClinicSettings) -> Passed:
    """Asks the desk on this machine, since its public address may be a proxy's. Its certificate has its own check."""
    if not (web := settings.web):
        return "note", "there is no web section, so alerts can be acknowledged only at this terminal"
    if not in_use(settings.state_dir):
        return "note", "it is not checked while the clinic is stopped"
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(web.host, web.host)
    here = web.model_copy(update={"host": host, "url": None}).address + urlsplit(web.address).path
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(TIMEOUT_SECONDS)) as client,
            client.get(f"{here}/healthz", ssl=False, allow_redirects=False) as reply,
        ):
            status, text = reply.status, (await reply.content.read(300)).decode(errors="replace").strip()
    except (aiohttp.ClientError, TimeoutError) as error:
        raise DeliveryError(f"{here} cannot be reached: {str(error) or 'no answer'}; see the clinic's log") from None
    if status != 200:
        raise DeliveryError(f"{here}/healthz answers {status}, {text!a}; see the clinic's log")
    if not web.address.startswith("https:") and not is_loopback(web.host):
        return "note", f"{web.address} works, but its passwords cross the network unencrypted; give web.cert_file"
    return "ok", f"it is at {web.address}, and says that the clinic is working"


def desk_accounts(settings: ClinicSettings) -> Passed:
    if not settings.web or (settings.web.proxy and settings.web.proxy.user_header):
        return "ok", "none is needed"
    with reading(settings) as store:
        if not (names := store.accounts.names()):
            raise ConfigError("nobody can sign in to acknowledge an alert; run `circadiand clinic user add NAME`")
    return "ok", f"{listed(names)} can sign in"


def contact(address: Address, *, push: bool) -> Passed:
    if address.url.get_secret_value() == NOBODY:
        raise ConfigError("it is the placeholder of `clinic init`, so alerts reach nobody; put an Apprise URL there")
    carrier = Carrier(address.url, address.contact)
    if push and (outcome := carrier.send(*_TEST_PUSH, good_news=True)).cause:
        raise DeliveryError(f"the test push failed: {outcome.cause}")
    done = "a test push was sent; ask whether it arrived" if push else "its form is valid; --push sends it a test"
    if carrier.is_public and not address.link_only:
        return "note", f"it is the public ntfy.sh, where anyone who knows the topic reads the alerts; {done}"
    return "ok", done


def tests(settings: ClinicSettings) -> Passed:
    now, share = time.time(), Share(settings)
    with reading(settings) as store:
        own = (patient for patient in store.patients.all() if patient.id in share and not patient.discharged)
        patients = [patient for patient in own if not store.pauses.covers(patient.id, now)]
    late = [
        patient.id for patient in patients if patient.tested_at and now - patient.tested_at > DAY + PATIENCE_SECONDS
    ]
    if late:
        hours = round((DAY + PATIENCE_SECONDS) / HOUR)
        raise DeliveryError(f"no test alert has come for {hours} hours from {listed(late)}; check their gateways")
    if untested := [patient.id for patient in patients if not patient.tested_at]:
        return "note", f"no test alert has ever come from {listed(untested)}; install or upgrade their gateways"
    return "ok", f"every gateway has sent its daily test alert, {len(patients)} in all"


@contextmanager
def reading(settings: ClinicSettings) -> Iterator[clinic.ClinicStore]:
    with snapshot(path := settings.state_dir / clinic.FILE_NAME, clinic.APPLICATION_ID) as db:
        require_format(db, path, len(clinic.MIGRATIONS))
        yield clinic.ClinicStore(db)


def listed(names: Iterable[str]) -> str:
    ordered = sorted(names)
    more = f" and {len(ordered) - _MOST_NAMED} more" if len(ordered) > _MOST_NAMED else ""
    return ", ".join(ordered[:_MOST_NAMED]) + more
