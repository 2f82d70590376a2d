"""The batch in which results travel from a gateway to the clinic: JSON, in columns, compressed with zlib.

`pack` and `unpack` are each other's inverse, and do no I/O. A newer gateway may send measurements, fields and keys
that this version does not know. The schema in config/schemas is generated from these models.
"""

import json
import logging
import zlib
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from circadiand.errors import MessageError
from circadiand.messages import LARGEST_MESSAGE_BYTES, Id, Message, describe, parse
from circadiand.records import Point
from circadiand.store.stretch import LAST_INSTANT, Stretch

log = logging.getLogger(__name__)

# These limits bound the time and the memory that one batch can cost the clinic.
LARGEST_JSON_BYTES = 2**19
MOST_POINTS = 2000
MOST_STRETCHES = 100
_MOST_FIELDS = 500
_MOST_TAGS = 4
_RESERVED = {"patient", "time"}  # the first is the tag that comes from the topic, and the second is InfluxDB's own

_Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,63}$")]
_Instant = Annotated[int, Field(ge=0, le=LAST_INSTANT)]
_Value = Annotated[
    float | Annotated[int, Field(gt=-(2**63), lt=2**63)] | bool | Annotated[str, Field(max_length=10_000)] | None,
    Field(description="A number with a point or an exponent is a float. null is unknown."),
]
_TagValue = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,200}$")] | None


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)


class FieldColumn(_Part):
    name: _Name
    values: Annotated[list[_Value], Field(max_length=MOST_POINTS, fail_fast=True)]


class TagColumn(_Part):
    name: _Name
    values: Annotated[list[_TagValue], Field(max_length=MOST_POINTS, fail_fast=True)]


class Columns(_Part):
    """All that the gateway holds of one measurement from first to last, both included. Times are Unix seconds."""

    measurement: _Name
    first: _Instant
    last: _Instant
    replaces: Annotated[bool, Field(description="Whatever else is held for that time must be deleted.")] = False
    times: Annotated[list[_Instant], Field(max_length=MOST_POINTS, fail_fast=True)] = []
    fields: Annotated[list[FieldColumn], Field(max_length=_MOST_FIELDS, fail_fast=True)] = []
    tags: Annotated[list[TagColumn], Field(max_length=_MOST_TAGS, fail_fast=True)] = []

    @model_validator(mode="after")
    def _check(self) -> Self:
        bounded = [self.first, *self.times, self.last]
        if bounded != sorted(bounded):
            raise ValueError("first, the times and last are not in order")
        columns: list[FieldColumn | TagColumn] = [*self.fields, *self.tags]
        if any(len(column.values) != len(self.times) for column in columns):
            raise ValueError("a column does not have one value for each time")
        if len({column.name for column in columns} - _RESERVED) != len(columns):
            raise ValueError("a column's name is repeated, or is patient or time")
        return self

    def stretch(self) -> Stretch:
        points = [
            Point(
                self.measurement,
                time,
                {field.name: value for field in self.fields if (value := field.values[at]) is not None},
                tuple((tag.name, text) for tag in self.tags if (text := tag.values[at]) is not None),
            )
            for at, time in enumerate(self.times)
        ]
        return Stretch(self.measurement, self.first, self.last, self.replaces, points)


class Batch(Message):
    """Gateway to clinic, compressed with zlib. One with no stretches only asks which batch the clinic holds."""

    type: Literal["results"]
    id: Id
    after: Annotated[Id | None, Field(description="The batch that the clinic must hold, or null to start anew.")] = None
    timezone: Annotated[str, Field(pattern=r"^[A-Za-z0-9_+/-]{1,64}$")]
    stretches: Annotated[list[Columns], Field(max_length=MOST_STRETCHES, fail_fast=True)] = Field(default_factory=list)
    heartbeat: Annotated[Columns | None, Field(description="The gateway point, which is never sent again.")] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(len(columns.times) for columns in self.stretches) > MOST_POINTS:
            raise ValueError(f"it has over {MOST_POINTS} points")
        beat = self.heartbeat
        if beat and (beat.measurement, len(beat.times), beat.replaces) != ("gateway", 1, False):
            raise ValueError("the heartbeat is not one gateway point")
        return self


RESULTS = TypeAdapter(Batch)


def columns_of(stretch: Stretch) -> Columns:
    """A point that the clinic would refuse is left out, or it would hold up all the others for ever."""
    try:
        return _columns(stretch)
    except ValidationError as error:
        fit = [point for point in stretch.points if _is_fit(stretch._replace(points=[point]))]
        unfit = len(stretch.points) - len(fit)
        log.warning("%d %s points cannot be sent to the clinic: %s", unfit, stretch.measurement, describe(error))
        return _columns(stretch._replace(points=fit))


def _is_fit(stretch: Stretch) -> bool:
    try:
        _columns(stretch)
    except ValidationError:
        return False
    return True


def _columns(stretch: Stretch) -> Columns:
    measurement, first, last, replaces, points = stretch
    return Columns.model_validate(
        {
            "measurement": measurement,
            "first": first,
            "last": last,
            "replaces": replaces,
            "times": [point.time for point in points],
            "fields": _transposed([point.fields for point in points]),
            "tags": _transposed([dict(point.tags) for point in points]),
        }
    )


def _transposed(rows: Sequence[Mapping[str, object]]) -> list[dict[str, object]]:
    names = dict.fromkeys(name for row in rows for name in row)
    return [{"name": name, "values": [row.get(name) for row in rows]} for name in names]


def pack(batch: Batch, largest_bytes: int = LARGEST_MESSAGE_BYTES) -> bytes | None:
    """The payload, or None if it would be larger than that, or larger than the clinic inflates."""
    text = json.dumps(batch.model_dump(exclude_defaults=True), separators=(",", ":")).encode()
    payload = zlib.compress(text)
    return payload if len(payload) <= largest_bytes and len(text) <= LARGEST_JSON_BYTES else None


def unpack(payload: bytes, patient: str) -> Batch:
    """Check a payload, or raise MessageError. `patient` comes from the topic, to which the broker controls access."""
    if len(payload) > LARGEST_MESSAGE_BYTES:
        raise MessageError(f"it has over {LARGEST_MESSAGE_BYTES} bytes")
    inflater = zlib.decompressobj()
    try:
        text = inflater.decompress(payload, LARGEST_JSON_BYTES + 1)
    except zlib.error:
        raise MessageError("it is not compressed with zlib, or is damaged") from None
    if len(text) > LARGEST_JSON_BYTES:
        raise MessageError(f"it inflates to over {LARGEST_JSON_BYTES} bytes")
    if not inflater.eof or inflater.unused_data:
        raise MessageError("it is cut short, or has bytes after its end")
    return parse(RESULTS, text, patient, LARGEST_JSON_BYTES)
