"""Times how long the gateway has waited for new data, from which `alerting` raises `no_data`.

The time is counted only while the daemon runs, so that a jump of the clock cannot add to it. It is saved in the store
now and then, so that it survives a restart.
"""

import json

from circadiand.daemon import clock
from circadiand.store.meta import Meta

_SAVE_SECONDS = 600  # how often the count is saved, and so the most that a restart can lose of it


class Silence:
    """One timer, kept in the store under `key`. Call its methods inside a transaction."""

    def __init__(self, meta: Meta, key: str = "silence") -> None:
        self._meta = meta
        self._key = key
        self._newest: int | None = None
        self._since: float | None = None
        self._saved = 0.0

    def seconds(self, newest: int | None, now: int) -> float:
        """How long it is since `newest`, the end of the newest activity, last changed, however old that activity is."""
        if self._since is None:
            self._saved = self._stored(newest, now)
            self._newest, self._since = newest, clock.uptime() - self._saved
        if newest != self._newest:
            self._newest, self._since, self._saved = newest, clock.uptime(), 0
        seconds = clock.uptime() - self._since
        if seconds - self._saved >= _SAVE_SECONDS:
            self.save()
        return seconds

    def save(self) -> None:
        if self._since is not None:
            self._saved = clock.uptime() - self._since
            self._meta.set(self._key, json.dumps([self._newest, self._saved]))

    def _stored(self, newest: int | None, now: int) -> float:
        if stored := self._meta.get(self._key):
            known, seconds = json.loads(stored)
            return float(seconds) if known == newest else 0
        # Stores of format 3 kept the time of the last arrival instead.
        known, _, arrival = (self._meta.get("last_arrival") or "").partition(" ")
        return max(now - int(arrival), 0) if known == str(newest) else 0
