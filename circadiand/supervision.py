"""No part of a daemon may stop for good, or stop another."""

import asyncio
import logging
import signal
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from contextlib import suppress
from typing import Any

from circadiand.backoff import Backoff
from circadiand.errors import CircadiandError

log = logging.getLogger(__name__)


class Health:
    """What is wrong with each part now. Only changes are logged, so that an outage is two lines."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.problems: dict[str, str] = {}
        self._on_change = on_change

    def report(self, part: str, problem: str | None) -> None:
        if problem == self.problems.get(part):
            return
        if problem is None:
            del self.problems[part]
            log.info("%s: working again", part)
        else:
            self.problems[part] = problem
            log.warning("%s: %s", part, problem)
        self._on_change()


async def supervise(part: str, run: Callable[[], Awaitable[None]], health: Health) -> None:
    """Run a part until cancelled, again after each failure. The part clears its own problem."""
    backoff, task = Backoff(), asyncio.current_task()
    while True:
        try:
            # In its own task: Python 3.11 leaves a task marked as cancelled when a TaskGroup in it fails.
            await asyncio.ensure_future(run())
            problem = "it stopped"
        except CircadiandError as error:
            problem = str(error)
        except asyncio.CancelledError:
            problem = "it was interrupted"
        except Exception as error:
            problem = f"internal error: {error!r}"
            if problem != health.problems.get(part):
                log.exception("%s failed", part)
        if task and task.cancelling():  # only this counts: libraries both leak and swallow CancelledError
            raise asyncio.CancelledError
        if part not in health.problems:
            backoff.reset()
        health.report(part, problem)
        await asyncio.sleep(backoff.next_pause())


async def supervise_all(parts: Mapping[str, Callable[[], Awaitable[None]]], health: Health) -> None:
    """Until cancelled."""
    async with asyncio.TaskGroup() as tasks:
        for name, run in parts.items():
            tasks.create_task(supervise(name, run, health), name=name)


async def until_signalled(run: Coroutine[Any, Any, None]) -> None:
    """Until SIGTERM or SIGINT."""
    running = asyncio.create_task(run)
    for stop in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(stop, running.cancel)
    with suppress(asyncio.CancelledError):
        await running
    log.info("stopped")


async def pause(seconds: float, unless: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await unless.wait()
