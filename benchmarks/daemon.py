"""One real daemon with both sinks and a simulated Polar at 50 Hz: memory over months, writes, CPU, and a restart.

Months of 50 Hz cannot be sent over D-Bus in minutes, so each day comes as a file of 30 s epochs and a minute of stream.
"""

import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from circadiand.store.downloads import sync_to_disk
from circadiand.store.store import FILE_NAME
from circadiand.times import DAY
from tests.soak import table
from tests.soak.site import Site
from tests.soak.wearable import LIVE, Wearable
from tests.support.daemon import Process
from tests.support.recordings import NOON, simulated_steadily
from tests.support.servers import wait_until
from tests.support.systemd import NotifySocket

_LAUNCHER = """
import pathlib, sys
from circadiand import cli
from tests.soak.dials import Dials
Dials(pathlib.Path(sys.argv.pop(1))).take_over()
cli.main()
"""
_FOLDER = {"driver": "folder", "path": "incoming", "counts": "te_lindert-y"}  # the Polar's kind of count
_FRAME_SECONDS = 1.4


def _counter(pid: int, file: str, name: str) -> int:
    return int(re.search(rf"^{name}:\s*(\d+)", Path(f"/proc/{pid}/{file}").read_text(), re.MULTILINE)[1])


def _cpu_seconds(pid: int) -> float:
    return sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13])) / os.sysconf(
        "SC_CLK_TCK"
    )


def _written(pid: int) -> int:
    return _counter(pid, "io", "write_bytes")


def months(site: Site, wearable: Wearable, pid: int, days: int) -> Iterator[table.Row]:
    minutes, resident = simulated_steadily(days), []
    for day in range(days):
        halves = [r._replace(time=r.time + half) for r in minutes[day * 1440 : day * 1440 + 1440] for half in (0, 30)]
        wearable.stream(60)
        wearable.skip(NOON + (day + 1) * DAY - site.dials.now())
        site.drop(halves)
        if day % 10 == 9:
            site.wait_for_scores(halves[-1].time)
            resident.append(_counter(pid, "status", "VmRSS") / 1024)
    yield table.at_most(f"Resident MB, the most of every tenth day to {days}", max(resident), 300)
    yield table.noted("Resident MB at the peak", round(_counter(pid, "status", "VmHWM") / 1024))
    yield table.noted("Of the resident MB, the libraries' own files", round(_counter(pid, "status", "RssFile") / 1024))
    third = max(len(resident) // 3, 1)
    yield table.at_most("Resident, last third over first", median(resident[-third:]) / median(resident[:third]), 1.05)
    yield table.noted("Store MB", round((site.daemon.state / FILE_NAME).stat().st_size / 1e6))


def writes(site: Site, wearable: Wearable, pid: int, hours: float) -> Iterator[table.Row]:
    """The daemon keeps pace with the stream. The kernel's writing of the mapped index is stood in for."""
    wearable.stream(900)
    before, cpu, start = _written(pid), _cpu_seconds(pid), site.dials.now()
    while site.dials.now() < start + hours * 3600:
        wearable.stream(30)
        wait_until(lambda: wearable.is_stored(site.dials.now() - 195), "the epochs")
        time.sleep(0.02)  # for the deliveries, which a daemon that lags would merge
        sync_to_disk(site.daemon.state / f"{FILE_NAME}-shm")
    written = (_written(pid) - before) / 1e6 * DAY / (site.dials.now() - start)
    assert written, "this file system does not count writes; set TMPDIR to one on a disk"
    yield table.at_most(f"MB written a day, from {hours:g} simulated hours", written, 100)
    for measurement, field, per_hour in (("epoch", "activity", 120), ("device", "last_contact", 12)):
        sent = len(site.influx.query(f"SELECT {field} FROM {measurement} WHERE time > {start:.0f}s"))
        yield table.at_least(f"Points of {measurement} that reached InfluxDB meanwhile", sent, 0.9 * per_hour * hours)
    busy = (_cpu_seconds(pid) - cpu) / (site.dials.now() - start)
    yield table.at_most("Percent of a core, as CPU time over those hours", 100 * busy, 2)


def real_time(site: Site, wearable: Wearable, pid: int, seconds: int) -> Iterator[table.Row]:
    def frame() -> None:
        site.dials.advance(seconds=-_FRAME_SECONDS)  # they have passed already
        wearable.polar.stream(_FRAME_SECONDS)

    cpu, start = _cpu_seconds(pid), time.monotonic()
    while (elapsed := time.monotonic() - start) < seconds:
        time.sleep(_FRAME_SECONDS)
        wearable.bluez.run(frame)
    assert wearable.is_stored(site.dials.now() - 210), "the stream had stopped"
    yield table.at_most(
        f"Percent of a core, over {seconds} s of real time", 100 * (_cpu_seconds(pid) - cpu) / elapsed, 2
    )
    yield table.at_most("Resident MB, streaming", _counter(pid, "status", "VmRSS") / 1024, 300)


def restarts(site: Site) -> Iterator[table.Row]:
    walls, cpus = [], []
    for _ in range(3):
        with NotifySocket(watchdog_seconds=300) as systemd:
            start, command = time.monotonic(), site.daemon.command
            with subprocess.Popen(command, env=os.environ | systemd.environment, stderr=subprocess.DEVNULL) as process:
                try:
                    wait_until(lambda s=systemd: "READY=1" in s.heard, "READY")
                    walls.append(time.monotonic() - start)
                    cpus.append(_cpu_seconds(process.pid))
                    wait_until(lambda s=systemd: s.feeds, "the first scoring")
                    scoring = time.monotonic() - start
                finally:
                    process.kill()
    yield table.at_most("Seconds to READY after a SIGKILL, median of 3", median(walls), 3)
    yield table.noted("CPU seconds to READY", round(median(cpus), 2))
    yield table.noted("Seconds until the engine has scored again", round(scoring, 2))


def run(folder: Path, days: int = 180, hours: float = 8, seconds: int = 60) -> Iterator[table.Row]:
    with Site(folder, devices=[LIVE, _FOLDER]) as site:
        site.dials.skip(NOON - site.dials.now())
        wearable = Wearable(site)
        os.environ.update(site.daemon.environment)
        with Process(site.daemon.config, "run", [sys.executable, "-c", _LAUNCHER, site.dials.path]) as daemon:
            wearable.wait_for_stream()
            pid = daemon.process.pid
            yield from months(site, wearable, pid, days)
            yield from writes(site, wearable, pid, hours)
            yield from real_time(site, wearable, pid, seconds)
        yield from restarts(site)


if __name__ == "__main__":
    table.main(run)
