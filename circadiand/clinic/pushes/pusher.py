"""Sends the queued pushes for one notification URL, and retries those that fail.

`service` runs a `Pusher` for each URL, so that one failing URL holds up no other. It sleeps until it is woken or a
retry is due.
"""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from circadiand.clinic.pushes.carrier import Carrier, Outcome
from circadiand.clinic.pushes.queue import Push, Target
from circadiand.clinic.pushes.rota import Address
from circadiand.clinic.store import ClinicStore
from circadiand.store.worker import Worker
from circadiand.supervision import Health, pause

log = logging.getLogger(__name__)

_LONGEST_RETRY_SECONDS = 300  # the pause after a failure doubles from 1 s up to this
# Attempts are counted in place of time, so that no push is given up because the clinic itself was down.
MOST_ATTEMPTS = 300  # about a day
MOST_ATTEMPTS_FOR_THE_REST = 20  # about an hour, for a push that some of the URL's recipients have
# The pushes sent within this time are recorded in one commit, so they are the most that a crash can cause to repeat.
_ROUND_SECONDS = 0.25
_MOST_IN_A_ROUND = 200  # bounds the query for a round
_LANES = 4  # requests in flight to one URL
# A server that can answer this quickly gets one lane. More would only fight over the interpreter's lock, which doubles
# both the processor time and the delay.
_QUICK_SECONDS = 0.008

Wording = Callable[[Push], tuple[str, str, bool]]  # gives a push's title and body, and whether it is good news
_Outcomes = list[tuple[Push, Outcome]]


class Pusher:
    def __init__(
        self, target: Target, address: Address, word: Wording, worker: Worker[ClinicStore], health: Health
    ) -> None:
        self.key = address.contact
        self.idle = asyncio.Event()
        self.counts = Counter(sent=0, failed=0, given_up=0)
        self._news = asyncio.Event()
        self._target = target
        self._carriers = [Carrier(address.url, self.key)]
        if not self._carriers[0].is_throttled:
            self._carriers += [Carrier(address.url, self.key) for _ in range(_LANES - 1)]
        if self._carriers[0].is_public:
            shown = "links to the desk" if address.link_only else "patients' ids and findings; set link_only"
            log.warning("%s is the public ntfy.sh, where anyone who has the topic can read %s", self.key, shown)
        # The event loop's default threads are left free for the connection to the broker.
        self._threads = ThreadPoolExecutor(len(self._carriers), thread_name_prefix="push")
        self._word = word
        self._worker = worker
        self._health = health
        self._queue = worker.store.pushes
        self._down = False
        self._request_seconds: list[float] = []  # of the last round
        self._fault: str | None = None  # why the last round failed, which stands until one succeeds
        # Outcomes are kept here until they are committed. Otherwise a full disk would have the same pushes sent
        # repeatedly.
        self._unrecorded: _Outcomes = []

    def wake(self) -> None:
        self.idle.clear()
        self._news.set()

    async def run(self) -> None:
        while True:
            self._news.clear()
            due, next_due = await self._worker.transact(self._record_and_fetch, self._unrecorded)
            outcomes, self._unrecorded = self._unrecorded, []
            if outcomes:
                self._report([outcome for _, outcome in outcomes])
            self._health.report(self.key, self._fault)
            self._unrecorded = await self._send_round(due)
            if not due and not self._news.is_set():
                self.idle.set()
                await pause(min(next_due - time.time(), _LONGEST_RETRY_SECONDS), unless=self._news)

    def _report(self, outcomes: list[Outcome]) -> None:
        causes = [outcome.cause for outcome in outcomes if outcome.cause]
        self.counts.update(sent=len(outcomes) - len(causes), failed=len(causes))
        self._down = not any(outcome.reached for outcome in outcomes)
        self._fault = f"a push failed: {'; '.join(sorted(set(causes)))}" if causes else None

    def _record_and_fetch(self, outcomes: _Outcomes) -> tuple[list[Push], float]:
        now = time.time()
        for push, outcome in outcomes:
            if outcome.reached:
                self._queue.reached_someone(push, now)
            if outcome.missing:
                partly = outcome.reached or push.missing is not None
                self._retry(push._replace(missing=" ".join(outcome.missing) if partly else None), outcome, now)
            else:
                self._queue.drop(push.parts)
                if outcome.cause:
                    self._note_given_up(push, outcome)
        return self._queue.due(self._target, now, _MOST_IN_A_ROUND), self._queue.next_due(self._target)

    def _retry(self, push: Push, outcome: Outcome, now: float) -> None:
        self._queue.postpone(push, now + min(2 ** min(push.failures, 10), _LONGEST_RETRY_SECONDS))
        for part in push.parts:
            # The news of an open alert that has reached nobody at all is never given up.
            needed = not (push.missing or part.alert.delivered_at or part.alert.resolved or part.alert.acknowledged_at)
            if part.failures + 1 >= (MOST_ATTEMPTS_FOR_THE_REST if push.missing else MOST_ATTEMPTS) and not needed:
                self._queue.drop([part])
                self._note_given_up(part, outcome)

    def _note_given_up(self, push: Push, outcome: Outcome) -> None:
        self.counts["given_up"] += 1
        log.error("%s: a push about %s is given up: %s", self.key, push.alert.id, outcome.cause)

    async def _send_round(self, due: list[Push]) -> _Outcomes:
        if not due:
            return []
        waiting, end, loop = iter(due), time.monotonic() + _ROUND_SECONDS, asyncio.get_running_loop()
        quick = any(seconds < _QUICK_SECONDS for seconds in self._request_seconds)
        width = 1 if quick or self._down else len(due)  # a server that is in trouble is not crowded
        self._request_seconds = []
        lanes = [
            loop.run_in_executor(self._threads, self._send_until, end, carrier, waiting)
            for carrier in self._carriers[:width]
        ]
        return [outcome for lane in await asyncio.gather(*lanes) for outcome in lane]

    def _send_until(self, end: float, carrier: Carrier, waiting: Iterator[Push]) -> _Outcomes:
        outcomes = []
        for push in waiting:
            title, body, good_news = self._word(push)
            began = time.monotonic()
            outcomes.append((push, carrier.send(title, body, good_news=good_news, only=push.missing)))
            self._request_seconds.append(time.monotonic() - began)
            if time.monotonic() >= end:
                break
        return outcomes
