"""A simulated AX3: a pseudo-terminal for its port and a folder for its drive."""

import os
import select
import struct
import threading
import tty
from datetime import UTC, datetime

import numpy as np

from tests.drivers.emulators import body
from tests.drivers.emulators.clock import Crystal

DEVICE = 39434


def header(session=1, rate_code=73, device=DEVICE):
    start = struct.pack("<2sHBHIHII", b"MD", 1020, 0, device, session, 0xFFFF, 0, 0xFFFFFFFF)
    return (start.ljust(36, b"\0") + bytes([rate_code])).ljust(64, b"\0") + b"_n=Ann+Lee".ljust(960)


def blocks(start, end, rate_code=73, shown=lambda true: true, celsius=29.1):
    """Packed blocks, from a sensor that runs 1% slow."""
    hz = 3200 / 2 ** (15 - rate_code % 16)
    times = body.sample_times(start, end, hz * 0.99)
    times = times[: len(times) // 120 * 120]
    counts = np.round(body.acceleration(times) * 256).astype("<i4") & 0x3FF
    words = (counts[:, 0] | counts[:, 1] << 10 | counts[:, 2] << 20).reshape(-1, 120)
    made, warmth = bytearray(), round((celsius + 50) * 256 / 75)
    for sequence, (first, samples) in enumerate(zip(shown(times[::120]), words, strict=True)):
        at, fraction = datetime.fromtimestamp(int(first), UTC), int(first % 1 * 32768)
        packed = at.year - 2000 << 26 | at.month << 22 | at.day << 17 | at.hour << 12 | at.minute << 6 | at.second
        index = -int(fraction / 32768 * hz)
        fields = (b"AX", 508, 0x8000 | fraction, 1, sequence, packed, 0, warmth, 0, 190, rate_code, 0x30, index, 120)
        made += struct.pack("<2sHHIIIHH4BhH", *fields) + samples.tobytes() + bytes(2)
    words = np.frombuffer(made, "<u2").reshape(-1, 256)
    words[:, -1] = -words.sum(axis=1, dtype=np.int64) % 65536
    return bytes(made)


class Axivity:
    def __init__(self, folder, calendar, ppm=0):
        self.port, self.drive = folder / "tty", folder / "drive"
        self.drive.mkdir()
        self.calendar, self.crystal = calendar, Crystal(calendar, ppm)
        self.settings = {"SESSION": 1, "RATE": 74, "HIBERNATE": -1, "STOP": 0}
        self.content, self.commands, self.worn_since = header(rate_code=74), [], None
        self.on_command = lambda command: True  # False: no answer
        self._thread = None

    @property
    def file(self):
        return self.drive / "CWA-DATA.CWA"

    @property
    def erasures(self):
        return self.commands.count("FORMAT QC")

    def log_until_now(self):
        if self.worn_since and (self.settings["HIBERNATE"], self.settings["STOP"]) == (0, -1):
            self.content += blocks(self.worn_since, self.calendar.now(), self.settings["RATE"], self.crystal.shown)
        self.worn_since = None

    def dock(self):
        self.log_until_now()
        self.file.write_bytes(self.content)
        master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self._plugged = True
        self._thread = threading.Thread(target=self._serve, args=(master,), daemon=True)
        self._thread.start()
        self.port.symlink_to(os.ttyname(self._slave))

    def undock(self):
        if self._thread:
            self.port.unlink()
            self.file.unlink(missing_ok=True)
            self._plugged, thread, self._thread = False, self._thread, None
            if thread is not threading.current_thread():
                thread.join()
            self.worn_since = self.calendar.now()

    def _serve(self, master):
        pending, slave = b"", self._slave
        while self._plugged:
            if select.select([master], [], [], 0.02)[0]:
                *lines, pending = (pending + os.read(master, 999)).split(b"\r\n")
                for command in (line.decode() for line in lines if line):
                    if self.on_command(command):
                        reply = self._reply(*command.split(" ", 1))
                        self.commands.append(command)
                        os.write(master, f"{command}\r\n\xff noise\r\n{reply}\r\n".encode("latin-1"))
        os.close(master)
        os.close(slave)

    def _reply(self, name, argument=None):
        if name == "ID":
            return f"ID=CWA,17,44,{DEVICE},{self.settings['SESSION']}"
        if name == "SAMPLE":
            return "$BATT=697,4083,mV,93,0"
        if name == "TIME":
            if argument:
                self.crystal.set(datetime.fromisoformat(argument + "Z").timestamp())
            return f"$TIME={datetime.fromtimestamp(int(self.crystal.shown()), UTC):%Y/%m/%d,%H:%M:%S}"
        if name == "FORMAT":
            self.content = header(self.settings["SESSION"], self.settings["RATE"])
            self.file.write_bytes(self.content)
            return "FORMAT: Delayed activation.\r\nCOMMIT"
        self.settings[name] = int(argument)
        return f"{name}={argument}"
