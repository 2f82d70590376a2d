"""MQTT messages, one a line, parsed and then acted on in a scratch store."""

import json
from pathlib import Path

from pydantic import SecretStr

from circadiand import messages
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.notices import is_good_news, title_and_body
from circadiand.config.clinic import ClinicSettings
from circadiand.config.settings import Mqtt
from circadiand.daemon.care_team import CareTeam
from circadiand.daemon.summary import stored_status
from circadiand.errors import MessageError
from circadiand.times import DAY, zone_named
from tests.fuzz.sanity import check_json
from tests.fuzz.scratch import PATIENT, ZONE, Scratch, undone

_NOW = 1.8e9
# Only the dispatcher is run, so nothing is sent to either address.
_CLINIC = ClinicSettings(
    state_dir=Path(), mqtt=Mqtt(host="unused.invalid"), notify=[SecretStr("json://unused.invalid")], timezone=ZONE
)


def command(data: bytes, scratch: Scratch) -> None:
    with undone(scratch.gateway):
        team = CareTeam(scratch.gateway, [], zone_named(ZONE))
        for payload in data.split(b"\n"):
            command_id = messages.parse(messages.ANSWERABLE, payload, PATIENT).id
            try:
                refusal = team.obey(messages.parse(messages.COMMAND, payload, PATIENT))
            except MessageError as error:
                refusal = str(error)
            reply = messages.Reply(type="reply", patient=PATIENT, id=command_id, refusal=refusal)
            assert messages.parse(messages.REPLY, reply.model_dump_json().encode(), PATIENT) == reply
        team.replan()  # as at the next start
        # Whatever was adopted must leave the gateway able to say how it is.
        told = {"type": "status", "patient": PATIENT, "state": "online"} | stored_status(
            scratch.gateway, zone_named(ZONE)
        )
        messages.parse(messages.STATUS, json.dumps(told, allow_nan=False).encode(), PATIENT)


def receipt(data: bytes, scratch: Scratch) -> None:
    found = messages.parse(messages.RECEIPT, data, PATIENT)
    with undone(scratch.gateway):
        scratch.gateway.alerts.mark_delivered(found.id, found.state, int(_NOW))


def alert(data: bytes, scratch: Scratch) -> None:
    with undone(scratch.clinic):
        dispatcher = Dispatcher(scratch.clinic, _CLINIC)
        for payload in data.split(b"\n"):
            dispatcher.take_alert(messages.parse(messages.ALERT, payload, PATIENT), _NOW)
        nothing_open = messages.Status(type="status", patient=PATIENT, state="online", open_alerts=[])
        dispatcher.take_status(nothing_open, _NOW, retained=False)
        _check_commands(dispatcher)
        _push_all(dispatcher)


def status(data: bytes, scratch: Scratch) -> None:
    with undone(scratch.clinic):
        dispatcher = Dispatcher(scratch.clinic, _CLINIC)
        for payload in data.split(b"\n"):
            dispatcher.take_status(messages.parse(messages.STATUS, payload, PATIENT), _NOW, retained=False)
        _check_commands(dispatcher)
        for patient in scratch.clinic.patients.all():
            check_json(patient.details and patient.details.model_dump(mode="json"))
        _push_all(dispatcher)


def reply(data: bytes, scratch: Scratch) -> None:
    with undone(scratch.clinic):
        scratch.clinic.commands.take_reply(messages.parse(messages.REPLY, data, PATIENT), _NOW)


def _check_commands(dispatcher: Dispatcher) -> None:
    """A gateway must be able to answer each, or the later ones would wait for ever."""
    for sent in dispatcher.store.commands.of(PATIENT):
        assert len(sent.payload.encode()) <= messages.LARGEST_MESSAGE_BYTES
        assert messages.ANSWERABLE.validate_json(sent.payload).id == sent.id


def _push_all(dispatcher: Dispatcher) -> None:
    """A day later, when reminders and the alert of a silence are due too."""
    dispatcher.review(_NOW + DAY, connected=True, for_seconds=DAY)
    while due := dispatcher.store.pushes.due(dispatcher.targets[0], _NOW + DAY, 1):
        (push,) = due
        check_json([*title_and_body(push, dispatcher.zone), is_good_news(push)])
        check_json(push.alert.message(resolution=push.occasion == "resolved").model_dump(mode="json"))
        dispatcher.store.pushes.pushed(push, _NOW + DAY)
