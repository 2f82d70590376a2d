"""The peaks of a daily wave about zero, one a cycle however it ripples."""

from circadiand.algorithms.hmm.model import Floats
from circadiand.algorithms.series import runs

_SHORTEST_CREST_HOURS = 4


def crest_peaks(wave: Floats, step_minutes: float, edge_hours: float) -> list[int]:
    """The highest point of each stretch above zero, unless it is that near an end."""
    shortest, edge = _SHORTEST_CREST_HOURS * 60 / step_minutes, edge_hours * 60 / step_minutes
    peaks = [first + int(wave[first:end].argmax()) for first, end in runs(wave > 0) if end - first >= shortest]
    return [peak for peak in peaks if edge <= peak < len(wave) - edge]
