"""Every epoch is worn, not worn or missing."""

from collections import deque
from dataclasses import dataclass, field

from circadiand.algorithms.count_scale import CountScale
from circadiand.algorithms.wear import WearDetector
from circadiand.records import Basis, Epoch, Wear


@dataclass(slots=True)
class WearLabeller:
    detector: WearDetector = field(default_factory=WearDetector)
    undecided: deque[Epoch] = field(default_factory=deque)
    basis: Basis | None = None  # of the last epoch
    other_scales: dict[str, CountScale] = field(default_factory=dict)  # of the kinds of count seen before it

    def update(self, epoch: Epoch) -> list[tuple[Epoch, Wear]]:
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
        """Each kind of count has its own unit, and a second logger may fill a gap at any time."""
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
