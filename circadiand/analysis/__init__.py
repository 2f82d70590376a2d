"""A whole recording, in retrospect. Each section is a function of the same `Recording`."""

from circadiand.analysis.recording import Recording
from circadiand.analysis.sections import Analysis

__all__ = ["Analysis", "Recording"]
