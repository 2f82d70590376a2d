"""All that a gateway still says on MQTT once its patient is erased. It connects without a last will."""

import asyncio
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, suppress

from circadiand import messages
from circadiand.config.settings import Mqtt
from circadiand.errors import DeliveryError, MessageError
from circadiand.messages import topic
from circadiand.sinks.mqtt_client import VerdictClient, payload_of, session
from circadiand.supervision import Backoff


class Farewell:
    """Each method raises DeliveryError if the broker cannot be reached, or refuses."""

    def __init__(self, settings: Mqtt, patient: str, remark: str | None = None) -> None:
        self._settings = settings
        self._patient = patient
        self._remark = remark

    async def withdraw_status(self) -> None:
        async with self._session() as client:
            await self._clear(client)

    async def say(self, command_id: str | None, told: Callable[[], None]) -> None:
        """Withdraw the status, reply to that command and call `told`. Then answer repeats while the link lasts."""
        async with self._session() as client:
            await client.subscribe(topic(self._patient, "commands"), 1)
            await self._clear(client)
            backoff = Backoff()
            while True:  # the reply waits for a clinic that is down
                if command_id is None or await self._reply(client, command_id) is None:
                    break
                await asyncio.sleep(backoff.next_pause())
            told()
            await self._listen(client)

    async def answer_repeats(self) -> None:
        async with self._session() as client:
            await client.subscribe(topic(self._patient, "commands"), 1)
            await self._listen(client)

    def _session(self) -> AbstractAsyncContextManager[VerdictClient]:
        # With the gateway's own client id, the broker ends any stale connection and sends its last will first.
        return session(self._settings, f"circadiand-{self._patient}")

    async def _clear(self, client: VerdictClient) -> None:
        """An empty retained message makes the broker forget the one that it holds."""
        if refusal := await client.deliver(topic(self._patient, "status"), b"", retain=True):
            raise DeliveryError(refusal)

    async def _reply(self, client: VerdictClient, command_id: str) -> str | None:
        reply = messages.Reply(type="reply", patient=self._patient, id=command_id, remark=self._remark)
        return await client.deliver(topic(self._patient, "replies"), reply.model_dump_json())

    async def _listen(self, client: VerdictClient) -> None:
        async for message in client.messages:
            with suppress(MessageError):
                command = messages.parse(messages.COMMAND, payload_of(message), self._patient)
                if isinstance(command, messages.Erase) and not message.retain:
                    await self._reply(client, command.id)
