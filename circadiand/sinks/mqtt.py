"""Publishes alerts and the gateway's status.

An alert leaves the outbox only when the broker has accepted it for at least one subscriber.
"""

import asyncio
import json
from collections.abc import Awaitable, Callable
from contextlib import suppress
from zoneinfo import ZoneInfo

import aiomqtt

from circadiand.backoff import Backoff
from circadiand.config.settings import Mqtt
from circadiand.engine.outputs import alert_message
from circadiand.errors import DeliveryError
from circadiand.sinks.base import Report
from circadiand.sinks.mqtt_client import VerdictClient, new_client
from circadiand.store.worker import StoreWorker

_SUCCESS = 0
_NO_SUBSCRIBERS = 16
_TIMEOUT_SECONDS = 15
_FAREWELL_SECONDS = 2


class MqttSink:
    def __init__(
        self,
        settings: Mqtt,
        patient: str,
        zone: ZoneInfo,
        worker: StoreWorker,
        status: Callable[[], Awaitable[dict[str, object]]],
    ) -> None:
        self._settings = settings
        self._patient = patient
        self._zone = zone
        self._worker = worker
        self._status = status
        self._alerts_topic = f"circadiand/{patient}/alerts"
        self._status_topic = f"circadiand/{patient}/status"

    async def run(self, news: asyncio.Event, report: Report) -> None:
        try:
            async with self._client() as client:
                try:
                    async with asyncio.TaskGroup() as tasks:
                        tasks.create_task(_until_disconnected(client), name="mqtt connection")
                        tasks.create_task(self._publish_loop(client, news, report), name="mqtt publishing")
                except ExceptionGroup as group:
                    raise group.exceptions[0] from None
                finally:
                    await self._say_farewell(client)
        except aiomqtt.MqttError as error:
            where = f"{self._settings.host}:{self._settings.effective_port}"
            raise DeliveryError(f"no connection to the broker at {where}: {error}") from None

    def _client(self) -> VerdictClient:
        will = aiomqtt.Will(self._status_topic, self._status_payload("offline"), qos=1, retain=True)
        return new_client(self._settings, f"circadiand-{self._patient}", _TIMEOUT_SECONDS, will)

    async def _publish_loop(self, client: VerdictClient, news: asyncio.Event, report: Report) -> None:
        backoff, announced = Backoff(), None
        while True:
            news.clear()
            problem = await self._publish_alerts(client)
            status = self._status_payload("online", **await self._status())
            if status != announced:
                verdict = await client.publish_for_verdict(self._status_topic, status, retain=True)
                if verdict is None or verdict.is_failure:
                    problem = problem or f"the broker refused {self._status_topic}: {verdict}; check its ACL"
                else:
                    announced = status
            report(problem)
            if not problem:
                backoff.reset()
            with suppress(TimeoutError):
                async with asyncio.timeout(backoff.next_pause() if problem else None):
                    await news.wait()

    async def _publish_alerts(self, client: VerdictClient) -> str | None:
        """Oldest first, so that no resolution overtakes its alert. Returns what stopped them, if anything."""
        alerts = self._worker.store.alerts
        for event in await self._worker.transact(alerts.undelivered):
            payload = json.dumps(alert_message(event, self._patient, self._zone))
            verdict = await client.publish_for_verdict(self._alerts_topic, payload)
            if verdict is not None and verdict.value == _NO_SUBSCRIBERS:
                return f"nobody subscribes to {self._alerts_topic}; alerts are kept until someone does"
            if verdict is None or verdict.value != _SUCCESS:
                return f"the broker refused {self._alerts_topic}: {verdict}; alerts are kept; check its ACL"
            await self._worker.transact(alerts.mark_delivered, event)
        return None

    async def _say_farewell(self, client: VerdictClient) -> None:
        """A clean disconnection cancels the last will, which would leave the status at online."""
        with suppress(aiomqtt.MqttError):
            payload = self._status_payload("offline")
            await client.publish(self._status_topic, payload, qos=1, retain=True, timeout=_FAREWELL_SECONDS)

    def _status_payload(self, state: str, **details: object) -> str:
        return json.dumps({"type": "status", "patient": self._patient, "state": state, **details})


async def _until_disconnected(client: VerdictClient) -> None:
    """Nothing is subscribed to: waiting for a message is how aiomqtt shows a lost connection."""
    async for _ in client.messages:
        pass
