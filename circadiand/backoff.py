"""Pauses between retries."""

import random

_FIRST_SECONDS = 0.5
_LONGEST_SECONDS = 20.0  # how stale an alert can be once its server is back


class Backoff:
    """Doubles up to a cap, at random so that a fleet of gateways does not return all at once."""

    def __init__(self) -> None:
        self._ceiling = _FIRST_SECONDS

    def next_pause(self) -> float:
        pause = random.uniform(self._ceiling / 2, self._ceiling)
        self._ceiling = min(2 * self._ceiling, _LONGEST_SECONDS)
        return pause

    def reset(self) -> None:
        self._ceiling = _FIRST_SECONDS
