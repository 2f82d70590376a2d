"""Minutes made to order."""

from datetime import datetime

import numpy as np

from circadiand.engine.measures.minutes import COLUMNS, Minutes
from circadiand.times import instant_of, zone_named


def minutes_of(days, first="2025-01-06T12:00", zone="UTC", **channels):
    """Each channel is a function of the clock's hour and of the hours elapsed."""
    start = instant_of(datetime.fromisoformat(first).replace(tzinfo=zone_named(zone)))
    minutes = Minutes(start, zone_named(zone), np.full((len(COLUMNS), round(days * 1440)), np.nan))
    for name, values in channels.items():
        minutes.table[COLUMNS.index(name)] = values(minutes.clock_hours, np.arange(len(minutes)) / 60)
    return minutes


def between(hours, start, end):
    """On the clock."""
    return (hours - start) % 24 < (end - start) % 24
