"""The MQTT messages between a gateway and the clinic, as the pydantic models with which the receiver checks them.

A gateway sends `Alert`, `Status` and `Reply`; the clinic sends `Receipt` and the commands. A newer gateway may add
fields to its messages, so unknown fields are let through. A command with an unknown field is refused.
Results travel in the batches of `sinks.batches`, which the clinic answers with a `ResultReceipt`.

The schemas in config/schemas are generated from these models, and include their docstrings.
"""

import json
from contextlib import suppress
from datetime import date
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from circadiand.alerts.kinds import severity_of
from circadiand.alerts.policy import check_course_days
from circadiand.errors import MessageError
from circadiand.records import IDENTIFIER_PATTERN

LARGEST_MESSAGE_BYTES = 64 * 1024
Channel = Literal["alerts", "status", "replies", "receipts", "commands", "results", "result_receipts"]

_NO_CONTROLS = r"^[^\x00-\x1f\x7f-\x9f]*$"
Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,160}$")]
Text = Annotated[str, Field(max_length=2000, pattern=_NO_CONTROLS)]
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=_NO_CONTROLS)]
Index = Annotated[float, Field(ge=0, le=1)]
State = Literal["raised", "resolved"]


def topic(patient: str, channel: Channel) -> str:
    return f"circadiand/{patient}/{channel}"


class Message(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, extra="allow")
    patient: Annotated[str, Field(pattern=IDENTIFIER_PATTERN)]


class Alert(Message):
    """Gateway to clinic. Drop repeats by id and state."""

    type: Literal["alert"]
    id: Id
    kind: Annotated[str, Field(pattern=r"^[a-z_]{1,40}$")]
    state: State
    time: AwareDatetime
    summary: Text
    ri: Index | None = None
    ri_low: Index | None = None
    ri_high: Index | None = None
    baseline_ri: Index | None = None
    changed: Name | None = None
    reason: Name | None = None
    # This is no enumeration, because a severity that a later gateway adds must not get its alert refused.
    severity: Annotated[Name | None, Field(description="urgent, soon or technical. Others may be added.")] = None
    part_of: Annotated[Id | None, Field(description="The alert that has already told of this decline.")] = None
    routine: Annotated[bool | None, Field(description="An expected state, for which nobody need be paged.")] = None
    past: Annotated[bool | None, Field(description="The episode was already over when its data came.")] = None

    @property
    def grade(self) -> str:
        """Its severity, or its kind's if the gateway gave none."""
        return self.severity or severity_of(self.kind)


class Status(Message):
    """Gateway to clinic, retained. It is also the heartbeat and the last will."""

    type: Literal["status"]
    state: Literal["online", "offline"]
    last_reading: AwareDatetime | None = None
    ri: Index | None = None
    baseline_ri: Index | None = None
    baseline_days: int | None = None
    ri_live: Index | None = None
    open_alerts: list[Id] = []
    pending_alerts: Annotated[int, Field(ge=0)] = 0
    problems: dict[str, str] = {}
    alert_stages: Annotated[dict[str, str], Field(description="By id: raised, delivered or acknowledged.")] = {}
    # These are checked only when one is needed, so that a faulty one cannot get the heartbeat refused.
    raised_alerts: Annotated[list[dict[str, Any]], Field(description="The open alerts, as they were raised.")] = []
    plan_commands: Annotated[
        int | None, Field(ge=0, description="How many courses, resets, pauses and exclusions the gateway holds.")
    ] = None
    understands: Annotated[list[str], Field(description="The types of command that the gateway can carry out.")] = []

    def raised_alert(self, alert_id: str) -> Alert | None:
        for fields in self.raised_alerts:
            if fields.get("id") == alert_id:
                with suppress(ValidationError):
                    return Alert.model_validate_json(json.dumps(fields))
        return None


class Receipt(Message):
    """Clinic to gateway: that alert event is stored."""

    type: Literal["receipt"]
    id: Id
    state: State


class ResultReceipt(Message):
    """Clinic to gateway: the answer to a batch of results."""

    type: Literal["result_receipt"]
    id: Annotated[Id | None, Field(description="The batch that is answered, or null if it could not be read.")]
    holds: Annotated[Id | None, Field(description="The last batch of results that the clinic has stored, if any.")]
    refusal: Text | None = None


