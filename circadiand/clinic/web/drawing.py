"""Has the report's figures drawn in a second process, which runs `painter`.

Drawing months of data takes most of a second, and Python runs one thread at a time. In a process of its own, at low
priority, it cannot delay an alert. If that process is slow or dies, the page is served without its figures.
"""

import asyncio
import gc
import logging
import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

from circadiand.clinic.alerts import Entry

log = logging.getLogger(__name__)

# How long a page waits for its figures. An alert's page waits less, since the nurse can answer without them.
_PATIENT_SECONDS, _ALERT_SECONDS = 10, 3
_LONGEST_JOB_SECONDS = 300  # a job that takes longer has hung, and its process is ended
_NICENESS = 5
_BUSY = "The figures are taking too long. Reload this page in a moment."
_FAILED = "The figures could not be drawn. If this goes on, please tell the clinic's administrator."

Drawn = dict[str, Any]  # what `painter` returns, or else {"absent": why}


class Studio:
    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir
        self._pool: ProcessPoolExecutor | None = None

    def start(self) -> ProcessPoolExecutor:
        """Start the process if it is not running. It warms up at once, so that the first nurse does not wait."""
        if self._pool is None:
            self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=_settle_in)
            self._pool.submit(_paint, "warm_up")
        return self._pool

    async def patient(self, patient: str, days: int) -> Drawn:
        return await self._draw(_PATIENT_SECONDS, "patient", patient, days)

    async def alert(self, entry: Entry) -> Drawn:
        return await self._draw(_ALERT_SECONDS, "alert", entry.patient, entry.id)

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)
            for child in multiprocessing.active_children():  # or the clinic's exit would wait for a running job
                child.kill()

    async def _draw(self, seconds: float, job: str, *arguments: object) -> Drawn:
        pool = self.start()
        try:
            async with asyncio.timeout(seconds):
                return await asyncio.wrap_future(pool.submit(_paint, job, self._state_dir, *arguments))
        except TimeoutError:
            return {"absent": _BUSY}
        except BrokenProcessPool:
            log.warning("the process that draws figures has ended, and is started again")
            if self._pool is pool:
                self._pool = None
                self.start()
            return {"absent": _BUSY}
        except Exception:
            log.exception("the figures of %s could not be drawn", arguments[0])
            return {"absent": _FAILED}


def _settle_in() -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    os.nice(_NICENESS)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches both processes, and the clinic ends this one
    threading.Thread(target=end_with_parent, daemon=True).start()  # even if the clinic is killed


def _paint(job: str, *arguments: object) -> Drawn:
    from circadiand.clinic.web import painter  # loads numba, which the clinic's own process does without

    signal.alarm(_LONGEST_JOB_SECONDS)
    try:
        return dict(getattr(painter, job)(*arguments) or {})
    finally:
        signal.alarm(0)
        gc.collect()  # a patient's arrays end up in reference cycles, and several patients' would otherwise pile up
