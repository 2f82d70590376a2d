"""A connection to the broker as its administrator, which carries commands to the dynamic security plugin."""

import asyncio
import fcntl
import json
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from circadiand.clinic.broker.accounts import ADMIN, CONTROL_TOPIC, FROM_GATEWAY, RESPONSE_TOPIC, Json
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import DeliveryError
from circadiand.messages import topic
from circadiand.sinks.mqtt_client import VerdictClient, payload_of, session

_ANSWER_SECONDS = 15
_TURN_SECONDS = 60  # how long to wait while other commands have the administrator's one connection
_TURN_POLL_SECONDS = 0.02


class Control:
    def __init__(self, client: VerdictClient) -> None:
        self._client = client
        self._retained: list[str] = []

    async def ask(self, command: str, **fields: object) -> Json | None:
        """Returns the answer's data, or None if the client or role that the command names does not exist."""
        await self._send(CONTROL_TOPIC, json.dumps({"commands": [{"command": command, **fields}]}))
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                response = await self._response()
        except TimeoutError:
            raise DeliveryError(f"the broker does not answer {command}; does it load the security plugin?") from None
        if (error := response.get("error")) in ("Client not found", "Role not found"):
            return None
        if error:
            raise DeliveryError(f"the broker refuses {command}: {error}")
        return dict(response.get("data", {}))

    async def clear_retained(self, patient: str) -> None:
        await self._client.subscribe([(topic(patient, channel), 0) for channel in FROM_GATEWAY])
        await self.ask("getDefaultACLAccess")  # whatever is retained arrives before this answer
        for name in self._retained:
            await self._send(name, "", retain=True)

    async def _send(self, name: str, payload: str, *, retain: bool = False) -> None:
        failure = await self._client.deliver(name, payload, retain=retain)
        if failure and failure.startswith("the broker refused"):  # the plugin does not count as a subscriber
            raise DeliveryError(failure)

    async def _response(self) -> Json:
        while (message := await anext(self._client.messages)).topic.value != RESPONSE_TOPIC:
            if message.retain:
                self._retained.append(message.topic.value)
        return dict(json.loads(payload_of(message))["responses"][0])


@asynccontextmanager
async def control(settings: ClinicSettings) -> AsyncIterator[Control]:
    if not (settings.broker and settings.broker.admin_password):
        raise DeliveryError("the configuration has no broker.admin_password, so the broker's accounts are kept by hand")
    login = settings.mqtt.model_copy(update={"username": ADMIN, "password": settings.broker.admin_password})
    async with turn(settings.state_dir), session(login, ADMIN) as client:
        await client.subscribe(RESPONSE_TOPIC)
        yield Control(client)


@asynccontextmanager
async def turn(state_dir: Path) -> AsyncIterator[None]:
    """The broker allows a user one connection, so the daemon and the commands take turns.

    The lock is on the folder itself, since a lock file that root had made would be closed to the daemon.
    """
    try:
        folder = os.open(state_dir, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise DeliveryError(f"state_dir {state_dir} cannot be used: {error.strerror}") from None
    try:
        for _ in range(round(_TURN_SECONDS / _TURN_POLL_SECONDS)):
            with suppress(BlockingIOError):
                fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            await asyncio.sleep(_TURN_POLL_SECONDS)
        else:
            raise DeliveryError(f"another command has been changing the broker's accounts for {_TURN_SECONDS} s")
        yield
    finally:
        os.close(folder)
