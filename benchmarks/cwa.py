"""Time and memory to turn a simulated 100 Hz CWA file into epochs, each size in a process of its own."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.drivers.emulators.axivity import blocks, header
from tests.support.recordings import NOON

_READ = """
import pathlib, re, sys, time
from circadiand.drivers.files import cwa_reader, disk, options
start = time.perf_counter()
epochs = len(disk.read_files([pathlib.Path(sys.argv[1])], options.ReadOptions("UTC"), print))
peak = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(epochs, time.perf_counter() - start, int(peak) / 1024)
"""

with TemporaryDirectory() as folder:
    path, hours, first = Path(folder, "simulated.cwa"), 0, None
    path.write_bytes(header(rate_code=74))
    for days in (1, 7):
        with path.open("ab") as file:
            file.writelines(
                blocks(NOON + hour * 3600, NOON + (hour + 1) * 3600, 74) for hour in range(hours, days * 24)
            )
        hours = days * 24
        epochs, seconds, peak = map(float, subprocess.check_output([sys.executable, "-c", _READ, path]).split())
        first = first or (seconds, peak)
        print(
            f"{days} d, {path.stat().st_size / 2**20:.0f} MB, {epochs:.0f} epochs: "
            f"{seconds:.1f} s ({seconds / first[0]:.1f}x), {peak:.0f} MB resident ({peak / first[1]:.2f}x)"
        )
