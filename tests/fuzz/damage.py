"""Damage that knows what numbers, dates and headers look like, which libFuzzer's own does not."""

import math
import re
import struct
from random import Random

_NUMBERS = (
    *("0", "00", "1", "-1", "12", "13", "24", "29", "31", "60", "61", "69", "99", "255", "1e-9", "0.0000001", "1e-320"),
    *("0000", "0001", "1677", "1899", "1969", "1970", "2038", "2199", "2263", "9999", "86400", "99999", "2958465"),
    *("4294967296", "9" * 10, "9" * 13, "9" * 19, "9" * 400, "9" * 4400, "1e30", "1e308", "-1e308", "1e999"),
    *("NaN", "inf", "-Infinity", "1_0", "²", "٣", "①", ""),
)
_WORDS = (
    *("0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-14:00", "9999-12-31", "0001-01-01", "31/12/9999", "+23:59"),
    *("null", "true", "[]", "{}", "[" * 300, "\\ud800", "\\u0000", "\0", '"', "İ", "ß", "\u2028", "x" * 300),
    *("float32", "float64", "int64", "uint8", "bool", "hour", "day", "date", "rr", "temp", "position", "GMT+14:59"),
    *("*n", "&n ", "!!binary ", "? ", "<<: ", ",", ";", "\t", "\n", " ", "Z", " PM", ""),
)
_VALUES = (
    *("null", "true", "0", "-1", "0.5", "1e308", "1e999", "NaN", "-Infinity", "[]", "{}"),
    *("9" * digits for digits in (19, 400, 4400)),
    *('""', '" "', '"\\ud800"', '"\\u2028"', '"\\u0000"', '"<b>\\\\"', '"%s"' % ("é" * 200), '"%s"' % ("é" * 2000)),
    *('"0"', '"1e18"', '"-62135596800"', '"253402300799"', '"0000-01-01"', '"2199-12-31"', '"2026-12-31T23:59:60Z"'),
    *(f'"{moment}"' for moment in _WORDS[:4]),
    *('"\\UFFFFFFFF"', '"0000-01-01T00:00:00Z"', '"2026-03-04T22:00:00.9999999-23:59"', '{"a": NaN}', '["a", 1]'),
    *("[" * depth + "]" * depth for depth in (90, 190, 300)),
)
_FIELDS = (
    *(bytes([byte]) * size for byte in (0, 255) for size in (1, 2, 4, 8)),
    *(b"\x7f", b"\x80", b"\1\0\x80\x7f"),  # the last is a signalling NaN
    *(struct.pack(layout, value) for layout in ("<f", "<d") for value in (math.nan, math.inf, -3e38, 1e-44)),
)
_NUMBER, _WORD = re.compile(rb"\d+(?:\.\d+)?"), re.compile(rb"[\w:+.-]+")
_VALUE = re.compile(rb"""(?<=: )("[^"]*"|[^\s,{}\[\]]+)|(?<=":)("[^"]*"|[\w.-]+)""")  # of a key in JSON or YAML


def damaged(data: bytes, chance: Random) -> bytes:
    for _ in range(chance.choice((1, 1, 1, 2, 4))):
        data = chance.choice((_token, _token, _token, _field, _field, _stretch))(data, chance) if data else b"\0"
    return data


def _token(data: bytes, chance: Random) -> bytes:
    pattern, others = chance.choice(((_NUMBER, _NUMBERS), (_NUMBER, _NUMBERS), (_WORD, _NUMBERS + _WORDS)))
    if _VALUE.search(data) and chance.random() < 0.6:
        pattern, others = _VALUE, _VALUES
    if not (found := pattern.search(data, chance.randrange(len(data)))):
        return _field(data, chance)
    other = chance.choice(others).encode()
    if chance.random() < 0.3:  # one odd row is only skipped
        return data.replace(found[0], other, 200 if len(other) < 50 else 3)
    return data[: found.start()] + other + data[found.end() :]


def _field(data: bytes, chance: Random) -> bytes:
    # Half goes where headers are, in a file or in a block of 512 bytes.
    at = chance.randrange(len(data))
    at = chance.choice((at, at - at % 512 + chance.randrange(32)))
    other = chance.choice((chance.choice(_FIELDS), chance.randbytes(1)))
    return data[:at] + other + data[at + len(other) :]


def _stretch(data: bytes, chance: Random) -> bytes:
    """Cut off, left out or doubled."""
    first, end = sorted(chance.choices(range(len(data) + 1), k=2))
    return chance.choice((data[:end], data[:first] + data[end:], data[:end] + data[first:]))
