"""A simulated Movesense Flash."""

import struct

from tests.drivers.emulators import body
from tests.drivers.emulators.bluez import Peripheral
from tests.drivers.emulators.clock import Crystal

WRITE, NOTIFY = (f"3480000{digit}-7185-4d5d-b431-630e7050e8f0" for digit in "12")
_PACKET_SAMPLES = 16


def chunk(number, data):
    return bytes([number, len(data)]) + data


def described(number, text):
    return chunk(0, struct.pack("<H", number) + text.encode() + b"\0")


_PREAMBLE = b"SBEM0112" + b"".join(
    described(number, text)
    for number, text in {
        1: "<PTH>Samples+Array.MeasAcc.Timestamp\n<FRM>uint32",
        2: "<PTH>Samples.Array.MeasAcc.ArrayAcc+x\n<FRM>float32",
        3: "<PTH>Samples.Array.MeasAcc.ArrayAcc.y\n<FRM>float32",
        4: "<PTH>Samples.Array.MeasAcc.ArrayAcc.z\n<FRM>float32",
        5: "<GRP>2,3,4",
        6: "<PTH>[",
        7: "<PTH>]",
        8: f"<GRP>1,6,{'5,' * _PACKET_SAMPLES}7",
        9: "<PTH>Samples+Array.TimeDetailed.relativeTime\n<FRM>uint32",
        10: "<PTH>Samples.Array.TimeDetailed.utcTime\n<FRM>int64",
        11: "<GRP>9,10",
    }.items()
)


class Movesense(Peripheral):
    name, address, mtu = "Movesense 241330000001", "0C:8C:DC:00:00:01", 161
    characteristics = ((WRITE, "write"), (NOTIFY, "notify"))

    def __init__(self, calendar):
        self.calendar, self.crystal = calendar, Crystal(calendar)
        self.booted = calendar.now() - 2**32 / 1000 + 200  # its millisecond counter is about to wrap
        self.logs, self.logging_since, self.paths, self.subscriptions = {}, None, [], {}
        self.needs_reboot, self.on_piece = False, lambda number, offset: True

    def disconnected(self):
        self.subscriptions = {}

    def write(self, _, data):
        opcode, reference, payload = data[0], data[1], data[2:]
        if opcode == 0:
            self.notify(NOTIFY, bytes([1, reference, 1]) + b"241330000001\0Movesense\0\0app\x001.0\0")
            return
        status, reply = self._act(opcode, reference, payload)
        self.notify(NOTIFY, struct.pack("<BBH", 1, reference, status) + reply)
        if opcode == 3 and status == 200:
            self._send_log(reference, int.from_bytes(payload, "little"))
        elif opcode == 7:
            self.needs_reboot, self.logging_since = False, None
            self.crystal.set(1_420_070_400)
            self.hang_up()

    def close_log(self):
        since, end = self.logging_since, self.calendar.now()
        tie = chunk(11, struct.pack("<Iq", self._ms(since), int(self.crystal.shown(since) * 1e6)))
        packets = self._packets(self.paths[0], since, end)
        self.logs[len(self.logs) + 1] = _PREAMBLE + tie + b"".join(chunk(8, packet) for packet in packets)
        self.logging_since = None

    def stream(self, seconds):
        self.calendar.advance(seconds=seconds)
        for reference, (path, since) in self.subscriptions.items():
            packets = {
                "/Meas/Temp": [struct.pack("<If", self._ms(since), 306.15)],
                "/Meas/HR": [struct.pack("<fHH", 75, 790, 810)],
            }.get(path) or list(self._packets(path, since, self.calendar.now()))
            for packet in packets:
                self.notify(NOTIFY, bytes([2, reference]) + packet[:150])
                if packet[150:]:
                    self.notify(NOTIFY, bytes([3, reference]) + packet[150:])
            passed = len(packets) * _PACKET_SAMPLES / (52 * 1.03) if "Acc" in path else seconds
            self.subscriptions[reference] = path, since + passed

    def _act(self, opcode, reference, payload):
        texts = payload.decode("latin-1").split("\0")[:-1]
        if opcode == 1:
            self.subscriptions[reference] = texts[0], self.calendar.now()
        elif opcode == 3:
            return (200 if int.from_bytes(payload, "little") in self.logs else 404), b""
        elif opcode == 4:
            return 200, self._resource(texts[0])
        elif opcode == 5:
            assert self.logging_since is None
            self.logs, self.needs_reboot = {}, True
        elif opcode == 6:
            self.paths = texts
        elif opcode == 8:
            self.crystal.set(int.from_bytes(payload, "little") / 1e6)
        elif (opcode, payload) == (9, b"\2"):
            self.close_log()
        elif (opcode, payload) == (9, b"\3"):
            if self.needs_reboot:
                return 409, b""
            self.logging_since = self.calendar.now()
        return 200, b""

    def _resource(self, path):
        entries = b"".join(struct.pack("<IIQ", number, 0, len(log)) for number, log in self.logs.items())
        return {
            "/Time/Detailed": struct.pack("<Q3I", int(self.crystal.shown() * 1e6), 0, 1024, 20),
            "/System/Energy/Level": b"\x42",
            "/Mem/DataLogger/State": b"\2" if self.logging_since is None else b"\3",
            "/Mem/Logbook/entries": bytes([len(self.logs)]) + entries[:40],
        }[path]

    def _send_log(self, reference, number):
        log = self.logs[number]
        for offset in [*range(0, len(log), 150), len(log)]:
            if self.connected and self.on_piece(number, offset):
                piece = struct.pack("<BBI", 2 + offset // 150 % 2, reference, offset) + log[offset : offset + 150]
                self.notify(NOTIFY, piece)

    def _ms(self, true):
        return round((true - self.booted) * 1000) % 2**32

    def _packets(self, path, start, end):
        times = body.sample_times(start - 1e-4, end, int(path.rpartition("/")[2]) * 1.03)  # it runs fast
        if len(times):
            values = (body.acceleration(times) * 9.80665).astype("<f4")
        for at in range(0, len(times) - _PACKET_SAMPLES + 1, _PACKET_SAMPLES):
            yield struct.pack("<I", self._ms(times[at])) + values[at : at + _PACKET_SAMPLES].tobytes()
