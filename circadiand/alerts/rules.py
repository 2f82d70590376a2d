"""Every rule that needs only the recording, as one part of the engine's state."""

from dataclasses import dataclass, field, fields

from circadiand.alerts.absence import NoData, NotWorn
from circadiand.alerts.baseline_odd import BaselineOdd
from circadiand.alerts.blind_spots import BlindSpots, blind_spots, can_judge
from circadiand.alerts.decline import Decline
from circadiand.alerts.evidence import LIMITS
from circadiand.alerts.kinds import NO_TEMPERATURE
from circadiand.alerts.phase_shift import PhaseShift
from circadiand.alerts.policy import Plan
from circadiand.alerts.rule import Context
from circadiand.alerts.temperature_rise import TemperatureRise
from circadiand.records import Day, Episode, Hour, Verdicts


@dataclass(slots=True)
class Rules:
    decline: Decline = field(default_factory=Decline)
    phase: PhaseShift = field(default_factory=PhaseShift)
    temperature: TemperatureRise = field(default_factory=TemperatureRise)
    not_worn: NotWorn = field(default_factory=NotWorn)
    no_data: NoData = field(default_factory=NoData)
    blind_spots: BlindSpots = field(default_factory=BlindSpots)
    baseline_odd: BaselineOdd = field(default_factory=BaselineOdd)

    def episodes(self, plan: Plan) -> list[Episode]:
        """A decline that the care team knows of is among them even before the recording has reached it."""
        found = [episode for rule in fields(self) for episode in getattr(self, rule.name).episodes]
        found += [episode for episode in self.decline.yet_to_recall(plan) if episode.ending is None]
        return sorted(found, key=lambda episode: episode.onset.time)

    def judge_hour(self, hour: Hour, context: Context) -> Verdicts:
        self.decline.update(hour, context, travelling=self.phase.is_travelling(hour.end))
        found = blind_spots(hour, self.temperature)
        explained = any(_spans(rule.episodes, hour) for rule in (self.not_worn, self.no_data))
        self.blind_spots.update(hour, found, context, explained=explained)
        evidence = {}
        if hour.baseline_ri is not None:
            evidence = self.decline.evidence.by_kind(LIMITS[context.policy.sensitivity])
            evidence[self.phase.KIND] = self.phase.evidence
            evidence = {kind: value for kind, value in evidence.items() if can_judge(kind, hour)}
        if self.temperature.judged_until is not None and NO_TEMPERATURE not in found:
            evidence[self.temperature.KIND] = self.temperature.evidence
        return Verdicts(hour, evidence, found)

    def judge_day(self, day: Day, last_hour: Hour, context: Context) -> None:
        self.decline.at_noon(day, last_hour, context)
        self.phase.update(day)
        self.baseline_odd.update(day)


def _spans(episodes: list[Episode], hour: Hour) -> bool:
    """The hours of a gap are judged only when data come again, and by then its episode has ended."""
    return bool(episodes) and (episodes[-1].ending is None or hour.end < episodes[-1].ending.time)
