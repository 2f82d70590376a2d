"""A simulated Polar 360. It notes in `offences` whatever a host must not do."""

import copy
import struct
from datetime import UTC, datetime

import numpy as np

from tests.drivers.emulators import body, wire
from tests.drivers.emulators.bluez import Peripheral
from tests.drivers.emulators.clock import Crystal

CONTROL, DATA, FILES, EVENTS, HOST = (f"fb005c{n}-02e7-f387-1cad-8acd2d8df0c8" for n in (81, 82, 51, 52, 53))
BATTERY = "00002a19-0000-1000-8000-00805f9b34fb"
ACC, PPI, SKIN, OLD_SKIN = 2, 3, 7, 12
YEAR_2000, MEGABYTE = 946_684_800, 2**20
_NAMES = {ACC: "ACC", PPI: "PPI", SKIN: "SKINTEMP", OLD_SKIN: "TEMP"}
_FRAME_SAMPLES = 70
_START_DELAY_SECONDS = 1


def frames(kind, hz, start, end, crystal):
    times = body.sample_times(start, end, hz)
    size = _FRAME_SAMPLES if kind == ACC else 10
    if not len(times):
        return
    if kind == ACC:
        values = np.round(body.acceleration(times) * 1000).astype("<i2")
    for at in range(0, len(times), size):
        part = times[at : at + size]
        stamp = int((crystal.shown(part[-1]) - YEAR_2000) * 1e9)
        if kind == ACC:
            rows = values[at : at + size]
            steps = rows[1:] - rows[:-1]
            narrow = np.abs(steps).max(initial=0) < 128
            block = bytes([8 if narrow else 16, len(steps)]) + steps.astype("i1" if narrow else "<i2").tobytes()
            yield struct.pack("<BQB", kind, stamp, 0x81) + rows[0].tobytes() + block
        elif kind == PPI:
            yield struct.pack("<BQB", kind, 0, 0) + struct.pack("<BHHB", 60, 1000, 10, 6) * len(part)
        else:
            yield struct.pack("<BQB", kind, stamp, 0) + body.skin_celsius(part).astype("<f4").tobytes()


def rec_file(start_shown, settings, some_frames):
    start = f"{datetime.fromtimestamp(start_shown, UTC):%Y-%m-%d %H:%M:%S}\0".encode()
    header = struct.pack("<B4I", 0, 0x3D7C4C2B, 1, 0, 0) + start + bytes([len(settings)]) + settings + b"\0"
    return header + b"".join(struct.pack("<H", len(frame)) + frame for frame in some_frames)


def _rate(settings):
    return struct.unpack_from("<H", settings, 2)[0] if settings else 1


