"""Times the report of a simulated patient with 180 days of 30-s epochs, and measures its memory.

The patient's store is scored first, which takes a few minutes. Times are in seconds of CPU.
"""

import json
import logging
import os
import subprocess
import sys
import time
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from circadiand.daemon.demo.patient import readings_by_day
from circadiand.engine.columns import EpochColumns
from circadiand.report import MOST_DAYS, page
from circadiand.report.sources import from_results, paired
from circadiand.store.store import read_store
from circadiand.times import DAY
from tests.support.gateway import add, catch_up, new_pipeline, opened
from tests.support.recordings import UTC, as_csv

CYCLE = [1.0] * 14 + [0.2] * 4 + [0.6] * 3  # the strength of the rhythm on each day of three weeks
# The peak is read inside the process. What the parent is told of a child includes the parent's own memory at the fork.
MEASURED = """
import atexit, re, sys, time
status = lambda: open("/proc/self/status").read()
atexit.register(lambda: print(time.process_time(), re.search(r"VmHWM:\\s*(\\d+)", status())[1]))
"""
COMMAND = "from circadiand.cli import main; main()"
REHEARSAL = "from circadiand.report.rehearsal import rehearse; rehearse()"


def write_patient(folder, days):
    strengths = [CYCLE[day % len(CYCLE)] for day in range(days)]
    settings = {
        "patient": {"id": "p017", "timezone": "UTC"},
        "state_dir": str(folder / "state"),
        "devices": [{"driver": "folder", "path": str(folder / "incoming")}],
    }
    (folder / "gateway.yaml").write_text(json.dumps(settings))
    with opened(folder / "state") as store, (folder / "wrist.csv").open("w") as file:
        for number, day in enumerate(readings_by_day(UTC, 0, date(2025, 1, 6), strengths)):
            halves = [
                reading._replace(time=reading.time + offset, seconds=30, activity=reading.activity // 2)
                for reading in day
                for offset in (0, 30)
            ]
            add(store, halves)
            file.write(as_csv(halves, header=not number))
        catch_up(new_pipeline(store))


def warm(work):
    def seconds():
        start = time.process_time()
        work()
        return time.process_time() - start

    return median([seconds() for _ in range(6)][1:])


def in_a_warm_process(folder):
    """As at the clinic, but for the reading of its store: the results are already in memory."""
    with read_store(folder / "state") as store:
        points = [store.results.points(name) for name in ("day", "hour", "basis")]
        epochs, alerts = EpochColumns.of(store.results.each("epoch")), paired(store.alerts.events(), {})
    last = int(epochs.time[-1])

    def case():
        return from_results(UTC, *points, alerts, [], epochs.between, last, MOST_DAYS)

    def alert(kind):
        return warm(lambda: page.alert_figure(case(), kind, last - 2 * DAY, last - DAY, None))

    kinds = "worsened", "temperature_rise", "phase_shift", "not_worn"
    print(f"{'The case and every fragment':<44}{warm(lambda: page.fragments(case())):7.2f} s")
    print(f"{'The case and the slowest figure of an alert':<44}{max(map(alert, kinds)):7.2f} s")


def in_a_new_process(name, code, *arguments, **environment):
    command = [sys.executable, "-c", MEASURED + code, *arguments]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=os.environ | environment)
    seconds, kilobytes = printed.stdout.split()[-2:]
    print(f"{name:<44}{float(seconds):7.2f} s{int(kilobytes) * 1024 / 1e6:6.0f} MB", flush=True)


def measure(folder):
    in_a_warm_process(folder)
    with TemporaryDirectory() as empty:
        in_a_new_process("Warming up with no compiled code", REHEARSAL, NUMBA_CACHE_DIR=empty)
    report = "report", "--output", folder / "report.html"
    in_a_new_process("report --config", COMMAND, *report, "--config", folder / "gateway.yaml")
    print(f"{'The page':<44}{(folder / 'report.html').stat().st_size / 1e3:7.0f} kB")
    in_a_new_process("report of a CSV file", COMMAND, *report, folder / "wrist.csv", "--timezone", "UTC")


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # the patient's alerts
    with TemporaryDirectory() as scratch:
        write_patient(Path(scratch), MOST_DAYS)
        measure(Path(scratch))
