"""Keeps the tasks of a daemon running. The gateway and the clinic both use it.

A daemon is a set of named parts, such as a device's driver or the MQTT connection. `supervise_all` runs each as a task,
and restarts one that fails without disturbing the others. `Health` records what is wrong with each part, and
`ServiceManager` keeps systemd informed.
"""

import asyncio
import logging
import math
import os
import random
import signal
import socket
import time
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from contextlib import suppress
from typing import Any

from circadiand.errors import CircadiandError

log = logging.getLogger(__name__)

_FEEDS_PER_PERIOD = 4  # signs of life in each period of systemd's watchdog, so that a late one does no harm
_FIRST_SECONDS = 0.5  # the longest pause before a first retry
_LONGEST_SECONDS = 20.0  # the longest pause of all, and so the longest that an alert waits once its server is back


class Backoff:
    """Pauses between retries. They double up to a cap, and are random so that gateways do not all retry at once."""

    def __init__(self) -> None:
        self._ceiling = _FIRST_SECONDS

    def next_pause(self) -> float:
        pause = random.uniform(self._ceiling / 2, self._ceiling)
        self._ceiling = min(2 * self._ceiling, _LONGEST_SECONDS)
        return pause

    def reset(self) -> None:
        self._ceiling = _FIRST_SECONDS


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


class ServiceManager:
    """Reports to systemd by the sd_notify(3) protocol. It does nothing if systemd did not start the process."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        address, period = environment.get("NOTIFY_SOCKET", ""), environment.get("WATCHDOG_USEC", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        ours = environment.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        watched = ours and period.isdecimal() and int(period) > 0
        self.feed_seconds = int(period) / 1e6 / _FEEDS_PER_PERIOD if watched else math.inf
        self._fed_at = -math.inf

    @property
    def listening(self) -> bool:
        return bool(self._address)

    def ready(self) -> None:
        self._send("READY=1")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def progress(self) -> None:
        """Call when work has been done, and at least every `feed_seconds` while there is none to do."""
        if self.feed_seconds < math.inf and time.monotonic() - self._fed_at >= self.feed_seconds / 2:
            self._fed_at = time.monotonic()
            self._send("WATCHDOG=1")

    def _send(self, message: str) -> None:
        if not self._address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)
        except OSError as error:
            log.warning("systemd could not be told %s: %s", message, error.strerror or error)


UNMANAGED = ServiceManager({})


async def supervise(part: str, run: Callable[[], Awaitable[None]], health: Health) -> None:
    """Run a part until cancelled, and restart it after each failure.

    The failure is reported to `health`. The part itself must clear that report once it works again.
    """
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
        if task and task.cancelling():  # libraries both leak and swallow CancelledError, so ask the task itself
            raise asyncio.CancelledError
        if part not in health.problems:
            backoff.reset()
        health.report(part, problem)
        await asyncio.sleep(backoff.next_pause())


async def supervise_all(parts: Mapping[str, Callable[[], Awaitable[None]]], health: Health) -> None:
    """Supervise every part, until cancelled."""
    async with asyncio.TaskGroup() as tasks:
        for name, run in parts.items():
            tasks.create_task(supervise(name, run, health), name=name)


async def side_by_side(*runs: Coroutine[Any, Any, None]) -> None:
    """Run the coroutines together until one fails, and raise its error without an ExceptionGroup around it."""
    try:
        async with asyncio.TaskGroup() as tasks:
            for run in runs:
                tasks.create_task(run)
    except ExceptionGroup as group:
        raise group.exceptions[0] from None


async def until_signalled(run: Coroutine[Any, Any, None], manager: ServiceManager) -> None:
    """Run the coroutine until SIGTERM or SIGINT arrives."""
    running = asyncio.create_task(run)

    def stop() -> None:
        manager.stopping()
        running.cancel()

    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop)
    with suppress(asyncio.CancelledError):
        await running
    log.info("stopped")


async def pause(seconds: float, unless: asyncio.Event) -> None:
    """Sleep for that long, or until the event is set."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await unless.wait()
