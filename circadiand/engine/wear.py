"""Every epoch is worn, not worn or missing."""

from collections import deque
from dataclasses import dataclass, field

from circadiand.algorithms.wear import WearDetector
from circadiand.records import Epoch, Wear


@dataclass(slots=True)
class WearLabeller:
    detector: WearDetector = field(default_factory=WearDetector)
    undecided: deque[Epoch] = field(default_factory=deque)

    def update(self, epoch: Epoch) -> list[tuple[Epoch, Wear]]:
        self.undecided.append(epoch)
        count = None if epoch.off_body else epoch.activity
        return self._label(
            self.detector.update(
                epoch.time, epoch.basis.seconds, count, epoch.wear_celsius, epoch.spread, stated_worn=epoch.stated_worn
            )
        )

    def flush(self) -> list[tuple[Epoch, Wear]]:
        return self._label(self.detector.flush())

    def _label(self, answers: list[bool]) -> list[tuple[Epoch, Wear]]:
        labelled: list[tuple[Epoch, Wear]] = []
        for worn in answers:
            epoch = self.undecided.popleft()
            if epoch.activity is None and not epoch.off_body:
                labelled.append((epoch, "missing"))
            else:
                labelled.append((epoch, "worn" if worn and not epoch.off_body else "not_worn"))
        return labelled
