"""A disk that is full, read-only or refuses every write, under a running daemon and at its start.

The first two are a small tmpfs in a private mount namespace. Linux remounts nothing read-only while a file is open
for writing, so under a running daemon the nearest thing stands in: a file size limit of 0, which fails every write.
"""

import os
import resource
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from circadiand.times import DAY
from tests.soak import table
from tests.soak.site import Site, alerts_due
from tests.soak.wearable import LIVE, RECORDING, Wearable
from tests.support.clinic import Clinic, Webhook
from tests.support.recordings import simulated
from tests.support.servers import wait_until

_IN_NAMESPACE = "--in-namespace"


class NoWrites:
    name = "No writes"

    def __init__(self, site: Site) -> None:
        self._daemon = site.daemon

    def fail(self, failing: bool) -> None:
        self._daemon.largest_file = limit = 0 if failing else resource.RLIM_INFINITY
        if self._daemon.process.is_alive():
            resource.prlimit(self._daemon.process.pid, resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))


class _Tmpfs:
    def __init__(self, site: Site) -> None:
        self._state = site.daemon.state
        self._state.mkdir()
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=48m", "soak", self._state], check=True)
        site.callback(subprocess.run, ["umount", "--lazy", self._state], check=True)


class Full(_Tmpfs):
    name = "Full"

    def fail(self, failing: bool) -> None:
        if not failing:
            (self._state / "filler").unlink()
            return
        with suppress(OSError):
            (self._state / "filler").write_bytes(bytes(48 * 2**20))


class ReadOnly(_Tmpfs):
    name = "Read-only"

    def fail(self, failing: bool) -> None:
        subprocess.run(["mount", "-o", f"remount,{'ro' if failing else 'rw'}", "soak", self._state], check=True)


def files(folder: Path, kind: type, *, at_start: bool, days: int = 14) -> Iterator[table.Row]:
    """By day 13 a decline comes while the disk fails, with the real clinic listening."""
    readings, name = simulated(days=days, minutes=5), f"{kind.name}, {'at start' if at_start else 'running'}"
    first = 2 * DAY // 300
    with Site(folder, mqtt={"heartbeat_seconds": 0.2}) as site:
        disk, webhook = kind(site), Webhook()
        site.callback(webhook.close)
        site.drop(readings[:first])
        site.daemon.start()
        site.wait_for_scores(readings[first - 1].time)
        if at_start:
            site.daemon.stop(signal.SIGKILL)
        disk.fail(True)
        site.drop(readings[first:])
        if at_start:
            site.daemon.start()
        # A clinic that ran earlier could take a slow start for silence, and page for that instead.
        wait_until(lambda: "disk" in site.problems, "the status to name the disk")
        site.enter_context(Clinic(folder, site.broker, webhook, silent_minutes=0.02))
        wait_until(lambda: any("not been able to alert" in push["message"] for push in webhook.pushes), "the push")
        yield table.equal(f"{name}: the care team is paged; the status still names it", "disk" in site.problems)
        disk.fail(False)
        yield table.equal(f"{name}: recovers by itself with every point", site.holds_scores_of(readings))
        due = alerts_due(readings)
        wait_until(lambda: len(site.told) >= len(due) and not site.problems, "the alerts, and a clear status")
        yield table.equal(f"{name}: the {len(due)} due alerts came, and no other", site.told == due)


def logger(folder: Path, kind: type) -> Iterator[table.Row]:
    with Site(folder, devices=[RECORDING]) as site:
        disk, wearable, erased = kind(site), Wearable(site), []
        site.daemon.start()
        wait_until(lambda: wearable.polar.recording, "the recording")
        disk.fail(True)
        wait_until(lambda: "disk" in site.problems and wearable.polar.recording, "the problem")
        wearable.polar.on_remove = lambda path: not erased.append(path)
        start, visits = site.dials.now() + 2, wearable.bluez.calls["Connect"]
        site.dials.advance(seconds=600)
        end = site.dials.now()
        wait_until(lambda: wearable.bluez.calls["Connect"] >= visits + 3, "more visits")
        yield table.equal(f"{kind.name}, Polar recording: files erased meanwhile", len(erased), 0)
        disk.fail(False)
        wait_until(lambda: wearable.is_stored(end - 90), "the collection")
        yield table.equal(f"{kind.name}, Polar recording: epochs lost", wearable.epochs_missing(start, end - 30), 0)


def stream(folder: Path, kind: type) -> Iterator[table.Row]:
    with Site(folder, devices=[LIVE]) as site:
        disk, wearable = kind(site), Wearable(site)
        site.daemon.start()
        wearable.wait_for_stream()
        wearable.stream(90)
        start = site.dials.now()
        disk.fail(True)
        wearable.stream(300)
        wait_until(lambda: "disk" in site.problems, "the problem")
        time.sleep(0.2)
        end = site.dials.now()
        disk.fail(False)
        wait_until(lambda: "disk" not in site.problems, "the recovery")
        wearable.stream(210)
        wait_until(lambda: wearable.is_stored(end), "the stream")
        yield table.equal(f"{kind.name}, Polar streaming: epochs lost", wearable.epochs_missing(start, end), 0)


def run(folder: Path) -> Iterator[table.Row]:
    for kind in (Full, NoWrites):
        yield from files(folder / f"{kind.__name__}-files", kind, at_start=False)
        yield from logger(folder / f"{kind.__name__}-logger", kind)
        yield from stream(folder / f"{kind.__name__}-stream", kind)
    for kind in (Full, ReadOnly):
        yield from files(folder / f"{kind.__name__}-start", kind, at_start=True)


if __name__ == "__main__":
    if _IN_NAMESPACE not in sys.argv:
        os.execvp(
            "unshare", ["unshare", "--map-root-user", "--mount", sys.executable, "-m", "tests.soak.disk", _IN_NAMESPACE]
        )
    table.main(run)
