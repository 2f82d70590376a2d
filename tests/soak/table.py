"""What a run found, beside what it should have."""

import os
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple


class Row(NamedTuple):
    name: str
    measured: object
    target: object
    met: bool


def equal(name: str, measured: object, target: object = True) -> Row:
    return Row(name, measured, target, measured == target)


def at_most(name: str, measured: float, target: float) -> Row:
    return Row(name, round(measured, 2), f"<= {target:g}", measured <= target)


def at_least(name: str, measured: float, target: float) -> Row:
    return Row(name, round(measured, 2), f">= {target:g}", measured >= target)


def noted(name: str, measured: object) -> Row:
    return Row(name, measured, "", True)


def misses(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if not row.met]


def main(run: Callable[[Path], Iterable[Row]]) -> None:
    started, missed = time.monotonic(), False
    with TemporaryDirectory() as folder:
        for row in run(Path(folder)):
            print(f"{row.name:<66} {row.measured!s:>10} {row.target!s:>10}  {'' if row.met else 'MISSED'}", flush=True)
            missed |= not row.met
    print(f"{time.monotonic() - started:.0f} s, at a load of {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    sys.exit(missed)
