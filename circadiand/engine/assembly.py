"""One time line of epochs from the readings of any number of loggers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter

from circadiand.records import CHANNELS, DEFAULT_SITE, NO_COUNTS, ROOM_SITE, Basis, Epoch, Reading
from circadiand.times import BEFORE_ALL_TIME, DAY

# Long enough that a second logger filling a gap does not cost the patient their baseline.
BASIS_SILENCE_SECONDS = DAY
_CONTEXT = ("temperature", "position", "light", "rr")
_context_of = attrgetter(*_CONTEXT)


_Held = tuple[float, str, int, int]  # value, site, since, until


@dataclass(slots=True)
class EpochAssembler:
    """Each activity reading becomes an epoch, unless it mostly overlaps the one before.

    `basis` is the kind of count being followed. It yields to another once it has been silent for a day.
    """

    through: int = BEFORE_ALL_TIME  # the time of the last reading taken
    basis: Basis | None = None
    basis_heard: int = BEFORE_ALL_TIME
    free_from: int = BEFORE_ALL_TIME
    held: dict[str, dict[str, _Held]] = field(default_factory=dict)  # by channel, then by site

    def epochs(self, readings: Iterable[Reading]) -> Iterator[Epoch]:
        """`readings` are in time order, and all those with one stamp come in one call."""
        for time, group in groupby(readings, attrgetter("time")):
            if time <= self.through:
                raise ValueError("readings are out of order; late ones need an earlier checkpoint")
            self.through = time
            ranked = list(group)
            if len(ranked) > 1:
                ranked = self._rank(ranked)
            lead = None
            for reading in reversed(ranked):
                self._hold(reading)
                if reading.counts != NO_COUNTS:
                    lead = reading
            if lead is not None and (epoch := self._epoch(lead)) is not None:
                yield epoch

    def _rank(self, readings: list[Reading]) -> list[Reading]:
        """Best first, in an order that does not depend on which arrived first."""
        by_basis: dict[Basis, Reading] = {}
        for reading in readings:
            basis = _basis_of(reading)
            by_basis[basis] = _merged(by_basis.get(basis, reading), reading)
        return [by_basis[key] for key in sorted(by_basis, key=lambda key: (key != self.basis, key.seconds, key))]

    def _hold(self, reading: Reading) -> None:
        site, since, until = reading.site, reading.time, reading.time + reading.seconds
        for channel, value in zip(_CONTEXT, _context_of(reading), strict=True):
            if value is not None and (site != ROOM_SITE or channel != "temperature"):
                self.held.setdefault(channel, {})[site] = (value, site, since, until)

    def _current(self, channel: str, time: int, best_site: str) -> _Held | None:
        """Always from the same site while it lasts, so that two loggers do not take turns."""
        if not (by_site := self.held.get(channel)):
            return None
        if (held := by_site.get(best_site)) and time < held[3]:
            return held
        return next((held for _, held in sorted(by_site.items()) if time < held[3]), None)

    def _epoch(self, reading: Reading) -> Epoch | None:
        time, basis = reading.time, self.basis
        if basis is None or basis != (reading.counts, reading.site, reading.seconds):
            basis = _basis_of(reading)
        if basis is self.basis:
            if time - self.basis_heard < basis.seconds // 2:
                return None
            self.basis_heard = time
        elif time < self.free_from:
            return None
        elif time - self.basis_heard >= BASIS_SILENCE_SECONDS:
            self.basis, self.basis_heard = basis, time
        self.free_from = time + basis.seconds - (0 if basis is self.basis else basis.seconds // 2)
        temperature = self._current("temperature", time, DEFAULT_SITE)
        position = self._current("position", time, reading.site)
        light, rr = self._current("light", time, reading.site), self._current("rr", time, reading.site)
        return Epoch(
            time,
            basis,
            reading.activity,
            temperature[0] if temperature else None,
            temperature[1] if temperature else None,
            position[0] if position else None,
            light[0] if light else None,
            bool(reading.off_body) if reading.worn is None else not reading.worn,
            # Channels of one logger share its site and its epochs, even when they come in separate files.
            temperature is not None and temperature[1:] == (reading.site, time, time + reading.seconds),
            rr[0] if rr else None,
            reading.crossings,
            reading.angle_change,
            reading.spread,
            bool(reading.worn),
            reading.all_axes,
            reading.case_temperature,
        )


def _basis_of(reading: Reading) -> Basis:
    return Basis(reading.counts, reading.site, reading.seconds)


def _merged(first: Reading, second: Reading) -> Reading:
    """The larger of two values stands, as in the journal."""
    values = {}
    for channel in CHANNELS:
        known = [value for value in (getattr(first, channel), getattr(second, channel)) if value is not None]
        if known:
            values[channel] = max(known)
    return first._replace(**values)
