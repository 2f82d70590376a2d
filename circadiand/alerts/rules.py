"""Every rule that needs only the recording, as one part of the engine's state."""

from dataclasses import dataclass, field, fields

from circadiand.alerts.not_recovered import NotRecovered
from circadiand.alerts.phase_shift import PhaseShift
from circadiand.alerts.policy import Plan, Policy
from circadiand.alerts.rhythm_decline import RhythmDecline
from circadiand.alerts.sight import BaselineIncomplete, NoData, NotWorn, TooLittleData
from circadiand.alerts.temperature_rise import TemperatureRise
from circadiand.records import Day, Episode


@dataclass(slots=True)
class Rules:
    decline: RhythmDecline = field(default_factory=RhythmDecline)
    not_recovered: NotRecovered = field(default_factory=NotRecovered)
    phase: PhaseShift = field(default_factory=PhaseShift)
    temperature: TemperatureRise = field(default_factory=TemperatureRise)
    not_worn: NotWorn = field(default_factory=NotWorn)
    no_data: NoData = field(default_factory=NoData)
    baseline: BaselineIncomplete = field(default_factory=BaselineIncomplete)
    too_little: TooLittleData = field(default_factory=TooLittleData)

    @property
    def episodes(self) -> list[Episode]:
        found = [episode for rule in fields(self) for episode in getattr(self, rule.name).episodes]
        return sorted(found, key=lambda episode: episode.onset.time)

    def judge(self, day: Day, policy: Policy, plan: Plan) -> None:
        self.decline.update(day, policy, plan)
        self.not_recovered.update(day, policy, plan, self.decline)
        self.phase.update(day)
        self.baseline.update(day)
        self.too_little.update(day, (self.not_worn, self.no_data))
