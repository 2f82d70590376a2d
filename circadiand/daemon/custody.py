"""Sees that a reused logger leaves neither its last wearer's raw data on the gateway, nor faults about them.

Whose a download is shows only once it has been decoded, so each is kept first and judged when the driver moves on. It
is deleted if it held a reading from before the device's `since`. In the first visit to a logger, so is one that gave no
reading at all, since data without a time are then most likely someone else's.
"""

import logging
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Custody:
    """The latest download of one device."""

    first_visit: bool
    path: Path | None = None
    faults: list[tuple[str, Path | None]] = field(default_factory=list)  # held back until it is known whose they are
    has_own: bool = False
    has_earlier: bool = False

    def settle(self) -> list[tuple[str, Path | None]]:
        """Delete the download if it is not the patient's alone. Returns the faults that are to be reported."""
        path, faults = self.path, self.faults
        if self.has_earlier or (self.first_visit and not self.has_own):
            faults = [(reason, None) for reason, _ in faults if self.has_own and not self.first_visit]
            if path:
                log.info("a download is not kept, because it may hold data from before this patient wore the logger")
                with suppress(OSError):
                    path.unlink()
        self.path, self.faults, self.has_own, self.has_earlier = None, [], False, False
        return faults
