"""What the user can say about a recording that the file does not say itself."""

from dataclasses import dataclass
from typing import Literal

from circadiand.records import DEFAULT_SITE, Axis

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True, slots=True)
class ReadOptions:
    timezone: str
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    utc_offset: int | None = None  # seconds by which the logger's clock is ahead of UTC, all year
    epoch_seconds: int | None = None
    site: str = DEFAULT_SITE
    axis: Axis = "y"  # of raw acceleration, the one along the limb


def how_to_set(key: str, values: str) -> str:
    """The remedy for an ambiguity, for users of the command line and of the daemon alike."""
    return f"set --{key.replace('_', '-')} (for a folder device, {key}) to {values}"
