"""The MQTT client that the gateway and the clinic share. It reports whether the broker accepted each publish."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import aiomqtt
from paho.mqtt.client import Client as PahoClient
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from circadiand.config.settings import Mqtt
from circadiand.errors import DeliveryError

_TIMEOUT_SECONDS = 15
_KEEPALIVE_SECONDS = 30
_NO_SUBSCRIBERS = 16  # MQTT 5's reason code "No matching subscribers"
_MOST_WAITING_MESSAGES = 10_000  # what is dropped beyond this has no receipt or reply, so it is sent again

# Every failure is reported in our own words, once; aiomqtt would repeat it at each attempt.
_QUIET = logging.Logger("aiomqtt", logging.CRITICAL)


class VerdictClient(aiomqtt.Client):
    """aiomqtt drops the reason code of an acknowledgement, so a denied publish looks like a success.

    Only MQTT 5 carries that code. aiomqtt has no public way to it, so this overrides the private `_on_publish`,
    and a test fails if that method changes.
    """

    _verdict: ReasonCode | None = None
    _one_at_a_time: asyncio.Lock | None = None

    async def deliver(self, topic: str, payload: str | bytes, *, retain: bool = False) -> str | None:
        """Publishes the message. Returns None on success, or else the reason why nobody will get it."""
        self._one_at_a_time = self._one_at_a_time or asyncio.Lock()
        async with self._one_at_a_time:
            self._verdict = None
            cancellations = _cancellations()
            await self.publish(topic, payload, qos=1, retain=retain)
            # Python 3.11's `wait_for` drops a cancellation that meets the broker's answer, and SIGTERM with it.
            if _cancellations() > cancellations:
                raise asyncio.CancelledError
            verdict = self._verdict
        if verdict is None or verdict.is_failure:
            return f"the broker refused {topic}: {verdict}; check its ACL"
        return f"nobody subscribes to {topic}" if verdict.value == _NO_SUBSCRIBERS and not retain else None

    def _on_publish(
        self, client: PahoClient, userdata: Any, mid: int, reason_code: ReasonCode, properties: Properties
    ) -> None:
        self._verdict = reason_code
        super()._on_publish(client, userdata, mid, reason_code, properties)


def _cancellations() -> int:
    task = asyncio.current_task()
    return task.cancelling() if task else 0


def new_client(settings: Mqtt, identifier: str, timeout: float, will: aiomqtt.Will | None = None) -> VerdictClient:
    return VerdictClient(
        settings.host,
        settings.effective_port,
        identifier=identifier,
        username=settings.username,
        password=settings.password.get_secret_value() if settings.password else None,
        protocol=aiomqtt.ProtocolVersion.V5,
        tls_context=settings.tls_context() if settings.uses_tls else None,
        will=will,
        keepalive=_KEEPALIVE_SECONDS,
        timeout=timeout,
        max_queued_incoming_messages=_MOST_WAITING_MESSAGES,
        logger=_QUIET,
        # Nagle's algorithm would hold a receipt for 40 ms behind the acknowledgement of a status.
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )


@asynccontextmanager
async def session(settings: Mqtt, identifier: str, will: aiomqtt.Will | None = None) -> AsyncIterator[VerdictClient]:
    try:
        async with new_client(settings, identifier, _TIMEOUT_SECONDS, will) as client:
            yield client
    except aiomqtt.MqttError as error:
        where = f"{settings.host}:{settings.effective_port}"
        raise DeliveryError(f"no connection to the broker at {where}: {error}") from None


def payload_of(message: aiomqtt.Message) -> bytes:
    return bytes(message.payload) if isinstance(message.payload, bytes | bytearray) else b""
