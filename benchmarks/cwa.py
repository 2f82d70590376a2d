"""Time and memory to turn a simulated 100 Hz CWA file into epochs: whole processes, the median of three."""

import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.drivers.emulators.axivity import blocks, header
from tests.support.recordings import NOON

RUNS = 3
_READ = """
import pathlib, re, sys, time
from circadiand.formats import disk
from circadiand.formats import options
epochs = len(disk.read_files([pathlib.Path(sys.argv[1])], options.ReadOptions("UTC"), print))
peak = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(epochs, time.process_time(), int(peak) / 1024)
"""


def measured(path: Path) -> list[float]:
    """Wall seconds, epochs, CPU seconds and the peak of resident MB."""
    start = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-c", _READ, path])
    return [time.perf_counter() - start, *map(float, output.split())]


def main(path: Path) -> None:
    path.write_bytes(header(rate_code=74))
    print("days  file MB  epochs  wall s  CPU s  ratio  resident MB  ratio")
    hours, first = 0, None
    for days in (1, 7):
        with path.open("ab") as file:
            file.writelines(blocks(NOON + at * 3600, NOON + (at + 1) * 3600, 74) for at in range(hours, days * 24))
        hours = days * 24
        if first is None:
            measured(path)  # compiles
        wall, epochs, cpu, peak = map(statistics.median, zip(*(measured(path) for _ in range(RUNS)), strict=True))
        first = first or (cpu, peak)
        print(
            f"{days:4}{path.stat().st_size / 2**20:9.0f}{epochs:8.0f}{wall:8.1f}{cpu:7.1f}{cpu / first[0]:7.1f}"
            f"{peak:13.0f}{peak / first[1]:7.2f}"
        )


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch, "simulated.cwa"))
