"""`replay` of 14 simulated days as a whole process, beside the start-up that no replay can avoid."""

import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.daemon import PROGRAM
from tests.support.recordings import as_csv, simulated

RUNS = 7


def seconds(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main(folder: Path) -> None:
    commands = {"import numba and scipy.optimize": [sys.executable, "-c", "import numba, scipy.optimize"]}
    recording = folder / "simulated.csv"
    recording.write_text(as_csv(simulated(days=14)))
    commands["replay, 14 days at 1 minute"] = [*PROGRAM, "replay", str(recording), "--timezone", "UTC", "--json"]
    commands["demo"] = [*PROGRAM, "demo"]
    rounds = [[seconds(command) for command in commands.values()] for _ in range(1 + RUNS)][1:]  # the first compiles
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    for name, median in zip(commands, medians, strict=True):
        print(f"{name:<34}{median:5.2f} s  {median / medians[0]:4.1f}x")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch))
