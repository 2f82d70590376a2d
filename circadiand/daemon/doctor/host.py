"""Checks the gateway machine's own clock and disk."""

import os
import shutil
import time
from pathlib import Path

from circadiand.daemon.doctor.result import Verdict
from circadiand.drivers import ntp_status
from circadiand.drivers.drift import EARLIEST_NOW
from circadiand.times import iso, zone_named

_LEAST_FREE_BYTES = 2**30  # twice the download of a full Axivity logger


def clock(timezone: str) -> Verdict:
    now, remedy = iso(int(time.time()), zone_named(timezone)), "run `timedatectl set-ntp true` and check the network"
    if time.time() < EARLIEST_NOW:
        return "FAIL", f"it says {now}; {remedy}"
    if not ntp_status.synchronised():
        return "note", f"it says {now}, but no time server has confirmed that; {remedy}"
    return "ok", f"{now}, synchronised"


def disk(state_dir: Path) -> Verdict:
    folder = next(folder for folder in (state_dir, *state_dir.parents) if os.path.lexists(folder))
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        return "FAIL", f"{folder} is not a folder that this user can write to; give state_dir to the daemon's user"
    free = shutil.disk_usage(folder).free
    if free < _LEAST_FREE_BYTES:
        return "FAIL", f"only {free >> 20} MB are free in {folder}; free 1 GB, or lower keep_downloads_mb"
    return "ok", f"{free / 2**30:.1f} GB free in {folder}"
