"""The sections that look at a channel's periods and time scales: cosinor, SSA, IV(P) and DFA.

Each is explained in its module of `algorithms`.
"""

from dataclasses import asdict, fields
from typing import NamedTuple

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.cosinor import Cosinor, cosinor
from circadiand.algorithms.dfa import Dfa, dfa
from circadiand.algorithms.series import block_means
from circadiand.algorithms.ssa import Ssa, ssa
from circadiand.algorithms.variability import Variability, variability
from circadiand.engine.measures.minutes import MinuteGrid, Minutes
from circadiand.engine.measures.section import Section, attempt
from circadiand.times import iso

SCREE_RANKS = 100  # how many components' shares are listed; gamma2 uses none beyond these
_SERIES = ("trend", "circadian", "ultradian")
_SSA_KEYS = tuple(field.name for field in fields(Ssa) if field.name not in _SERIES)


class Stepped(NamedTuple):
    values: Floats
    step_minutes: int
    clock_hours: Floats


def stepped(minutes: MinuteGrid, values: Floats, least_step: int = 1) -> Stepped:
    """A channel as means over at least `least_step` minutes, and never over less than one epoch."""
    step = max(minutes.step_minutes, least_step)
    means = block_means(values, step, least_share=0.5)
    return Stepped(means, step, (minutes.clock_hours[::step][: len(means)] + (step - 1) / 120) % 24)


def cosinor_of(series: Stepped, *, twelve_hour: bool = False) -> Section:
    return attempt(Cosinor, lambda: cosinor(*series, twelve_hour=twelve_hour))


def ssa_of(minutes: Minutes, series: Stepped) -> Section:
    """The figures of the decomposition, without its long component series."""

    def described() -> Section:
        found = ssa(*series)
        section = {key: getattr(found, key) for key in _SSA_KEYS}
        spreads = {
            key: section[key] and asdict(section[key])
            for key in ("mesor", "amplitude", "period_hours", "acrophase_hours")
        }
        cycles = [asdict(cycle) for cycle in found.cycles]
        for cycle in cycles:
            cycle["peak"] = iso(minutes.time_at(cycle.pop("peak_index") * series.step_minutes), minutes.zone)
        return section | spreads | {"fractional_variances": found.fractional_variances[:SCREE_RANKS], "cycles": cycles}

    return attempt(_SSA_KEYS, described)


def variability_of(series: Stepped) -> Section:
    return attempt(Variability, lambda: variability(series.values, series.step_minutes))


def dfa_of(series: Stepped) -> Section:
    return attempt(Dfa, lambda: dfa(series.values, series.step_minutes))
