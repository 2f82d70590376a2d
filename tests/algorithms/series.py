"""Simulated series for the tests of the rhythm methods."""

import numpy as np


def clock(days, step=10, start=12.0):
    return (start + (np.arange(round(days * 1440 / step)) + 0.5) * step / 60) % 24


def wave(hours, peak, period=24.0):
    return np.cos(2 * np.pi * (hours - peak) / period)


def red_noise(rng, length, memory):
    """Of unit variance; its autocorrelation falls by e in `memory` steps."""
    kernel = np.exp(-np.arange(8 * memory) / memory)
    return np.convolve(rng.normal(size=length + len(kernel) - 1), kernel / np.linalg.norm(kernel), "valid")


def minutes_apart(a, b):
    return np.abs((np.asarray(a) - b + 12) % 24 - 12) * 60
