"""An aiomqtt client that tells what the broker said about a publish."""

import logging
from typing import Any

import aiomqtt
from paho.mqtt.client import Client as PahoClient
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from circadiand.config.settings import Mqtt

_KEEPALIVE_SECONDS = 30

# Every failure is reported in our own words, once; aiomqtt would repeat it at each attempt.
_QUIET = logging.Logger("aiomqtt", logging.CRITICAL)


class VerdictClient(aiomqtt.Client):
    """aiomqtt drops the reason code of an acknowledgement, so a denied publish looks like a success.

    Only MQTT 5 carries that code. Publish one message at a time.
    """

    _verdict: ReasonCode | None = None

    async def publish_for_verdict(self, topic: str, payload: str, *, retain: bool = False) -> ReasonCode | None:
        self._verdict = None
        await self.publish(topic, payload, qos=1, retain=retain)
        return self._verdict

    def _on_publish(
        self, client: PahoClient, userdata: Any, mid: int, reason_code: ReasonCode, properties: Properties
    ) -> None:
        self._verdict = reason_code
        super()._on_publish(client, userdata, mid, reason_code, properties)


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
        logger=_QUIET,
    )
