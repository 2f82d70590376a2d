"""Has numba load or compile its functions before the gateway tells systemd that it is ready.

Compiling is slow, and would look like a hang if it happened after systemd's watchdog had started counting. The
filters for raw acceleration are left until they are needed, since a gateway that gets only counts never loads them.
"""

from circadiand.engine.engine import Engine, EngineSettings
from circadiand.records import UNSTATED_COUNTS, Reading
from circadiand.times import DAY, HOUR

_DAYS = 5  # enough for a Rhythm Index with its interval
_EPOCH_SECONDS = 300  # the longest allowed, which makes the fewest readings


def warm_up() -> None:
    """Run made-up data through a whole engine, since numba compiles a function anew for each set of argument types."""
    Engine(EngineSettings("UTC")).feed([_made_up(time) for time in range(0, _DAYS * DAY, _EPOCH_SECONDS)])


def _made_up(time: int) -> Reading:
    awake, jitter = time % DAY >= 8 * HOUR, time // _EPOCH_SECONDS * 37 % 101
    activity = 200.0 + 9 * jitter if awake else float(jitter)
    return Reading(time, _EPOCH_SECONDS, UNSTATED_COUNTS, activity=activity, light=300.0 * awake)
