"""One input on one target: accepted, refused, or a finding."""

import signal
import traceback
import warnings
from pathlib import Path
from typing import NoReturn

from tests.fuzz.scratch import Scratch
from tests.fuzz.targets import Target

HANG_CPU_SECONDS = 10.0  # a sound input takes milliseconds


class Hang(BaseException):
    """No `except Exception` on the way out can swallow it."""


def accepts(target: Target, data: bytes, scratch: Scratch) -> bool:
    """Whatever this raises is a finding."""
    before = signal.signal(signal.SIGPROF, _interrupt)
    signal.setitimer(signal.ITIMER_PROF, HANG_CPU_SECONDS)
    try:
        with warnings.catch_warnings(action="error"):
            target.exercise(data, scratch)
    except target.refusal as refusal:
        str(refusal).encode()  # it has to go into logs and the status
        return False
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
    return True


def signature(error: BaseException) -> str:
    """Its kind and our innermost line, by which repeats of a finding are known."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = [frame for frame in frames if not {"circadiand", "fuzz"}.isdisjoint(Path(frame.filename).parts[-5:-1])]
    ours = [frame for frame in ours if "site-packages" not in frame.filename]
    # A hang is interrupted at a different line each time.
    place = "" if isinstance(error, Hang) else f"-{Path(ours[-1].filename).stem}-{ours[-1].lineno}"
    return type(error).__name__ + place


def _interrupt(*_: object) -> NoReturn:
    raise Hang(f"no result after {HANG_CPU_SECONDS:g} s of CPU time")
