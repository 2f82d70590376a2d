"""A whole recording, in retrospect. Each section is a function of the same `Recording`."""

from circadiand.analysis.recording import Recording

__all__ = ["Recording"]
