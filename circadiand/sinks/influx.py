"""Writes results to InfluxDB 1.x, 2.x or 3 through the `/write` endpoint that all three serve."""

import asyncio
import base64
import logging
import re
from collections.abc import Sequence
from http import HTTPStatus
from typing import NamedTuple

import aiohttp
from influxdb_client.client.write.point import Point as InfluxPoint

from circadiand.config.settings import InfluxDB
from circadiand.errors import DeliveryError
from circadiand.records import Point
from circadiand.sinks.base import Report
from circadiand.store.results import Erasure, PendingPoint
from circadiand.store.store import StoreWorker

log = logging.getLogger(__name__)

BATCH_POINTS = 2000
_TIMEOUT_SECONDS = 30
_LONGEST_RETRY_AFTER_SECONDS = 600
_FAULT_IN_BATCH = (400, 413, 422)
_BUSY = (429, 502, 503, 504)
REMEDIES = {
    401: "check username and password, or token",
    403: "give this user write permission",
    404: "check url, and create the database or bucket",
}


class _Reply(NamedTuple):
    status: int
    text: str

    @property
    def ok(self) -> bool:
        return self.status in (HTTPStatus.OK, HTTPStatus.NO_CONTENT) and '"error"' not in self.text


def line_of(point: Point, patient: str) -> str:
    line = InfluxPoint(point.measurement).tag("patient", patient).time(point.time * 1000, "ms")
    for name, text in point.tags:
        line.tag(name, text)
    for name, value in point.fields.items():
        line.field(name, value)
    return str(line.to_line_protocol())


def open_session(settings: InfluxDB, timeout_seconds: float) -> aiohttp.ClientSession:
    headers = {}
    if secret := settings.token or settings.password:
        # Versions 2 and 3 take the token as the password of any user.
        pair = f"{settings.username or 'circadiand'}:{secret.get_secret_value()}"
        headers["Authorization"] = f"Basic {base64.b64encode(pair.encode()).decode()}"
    return aiohttp.ClientSession(
        headers=headers,
        timeout=aiohttp.ClientTimeout(total=timeout_seconds),
        connector=aiohttp.TCPConnector(ssl=settings.tls_context() if settings.ca_file else True),
    )


class InfluxSink:
    def __init__(self, settings: InfluxDB, patient: str, worker: StoreWorker) -> None:
        self._settings = settings
        self._patient = patient
        self._worker = worker
        self._outbox = worker.store.results
        self._retried_set_aside = False
        self._last_refusal: str | None = None

    async def run(self, news: asyncio.Event, report: Report) -> None:
        if not self._retried_set_aside:  # whoever restarted the daemon may have mended the cause
            await self._worker.transact(self._outbox.retry_set_aside)
            self._retried_set_aside = True
        async with open_session(self._settings, _TIMEOUT_SECONDS) as session:
            while True:
                news.clear()
                delivery = await self._worker.transact(self._outbox.next_delivery, BATCH_POINTS)
                if isinstance(delivery, Erasure):
                    await self._erase(session, delivery)
                elif delivery:
                    self._last_refusal = None
                    await self._write(session, delivery, await asyncio.to_thread(self._lines, delivery))
                    report(self._last_refusal)
                else:
                    await news.wait()

    def _lines(self, batch: Sequence[PendingPoint]) -> list[str]:
        return [line_of(pending.point, self._patient) for pending in batch]

    async def _write(self, session: aiohttp.ClientSession, batch: Sequence[PendingPoint], lines: list[str]) -> None:
        """Versions differ in what they keep of a faulty batch, so it is halved until the fault stands alone."""
        body = "\n".join(line for line in lines if line).encode()
        reply = await self._post(session, "write", body) if body else _Reply(HTTPStatus.NO_CONTENT, "")
        if reply.status == HTTPStatus.NOT_FOUND and "database not found" in reply.text:
            await self._create_database(session)
            reply = await self._post(session, "write", body)
        tickets = [pending.ticket for pending in batch]
        if reply.status == HTTPStatus.NO_CONTENT:
            await self._worker.transact(self._outbox.mark_delivered, tickets)
        elif reply.status not in _FAULT_IN_BATCH:
            raise self._failure(reply)
        elif len(batch) == 1 or re.search(rf"retention.*dropped={len(batch)}\b", reply.text):
            await self._worker.transact(self._outbox.set_aside, tickets, reply.text)
            self._last_refusal = f"points were refused, and are kept until the next start: {reply.text}"
        else:
            half = len(batch) // 2
            await self._write(session, batch[:half], lines[:half])
            await self._write(session, batch[half:], lines[half:])

    async def _erase(self, session: aiohttp.ClientSession, erasure: Erasure) -> None:
        # Measurement names are ours and the patient id is an identifier, so neither needs escaping.
        query = (
            f'DELETE FROM "{erasure.measurement}" WHERE "patient" = \'{self._patient}\' '
            f"AND time >= {erasure.first}s AND time <= {erasure.last}s"
        )
        reply = await self._post(session, "query", {"q": query})
        if reply.status in _BUSY:
            raise self._failure(reply)
        if not reply.ok:  # version 3 cannot delete, and that must not hold up the points
            log.warning("InfluxDB may keep values that late data withdrew; it would not delete: %s", reply.text)
        await self._worker.transact(self._outbox.mark_erased, erasure.ticket)

    async def _create_database(self, session: aiohttp.ClientSession) -> None:
        quoted = re.sub(r'(["\\])', r"\\\1", self._settings.database)
        if (await self._post(session, "query", {"q": f'CREATE DATABASE "{quoted}"'})).ok:
            log.info("created the InfluxDB database %s", self._settings.database)

    async def _post(self, session: aiohttp.ClientSession, endpoint: str, data: bytes | dict[str, str]) -> _Reply:
        url, parameters = (
            f"{self._settings.url}/{endpoint}",
            {"db": self._settings.database, "precision": "ms"},
        )
        try:
            async with session.post(url, params=parameters, data=data, allow_redirects=False) as response:
                text = " ".join((await response.text(errors="replace"))[:500].split())
        except (aiohttp.ClientError, TimeoutError) as error:
            cause = str(error) or "no answer in time"
            raise DeliveryError(f"{self._settings.url} cannot be reached: {cause}") from None
        wait = response.headers.get("Retry-After", "")
        if response.status in _BUSY and wait.isdecimal():
            await asyncio.sleep(min(int(wait), _LONGEST_RETRY_AFTER_SECONDS))
        return _Reply(response.status, text)

    def _failure(self, reply: _Reply) -> DeliveryError:
        remedy = f"; {REMEDIES[reply.status]}" if reply.status in REMEDIES else ""
        return DeliveryError(f"{self._settings.url} answered {reply.status} {reply.text}{remedy}")
