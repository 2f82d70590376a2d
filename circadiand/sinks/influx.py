"""Writes results to InfluxDB 1.x, 2.x or 3 through the `/write` endpoint that all three serve."""

import asyncio
import base64
import logging
import math
import re
import time
from collections.abc import Awaitable, Callable, Sequence
from http import HTTPStatus
from typing import NamedTuple

import aiohttp
from influxdb_client.client.write.point import Point as InfluxPoint

from circadiand.config.settings import InfluxDB
from circadiand.errors import DeliveryError
from circadiand.records import Point, Scalar
from circadiand.sinks.base import Report
from circadiand.store.results import Erasure, PendingPoint
from circadiand.store.store import StoreWorker
from circadiand.supervision import pause

log = logging.getLogger(__name__)

BATCH_POINTS = 500  # a larger batch is hardly quicker, and its memory is never given back
HEARTBEAT_SECONDS = 300
_TIMEOUT_SECONDS = 30
_RETRY_REFUSED_SECONDS = 86_400
_LONGEST_RETRY_AFTER_SECONDS = 600
_FAULT_IN_BATCH = (400, 413, 422)
_BUSY = (429, 502, 503, 504)
REMEDIES = {
    401: "check username and password, or token",
    403: "give this user write permission",
    404: "check url, and create the database or bucket",
}


Heartbeat = Callable[[], Awaitable[dict[str, Scalar]]]


class _Reply(NamedTuple):
    status: int
    text: str  # shortened and without secrets, so that it can be shown
    database_missing: bool = False

    @property
    def ok(self) -> bool:
        return self.status in (HTTPStatus.OK, HTTPStatus.NO_CONTENT) and '"error"' not in self.text


def line_at(point: Point, patient: str, milliseconds: int) -> str:
    """The point in InfluxDB's line protocol, with that time in place of its own."""
    line = InfluxPoint(point.measurement).tag("patient", patient).time(milliseconds, "ms")
    for name, text in point.tags:
        line.tag(name, text)
    for name, value in point.fields.items():
        line.field(name, value)
    return str(line.to_line_protocol())


def line_of(point: Point, patient: str) -> str:
    return line_at(point, patient, point.time * 1000)


def _credentials(settings: InfluxDB) -> tuple[str, ...]:
    """The encoded Basic credentials and the secret in them, or nothing if there is no secret.

    Versions 2 and 3 of InfluxDB take the token as the password of any user.
    """
    if not (secret := settings.token or settings.password):
        return ()
    pair = f"{settings.username or 'circadiand'}:{secret.get_secret_value()}"
    return base64.b64encode(pair.encode(errors="surrogateescape")).decode(), secret.get_secret_value()


def open_session(settings: InfluxDB, timeout_seconds: float) -> aiohttp.ClientSession:
    credentials = _credentials(settings)
    headers = {"Authorization": f"Basic {credentials[0]}"} if credentials else {}
    return aiohttp.ClientSession(
        headers=headers,
        timeout=aiohttp.ClientTimeout(total=timeout_seconds),
        connector=aiohttp.TCPConnector(ssl=settings.tls_context() if settings.ca_file else True),
    )


