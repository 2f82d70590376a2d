"""Fills a temporary clinic with the simulated patients, and serves its desk. It has no broker, and pushes nothing."""

import json
import secrets
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from circadiand import messages
from circadiand.clinic import passwords
from circadiand.clinic.answers import Answer
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.results.store import open_results
from circadiand.clinic.store import open_clinic_store
from circadiand.clinic.web.server import serve_desk
from circadiand.clinic.web.site import Site
from circadiand.config.clinic import ClinicSettings
from circadiand.daemon.demo.stories import TIMEZONE, Life
from circadiand.engine.outputs import alert_message
from circadiand.store.worker import Worker
from circadiand.supervision import UNMANAGED, until_signalled
from circadiand.times import HOUR, MINUTE

_NAME = "nurse"
_ANSWERS_AFTER_SECONDS = 12 * MINUTE


async def serve_ward(lives: Sequence[Life], port: int | None, announce: Callable[[str, str, str], None]) -> None:
    """Runs until the process is told to stop. `announce` gets the address, a name and a password once it listens."""
    password = secrets.token_hex(6)
    with TemporaryDirectory(prefix="circadiand-ward-") as folder:
        keys = {"mqtt": {"host": "127.0.0.1"}, "notify": ["nowhere"], "web": {"port": port or _free_port()}}
        settings = ClinicSettings.model_validate({"state_dir": Path(folder), "timezone": TIMEZONE, **keys})
        with open_results(settings.state_dir) as results, results.transaction():
            for life in lives:
                results.put(life.story.patient, TIMEZONE, life.points)
        with open_clinic_store(settings.state_dir, as_daemon=True) as store, closing(Worker(store)) as worker:
            dispatcher = Dispatcher(store, settings)
            with store.transaction():
                store.accounts.set_password(_NAME, passwords.hashed(password))
                for life in lives:
                    _admit(dispatcher, life)
            with closing(Site(settings, dispatcher, worker, faults=list, simulated=True)) as site:
                serving = serve_desk(site, lambda _: announce(site.web.address, _NAME, password))
                await until_signalled(serving, UNMANAGED)


def _admit(dispatcher: Dispatcher, life: Life) -> None:
    """Tell the clinic what the patient's gateway would have told it, at the times when it would have."""
    patient, now = life.story.patient, time.time()
    for event in sorted(life.events, key=lambda event: event.finding.time):
        payload = json.dumps(alert_message(event, patient, dispatcher.zone)).encode()
        dispatcher.take_alert(messages.parse(messages.ALERT, payload, patient), min(event.finding.time, now))
    newest = {point.measurement: point.fields for point in life.points}
    fields = {key: newest["day"].get(key) for key in ("ri", "baseline_ri")} | {"ri_live": newest["hour"].get("ri_live")}
    for state in ("online", "offline") if life.story.silent_days else ("online",):
        status = {
            "type": "status",
            "patient": patient,
            "state": state,
            "last_reading": dispatcher.moment(life.last_reading),
        }
        dispatcher.take_status(messages.STATUS.validate_python(status | fields), life.last_reading, retained=False)
    if life.story.silent_days:
        dispatcher.review(life.last_reading + 3 * HOUR, connected=True, for_seconds=HOUR)
    for entry in dispatcher.store.alerts.of(patient):
        if life.story.answer and not entry.quiet and entry.received_at:
            outcome, note = life.story.answer
            answer = Answer(dispatcher, entry, _NAME, min(entry.received_at + _ANSWERS_AFTER_SECONDS, now), note)
            _ = answer.acknowledge() if outcome == "acknowledge" else answer.close(outcome)


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
