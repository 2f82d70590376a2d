"""Lets days pass in a moment, for this process and for a daemon that it starts."""

import sys
import time

_LAUNCHER = """
import pathlib, sys, time
real, shift = time.time, pathlib.Path(sys.argv.pop(1))
time.time = lambda: real() + float(shift.read_text())
from circadiand.cli import main
main()
"""
START = 1_772_448_600  # 2026-03-02T10:50Z


class Calendar:
    def __init__(self, folder, monkeypatch):
        self._real, self._file, self._shift = time.time, folder / "shift", 0
        self.program = [sys.executable, "-c", _LAUNCHER, self._file]
        self.gateway_error = 0  # in this process only
        self.advance(seconds=START + 7 - time.time())
        monkeypatch.setattr(time, "time", lambda: self.now() + self.gateway_error)

    def now(self):
        return self._real() + self._shift

    def advance(self, hours=0, seconds=0):
        self._shift += hours * 3600 + seconds
        self._file.with_suffix(".new").write_text(str(self._shift))
        self._file.with_suffix(".new").replace(self._file)


class Crystal:
    """A device's clock."""

    def __init__(self, calendar, ppm=0):
        self.calendar, self.ppm = calendar, ppm
        self.set(calendar.now())

    def set(self, shown):
        self._since, self._shown = self.calendar.now(), shown

    def shown(self, true=None):
        return self._shown + ((self.calendar.now() if true is None else true) - self._since) * (1 + self.ppm / 1e6)
