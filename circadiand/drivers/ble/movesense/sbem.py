"""Movesense's self-describing log format. No I/O."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from circadiand.drivers.decoding import Cursor
from circadiand.errors import DecodeError

Record = dict[str, list[float]]  # unscaled values by name, such as "MeasAcc.ArrayAcc.x"

_MAGIC = b"SBEM"
_HEADER_BYTES = 8
_ESCAPE = 0xFF
_MOST_FIELDS = 1024  # also ends a group that contains itself
_CODES = {"int8": "b", "int16": "h", "int32": "i", "int64": "q", "float32": "f", "float64": "d", "bool": "?"}
_CODES |= {f"u{name}": code.upper() for name, code in _CODES.items() if name.startswith("int")}


class _Layout(NamedTuple):
    packing: struct.Struct
    places: dict[str, list[int]]


@dataclass(slots=True)
class Log:
    data: bytes
    skipped: int = 0  # chunks that do not fit their description
    _tags: dict[int, dict[str, str]] = field(default_factory=dict)
    _layouts: dict[int, _Layout | None] = field(default_factory=dict)
    _modifiers: dict[str, str] = field(default_factory=dict)

    def records(self) -> Iterator[Record]:
        if not self.data.startswith(_MAGIC) or len(self.data) < _HEADER_BYTES:
            raise DecodeError("not a Movesense log")
        self.skipped = 0
        for number, body in self._chunks():
            if number == 0:
                self._describe(body)
                continue
            if number not in self._layouts:
                self._layouts[number] = self._layout(number)
            if (layout := self._layouts[number]) is None or layout.packing.size != len(body):
                self.skipped += 1
                continue
            values = layout.packing.unpack(body)
            yield {name: [values[at] for at in places] for name, places in layout.places.items()}

    def scale(self, name: str) -> float:
        """Of a field that has been seen."""
        if name not in self._modifiers:
            return 1.0
        if not (match := re.match(r"x\*(\d{1,9}(?:\.\d{1,20})?)f?(,|$)", self._modifiers[name])):
            raise DecodeError(f"the scaling of {name} is not understood")
        return float(match[1])

    def _chunks(self) -> Iterator[tuple[int, bytes]]:
        cursor = Cursor(self.data, "the log", _HEADER_BYTES)
        try:
            while cursor.left:
                number = cursor.number(1)
                number = cursor.number(2) if number == _ESCAPE else number
                size = cursor.number(1)
                yield number, cursor.take(cursor.number(4) if size == _ESCAPE else size)
        except DecodeError:  # as after a flat battery; what came before is good
            self.skipped += 1

    def _describe(self, body: bytes) -> None:
        text = body[2:].rstrip(b"\0").decode(errors="replace")
        self._tags[int.from_bytes(body[:2], "little")] = dict(re.findall(r"<([A-Z]{3})>(.*)", text))
        self._layouts.clear()

    def _layout(self, number: int) -> _Layout | None:
        waiting, codes = [number], ""
        places: dict[str, list[int]] = {}
        for _ in range(_MOST_FIELDS):
            if not waiting:
                return _Layout(struct.Struct("<" + codes), places)
            tags = self._tags.get(waiting.pop(), {})
            if "GRP" in tags:
                waiting += reversed([int(child) for child in re.findall(r"\d{1,5}", tags["GRP"][:_MOST_FIELDS])])
            elif tags.get("FRM") in _CODES:
                name = re.sub(r"^\.?(Samples\.)?(Array\.)?", "", tags.get("PTH", "").replace("+", "."))
                places.setdefault(name, []).append(len(codes))
                codes += _CODES[tags["FRM"]]
                if "MOD" in tags:
                    self._modifiers[name] = tags["MOD"]
            elif tags.get("PTH") not in ("[", "]"):
                break
            if len(waiting) > _MOST_FIELDS:
                break
        return None
