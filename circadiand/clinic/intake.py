"""Checks the MQTT messages that `link` has received from gateways, and hands them to the dispatcher.

Messages are taken in batches that share one transaction, because each commit waits for the disk.
"""

import logging
import re
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass, field

import aiomqtt

from circadiand import messages
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.errors import MessageError
from circadiand.records import IDENTIFIER_PATTERN
from circadiand.sinks.mqtt_client import payload_of

log = logging.getLogger(__name__)


@dataclass
class Taken:
    """What the caller must act on, but only after the transaction has committed."""

    receipts: list[messages.Receipt] = field(default_factory=list)
    gone_offline: list[str] = field(default_factory=list)


def take_all(dispatcher: Dispatcher, batch: Iterable[aiomqtt.Message], now: float) -> Taken:
    """Take a batch, inside a transaction. A bad message is logged and skipped, without affecting the others."""
    taken = Taken()
    for message in batch:
        try:
            with dispatcher.store.savepoint():
                _take(dispatcher, message, now, taken)
        except MessageError as error:
            _refuse(message, error)
        except sqlite3.Error:
            raise
        except Exception:
            log.exception("a message on %.100a met an internal error", message.topic.value)
    return taken


def _take(dispatcher: Dispatcher, message: aiomqtt.Message, now: float, taken: Taken) -> None:
    _, patient, channel = message.topic.value.split("/")
    payload = payload_of(message)
    if not re.fullmatch(IDENTIFIER_PATTERN, patient):
        raise MessageError("that is no patient id")
    if patient not in dispatcher.share:  # send no receipt, so that the gateway keeps the alert for the right clinic
        return
    if channel == "alerts":
        alert = messages.parse(messages.ALERT, payload, patient)
        if not dispatcher.take_alert(alert, now):
            _refuse(message, f"{alert.id} {alert.state} is a repeat; its receipt is sent again")
        taken.receipts.append(messages.Receipt(type="receipt", patient=patient, id=alert.id, state=alert.state))
    elif channel == "replies":
        reply = messages.parse(messages.REPLY, payload, patient)
        if not dispatcher.store.commands.take_reply(reply, now):
            raise MessageError(f"no command {reply.id} is waiting for a reply")
        if reply.refusal:
            log.warning("%s has refused command %s: %s", patient, reply.id, reply.refusal)
    elif payload:  # an empty one only clears the retained status
        status = messages.parse(messages.STATUS, payload, patient)
        dispatcher.take_status(status, now, retained=bool(message.retain))
        if status.state == "offline":
            taken.gone_offline.append(patient)


def _refuse(message: aiomqtt.Message, cause: object) -> None:
    log.warning("a message on %.100a is refused: %s", message.topic.value, cause)
