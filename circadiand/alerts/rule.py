"""What every rule has: its episodes, of which only the last can be ongoing."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

from circadiand.records import Episode, Finding, Scalar


@dataclass(slots=True)
class Rule:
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
            self.finish(Finding(time, summary, {"reason": "recovered"} | details))

    def finish(self, ending: Finding) -> None:
        self.episodes[-1] = replace(self.episodes[-1], ending=ending)

    def abandon(self, time: int, why: str) -> None:
        self.end(time, f"Closed without recovery being seen. {why}", reason="baseline_restarted")
