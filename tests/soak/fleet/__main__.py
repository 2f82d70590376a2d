"""Prints a row for each outage. Exits with 1 if anything is lost or doubled, or the 99th percentile is late."""

import argparse
import os
import resource
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.soak.fleet.outages import Outage, percentile, suffer
from tests.soak.fleet.rig import running_fleet

TARGET_SECONDS = 2.0
OUTAGES = (
    Outage("broker returns, all at once", "broker", 3, at_once=True),
    Outage("clinic returns, all at once", "clinic", 5, at_once=True),
    Outage("broker returns, own pauses", "broker", 30, at_once=False),  # long enough for the longest pause
)
_HEADINGS = ("lost", "no receipt", "extra", "bad backlogs", "spread", "p50", "p99", "p99 from return", "CPU", "results")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.soak.fleet", description=__doc__)
    parser.add_argument("--gateways", type=int, default=500)
    parser.add_argument("--clinics", type=int, default=1, help="processes that share the patients")
    parser.add_argument("--minutes", type=int, default=120, help="of points in each backlog")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if not (1 <= options.clinics <= options.gateways <= 2000 and 1 <= options.minutes <= 1440):
        parser.error("give 1 to 2000 gateways, from 1 to as many clinics, and 1 to 1440 minutes")
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    if most_files < (needed := 8 * options.gateways + 100):
        parser.error(f"that needs {needed} open files, and `ulimit -Hn` is {most_files}")
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    began, missed = time.monotonic(), False
    print(f"{options.gateways} simulated gateways, each with an alert and {options.minutes} points. Times in seconds.")
    _row("outage", *_HEADINGS, "")
    with TemporaryDirectory() as folder, running_fleet(Path(folder), options.gateways, options.clinics) as rig:
        for number, outage in enumerate(OUTAGES):
            got = suffer(rig, outage, number, minutes=options.minutes, seed=options.seed, patience=120)
            p50, p99 = percentile(got.from_publish, 50), percentile(got.from_publish, 99)
            miss = got.faults > 0 or p99 > TARGET_SECONDS
            missed |= miss
            counts = (got.alerts_lost, got.receipts_missing, got.extra_pushes, got.backlogs_wrong)
            times = (got.publish_spread, p50, p99, percentile(got.from_return, 99), got.clinic_cpu_seconds)
            times += (got.results_seconds,)
            _row(outage.name, *map(str, counts), *(f"{time:.2f}" for time in times), "MISS" if miss else "ok")
    print(f"p50, p99: from an alert's first publish to its push at the webhook. Target: p99 within {TARGET_SECONDS:g}.")
    print("spread: between the earliest and latest of those publishes. return: when the server's process was started.")
    print("CPU: the clinic's, until the last push. results: from the return until all points were found in InfluxDB.")
    cpu = sum(os.times()[:4])
    print(
        f"{time.monotonic() - began:.0f} s, {cpu:.0f} s of CPU, load {os.getloadavg()[0]:.1f}, {os.cpu_count()} cores"
    )
    return int(missed)


def _row(name: str, *cells: str) -> None:
    widths = (*(max(len(heading), 5) for heading in _HEADINGS), 0)
    print(name.ljust(28), *(cell.rjust(width) for cell, width in zip(cells, widths, strict=True)), sep="  ", flush=True)


if __name__ == "__main__":
    sys.exit(main())
