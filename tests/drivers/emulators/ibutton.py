"""A stand-in for owserver with one simulated DS1921H. Debian's own simulators model no mission."""

import socketserver
import struct
import threading

from tests.drivers.emulators import body
from tests.drivers.emulators.clock import Crystal

BUTTON = "21.0123456789AB"
_READ, _WRITE, _LIST = 2, 3, 9


class IButton(socketserver.TCPServer):
    def __init__(self, calendar, ppm=0):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.calendar, self.crystal = self.server_address[1], calendar, Crystal(calendar, ppm)
        self.docked, self.version, self.rolls_over, self.restarts = True, "DS1921H-F5", False, 0
        self.started, self.stopped, self.minutes = None, None, 0
        self.on_restart = lambda: True  # False: the button is pulled out first
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def start_mission(self, minutes):
        self.started, self.stopped, self.minutes = self.calendar.now(), None, minutes
        self.crystal.set(self.started - 31 * 86400 + 3600)  # OWFS's month, and owserver's zone

    def finish_request(self, connection, _):
        with connection.makefile("rb") as stream:
            _, length, kind, flags, _, _ = struct.unpack(">6i", stream.read(24))
            path, _, value = stream.read(length).decode().partition("\0")
        text = self._answer(kind, path, value)
        data = (text or "").encode()
        connection.sendall(struct.pack(">6i", 0, len(data), -2 if text is None else 0, flags, len(data), 0) + data)

    def _answer(self, kind, path, value):
        if kind == _LIST:
            return "/uncached/81.000000000001/" + f",/uncached/{BUTTON}/" * self.docked
        if kind not in (_READ, _WRITE):
            return ""
        if not (self.docked and path.startswith(f"/uncached/{BUTTON}/")):
            return None
        path = path.split("/", 3)[3]
        if kind == _READ:
            return self._values()[path]
        assert path == "mission/easystart"
        if not self.on_restart():
            return None
        self.start_mission(int(value))
        self.rolls_over, self.restarts = False, self.restarts + 1
        return ""

    def _values(self):
        step = self.minutes * 60 / (1 + self.crystal.ppm / 1e6)
        samples = int(((self.stopped or self.calendar.now()) - self.started) // step) + 1 if self.started else 0
        kept = range(samples)[-2048:] if self.rolls_over else range(samples)[:2048]
        celsius = [round(body.skin_celsius(self.started + at * step) * 8) / 8 for at in kept]
        return {
            "about/version": self.version,
            "mission/running": str(int(bool(self.started and not self.stopped))),
            "mission/rollover": str(int(self.rolls_over)),
            "mission/frequency": f"{self.minutes:12}",
            "mission/samples": f"{samples:12}",
            "log/elements": f"{len(kept):12}",
            "log/temperature.ALL": ",".join(f"{value:12g}" for value in (celsius + [20] * 2048)[:2048]),
            "clock/udate": f"{int(self.crystal.shown()):12}",
        }
