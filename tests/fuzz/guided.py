"""One target under libFuzzer, in a child process: libFuzzer never returns, and an input may kill it."""

import multiprocessing
import os
import re
import resource
import time
import traceback
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

import atheris

from tests.fuzz.damage import damaged
from tests.fuzz.scratch import Scratch
from tests.fuzz.seeds.real import real_seeds
from tests.fuzz.targets import Target
from tests.fuzz.trial import Hang, accepts, signature

_LONGEST_INPUT_BYTES = 12 * 1024
_SPARE_MEMORY_BYTES = 256 * 2**20  # more raises MemoryError
_STUCK_SECONDS = 120  # of wall time, for a hang in compiled code, which no Python signal handler can end


class Outcome(NamedTuple):
    executions: int
    accepted: int
    cpu_seconds: float
    edges: int
    findings: list[Path]  # each input has its traceback beside it


def fuzz(target: Target, cpu_seconds: float, seed: int, findings: Path) -> Outcome:
    context = multiprocessing.get_context("fork")
    totals = context.RawArray("d", 3)
    findings.mkdir(parents=True, exist_ok=True)
    for old in (*findings.glob("*.input"), *findings.glob("*.txt")):
        old.unlink()
    with TemporaryDirectory() as name:
        folder = Path(name)
        child = context.Process(target=_Run(target, cpu_seconds, totals, folder, findings).start, args=(seed,))
        child.start()
        child.join()
        log = (folder / "log").read_text(errors="replace")
        if child.exitcode:
            last = folder / "last"
            _record(findings / "died.input", last.read_bytes() if last.exists() else b"", f"{log[-4000:]}\ndied")
    edges = max(map(int, re.findall(r"cov: (\d+)", log)), default=0)
    return Outcome(int(totals[0]), int(totals[1]), totals[2], edges, sorted(findings.glob("*.input")))


class _Run(NamedTuple):
    target: Target
    cpu_seconds: float
    totals: list[float]  # executions, inputs accepted and CPU seconds, shared with the parent
    folder: Path
    findings: Path

    def start(self, seed: int) -> None:
        os.dup2(os.open(self.folder / "log", os.O_WRONLY | os.O_CREAT), 2)
        (corpus := self.folder / "corpus").mkdir()
        for number, data in enumerate([*self.target.seeds, *real_seeds(self.target.real, self.target.seeds)]):
            (corpus / str(number)).write_bytes(data)
        flags = {
            "seed": seed,
            "max_len": _LONGEST_INPUT_BYTES,
            "timeout": _STUCK_SECONDS,
            "exact_artifact_path": self.folder / "last",
        }
        scratch = Scratch(self.folder)

        def execute(data: bytes) -> None:
            if not self.totals[0]:  # libFuzzer has taken its own memory by now
                held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
                resource.setrlimit(resource.RLIMIT_AS, (held + _SPARE_MEMORY_BYTES,) * 2)
            self._try(data, scratch)

        arguments = ["fuzz", str(corpus), *(f"-{flag}={value}" for flag, value in flags.items())]
        atheris.Setup(arguments, execute, custom_mutator=self._mutated)
        atheris.Fuzz()

    def _mutated(self, data: bytes, longest: int, seed: int) -> bytes:
        """A third starts from a seed again, because most of a corpus is refused at its first line."""
        chance = Random(seed)
        if seed % 3 == 0:
            return bytes(atheris.Mutate(data, longest))
        return damaged(data if seed % 3 == 1 else chance.choice(self.target.seeds), chance)[:longest]

    def _try(self, data: bytes, scratch: Scratch) -> None:
        try:
            self.totals[1] += accepts(self.target, data, scratch)
        except (Exception, Hang) as error:
            path = self.findings / f"{signature(error)}.input"
            if not path.exists() or len(data) < path.stat().st_size:
                _record(path, data, traceback.format_exc())
        self.totals[0] += 1
        self.totals[2] = time.process_time()
        if self.totals[2] >= self.cpu_seconds:
            os._exit(0)


def _record(path: Path, data: bytes, explanation: str) -> None:
    path.write_bytes(data)
    path.with_suffix(".txt").write_text(explanation, errors="backslashreplace")
