"""Fuzzes each target in turn, on one core, and prints a table. Exits with 1 if there is a finding."""

import argparse
import importlib
import logging
import pkgutil
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris

# Loaded before the rest is instrumented, because numba cannot compile instrumented code.
for _module in pkgutil.walk_packages(
    importlib.import_module("circadiand.algorithms").__path__, "circadiand.algorithms."
):
    importlib.import_module(_module.name)
importlib.import_module("circadiand.engine.engine")  # its branches would outnumber the parsers'
with atheris.instrument_imports(include=["circadiand"]):
    from tests.fuzz.guided import Outcome, fuzz
    from tests.fuzz.scratch import Scratch
    from tests.fuzz.targets import TARGETS
    from tests.fuzz.trial import Hang, accepts


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m tests.fuzz", description=__doc__, epilog="targets: " + ", ".join(TARGETS)
    )
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="by default, all")
    parser.add_argument("--seconds", type=float, default=20, help="of CPU time for each target (20)")
    parser.add_argument("--seed", type=int, default=1, help="0 picks one at random (1)")
    parser.add_argument("--findings", type=Path, default=Path("build/fuzz"), help="where inputs are kept (build/fuzz)")
    asked = parser.parse_args()
    if unknown := [name for name in asked.targets if name not in TARGETS]:
        parser.error(f"no target is named {unknown[0]}; choose from {', '.join(TARGETS)}")
    logging.disable()
    names, outcomes = asked.targets or list(TARGETS), []
    print(f"{'target':<18}{'executions':>11}{'accepted':>10}{'CPU s':>7}{'edges covered':>15}{'findings':>10}")
    for name in names:
        _warm_up(name)
        outcomes.append(outcome := fuzz(TARGETS[name], asked.seconds, asked.seed, asked.findings / name))
        _print_row(name, [outcome], str(outcome.edges))
    _print_row("all", outcomes, "")
    findings = [path for outcome in outcomes for path in outcome.findings]
    for path in findings:
        print(f"{path}: {path.with_suffix('.txt').read_text().splitlines()[-1][:200]}")
    return bool(findings)


def _warm_up(name: str) -> None:
    """Late imports are instrumented and kernels loaded once, and not on a target's time."""
    with TemporaryDirectory() as folder, Scratch(Path(folder)) as scratch, atheris.instrument_imports(["circadiand"]):
        for seed in TARGETS[name].seeds:
            with suppress(Exception, Hang):  # the run itself records it
                accepts(TARGETS[name], seed, scratch)


def _print_row(name: str, outcomes: list[Outcome], edges: str) -> None:
    executions, findings = sum(o.executions for o in outcomes), sum(len(o.findings) for o in outcomes)
    share, cpu_seconds = sum(o.accepted for o in outcomes) / max(executions, 1), sum(o.cpu_seconds for o in outcomes)
    print(f"{name:<18}{executions:>11,}{share:>10.0%}{cpu_seconds:>7.0f}{edges:>15}{findings:>10}", flush=True)


sys.exit(main())
