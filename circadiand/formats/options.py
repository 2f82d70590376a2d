"""What the user can say about a recording that the file does not say itself. Every reader takes these options."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from circadiand.records import Axis

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True, slots=True)
class ReadOptions:
    timezone: str
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    utc_offset: int | None = None  # seconds by which the logger's clock is ahead of UTC, all year
    epoch_seconds: int | None = None
    site: str | None = None  # the body site; None means the one that the columns name, or else the wrist
    axis: Axis = "y"  # the axis of raw acceleration that lies along the limb
    start: datetime | None = None  # of the first row, for a file with no dates
    # The column name for each role, such as "activity"; an empty name leaves that role without a column.
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)


def how_to_set(key: str, values: str) -> str:
    """Word the advice to set an option, so that it suits both the command line and the daemon's configuration."""
    return f"set --{key.replace('_', '-')} (for a folder device, {key}) to {values}"


def how_to_map(role: str) -> str:
    return f"name the column with --column {role}=NAME (for a folder device, under columns)"
