"""Sends a test alert and waits for the clinic's receipt, for `circadiand test`."""

import asyncio
import json
import secrets
import time
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from circadiand import messages
from circadiand.config.load import load, load_settings
from circadiand.config.settings import GatewayMqtt, Patient
from circadiand.config.values import LocalPath
from circadiand.daemon.clock import GatewayClock
from circadiand.daemon.path_tests import events_of_test, id_ending, new_test_id
from circadiand.daemon.requests import asking_for_test
from circadiand.daemon.summary import stored_problems
from circadiand.engine.outputs import alert_message
from circadiand.errors import ConfigError, DeliveryError
from circadiand.messages import topic
from circadiand.sinks.mqtt_client import payload_of, session
from circadiand.store.database import in_use
from circadiand.store.erasing import refuse_erased
from circadiand.store.store import read_store
from circadiand.times import zone_named

_RECEIVED = "The clinic has the test alert, and pushes it to the care team. Ask them whether it came."
_ACCEPTED = "The broker has passed the test alert on. With require_receipt off, nothing shows that anyone has it."
_NO_RECEIPT = "no receipt has come; is the clinic running, and does it expect this patient?"


class _Mqtt(BaseModel):
    require_receipt: bool = True


class _Outline(BaseModel):
    """The keys that are needed beside a running daemon, none of which is a secret."""

    state_dir: LocalPath
    mqtt: _Mqtt | None = None


class Outcome(NamedTuple):
    delivered: bool
    words: str


def try_the_path(config: Path, seconds: float) -> Outcome:
    outline = load(config, _Outline)
    if outline.mqtt is None:
        raise ConfigError(f"{config} has no mqtt section, so alerts reach nobody; add one")
    refuse_erased(outline.state_dir)
    if in_use(outline.state_dir):
        failure, note = _through_the_daemon(outline.state_dir, seconds), ""
    else:
        settings = load_settings(config)
        assert settings.mqtt is not None  # the outline has it
        failure = asyncio.run(_directly(settings.mqtt, settings.patient, seconds))
        note = " The daemon is NOT RUNNING, so no real alert can be raised until it is started."
    if failure:
        return Outcome(False, f"The clinic does NOT have the test alert: {failure.rstrip('.?')}.{note}")
    return Outcome(True, (_RECEIVED if outline.mqtt.require_receipt else _ACCEPTED) + note)


def _through_the_daemon(state_dir: Path, seconds: float) -> str | None:
    """Returns why the test has not arrived, or None if it has."""
    occasion, deadline = secrets.token_hex(8), time.monotonic() + seconds
    with asking_for_test(state_dir, occasion):
        while True:
            time.sleep(0.2)
            with read_store(state_dir) as store:
                delivered, problems = store.alerts.is_test_delivered(id_ending(occasion)), stored_problems(store)
            if delivered:
                return None
            if time.monotonic() > deadline:
                break
    if delivered is None:
        return "the daemon has not taken the request; see its log, and restart it if it was started before an upgrade"
    return f"{problems.get('mqtt', _NO_RECEIPT).rstrip('.?')}. The daemon goes on trying"


async def _directly(mqtt: GatewayMqtt, patient: Patient, seconds: float) -> str | None:
    """The same, with no daemon. It leaves the store alone, whose files would be root's if it made them."""
    now, zone = GatewayClock().at_least(patient.first_instant), zone_named(patient.timezone)
    alert_id = new_test_id(patient.id, now)
    try:
        async with session(mqtt, f"circadiand-{patient.id}-test") as client, asyncio.timeout(seconds):
            await client.subscribe(topic(patient.id, "receipts"), 1)
            for event in events_of_test(alert_id, now, routine=False):
                payload = json.dumps(alert_message(event, patient.id, zone))
                if refusal := await client.deliver(topic(patient.id, "alerts"), payload):
                    return refusal
            while mqtt.require_receipt:
                receipt = messages.parse(messages.RECEIPT, payload_of(await anext(client.messages)), patient.id)
                if receipt.id == alert_id:
                    break
    except DeliveryError as error:
        return str(error)
    except TimeoutError:
        return _NO_RECEIPT
    return None
