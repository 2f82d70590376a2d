"""Reduces a downloaded CWA file to readings in true time, and accounts for what had to be left out."""

from collections.abc import Iterator
from pathlib import Path

from circadiand.drivers.drift import SLACK_SECONDS, DeviceClock, Span
from circadiand.errors import DecodeError
from circadiand.formats.cwa import BlockStream
from circadiand.formats.cwa_reader import CaseReducer, runs_in
from circadiand.records import Axis, Reading


class DownloadReduction:
    def __init__(self, clock: DeviceClock, axis: Axis) -> None:
        self._clock = clock
        self._reducer = CaseReducer(axis)
        self._stream = BlockStream()
        self._untimed_seconds = 0.0
        self._refusal = ""

    @property
    def faults(self) -> list[str]:
        faults = [self._refusal] if self._refusal else []
        if self._untimed_seconds:
            faults.append(f"{self._untimed_seconds / 60:.1f} minutes have no known time, as after a reset of its clock")
        if self._stream.bad_blocks:
            faults.append(f"{self._stream.bad_blocks} blocks are damaged")
        return faults

    @property
    def worth_keeping(self) -> bool:
        """Whether undamaged samples were left out, which might be recovered later. Damaged blocks cannot be."""
        return bool(self._refusal or self._untimed_seconds)

    def batches(self, download: Path, offset: int) -> Iterator[list[Reading]]:
        """Yield the readings a few at a time, starting at byte `offset`, which is the start of a block."""
        span: Span | None = None
        reached = 0.0
        with download.open("rb") as file:
            file.seek(offset)
            for run in runs_in(file, self._stream):
                first, last = float(run.times[0]), float(run.times[-1])
                # Without a jump in the stamps, the same span still applies.
                if span is None or abs(first - reached) > SLACK_SECONDS:
                    span = self._clock.span_of(first)
                reached = last
                if span is None or span.true_time(last) > self._clock.now + SLACK_SECONDS:
                    self._untimed_seconds += last - first
                    continue
                timed = run._replace(times=span.true_time(run.times), block_times=span.true_time(run.block_times))
                try:
                    yield self._reducer.push(timed)
                except DecodeError as error:
                    self._refusal = str(error)
        yield self._reducer.flush()
