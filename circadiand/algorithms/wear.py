"""Worn or not worn, from stillness and, where there is one, a temperature.

Still means that the count does not change, because an idle logger may read a steady 3 or 9, not 0.
Where the raw acceleration was seen, it means that two axes hardly vary.
A long enough still run is non-wear from its first epoch. Warm and still is worn, however long: sedated
sleep looks like that. Once off, a knock on the table does not put the device back on.

A sensor inside the case shows shorter removals: the case cools as the logger falls still, and warms when it moves
again. An arm outside the bedclothes cools too, so after the fall the answer waits for the rise.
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
_PROBATION_SECONDS = 60 * 60
_MOVING_TO_BE_WORN_SECONDS = 10 * 60
_LONGEST_KNOCK_SECONDS = 2 * 60  # Choi et al. 2011
_MOST_KNOCKS = 1  # a sleeper stirs again and again
_LONGEST_BRIDGED_GAP_SECONDS = 30 * 60


@dataclass(slots=True)
class WearDetector:
    """Answers True for worn. The answer for an epoch with no count means nothing."""

    off: bool = False
    last_end: int | None = None
    waiting: int = 0  # epochs not yet answered
    waiting_since: int = 0
    moving_seconds: int = 0  # among them
    cooled: int = 0  # how many of the first of them lay still while the case cooled
    knocks: int = 0  # since then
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
        """The answers that this epoch settles, oldest first. `temperature` is the logger's own, of the skin."""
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
        """None if the temperature shows that the logger is on skin."""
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
