"""The configuration keys of each kind of device.

An entry's `driver` key chooses the class that checks its other keys. That is one of `BUILT_IN`, or a class that another
package has registered as an entry point.
"""

import re
from collections.abc import Mapping
from datetime import datetime
from difflib import get_close_matches
from importlib.metadata import entry_points
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field, PlainValidator, ValidationInfo

from circadiand.config.values import AnyCase, Host, Identifier, Label, LocalPath, Port, Seconds, Section, UtcOffset
from circadiand.records import COLUMN_ROLES, DEFAULT_SITE, SHORTEST_EPOCH_SECONDS, Axis

ENTRY_POINT_GROUP = "circadiand.drivers"
OWSERVER_PORT = 4304  # the default port of owserver, through which iButtons are read


def bluetooth_address(text: str) -> str:
    digits = re.sub("[:-]", "", text.strip()).upper()
    if not re.fullmatch("[0-9A-F]{12}", digits):
        raise ValueError("write a Bluetooth address such as A0:9E:1A:12:34:56; `circadiand scan` lists them")
    return ":".join(re.findall("..", digits))


def start_moment(value: object) -> datetime:
    try:
        moment = datetime.fromisoformat(str(value).strip())
    except ValueError:
        moment = None
    if moment is None or not 1900 <= moment.year < 2200:
        raise ValueError("write a date such as 2025-03-31, or a date and time such as 2025-03-31T14:05")
    return moment


Moment = Annotated[datetime | None, PlainValidator(lambda value: None if value is None else start_moment(value))]


def column_mapping(names: Mapping[str, str]) -> dict[str, str]:
    """Check a mapping from roles to the names of a file's columns. An empty name says that no column has that role."""
    mapping = {role.strip().lower(): name.strip() for role, name in names.items()}
    for role in mapping:
        if role not in COLUMN_ROLES:
            raise ValueError(f"{role!r} is not a role; choose from {', '.join(COLUMN_ROLES)}")
    return mapping


def _button_id(text: str) -> str:
    if not re.fullmatch(r"21\.[0-9A-F]{12}", text.upper()):
        raise ValueError("write an id such as 21.0123456789AB; `circadiand scan` lists them")
    return text.upper()


def _one_of(*rates: float) -> AfterValidator:
    def check(hz: float) -> float:
        if hz not in rates:
            raise ValueError(f"choose from {', '.join(f'{rate:g}' for rate in rates)}")
        return hz

    return AfterValidator(check)


class DeviceSettings(Section):
    driver: Annotated[str, AnyCase]
    name: Identifier | None = None
    site: Label = DEFAULT_SITE
    since: Moment = None


class FolderDevice(DeviceSettings):
    path: LocalPath
    counts: Label | None = None
    axis: Annotated[Axis, AnyCase] = "y"
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], AnyCase] | None = None
    decimal: Annotated[Literal["point", "comma"], AnyCase] | None = None
    utc_offset: UtcOffset | None = None
    epoch_seconds: Annotated[int, Field(ge=SHORTEST_EPOCH_SECONDS, le=3600)] | None = None
    start: Moment = None
    columns: Annotated[dict[str, str], AfterValidator(column_mapping)] = Field(default_factory=dict)
    poll_seconds: Seconds = 2
    settle_seconds: Seconds = 10


class BleDevice(DeviceSettings):
    address: Annotated[str, AfterValidator(bluetooth_address)]
    silence_seconds: Seconds = 90


class BleLogger(BleDevice):
    mode: Annotated[Literal["record", "live"], AnyCase] = "record"
    axis: Annotated[Axis, AnyCase] = "y"


class PolarDevice(BleLogger):
    sample_hz: Annotated[int, Field(ge=10, le=200)] | None = None
    pulse: bool = True
    sync_seconds: Seconds = 900


class MovesenseDevice(BleLogger):
    sample_hz: Annotated[int, _one_of(13, 26, 52, 104)] = 52
    pulse: bool = False
    temperature: bool = False
    sync_seconds: Seconds = 3600


class SigDevice(BleDevice):
    site: Label  # no default: a room's temperature must not pass for the wrist's
    silence_seconds: Seconds = 900
    poll_seconds: Seconds = 30


class AxivityDevice(DeviceSettings):
    path: LocalPath
    port: LocalPath | None = None
    sample_hz: Annotated[float, _one_of(12.5, 25, 50, 100)] = 50
    axis: Annotated[Axis, AnyCase] = "y"
    poll_seconds: Seconds = 2


class IButtonDevice(DeviceSettings):
    id: Annotated[str, AfterValidator(_button_id)] | None = None
    host: Host = "127.0.0.1"
    port: Port = OWSERVER_PORT
    interval_minutes: Annotated[int, Field(ge=1, le=60)] = 10
    poll_seconds: Seconds = 2


BUILT_IN: dict[str, type[DeviceSettings]] = {
    "folder": FolderDevice,
    "polar": PolarDevice,
    "axivity": AxivityDevice,
    "ibutton": IButtonDevice,
    "sig": SigDevice,
    "movesense": MovesenseDevice,
}


def settings_class(driver: str) -> type[DeviceSettings]:
    driver = driver.lower()
    if driver in BUILT_IN:
        return BUILT_IN[driver]
    added = {point.name.lower(): point for point in entry_points(group=ENTRY_POINT_GROUP)}
    if driver not in added:
        names = [*BUILT_IN, *sorted(added.keys() - BUILT_IN.keys())]
        close = get_close_matches(driver, names, n=1)
        raise ValueError(f"no such driver; {f'did you mean {close[0]}?' if close else 'choose ' + ', '.join(names)}")
    source = added[driver].value
    try:
        kind = added[driver].load()
    except Exception as error:
        raise ValueError(f"{source} cannot be loaded: {error!r}") from None
    if not (isinstance(kind, type) and issubclass(kind, DeviceSettings) and hasattr(kind, "create_driver")):
        raise ValueError(f"{source} is not a DeviceSettings class with a create_driver method")
    return kind


class _Choice(BaseModel):
    driver: Annotated[str, AfterValidator(lambda driver: settings_class(driver) and driver)]


def _device(keys: Any, info: ValidationInfo) -> DeviceSettings:
    return settings_class(_Choice.model_validate(keys).driver).model_validate(keys, context=info.context)


def _named(devices: list[DeviceSettings]) -> list[DeviceSettings]:
    """A device without a name takes its driver's, numbered from the second on."""
    named, names = [], []
    for position, device in enumerate(devices):
        twins = sum(other.driver == device.driver for other in devices[:position])
        name = device.name or (f"{device.driver}-{twins + 1}" if twins else device.driver)
        if name in names:
            raise ValueError(f"two devices are named {name}")
        names.append(name)
        named.append(device.model_copy(update={"name": name}))
    return named


def _each_once(devices: list[DeviceSettings]) -> list[DeviceSettings]:
    """Refuse two entries that could mean one logger, since each driver would erase data that the other has not read."""
    for kind, key in ((BleDevice, "address"), (AxivityDevice, "port"), (IButtonDevice, "id")):
        units = [getattr(device, key) for device in devices if isinstance(device, kind)]
        if len(units) > 1 and (None in units or len(set(units)) < len(units)):
            raise ValueError(f"two entries could mean the same device; give each its own {key}")
    return devices


Devices = Annotated[
    list[Annotated[DeviceSettings, PlainValidator(_device)]],
    Field(min_length=1),
    AfterValidator(_named),
    AfterValidator(_each_once),
]
