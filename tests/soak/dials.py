"""A daemon's clocks, turned from outside it. Python's are replaced in that process; the machine's is never set."""

import mmap
import time
from pathlib import Path
from types import SimpleNamespace

_PASSED, _START, _ERROR, _SYNCHRONISED, _REVIEWS = range(5)


class Dials:
    """It is also the calendar of the simulated devices, which live in true time."""

    def __init__(self, path: Path, start: float | None = None) -> None:
        if not path.exists():
            path.write_bytes(bytes(40))
        with path.open("r+b") as file:
            self._values = memoryview(mmap.mmap(file.fileno(), 0)).cast("d")
        self.path, self._real = path, time.time
        if start is not None:
            self._values[_START], self._values[_SYNCHRONISED] = start - self._real(), True

    def now(self) -> float:
        return self._real() + self._values[_START] + self._values[_PASSED]

    @property
    def reviews(self) -> int:
        """How many times the daemon has reviewed its alerts."""
        return int(self._values[_REVIEWS])

    def advance(self, hours: float = 0, seconds: float = 0) -> None:
        self._values[_PASSED] += hours * 3600 + seconds

    def skip(self, seconds: float) -> None:
        """The date moves on, and no timeout notices."""
        self._values[_START] += seconds

    def mislead(self, seconds: float) -> None:
        """No time server vouches for a wrong clock, and 0 is one putting it right."""
        self._values[_SYNCHRONISED] = False
        self._values[_ERROR] = seconds
        self._values[_SYNCHRONISED] = not seconds

    def take_over(self) -> None:
        """In the daemon. The event loop's timers stay real."""
        from circadiand.daemon import alerting, clock
        from circadiand.drivers import ntp_status
        from circadiand.drivers.ble import live

        review = alerting.Alerting.review

        def counted_review(*arguments: object) -> bool:
            news = review(*arguments)
            self._values[_REVIEWS] += 1
            return news

        alerting.Alerting.review = counted_review
        time.time = lambda: self.now() + self._values[_ERROR]
        clock.uptime = lambda: time.monotonic() + self._values[_PASSED]
        live.time = SimpleNamespace(time=time.time, monotonic=clock.uptime)
        ntp_status.synchronised = lambda **_: bool(self._values[_SYNCHRONISED])
