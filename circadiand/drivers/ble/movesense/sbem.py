"""Decodes SBEM, Movesense's self-describing log format, into records for `timeline`. No I/O.

After its header, a log is a series of chunks, each with an id, a length and a body. A chunk with id 0 describes another
id, in tags: PTH is its name, FRM its type, MOD its scaling, and GRP the ids that it is made of. Every other chunk holds
values, laid out as its id was described.
"""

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
_ESCAPE = 0xFF  # in place of an id or a length, it says that a wider one follows
_MOST_FIELDS = 1024  # bounds a description, even that of a group that contains itself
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
        """Return the factor for a field's values. The field must have appeared in a record already."""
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
        except DecodeError:  # the log is cut short, as by a flat battery; what came before is good
            self.skipped += 1

    def _describe(self, body: bytes) -> None:
        text = body[2:].rstrip(b"\0").decode(errors="replace")
        self._tags[int.from_bytes(body[:2], "little")] = dict(re.findall(r"<([A-Z]{3})>(.*)", text))
        self._layouts.clear()

    def _layout(self, number: int) -> _Layout | None:
        """Expand an id's description into a flat list of fields, or return None if it is not understood."""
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
