"""The simulated Polar on a site's private bus, reached through bleak's BlueZ backend."""

import time
from contextlib import suppress

from circadiand.errors import StoreError
from circadiand.store.store import read_store
from tests.drivers.emulators.polar import Polar
from tests.soak.site import Site
from tests.support.servers import wait_until

LIVE = {"driver": "polar", "address": Polar.address, "mode": "live", "silence_seconds": 900}
RECORDING = {"driver": "polar", "address": Polar.address, "sync_seconds": 1}


class Wearable:
    def __init__(self, site: Site) -> None:
        self._site, self.bluez = site, site.bluez()
        self.polar = self.bluez.add(Polar(site.dials))

    def wait_for_stream(self) -> None:
        wait_until(lambda: len(self.polar.streaming) == 3, "the streams")

    def stream(self, seconds: int) -> None:
        """Faster than life, in bursts shorter than the lag that a stream is allowed."""
        for _ in range(seconds // 15):
            self.bluez.run(self.polar.stream, 15)
            time.sleep(0.03)

    def skip(self, seconds: float) -> None:
        """Time passes in which nothing is sent."""
        self._site.dials.skip(seconds)
        now = self._site.dials.now()
        self.polar.streaming = {kind: (settings, now) for kind, (settings, _) in self.polar.streaming.items()}

    def is_stored(self, through: float) -> bool:
        with suppress(StoreError), read_store(self._site.daemon.state) as store:
            return any(reading.activity is not None for reading in store.journal.between(int(through), 2**62))
        return False

    def epochs_missing(self, start: float, end: float) -> int:
        stored = {reading.time for reading in self._site.readings(start) if reading.activity is not None}
        return len(set(range(int(start) // 30 * 30 + 30, int(end) - 30, 30)) - stored)
