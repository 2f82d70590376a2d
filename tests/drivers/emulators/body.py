"""A simulated wearer, as a function of true time alone: asleep from 23:00 to 07:00 UTC."""

import numpy as np


def _chance(slots):
    return np.modf(np.abs(np.sin(slots % 100_003 * 12.9898)) * 43_758.5453)[0]


def asleep(times):
    return (times / 3600 + 1) % 24 < 8


def acceleration(times):
    """Rows in g. The forearm lies along y: flat in bed, raised by day."""
    minutes = np.arange(times[0] // 60 - 1, times[-1] // 60 + 3)
    night = asleep(minutes * 60)
    tilts = np.where(night, 5 + 10 * _chance(minutes // 20), 35 + 40 * _chance(minutes))
    efforts = np.where(night, 0.06 * (_chance(minutes + 7) > 0.95), 0.05 + 0.1 * _chance(minutes // 10))
    shares = np.where(night, 0.3, 0.2 + 0.8 * _chance(minutes // 10 + 3))
    minute = (times // 60 - minutes[0]).astype(int)
    tilt, second = np.radians(np.interp(times, minutes * 60, tilts)), times % 60
    effort = efforts[minute] * np.clip(np.minimum(second, shares[minute] * 60 - second), 0, 1)
    swing, shake = (effort * np.sin(2 * np.pi * hz * second) for hz in (1.1, 5))
    return np.column_stack([swing / 2, np.sin(tilt) + swing, np.cos(tilt) + shake])


def skin_celsius(times):
    return 33 + 1.5 * np.cos(2 * np.pi * (times / 3600 - 3) / 24)


def sample_times(start, end, hz):
    return np.arange(np.ceil(start * hz), np.ceil(end * hz)) / hz
