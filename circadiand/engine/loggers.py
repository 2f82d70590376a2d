"""Keeps track, for `assembly`, of the loggers that send activity and of whether each is on the patient.

A reading does not name its logger, and one folder may get the files of two. So loggers are told apart by their kind of
count and, within one kind, by where in the minute their timestamps fall.
"""

from dataclasses import dataclass, field

from circadiand.algorithms.wear import LOOK_AHEAD_SECONDS, WearDetector
from circadiand.records import Basis, Reading

_JITTER_SHARE = 12  # stamps may stray by a twelfth of an epoch, 5 s in a minute; real logs stray by 1 or 2 s
_MOST_LOGGERS = 8  # far more than a home has at once; it bounds the checkpoint


@dataclass(slots=True)
class Logger:
    basis: Basis
    heard: int  # the time of its last reading
    heard_before: int | None = None  # the time of the reading before that
    worn_at: int | None = None  # the time of the last reading that showed wear, by movement, warmth or a `worn` column
    worn_seconds: int = 0  # the total length of such readings since it was last off
    off: bool = False  # known to be off the body; mere stillness counts only once it has outlasted the look-ahead
    detector: WearDetector = field(default_factory=WearDetector)

    def hear(self, reading: Reading) -> None:
        time, detector = reading.time, self.detector
        self.heard_before, self.heard = self.heard if self.heard < time else None, time
        if says_off(reading):
            self.off = True
        elif reading.activity is None:
            self.off = self.worn_at is None or time - self.worn_at > LOOK_AHEAD_SECONDS
        else:
            count = reading.activity if reading.all_axes is None else reading.all_axes
            case = reading.case_temperature
            skin = reading.temperature if case is None else None
            detector.update(
                time,
                reading.seconds,
                count,
                skin,
                reading.spread,
                case_temperature=case,
                stated_worn=bool(reading.worn),
            )
            self.off = detector.off
            if not (detector.off or detector.waiting):
                self.worn_at = time
                self.worn_seconds += reading.seconds
        if self.off:
            self.worn_seconds = 0

    def within_an_epoch(self, earlier: int | None, later: int) -> bool:
        return earlier is not None and later - earlier <= self.basis.seconds + self.basis.seconds // _JITTER_SHARE


def says_off(reading: Reading) -> bool:
    """Whether the reading is marked as not worn. A `worn` column in the recording overrides the logger's own flag."""
    return bool(reading.off_body) if reading.worn is None else not reading.worn


def sender_of(reading: Reading, loggers: list[Logger]) -> Logger:
    """The logger whose timestamps this reading best continues. If none fits, a new one is added to `loggers`."""
    time, seconds, basis = reading.time, reading.seconds, (reading.counts, reading.site, reading.seconds)
    soonest = seconds - seconds // _JITTER_SHARE
    free = [logger for logger in loggers if logger.basis == basis and time - logger.heard >= soonest]
    if len(free) == 1:
        return free[0]
    if free:
        return min(free, key=lambda one: (min((time - one.heard) % seconds, (one.heard - time) % seconds), -one.heard))
    if len(loggers) >= _MOST_LOGGERS:
        loggers.remove(min(loggers, key=lambda logger: logger.heard))
    loggers.append(Logger(Basis(*basis), time))
    return loggers[-1]
