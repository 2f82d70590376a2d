"""An estimate of dim-light melatonin onset (DLMO), as both `light` and `model` return it."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Dlmo:
    index: int  # where in the input series the onset falls
    clock_hours: float
    filled_share: float  # how much of the recent input was a gap that had to be filled
    dim_light: bool = False  # the light model ran on light so weak that it drifts late
