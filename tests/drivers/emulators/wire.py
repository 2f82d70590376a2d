"""Protobuf's wire format, by hand, as a check on the schema that the driver gives to Google's library."""


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def encode(*fields):
    """Pairs of a field number and an integer or bytes."""
    return b"".join(
        _varint(number << 3) + _varint(value)
        if isinstance(value, int)
        else _varint(number << 3 | 2) + _varint(len(value)) + value
        for number, value in fields
    )


def decode(data):
    stream, fields = iter(data), {}

    def varint(byte):
        return byte if byte < 128 else byte & 127 | varint(next(stream)) << 7

    for first in stream:
        number, kind = divmod(varint(first), 8)
        value = 4 if kind == 5 else varint(next(stream))
        fields[number] = value if kind == 0 else bytes(next(stream) for _ in range(value))
    return fields