class InfluxSink:
    def __init__(
        self,
        settings: InfluxDB,
        patient: str,
        worker: StoreWorker,
        heartbeat: Heartbeat | None = None,
        now: Callable[[], float | None] = time.time,
    ) -> None:
        self._now = now
        self._settings = settings
        self._patient = patient
        self._worker = worker
        self._outbox = worker.store.results
        self._retry_due = -math.inf
        self._last_refusal: str | None = None
        self._heartbeat = heartbeat
        self._announced: dict[str, Scalar] = {}
        self._beat_due = -math.inf

    async def run(self, news: asyncio.Event, report: Report) -> None:
        async with open_session(self._settings, _TIMEOUT_SECONDS) as session:
            while True:
                news.clear()
                # Refused points are tried again daily: the cause may have been mended, and nobody restarts a gateway.
                if time.monotonic() >= self._retry_due:
                    await self._worker.transact(self._outbox.retry_set_aside)
                    self._retry_due = time.monotonic() + _RETRY_REFUSED_SECONDS
                delivery = await self._worker.transact(self._outbox.next_delivery, BATCH_POINTS)
                if isinstance(delivery, Erasure):
                    await self._erase(session, delivery)
                elif delivery:
                    self._last_refusal = None
                    await self._write(session, delivery, await asyncio.to_thread(self._lines, delivery))
                    report(self._last_refusal)
                elif self._heartbeat:
                    await self._beat(session, await self._heartbeat(), report)
                    await pause(self._beat_due - time.monotonic(), unless=news)
                else:
                    await news.wait()

    async def _beat(self, session: aiohttp.ClientSession, fields: dict[str, Scalar], report: Report) -> None:
        """Writes a heartbeat if one is due. It says that the gateway is in touch now, so it is never queued."""
        notable = {name: value for name, value in fields.items() if name != "last_reading"}
        if notable == self._announced and time.monotonic() < self._beat_due:
            return
        if (now := self._now()) is None:
            self._beat_due = time.monotonic() + HEARTBEAT_SECONDS
            return
        line = line_at(Point("gateway", 0, fields | {"sent_at": int(now)}), self._patient, int(now * 1000))
        reply = await self._post_lines(session, line.encode())
        if reply.status not in (HTTPStatus.NO_CONTENT, *_FAULT_IN_BATCH):
            raise self._failure(reply)
        self._announced, self._beat_due = notable, time.monotonic() + HEARTBEAT_SECONDS
        report(self._last_refusal if reply.ok else f"the heartbeat was refused: {reply.text}")

    def _lines(self, batch: Sequence[PendingPoint]) -> list[str]:
        return [line_of(pending.point, self._patient) for pending in batch]

    async def _write(self, session: aiohttp.ClientSession, batch: Sequence[PendingPoint], lines: list[str]) -> None:
        """Versions differ in what they keep of a refused batch, so it is halved until the bad point is found."""
        body = "\n".join(line for line in lines if line).encode()
        reply = await self._post_lines(session, body) if body else _Reply(HTTPStatus.NO_CONTENT, "")
        tickets = [pending.ticket for pending in batch]
        if reply.status == HTTPStatus.NO_CONTENT:
            await self._worker.transact(self._outbox.mark_delivered, tickets)
        elif reply.status not in _FAULT_IN_BATCH:
            raise self._failure(reply)
        elif len(batch) == 1 or re.search(rf"retention.*dropped={len(batch)}\b", reply.text):
            await self._worker.transact(self._outbox.set_aside, tickets, reply.text)
            self._last_refusal = f"points were refused, and are tried again daily and at each start: {reply.text}"
        else:
            half = len(batch) // 2
            await self._write(session, batch[:half], lines[:half])
            await self._write(session, batch[half:], lines[half:])

    async def _post_lines(self, session: aiohttp.ClientSession, body: bytes) -> _Reply:
        reply = await self._post(session, "write", body)
        if reply.database_missing:
            await self._create_database(session)
            reply = await self._post(session, "write", body)
        return reply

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
        url = f"{self._settings.url}/{endpoint}"
        parameters = {"db": self._settings.database, "precision": "ms"}
        try:
            async with session.post(url, params=parameters, data=data, allow_redirects=False) as response:
                text = await response.text(errors="replace")
        except (aiohttp.ClientError, TimeoutError) as error:
            cause = self._quotable(str(error)) or "no answer in time"
            raise DeliveryError(f"{self._settings.url} cannot be reached: {cause}") from None
        wait = response.headers.get("Retry-After", "")
        if response.status in _BUSY and wait.isdecimal():
            await asyncio.sleep(min(int(wait), _LONGEST_RETRY_AFTER_SECONDS))
        missing = response.status == HTTPStatus.NOT_FOUND and "database not found" in text
        return _Reply(response.status, self._quotable(text), missing)

    def _quotable(self, text: str) -> str:
        """A proxy's error page may repeat the request's headers, and problems are logged and published."""
        for secret in _credentials(self._settings):
            text = text.replace(secret, "***")
        return " ".join(text[:500].split())

    def _failure(self, reply: _Reply) -> DeliveryError:
        remedy = f"; {REMEDIES[reply.status]}" if reply.status in REMEDIES else ""
        return DeliveryError(f"{self._settings.url} answered {reply.status} {reply.text}{remedy}")
