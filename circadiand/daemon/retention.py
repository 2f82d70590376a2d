"""Deletes old data, so that the store does not grow without limit. The gateway calls `prune` once a day.

Days, alerts, commands and anything that a server has yet to receive are never deleted. The age of readings and scores
is counted in scored days, so that a wrong clock or a stray timestamp cannot make them look old.

Results cannot be recomputed once their readings are gone, so those before the journal's `sealed_before` are final. Two
sets of readings are kept from before that time: a lead-in, and the days from which baselines were learned. With them a
new version of the engine can fill its windows and find the baseline again.
"""

from collections.abc import Iterator
from itertools import pairwise

from circadiand.config.settings import Retention
from circadiand.store.store import Store
from circadiand.times import BEFORE_ALL_TIME, DAY

LEAD_IN_SECONDS = 21 * DAY  # the engine's longest window, 14 days of temperature, plus the 7 between old checkpoints
# The readings kept around the end of each baseline day. The margin is for a new version that rejects a day or two.
_BEFORE_BASELINE_DAY, _AFTER_BASELINE_DAY = 2 * DAY, 3 * DAY


def prune(store: Store, retention: Retention, *, influxdb: bool) -> None:
    """Delete what is older than the settings allow. Call it inside a transaction, with every reading scored."""
    results = store.results
    if (horizon := results.time_from_end("day", retention.epochs_days)) is not None:
        for measurement in ("epoch", "state", "hour"):
            results.prune(measurement, horizon, spare_undelivered=influxdb)
    if latest := results.latest("device"):
        results.prune("device", latest.time - retention.epochs_days * DAY, spare_undelivered=influxdb)
    if (sealed := results.time_from_end("day", retention.readings_days)) is not None:
        _seal(store, sealed)


def _seal(store: Store, before: int) -> None:
    """Make the results before that time final, and delete the readings that are then no longer needed."""
    if before <= store.journal.sealed_before:
        return
    store.journal.sealed_before, cut = before, before - LEAD_IN_SECONDS
    kept = [(end - _BEFORE_BASELINE_DAY, end + _AFTER_BASELINE_DAY) for end in baseline_day_ends(store)]
    for (_, first), (end, _) in pairwise([(0, BEFORE_ALL_TIME), *kept, (cut, 0)]):
        store.journal.drop(first, min(end, cut))
    store.checkpoints.drop_before(cut)
    store.early.drop_before(cut)
    store.exclusions.drop_before(cut)


def baseline_day_ends(store: Store) -> Iterator[int]:
    """The end of each day that was added to a baseline, or on which a new baseline was started."""
    before = 0
    for day in store.results.each("day"):
        count = int(day.fields["baseline_days"])
        if count > before or "baseline_restart" in day.fields:
            yield day.time
        before = count
