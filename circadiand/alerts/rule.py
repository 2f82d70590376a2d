"""What every rule has: its episodes, and the surroundings in which it judges."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple
from zoneinfo import ZoneInfo

from circadiand.alerts.policy import Plan, Policy
from circadiand.records import Episode, Finding, Scalar

REPLACED = "replaced"  # the reason for ending an episode whose place a newer one of its kind takes
RESET_THE_BASELINE = "reset the baseline (circadiand clinic reset-baseline)"


class Context(NamedTuple):
    policy: Policy
    plan: Plan
    zone: ZoneInfo
    ri_interval: Callable[[], tuple[float, float] | None]  # of the latest RI; it is slow, so only an alert asks


@dataclass(slots=True)
class Rule:
    """Of its episodes, only the last can be ongoing."""

    KIND: ClassVar[str]
    episodes: list[Episode] = field(default_factory=list)

    @property
    def ongoing(self) -> Episode | None:
        return self.episodes[-1] if self.episodes and self.episodes[-1].ending is None else None

    def begin(self, time: int, summary: str, **details: Scalar | None) -> None:
        if not self.ongoing:
            self.episodes.append(Episode(self.KIND, Finding(time, summary, details)))

    def end(self, time: int, summary: str, **details: Scalar | None) -> None:
        if self.ongoing:
            self.episodes = ended(self.episodes, Finding(time, summary, {"reason": "recovered"} | details))

    def abandon(self, time: int, why: str) -> None:
        self.episodes = ended(self.episodes, abandonment(time, why))


def ended(episodes: list[Episode], ending: Finding, kind: str | None = None) -> list[Episode]:
    """The same episodes, with that ending on each that is ongoing, or on each ongoing one of that kind."""
    return [
        replace(episode, ending=ending) if episode.ending is None and kind in (None, episode.kind) else episode
        for episode in episodes
    ]


def abandonment(time: int, why: str) -> Finding:
    return Finding(time, f"Closed without recovery being seen. {why}", {"reason": "baseline_restarted"})


def replacement(time: int) -> Finding:
    return Finding(time, "A newer alert takes the place of this one.", {"reason": REPLACED})
