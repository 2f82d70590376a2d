"""Times the `gateway` point, from which Grafana lists the ward. It says how things are now, so it is never queued."""

import math
import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from circadiand.records import Point, Scalar

HEARTBEAT_SECONDS = 300
Heartbeat = Callable[[], Awaitable[dict[str, Scalar]]]


class Beat(NamedTuple):
    point: Point
    milliseconds: int


class Pulse:
    def __init__(self, fields: Heartbeat, now: Callable[[], float | None]) -> None:
        self._fields = fields
        self._now = now
        self._announced: dict[str, Scalar] = {}
        self._due = -math.inf

    @property
    def seconds_left(self) -> float:
        return self._due - time.monotonic()

    async def next_beat(self) -> Beat | None:
        """A beat, if it is time for one or something has changed, and the clock is known."""
        fields = await self._fields()
        if _notable(fields) == self._announced and self.seconds_left > 0:
            return None
        if (now := self._now()) is None:
            self._due = time.monotonic() + HEARTBEAT_SECONDS
            return None
        return Beat(Point("gateway", int(now), fields | {"sent_at": int(now)}), int(now * 1000))

    def sent(self, beat: Beat) -> None:
        self._announced, self._due = _notable(beat.point.fields), time.monotonic() + HEARTBEAT_SECONDS


def _notable(fields: dict[str, Scalar]) -> dict[str, Scalar]:
    return {name: value for name, value in fields.items() if name not in ("last_reading", "sent_at")}
