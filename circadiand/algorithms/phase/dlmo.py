"""What both methods return."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Dlmo:
    index: int  # of the value in which it falls
    clock_hours: float
    filled_share: float  # of the input that it mostly rests on
    dim_light: bool = False  # the light model ran on light so weak that it drifts late
