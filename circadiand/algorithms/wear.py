"""Decides whether the logger was worn in each epoch, from stillness and, where there is one, a temperature.

The rules build on Choi et al. 2011 and Zhou et al. 2015. Still means that the count does not change, because an idle
logger may read a steady 3 or 9, not 0. With raw acceleration, it means that two axes hardly vary. A logger that is as
warm as skin is worn however long it is still, because sedated sleep looks like that.

The detector is in one of four states, and holds back its answers while it cannot yet tell:

- Worn. Epochs with movement are answered at once. Still ones wait, and if the stillness lasts long enough, all of
  them are not worn and the logger is off.
- Off (`off`). Still epochs are answered at once, and movement starts a probation.
- On probation (`off`, with `moving_seconds`). Enough movement within an hour, or a warming case, means that it is worn
  again. A knock on the table does not.
- Perhaps removed (`cooled`). A sensor inside the case cooled as the logger fell still, which can show a short removal.
  An arm outside the bedclothes cools too, so the answers wait to see whether the case warms when movement resumes.

>>> detector = WearDetector()
>>> counts = [200, 201, 50, 400] + [3] * 180  # then three hours on a table
>>> worn = [w for minute, count in enumerate(counts) for w in detector.update(60 * minute, 60, count, None)]
>>> worn.count(True), worn.count(False)
(5, 179)
"""

from dataclasses import dataclass, field

from circadiand.algorithms.case_temperature import CaseTrend
from circadiand.algorithms.count_scale import CountScale
from circadiand.records import COLD_CELSIUS, HOT_CELSIUS, WARM_CELSIUS

LOOK_AHEAD_SECONDS = 150 * 60  # the still run needed with no temperature; sleep often has 90 to 130 minutes
_STILL_WHEN_COOL_SECONDS = 90 * 60  # Choi et al. 2011
_STILL_WHEN_COLD_SECONDS = 30 * 60  # or too hot for skin; chosen on the ActTrust logs
_STILL_AFTER_A_FALL_SECONDS = 25 * 60  # half an hour off the wrist, less the handling at each end
_COOLING_SECONDS = 30 * 60  # by then a logger from a charger or the sun no longer has its heat
_STILL_SPREAD_MG = 13.0  # Zhou et al. 2015, as wristpy has it
_PROBATION_SECONDS = 60 * 60  # a logger that is off has this long to show that it is worn again
_MOVING_TO_BE_WORN_SECONDS = 10 * 60  # it shows that by moving for this long, which handling rarely does
_LONGEST_KNOCK_SECONDS = 2 * 60  # Choi et al. 2011
_MOST_KNOCKS = 1  # allowed during a removal; a sleeper stirs again and again
_LONGEST_BRIDGED_GAP_SECONDS = 30 * 60  # stillness on the two sides of a longer gap is not one run


@dataclass(slots=True)
class WearDetector:
    """Answers True for worn. The answer for an epoch with no count means nothing."""

    off: bool = False
    last_end: int | None = None
    waiting: int = 0  # epochs not yet answered
    waiting_since: int = 0
    moving_seconds: int = 0  # in those epochs
    cooled: int = 0  # how many of them, from the first, belong to a possible removal
    knocks: int = 0  # brief movements during that removal
    hot_until: int | None = None  # until then, warmth may be what is left of a charger's
    scale: CountScale = field(default_factory=CountScale)
    case: CaseTrend = field(default_factory=CaseTrend)

    @property
    def seems_off(self) -> bool:
        """The best guess for this moment, with no look-ahead."""
        return self.off and not self.moving_seconds

    def update(
        self,
        time: int,
        seconds: int,
        count: float | None,
        temperature: float | None,
        spread: float | None = None,
        *,
        case_temperature: float | None = None,
        stated_worn: bool = False,
    ) -> list[bool]:
        """The answers that became final, oldest first. `temperature` is the skin's, as this same logger measured it."""
        after_gap = self.last_end is not None and time - self.last_end > _LONGEST_BRIDGED_GAP_SECONDS
        answers = self.flush() if after_gap or stated_worn else []
        if after_gap:
            self.case = CaseTrend()
        end = time + seconds
        if count is None:
            return answers + self._skip(end)
        if spread is None:
            moving = self.scale.moved(count, seconds, cold=temperature is not None and temperature < COLD_CELSIUS)
        else:
            moving = spread >= _STILL_SPREAD_MG
        if case_temperature is not None:
            self.case.update(end, case_temperature, moving=moving)
        self.last_end = end
        if not self.waiting:
            self.waiting_since = time
        self.waiting += 1
        self.moving_seconds += seconds * moving

        needed = self._stillness_needed(end, temperature)
        if stated_worn or needed is None:
            self.off = False
        elif self.off:
            if not self._probation_is_over(end):
                return answers
        elif self.cooled:
            if not self._removal_is_decided(end, needed):
                return answers
        elif not moving and not self._stillness_is_decided(end, needed):
            return answers
        return answers + self.flush()

    def flush(self) -> list[bool]:
        answers = [False] * self.cooled + [not self.off] * (self.waiting - self.cooled)
        self.waiting = self.moving_seconds = self.cooled = 0
        return answers

    def _skip(self, end: int) -> list[bool]:
        """An epoch with no count neither ends a still run nor holds it past the look-ahead."""
        self.waiting += 1
        if self.waiting > 1:
            if end - self.waiting_since < LOOK_AHEAD_SECONDS:
                return []
            self.off = self.off or not self.moving_seconds
        return self.flush()

    def _stillness_needed(self, end: int, temperature: float | None) -> int | None:
        """The seconds of stillness that mean not worn, or None if the temperature shows that the logger is on skin."""
        if temperature is None:
            return LOOK_AHEAD_SECONDS
        if temperature > HOT_CELSIUS:
            self.hot_until = end + _COOLING_SECONDS
        if temperature < COLD_CELSIUS or (self.hot_until is not None and end < self.hot_until):
            return _STILL_WHEN_COLD_SECONDS
        return _STILL_WHEN_COOL_SECONDS if temperature < WARM_CELSIUS else None

    def _stillness_is_decided(self, end: int, needed: int) -> bool:
        waited = end - self.waiting_since
        self.off = waited >= needed
        if self.case.fell and waited >= _STILL_AFTER_A_FALL_SECONDS:
            self.cooled, self.knocks = self.waiting, 0
        return self.off

    def _probation_is_over(self, end: int) -> bool:
        """While off. Movement starts a probation, in which the logger may prove to be back on."""
        if self.moving_seconds >= _MOVING_TO_BE_WORN_SECONDS or (self.moving_seconds and self.case.rose):
            self.off = False
            return True
        return not self.moving_seconds or end - self.waiting_since >= _PROBATION_SECONDS

    def _removal_is_decided(self, end: int, needed: int) -> bool:
        """After the case has cooled in stillness. A rise confirms the removal, and movement without one refutes it."""
        if self.moving_seconds and self.case.rose:
            return True
        if self.moving_seconds and not self.case.may_yet_rise(end):
            self.knocks += 1
            if self.moving_seconds > _LONGEST_KNOCK_SECONDS or self.knocks > _MOST_KNOCKS:
                self.cooled = 0
                return True
            self.moving_seconds = 0
        if not self.moving_seconds:
            self.cooled = self.waiting
        if end - self.waiting_since < needed:
            return False
        self.off = not self.moving_seconds
        return True