class Reply(Message):
    """Gateway to clinic: the outcome of the command with that id."""

    type: Literal["reply"]
    id: Id
    refusal: Text | None = None
    remark: Annotated[Text | None, Field(description="What was left undone, of a command that was accepted.")] = None


class Answerable(Message):
    """Enough of a command to say that it is refused."""

    id: Id


class _Command(Message):
    model_config = ConfigDict(extra="forbid")
    id: Id
    by: Name
    time: AwareDatetime


class Acknowledge(_Command):
    """A person has seen that alert."""

    type: Literal["acknowledge"]
    alert: Id


class RecordCourse(_Command):
    """Treatment from start to end, both included. It replaces or cancels any course with the same start."""

    type: Literal["course"]
    start: date
    end: date
    label: Name | None = None
    cancelled: bool = False

    @model_validator(mode="after")
    def _check_days(self) -> Self:
        check_course_days(self.start, self.end)
        return self


class ResetBaseline(_Command):
    """Learn a new baseline, from the day that is in progress at this command's time."""

    type: Literal["reset_baseline"]
    reason: Name


class Adopt(_Command):
    """The clinic holds this alert open and the gateway does not list it. Follow it again, or repeat its resolution."""

    type: Literal["adopt"]
    raised: Alert
    acknowledged: bool = False


class Pause(_Command):
    """The patient is in hospital or away, so this time never enters a baseline. It replaces any with the same start."""

    type: Literal["pause"]
    start: AwareDatetime
    end: AwareDatetime

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if not 1970 < self.start.year <= self.end.year < 2200 or self.end < self.start:
            raise ValueError("a pause cannot end before it starts, and its years must be plausible")
        return self


class Exclude(_Command):
    """Set aside the readings of these local dates, both included, that the gateway now holds. Cancelling undoes it."""

    type: Literal["exclude"]
    start: date
    end: date
    cancelled: bool = False

    @model_validator(mode="after")
    def _check_days(self) -> Self:
        if not 1970 < self.start.year <= self.end.year < 2200 or self.end < self.start:
            raise ValueError("the end cannot be before the start, and the years must be plausible")
        return self


class AskForTest(_Command):
    """Raise an alert of the kind `test`. Unless it is to page someone, it is `routine`."""

    type: Literal["test"]
    page: bool = False


class Erase(_Command):
    """Remove everything about this patient, and stop monitoring."""

    type: Literal["erase"]


Command = Acknowledge | RecordCourse | ResetBaseline | Adopt | Pause | Exclude | AskForTest | Erase
COMMAND_TYPES = tuple(get_args(kind.model_fields["type"].annotation)[0] for kind in get_args(Command))
PLAN_COMMANDS = ("course", "reset_baseline", "pause", "exclude")  # those that a gateway keeps, and scores by
ALERT, STATUS, RECEIPT, REPLY = TypeAdapter(Alert), TypeAdapter(Status), TypeAdapter(Receipt), TypeAdapter(Reply)
ANSWERABLE, RESULT_RECEIPT = TypeAdapter(Answerable), TypeAdapter(ResultReceipt)
COMMAND: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="type")])
_Message = TypeVar("_Message", bound=Message)


def parse(kind: TypeAdapter[_Message], payload: bytes, patient: str, largest: int = LARGEST_MESSAGE_BYTES) -> _Message:
    """Check a payload, or raise MessageError. `patient` comes from the topic, to which the broker controls access."""
    if len(payload) > largest:
        raise MessageError(f"it has {len(payload)} bytes, and {largest} is the most")
    try:
        message = kind.validate_json(payload)
    except ValidationError as error:
        raise MessageError(describe(error)) from None
    if message.patient != patient:
        raise MessageError(f"it names the patient {message.patient}, on another's topic")
    return message


def describe(error: ValidationError) -> str:
    """The first mistake, in a form that is safe to log: the sender's text is cut short and cannot break the line."""
    first = error.errors()[0]
    place = ".".join(map(str, first["loc"]))
    return ascii(f"{place}: " * bool(place) + first["msg"].removeprefix("Value error, "))[1:-1][:200]
