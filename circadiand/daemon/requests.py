"""Takes the requests that reach a running gateway through files in its state folder: for a test, and to erase.

A command at the terminal cannot speak to the broker itself, which allows a gateway one connection and would drop the
daemon's. So `circadiand test` leaves an empty file, and `circadiand erase` the same marker as the clinic's command.
"""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from circadiand.config.settings import Settings
from circadiand.daemon.clock import GatewayClock
from circadiand.daemon.erasure import ErasureOrdered, enrolment_digest, order_erasure
from circadiand.daemon.path_tests import new_test_id, send_test
from circadiand.errors import StoreError
from circadiand.messages import Erase
from circadiand.store.erasing import read_marker, write_marker
from circadiand.store.store import StoreWorker
from circadiand.supervision import pause

log = logging.getLogger(__name__)

_POLL_SECONDS = 1.0
_TEST_PREFIX = "test-request-"


class Requests:
    def __init__(self, settings: Settings, worker: StoreWorker, clock: GatewayClock, wake: Callable[[], None]) -> None:
        self._settings = settings
        self._worker = worker
        self._clock = clock
        self._wake = wake
        self._ordered = asyncio.Event()

    async def erase(self, command: Erase) -> str:
        """Return the reason for refusing. Otherwise wait to be cancelled, since no reply is due while data are left."""
        if refusal := await asyncio.to_thread(order_erasure, self._settings, command):
            return refusal
        self._ordered.set()
        return await asyncio.Future[str]()

    async def serve(self) -> NoReturn:
        """Raises ErasureOrdered once an erasure is."""
        state_dir = self._settings.state_dir
        while (marker := read_marker(state_dir)) is None or marker.stage != "ordered":
            self._ordered.clear()
            for request in state_dir.glob(f"{_TEST_PREFIX}*"):
                try:
                    request.unlink()
                    await self._test(request.name.removeprefix(_TEST_PREFIX))
                except (OSError, StoreError) as error:
                    log.debug("a test cannot be sent: %s", error)
            await pause(_POLL_SECONDS, unless=self._ordered)
        # The file may have been changed since this daemon read it, and it is these settings that must stay idle.
        with suppress(StoreError):
            write_marker(state_dir, marker.model_copy(update={"enrolment": enrolment_digest(self._settings)}))
        raise ErasureOrdered

    async def _test(self, occasion: str) -> None:
        patient, store = self._settings.patient, self._worker.store
        now = self._clock.at_least(patient.first_instant)
        alert_id = new_test_id(patient.id, now, occasion)
        await self._worker.transact(lambda: send_test(store, alert_id, now, routine=False))
        self._wake()


@contextmanager
def asking_for_test(state_dir: Path, occasion: str) -> Iterator[None]:
    """The request is withdrawn at the end, if the daemon has not taken it."""
    request = state_dir / f"{_TEST_PREFIX}{occasion}"
    try:
        request.touch()
    except OSError as error:
        raise StoreError(f"{state_dir} cannot be written: {error.strerror}; run this with sudo") from None
    try:
        yield
    finally:
        request.unlink(missing_ok=True)
