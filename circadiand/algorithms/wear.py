"""Worn or not worn, from stillness and, where there is one, skin temperature.

Still means that the count does not change, because an idle logger may read a steady 3 or 9, not 0.
Where the raw acceleration was seen, it means that two axes hardly vary.
A long enough still run is non-wear from its first epoch. Warm and still is worn, however long: sedated
sleep looks like that. Once off, a knock on the table does not put the device back on.
"""

from dataclasses import dataclass

from circadiand.records import COLD_CELSIUS, HOT_CELSIUS, WARM_CELSIUS

LOOK_AHEAD_SECONDS = 150 * 60  # the still run needed with no temperature; sleep often has 90 to 130 minutes
_STILL_WHEN_COOL_SECONDS = 90 * 60  # Choi et al. 2011
_STILL_WHEN_COLD_SECONDS = 30 * 60
_IDLE_NOISE = 5.0  # counts between one idle epoch and the next; longer epochs than a minute average it down
_IDLE_NOISE_WHEN_COLD = 100.0  # a cold logger that only trembles is lying on something
_STILL_SPREAD_MG = 13.0  # Zhou et al. 2015, as wristpy has it
_PROBATION_SECONDS = 60 * 60
_MOVING_TO_BE_WORN_SECONDS = 10 * 60
_LONGEST_BRIDGED_GAP_SECONDS = 30 * 60


@dataclass(slots=True)
class WearDetector:
    """Answers True for worn. The answer for an epoch with no count means nothing."""

    off: bool = False
    last_count: float | None = None
    last_end: int | None = None
    waiting: int = 0  # epochs not yet answered
    waiting_since: int = 0
    moving_seconds: int = 0  # among them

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
        stated_worn: bool = False,
    ) -> list[bool]:
        after_gap = self.last_end is not None and time - self.last_end > _LONGEST_BRIDGED_GAP_SECONDS
        answers = self.flush() if after_gap or stated_worn else []
        if count is None:
            self.waiting += 1
            return answers + (self.flush() if self.waiting == 1 else [])
        moving = self._count_moved(seconds, count, temperature) if spread is None else spread >= _STILL_SPREAD_MG
        self.last_count, self.last_end = count, time + seconds
        if not self.waiting:
            self.waiting_since = time
        self.waiting += 1
        self.moving_seconds += seconds * moving
        waited = time + seconds - self.waiting_since

        if stated_worn or (temperature is not None and WARM_CELSIUS <= temperature <= HOT_CELSIUS):
            self.off = False
        elif self.off:
            if self.moving_seconds >= _MOVING_TO_BE_WORN_SECONDS:
                self.off = False
            elif self.moving_seconds and waited < _PROBATION_SECONDS:
                return answers
        elif not moving:
            if waited < _stillness_needed(temperature):
                return answers
            self.off = True
        return answers + self.flush()

    def flush(self) -> list[bool]:
        answers = [not self.off] * self.waiting
        self.waiting = self.moving_seconds = 0
        return answers

    def _count_moved(self, seconds: int, count: float, temperature: float | None) -> bool:
        cold = temperature is not None and temperature < COLD_CELSIUS
        noise = (_IDLE_NOISE_WHEN_COLD if cold else _IDLE_NOISE) * min(1.0, 60 / seconds)
        return self.last_count is not None and abs(count - self.last_count) > noise


def _stillness_needed(temperature: float | None) -> int:
    if temperature is None:
        return LOOK_AHEAD_SECONDS
    return _STILL_WHEN_COLD_SECONDS if temperature < COLD_CELSIUS else _STILL_WHEN_COOL_SECONDS
