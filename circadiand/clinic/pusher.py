"""Sends the queued pushes for one notification URL, and retries those that fail.

`service` runs a `Pusher` for each URL, so that one failing URL holds up no other. It sleeps until it is woken or a
retry is due.
"""

import asyncio
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from pydantic import SecretStr

from circadiand.clinic.alerts import Push, Target
from circadiand.clinic.notices import Carrier, is_good_news
from circadiand.clinic.store import ClinicStore
from circadiand.store.worker import Worker
from circadiand.supervision import Health, pause

_LONGEST_RETRY_SECONDS = 300  # the pause after a failure doubles from 1 s up to this
# The pushes sent within this time are recorded in one commit, so they are the most that a crash can cause to repeat.
_ROUND_SECONDS = 0.25
_MOST_IN_A_ROUND = 200  # bounds the query for a round
_FAILED = "a push failed, and is kept; try the URL with `apprise -vv -b test URL`"
# Requests in flight to one URL. Apprise 2 sends for all URLs from one pool, which may have only 5 threads.
_LANES = 4

Wording = Callable[[Push], tuple[str, str]]  # gives a push's title and body


class Pusher:
    def __init__(
        self, target: Target, url: SecretStr, key: str, word: Wording, worker: Worker[ClinicStore], health: Health
    ) -> None:
        self.idle = asyncio.Event()
        self._news = asyncio.Event()
        self._target = target
        self._key = key
        self._carriers = [Carrier(url, key)]
        if not self._carriers[0].is_throttled:
            self._carriers += [Carrier(url, key) for _ in range(_LANES - 1)]
        # The event loop's default threads are left free for the connection to the broker.
        self._threads = ThreadPoolExecutor(len(self._carriers), thread_name_prefix="push")
        self._word = word
        self._worker = worker
        self._health = health
        self._alerts = worker.store.alerts
        # Outcomes are kept here until they are committed. Otherwise a full disk would have the same pushes sent
        # repeatedly.
        self._unrecorded: list[tuple[Push, bool]] = []

    def wake(self) -> None:
        self.idle.clear()
        self._news.set()

    async def run(self) -> None:
        while True:
            self._news.clear()
            due, next_due = await self._worker.transact(self._record_and_fetch, self._unrecorded)
            outcomes, self._unrecorded = self._unrecorded, []
            if outcomes:
                self._health.report(self._key, None if all(sent for _, sent in outcomes) else _FAILED)
            self._unrecorded = await self._send_round(due)
            if not due and not self._news.is_set():
                self.idle.set()
                await pause(min(next_due - time.time(), _LONGEST_RETRY_SECONDS), unless=self._news)

    def _record_and_fetch(self, outcomes: list[tuple[Push, bool]]) -> tuple[list[Push], float]:
        now = time.time()
        for push, sent in outcomes:
            if sent:
                self._alerts.pushed(push, now)
            else:
                self._alerts.postpone(push, now + min(2 ** min(push.failures, 10), _LONGEST_RETRY_SECONDS))
        return self._alerts.due_pushes(self._target, now, _MOST_IN_A_ROUND), self._alerts.next_due(self._target)

    async def _send_round(self, due: list[Push]) -> list[tuple[Push, bool]]:
        waiting, end, loop = iter(due), time.monotonic() + _ROUND_SECONDS, asyncio.get_running_loop()
        # A failing URL gets one request at a time, so that it cannot fill Apprise's pool with requests that hang.
        width = 1 if self._key in self._health.problems else len(due)
        lanes = [
            loop.run_in_executor(self._threads, self._send_until, end, carrier, waiting)
            for carrier in self._carriers[: min(width, len(due))]
        ]
        return [outcome for lane in await asyncio.gather(*lanes) for outcome in lane]

    def _send_until(self, end: float, carrier: Carrier, waiting: Iterator[Push]) -> list[tuple[Push, bool]]:
        outcomes = []
        for push in waiting:
            title, body = self._word(push)
            outcomes.append((push, carrier.send(title, body, good_news=is_good_news(push))))
            if time.monotonic() >= end:
                break
        return outcomes