class Polar(Peripheral):
    name, address, paired = "Polar 360 1A2B3C4D", "A0:9E:1A:00:00:01", True
    characteristics = (
        (CONTROL, "read write indicate"),
        (DATA, "notify"),
        (FILES, "write write-without-response notify"),
        (EVENTS, "notify"),
        (HOST, "write write-without-response"),
        (BATTERY, "read"),
    )

    def __init__(self, calendar, ppm=0, types=(ACC, PPI, SKIN, 9, 13)):
        self.calendar, self.crystal, self.types = calendar, Crystal(calendar, ppm), types
        self.crystal.set(1_483_228_800)  # 2017, from the factory
        self.frame_crystal = None  # a Verity Sense's frames keep the clock that it was switched on with
        self.files, self.folders = {}, set()
        self.recording, self.streaming, self.triggers, self.trigger_mode = {}, {}, {}, 0
        self.recorded = []  # the true start and end of each recording of acceleration
        self.sdk_mode = self.charging = self.in_session = False
        self.memory_bytes, self.part_frames, self.offences = 15 * MEGABYTE, 4000, []
        self.on_packet = lambda path, number, last: True  # False loses the packet
        self.on_remove = lambda path: True  # False leaves the file, with no answer
        self.unreadable, self._request = set(), b""

    def disconnected(self):
        self.streaming, self._request, self.in_session = {}, b"", False

    def read(self, uuid):
        return b"\x55" if uuid == BATTERY else struct.pack("<BH", 15, sum(1 << kind for kind in self.types))

    def write(self, uuid, data):
        self._stop_if_full()
        if uuid == CONTROL:
            status, parameters = self._control(*data)
            head = bytes([0xF0, data[0], data[1] if data[1:] else 0, status])
            if len(parameters) > 8:
                self.notify(CONTROL, head + b"\1" + parameters[:8])
                parameters = parameters[8:]
            self.notify(CONTROL, head + b"\0" + parameters if parameters else head)
        elif uuid == HOST:
            self.in_session = {8: True, 9: False}.get(data[1], self.in_session)
        elif data != bytes(3):
            self._request = (self._request if data[0] & 1 else b"") + data[1:]
            if data[0] >> 1 & 3 == 1:
                self._answer(self._request)

    def power_cycle(self, off_seconds, boot_seconds=0):
        """A flat battery: the clock is lost, and only armed triggers start recordings."""
        for kind in [*self.recording]:
            self._close(kind, self.calendar.now())
        self.calendar.advance(seconds=off_seconds)
        self.crystal.set(1_483_228_800 + boot_seconds)
        self.sdk_mode = False
        for kind, settings in self.triggers.items() if self.trigger_mode == 1 else ():
            self._start(kind | 0x80, settings)

    def stream(self, seconds):
        """Lets that time pass, and sends what was measured in it."""
        start = self.calendar.now()
        self.calendar.advance(seconds=seconds)
        for kind, (settings, since) in self.streaming.items():
            self.streaming[kind] = settings, start + seconds
            for frame in frames(kind, _rate(settings), since, start + seconds, self.crystal):
                self.notify(DATA, frame)

    @property
    def free_bytes(self):
        return self.memory_bytes - sum(map(len, self.files.values()))

    def _stop_if_full(self):
        pace = sum(3.3 * _rate(settings) if kind == ACC else 8 for kind, (_, settings, *_) in self.recording.items())
        if pace and (end := min(r[0] for r in self.recording.values()) + (self.free_bytes - 2 * MEGABYTE) / pace) < (
            self.calendar.now()
        ):
            for kind in [*self.recording]:
                self._close(kind, end)
            self.trigger_mode = 0

    def _control(self, opcode, *rest):
        kind = rest[0] & 0x3F if rest else 0
        if opcode == 1:
            rates = ((10, 12, 25, 50) if self.sdk_mode else (50,)) if kind == ACC else (1, 2, 4)
            others = b"\1\1\x10\0\2\1\x08\0\4\1\3" if kind == ACC else b"\1\1\x20\0\4\1\1"
            return 0, struct.pack(f"<BB{len(rates)}H", 0, len(rates), *rates) + others
        if opcode in (2, 3) and kind == 9:
            if self.recording or self.streaming:
                return 12, b""
            self.sdk_mode = opcode == 2
        elif opcode == 2:
            return self._start(rest[0], bytes(rest[1:]))
        elif opcode == 3:
            if kind in self.recording:
                self._close(kind, self.calendar.now())
            elif not self.streaming.pop(kind, None):
                return 6, b""
        elif opcode == 5:
            return 0, bytes(k | 0x80 * (k in self.recording) | 0x40 * (k in self.streaming) for k in _NAMES)
        elif opcode == 6:
            return 0, bytes([self.sdk_mode])
        else:
            return 0, self._trigger(opcode, rest)
        return 0, b""

    def _trigger(self, opcode, rest):
        if opcode == 7:
            return bytes([self.trigger_mode]) + b"".join(bytes([1, k, len(s)]) + s for k, s in self.triggers.items())
        if opcode == 8:
            self.trigger_mode = rest[0]
        else:
            self.triggers[rest[1]] = bytes(rest[3 : 3 + rest[2]])
        return b""

    def _start(self, flagged, settings):
        kind, now = flagged & 0x3F, self.calendar.now()
        refusals = {
            6: kind in self.recording or kind in self.streaming,
            12: ("360" in self.name and "/U/0/USERID.BPB" not in self.files) or (kind == PPI and self.sdk_mode),
            8: kind == ACC and _rate(settings) != 50 and not self.sdk_mode,
            13: self.charging,
            14: flagged & 0x80 and self.free_bytes < 2.5 * MEGABYTE,
        }
        if status := next((status for status, applies in refusals.items() if applies), 0):
            return status, b""
        if flagged & 0x80:
            folder = f"/U/0/{datetime.fromtimestamp(self.crystal.shown(), UTC):%Y%m%d/R/%H%M%S}/"
            self.folders.add(folder)
            self.recording[kind] = now + _START_DELAY_SECONDS, settings, folder, self.crystal.shown()
        else:
            self.streaming[kind] = settings, now
        return 0, b"\5\1" + struct.pack("<f", 1) if kind == ACC else b""

    def _close(self, kind, end):
        start, settings, folder, shown = self.recording.pop(kind)
        made = list(frames(kind, _rate(settings), start, end, self.frame_crystal or copy.copy(self.crystal)))
        for number, at in enumerate(range(0, max(len(made), 1), self.part_frames)):
            self.files[f"{folder}{_NAMES[kind]}{number}.REC"] = rec_file(
                shown, settings, made[at : at + self.part_frames]
            )
        if kind == ACC and made:
            self.recorded.append((start, end))

    def _answer(self, request):
        (length,), path = struct.unpack_from("<H", request), ""
        if length & 0x8000:
            reply = self._query(length & 0x7FFF, wire.decode(request[2:]))
        else:
            fields = wire.decode(request[2 : 2 + length])
            path = fields[2].decode()
            reply = self._operate(fields[1], path, request[2 + length :])
        if isinstance(reply, int):
            self.notify(FILES, struct.pack("<BH", 0, reply))
        elif reply is not None:
            size = self.mtu - 4
            for number, at in enumerate(range(0, max(len(reply), 1), size)):
                last = at + size >= len(reply)
                header = number % 16 << 4 | (1 if last else 3) << 1 | (number > 0)
                if self.connected and self.on_packet(path, number, last):
                    self.notify(FILES, bytes([header]) + reply[at : at + size])

    def _query(self, number, fields):
        if number == 3:
            if self.recording or fields[3] != 0:
                self.offences.append("the clock was set during a recording, or not to UTC")
            date, time = wire.decode(fields[1]), wire.decode(fields[2])
            moment = datetime(date[1], date[2], date[3], time[1], time[2], time[3], time[4] * 1000, UTC)
            self.crystal.set(moment.timestamp())
        elif number == 4:
            at = datetime.fromtimestamp(self.crystal.shown(), UTC)
            time = wire.encode((1, at.hour), (2, at.minute), (3, at.second), (4, at.microsecond // 1000))
            return wire.encode((1, wire.encode((1, at.year), (2, at.month), (3, at.day))), (2, time), (3, 0))
        elif number == 5:
            return wire.encode((1, 512), (2, self.memory_bytes // 512), (3, self.free_bytes // 512))
        return 201 if number == 1 else 0

    def _operate(self, command, path, content):
        growing = {f"{folder}{_NAMES[kind]}0.REC": bytes(99) for kind, (_, _, folder, _) in self.recording.items()}
        if not self.in_session or path in growing or (command == 3 and any(p.startswith(path) for p in growing)):
            self.offences.append(f"command {command} on {path}, outside a session or while it is recorded")
        if command == 1:
            self.files[path] = content
            return 0
        known = self.files | growing | dict.fromkeys(self.folders, b"")
        inside = {name[len(path) :]: data for name, data in known.items() if name.startswith(path)}
        if not inside:
            return 103
        if command == 3:
            return self._remove(path, inside)
        if not path.endswith("/"):
            return 200 if path in self.unreadable else known[path]
        sizes = {"".join(name.partition("/")[:2]): len(data) for name, data in inside.items() if name}
        return wire.encode(*((1, wire.encode((1, name.encode()), (2, size))) for name, size in sorted(sizes.items())))

    def _remove(self, path, inside):
        if path.endswith("/") and any(inside):
            self.offences.append(f"{path} was removed with {[*inside]} in it")
        if not self.on_remove(path):
            return None
        self.files.pop(path, None)
        self.folders = self.folders - {path} | {path.rstrip("/").rpartition("/")[0] + "/"}
        return 0
