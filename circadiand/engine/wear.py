"""Labels each epoch as worn, not worn or missing, so that a logger on a table is not taken for a patient at rest.

The method is in `algorithms.wear`. It may need later epochs before it can answer, so this module queues the epochs and
pairs each with its answer for the engine.
"""

from collections import deque
from dataclasses import dataclass, field

from circadiand.algorithms.count_scale import CountScale
from circadiand.algorithms.wear import WearDetector
from circadiand.records import Basis, Epoch, Wear


@dataclass(slots=True)
class WearLabeller:
    detector: WearDetector = field(default_factory=WearDetector)
    undecided: deque[Epoch] = field(default_factory=deque)
    basis: Basis | None = None  # None = None | that of the last epoch
    other_scales: dict[str, CountScale] = field(default_factory=dict)  # what was learned of each earlier basis

    def update(self, epoch: Epoch) -> list[tuple[Epoch, Wear]]:
        """Add an epoch, and return those whose wear is now decided, oldest first."""
        self.undecided.append(epoch)
        if epoch.basis != self.basis:
            self._change_scale(epoch.basis)
        count = None if epoch.off_body else epoch.activity
        answers = self.detector.update(
            epoch.time,
            epoch.basis.seconds,
            count if count is None or epoch.all_axes is None else epoch.all_axes,
            epoch.wear_celsius,
            epoch.spread,
            case_temperature=epoch.case_temperature,
            stated_worn=epoch.stated_worn,
        )
        return self._label(answers)

    def flush(self) -> list[tuple[Epoch, Wear]]:
        return self._label(self.detector.flush())

    def _change_scale(self, basis: Basis) -> None:
        """Switch the detector to this basis's scale of counts. The old one is kept, since its logger may come back."""
        if self.basis is not None:
            self.other_scales[str(self.basis)] = self.detector.scale
        self.basis, self.detector.scale = basis, self.other_scales.pop(str(basis), CountScale())

    def _label(self, answers: list[bool]) -> list[tuple[Epoch, Wear]]:
        labelled: list[tuple[Epoch, Wear]] = []
        for worn in answers:
            epoch = self.undecided.popleft()
            if epoch.activity is None and not epoch.off_body:
                labelled.append((epoch, "missing"))
            else:
                labelled.append((epoch, "worn" if worn and not epoch.off_body else "not_worn"))
        return labelled
