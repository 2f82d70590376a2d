"""Gives each reading the body site and kind of count that were configured for its device when it was taken.

Old files stay in a watched folder and may be read again. If they got today's labels, a logger that was moved from wrist
to chest would carry its wrist baseline along. So the store keeps each device's history of labels, and `inbox` applies
it.
"""

import json
from collections.abc import Sequence
from typing import NamedTuple

from circadiand.config.devices import DeviceSettings, FolderDevice
from circadiand.errors import ConfigError
from circadiand.records import CROSSING_COUNTS, DEGREE_COUNTS, NO_COUNTS, Reading
from circadiand.store.store import Store
from circadiand.times import BEFORE_ALL_TIME


class Period(NamedTuple):
    """The labels of a device's readings later than `after`, until the next period."""

    after: int
    site: str
    counts: str | None  # None | None keeps the kind that the driver gives
    utc_offset: int | None


def record_labels(store: Store, device: DeviceSettings) -> list[Period]:
    """Add the device's configuration to its history, and return the history, oldest first.

    A change applies to the readings after the last one that is stored.
    """
    key, last_reading = f"labels {device.name}", store.journal.last_time(str(device.name))
    of_files = (device.counts, device.utc_offset) if isinstance(device, FolderDevice) else (None, None)
    now = Period(BEFORE_ALL_TIME, device.site, *of_files)
    periods = [Period(*period) for period in json.loads(store.meta.get(key) or "[]")]
    if last_reading is None or not periods:
        periods = [now]
    elif periods[-1].utc_offset != now.utc_offset:
        raise ConfigError(
            f"device {device.name}: utc_offset has changed, which would store its readings a second time at other "
            "instants; restore it and give later files a device and folder of their own, or use a new state_dir"
        )
    elif (periods[-1].site, periods[-1].counts) != (now.site, now.counts):
        periods.append(now._replace(after=last_reading))
    store.meta.set(key, json.dumps(periods))
    return periods


def labelled(readings: Sequence[Reading], periods: Sequence[Period]) -> list[Reading]:
    def label(reading: Reading) -> Reading:
        period = next(period for period in reversed(periods) if period.after < reading.time)
        # These kinds are assigned by circadiand itself, so the configuration does not override them.
        known = reading.counts in (NO_COUNTS, DEGREE_COUNTS) or reading.counts.startswith(CROSSING_COUNTS)
        counts = reading.counts if known else period.counts or reading.counts
        return reading._replace(site=period.site, counts=counts)

    return [label(reading) for reading in readings]
