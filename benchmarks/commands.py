"""Whole processes: `--help`, and `replay` of simulated days, beside the start-up that no replay can avoid."""

import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import medians
from tests.support.recordings import as_csv, simulated_steadily

# The peak is read by the process itself, since a child's own count starts from its parent's size.
PROGRAM = """
import atexit, pathlib, re, sys
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]))
{}
"""
MAIN = PROGRAM.format("from circadiand.cli import main; main()")


def main(folder):
    commands = {"import numba": [PROGRAM.format("import numba")], "--help": [MAIN, "--help"]}
    for days in (14, 140):
        (path := folder / f"{days}.csv").write_text(as_csv(simulated_steadily(days)))
        commands[f"replay, {days} days"] = [MAIN, "replay", path, "--timezone", "UTC", "--json"]
    peaks = {}

    def run(name):
        printed = subprocess.run([sys.executable, "-c", *commands[name]], check=True, capture_output=True).stdout
        peaks[name] = int(printed.split()[-1]) / 1024

    seconds, usual = medians({name: partial(run, name) for name in commands}, rounds=5), "replay, 14 days"
    for name, time in seconds.items():
        memory = f"{peaks[name]:5.0f} MB {peaks[name] / peaks[usual]:5.2f}x"
        print(f"{name:<18}{time:6.2f} s {time / seconds[usual]:5.2f}x {memory}")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch))
