"""The interface through which the daemon runs a sink."""

import asyncio
from collections.abc import Callable
from typing import Protocol

# Called with what is wrong now, or with None when all is well again.
Report = Callable[[str | None], None]


class Sink(Protocol):
    async def run(self, news: asyncio.Event, report: Report) -> None:
        """Deliver until cancelled, waking when `news` is set. A sink that raises is run again after a pause."""
