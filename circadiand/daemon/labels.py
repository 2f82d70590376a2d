"""Which body site and kind of count a device's readings belong to, as its configuration changes.

Old files stay in the folder and may be read again. Were they given today's labels, a logger moved from
wrist to chest would carry its wrist baseline along.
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
    after: int
    site: str
    counts: str | None  # None: what the driver says
    utc_offset: int | None


def record_labels(store: Store, device: DeviceSettings) -> list[Period]:
    """The device's periods, oldest first. A change applies after the last reading it has stored."""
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
        # These are computed here and are not counts that the user could know better.
        known = reading.counts in (NO_COUNTS, DEGREE_COUNTS) or reading.counts.startswith(CROSSING_COUNTS)
        counts = reading.counts if known else period.counts or reading.counts
        return reading._replace(site=period.site, counts=counts)

    return [label(reading) for reading in readings]
