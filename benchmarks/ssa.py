"""Time and memory of SSA beside a full SVD, each in a process of its own; then real people beside the paper's."""

import subprocess
import sys
from contextlib import suppress

import numpy as np

from benchmarks.people import people
from circadiand.algorithms.cosinor import cosinor
from circadiand.algorithms.series import known_span
from circadiand.algorithms.ssa import ssa
from circadiand.analysis import Recording
from circadiand.errors import InsufficientDataError
from circadiand.times import zone_named
from tests.support.recordings import DATA, read

_RUN = """
import pathlib, re, sys, time
import numpy as np
from circadiand.algorithms.ssa import ssa
method, days, path = sys.argv[1:]
counts = np.resize(np.loadtxt(path, delimiter=",", skiprows=1, usecols=-1, max_rows=10080), int(days) * 1440)
start = time.perf_counter()
if method == "ssa":
    first = ssa(counts, 1, (np.arange(len(counts)) + 0.5) / 60 % 24).fractional_variances[0]
else:
    singular = np.linalg.svd(np.lib.stride_tricks.sliding_window_view(counts, 1440), full_matrices=False).S
    first = singular[0] ** 2 / (singular**2).sum()
peak = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(first, time.perf_counter() - start, time.process_time(), int(peak) / 1024)
"""
_PUBLISHED = {
    "gamma1": (0.85, 0.17),
    "gamma2": (0.86, 0.15),
    "R2, SSA": (0.20, 0.06),
    "R2, cosinor": (0.14, 0.06),
    "correlation": (0.83, 0.10),
}


def cost() -> None:
    week = None
    for method, days in (("ssa", 7), ("full SVD", 7), ("ssa", 180)):
        command = [sys.executable, "-c", _RUN, method, str(days), min(people("simula").glob("*_*.csv"))]
        first, seconds, cpu, peak = map(float, subprocess.check_output(command).split())
        week = week or (seconds, peak)
        print(
            f"{method}, {days} d: {seconds:.2f} s ({seconds / week[0]:.1f}x); whole process {cpu:.2f} s of CPU, "
            f"{peak:.0f} MB resident ({peak / week[1]:.1f}x); first share {first:.8f}"
        )


def first_week(path, timezone):
    minutes = Recording.of(read(path, timezone), zone_named(timezone)).minutes
    start = known_span(minutes.activity).start
    counts, hours = minutes.activity[start:][:10080], minutes.clock_hours[start:][:10080]
    found, fit, worn = ssa(counts, 1, hours), cosinor(counts, 1, hours), np.isfinite(counts)
    correlation = np.corrcoef(found.circadian[worn], fit.curve(hours[worn]))[0, 1]
    return found.gamma1, found.gamma2, found.r_squared, fit.r_squared, correlation


def controls(pattern: str, timezone: str) -> None:
    weeks = []
    for path in sorted(DATA.glob(pattern)):
        with suppress(InsufficientDataError):
            weeks.append(first_week(path, timezone))
    print(f"{pattern}, {len(weeks)} people")
    if not weeks:  # simulated patients cannot be compared with published values
        return
    for (name, (mean, sd)), values in zip(_PUBLISHED.items(), np.transpose(weeks), strict=True):
        print(
            f"  {name:<12}{values.mean():.2f} ± {values.std(ddof=1):.2f}, median {np.median(values):.2f}; "
            f"published {mean:.2f} ± {sd:.2f}"
        )


cost()
controls("simula/control_*.csv", "Europe/Oslo")
controls("acttrust_week/???.txt", "Europe/Berlin")
