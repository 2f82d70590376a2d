"""What each simulated device sends."""

import struct
from types import SimpleNamespace

from circadiand.drivers.ble.polar import messages, pftp
from tests.drivers.emulators import axivity, polar, wire
from tests.drivers.emulators.movesense import chunk, described
from tests.fuzz.devices import PACKET_END
from tests.support.recordings import NOON

_TRUE_CLOCK = SimpleNamespace(shown=lambda true: true)
_SETTINGS = struct.pack("<BBH", 0, 1, 13) + b"\1\1\x10\0\2\1\x08\0\4\1\3" + struct.pack("<BBf", 5, 1, 1)
_FRAMES = [
    list(polar.frames(kind, hz, NOON, NOON + 35, _TRUE_CLOCK))
    for kind, hz in ((polar.ACC, 13), (polar.SKIN, 1), (polar.PPI, 1))
]
_FRAMES.append(
    [struct.pack("<BQB6h", polar.ACC, 10**18, 1, *range(6)), struct.pack("<BQBf3B", 7, 1, 0x80, 33, 4, 2, 1)]
)
_LISTING = wire.encode(*((1, wire.encode((1, name), (2, 9))) for name in (b"ACC1.REC", b"/20250304/R/220000/")))
_REPLIES = (
    _LISTING,
    messages.local_time(NOON),
    messages.first_use_files(NOON)[1],
    wire.encode((1, 512), (2, 9), (3, 4)),
)
_STILL = [struct.pack("<I", 1000 * second) + struct.pack("<3f", 0, 1, 9.8) * 13 for second in range(28)]
_FIELDS = {
    1: "Samples+Array.MeasAcc.Timestamp\n<FRM>uint32",
    **{2 + at: f"MeasAcc.ArrayAcc.{axis}\n<FRM>float32" for at, axis in enumerate("xyz")},
    5: "TimeDetailed.relativeTime\n<FRM>uint32",
    6: "TimeDetailed.utcTime\n<FRM>int64",
    7: "MeasHR.rrData\n<FRM>uint16\n<MOD>x*1.0,y",
    8: "MeasTemp.Measurement\n<FRM>float32",
}
_LOG = b"".join(
    [
        b"SBEM0112",
        *(described(number, f"<PTH>{text}") for number, text in _FIELDS.items()),
        *(described(9, "<GRP>2,3,4"), described(10, "<GRP>1" + ",9" * 13), described(11, "<GRP>5,6")),
        *(chunk(11, struct.pack("<Iq", 0, NOON * 10**6)), chunk(7, b"\0\3"), chunk(8, struct.pack("<f", 306))),
    ]
)


def log_of_beats(*intervals: float) -> bytes:
    """A log chooses its own type for each field."""
    fields = described(7, "<PTH>MeasHR.rrData\n<FRM>float64") + described(12, "<GRP>" + "7," * len(intervals))
    return _LOG + fields + chunk(12, struct.pack(f"<{len(intervals)}d", *intervals))


POLAR_CONTROL = [b"\x0f\x8c\x22", b"\xf0\1\2\0\0" + _SETTINGS, _SETTINGS, b"\1\1\2\4\0\1\x32\0\0\3"]
POLAR_TRANSFERS = [*(PACKET_END.join(pftp.packets(reply, 20)) for reply in _REPLIES), b"\0\0\0"]
POLAR_STREAMS = [PACKET_END.join([_SETTINGS, *frames]) for frames in _FRAMES]
POLAR_RECORDINGS = [polar.rec_file(NOON, _SETTINGS, frames) for frames in _FRAMES]
MOVESENSE_REPLIES = [
    b"\1\1\xc8\0" + body
    for body in (struct.pack("<BIIQ", 1, 1, 0, 99), struct.pack("<Q3I", NOON * 10**6, 0, 1024, 20), b"\1\x0d\0\1\x08")
]
MOVESENSE_STREAMS = [
    PACKET_END.join(b"\2\0" + packet for packet in _STILL[:packets]) for packets in (3, len(_STILL))
] + [struct.pack("<BBfHH", 2, 1, 75, 790, 810), struct.pack("<BBIf", 2, 2, 5, 306)]
MOVESENSE_LOGS = [_LOG + b"".join(chunk(10, packet) for packet in _STILL[:packets]) for packets in (3, len(_STILL))]
MOVESENSE_LOGS.append(log_of_beats(800, 810, 790))
SIG_VALUES = [struct.pack("<BHBbH6B", 7, 912, 0, -1, 2025, 3, 4, 22, 0, 0, 2), struct.pack("<B4H", 31, 70, 5, 800, 810)]
AXIVITY_REPLIES = [b"ID=CWA,17,44,39434,1", b"$BATT=697,4083,mV,93,0", b"$TIME=2025/03/04,22:00:00"]
CWA_FILES = [
    axivity.header() + axivity.blocks(NOON, NOON + seconds, code) for seconds, code in ((40, 71), (17, 73), (60, 70))
]
IBUTTON_LOGS = [b"  3;      33.125,        14.5,      46.375,          20"]
