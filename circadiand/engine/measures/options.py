"""The settings that change how the measures are computed, from the configuration or the command line."""

from dataclasses import dataclass

from circadiand.algorithms.dichotomy import DEFAULT_MARGIN_MINUTES
from circadiand.algorithms.phase.model import PhaseModel
from circadiand.algorithms.rescoring import Rescoring


@dataclass(frozen=True, slots=True)
class MeasureOptions:
    bed_margin_minutes: int = DEFAULT_MARGIN_MINUTES
    rescoring: Rescoring | None = None
    phase_model: PhaseModel | None = None
