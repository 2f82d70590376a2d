"""Keeps the store bounded. Days, alerts, commands and whatever a server still lacks are never dropped.

Age is counted in scored days, so no clock and no stray stamp can make data look old.

Results before the journal's `sealed_before` are final. Behind that line the journal keeps only a lead-in and the
days that baselines were learned from, from which a new method finds its baseline and its windows again.
"""

from collections.abc import Iterator
from itertools import pairwise

from circadiand.config.settings import Retention
from circadiand.store.store import Store
from circadiand.times import BEFORE_ALL_TIME, DAY

LEAD_IN_SECONDS = 21 * DAY  # the longest window is the 14 days of temperature; a checkpoint may be 7 before that
_BEFORE_BASELINE_DAY, _AFTER_BASELINE_DAY = 2 * DAY, 3 * DAY  # from its end; a new method may reject a day or two


def prune(store: Store, retention: Retention, *, influxdb: bool) -> None:
    """Call inside a transaction, with everything scored."""
    results = store.results
    if (horizon := results.time_from_end("day", retention.epochs_days)) is not None:
        for measurement in ("epoch", "state", "hour"):
            results.prune(measurement, horizon, spare_undelivered=influxdb)
    if latest := results.latest("device"):
        results.prune("device", latest.time - retention.epochs_days * DAY, spare_undelivered=influxdb)
    if (sealed := results.time_from_end("day", retention.readings_days)) is not None:
        _seal(store, sealed)


def _seal(store: Store, before: int) -> None:
    if before <= store.journal.sealed_before:
        return
    store.journal.sealed_before, cut = before, before - LEAD_IN_SECONDS
    kept = [(end - _BEFORE_BASELINE_DAY, end + _AFTER_BASELINE_DAY) for end in baseline_day_ends(store)]
    for (_, first), (end, _) in pairwise([(0, BEFORE_ALL_TIME), *kept, (cut, 0)]):
        store.journal.drop(first, min(end, cut))
    store.checkpoints.drop_before(cut)
    store.early.drop_before(cut)


def baseline_day_ends(store: Store) -> Iterator[int]:
    before = 0
    for day in store.results.each("day"):
        count = int(day.fields["baseline_days"])
        if count > before or "baseline_restart" in day.fields:
            yield day.time
        before = count
