"""`temperature_rise`: skin temperature stays above what is usual for this patient at that time of day.

The usual follows the last two weeks, because skin follows the weather. Hours that are too warm or paused
stay out of it.
"""

import math
from dataclasses import dataclass, field
from itertools import chain
from statistics import fmean
from zoneinfo import ZoneInfo

from circadiand.alerts.policy import Plan
from circadiand.alerts.rule import Rule
from circadiand.records import Epoch
from circadiand.times import HOUR, local

_DAYS_KEPT, _DAYS_NEEDED = 14, 5
_LEAST_RISE_CELSIUS, _RISE_SDS = 1.0, 3.0
_WARM_QUANTILE = 0.95
_HOURS_TO_RAISE, _HOURS_TO_RESOLVE = 3, 24
_SECONDS_NEEDED = HOUR // 2


@dataclass(slots=True)
class TemperatureRise(Rule):
    KIND = "temperature_rise"
    history: dict[str, list[list[float]]] = field(default_factory=dict)  # hourly means by site and hour of the day
    site: str = ""
    hour: int = 0  # being added up, counted from 1970
    total: float = 0
    seconds: int = 0
    warm_hours: int = 0
    last_warm_hour: int = 0
    usual_hours: int = 0
    measured_until: int | None = None  # the end of the last hour that had enough readings
    judged_until: int | None = None  # the same, of an hour that also had enough history to be compared with

    @property
    def evidence(self) -> float:
        return min(self.warm_hours / _HOURS_TO_RAISE, 1)

    def update(self, epoch: Epoch, now: int, zone: ZoneInfo, plan: Plan) -> None:
        """For worn epochs."""
        if epoch.time // HOUR != self.hour:
            if self.seconds >= _SECONDS_NEEDED:
                self._judge(self.total / self.seconds, local(self.hour * HOUR, zone).hour, now, plan)
            self.hour, self.total, self.seconds = epoch.time // HOUR, 0, 0
        if (celsius := epoch.skin_celsius) is not None:
            if epoch.temperature_site != self.site:
                self.site, self.total, self.seconds = str(epoch.temperature_site), 0, 0
            self.total += celsius * epoch.basis.seconds
            self.seconds += epoch.basis.seconds

    def restart(self, now: int, why: str, *, asked: bool) -> None:
        """Temperature is still expected after a change of logger, until the care team asks for a new baseline."""
        if self.ongoing and not asked:  # or the warm days would be learned as usual
            return
        self.abandon(now, why)
        self.history, self.warm_hours, self.judged_until = {}, 0, None
        self.measured_until = None if asked else self.measured_until

    def _judge(self, celsius: float, clock_hour: int, now: int, plan: Plan) -> None:
        history = self.history.setdefault(self.site, [[] for _ in range(24)])
        self.measured_until = (self.hour + 1) * HOUR
        if len(history[clock_hour]) >= _DAYS_NEEDED:
            self.judged_until = self.measured_until
            usual, limit = _usual_and_limit(history, clock_hour)
            if celsius >= limit:
                self._too_warm(celsius, usual, now)
                return
            self.usual_hours += 1
            if self.usual_hours >= _HOURS_TO_RESOLVE:
                self.end(now, f"Skin temperature has been in its usual range for {_HOURS_TO_RESOLVE} hours.")
        self.warm_hours = 0
        if not plan.paused(self.hour * HOUR, self.measured_until):
            history[clock_hour] = [*history[clock_hour], round(celsius, 3)][-_DAYS_KEPT:]

    def _too_warm(self, celsius: float, usual: float, now: int) -> None:
        self.warm_hours = self.warm_hours + 1 if self.hour - self.last_warm_hour <= 2 else 1
        self.last_warm_hour, self.usual_hours = self.hour, 0
        if self.warm_hours >= _HOURS_TO_RAISE:
            summary = (
                f"Skin temperature at the {self.site} has been unusually high for {_HOURS_TO_RAISE} hours: "
                f"{celsius:.1f} °C, where {usual:.1f} °C is usual at this time of day. This is not body temperature. "
                "Please ask the patient to take a reading with a thermometer."
            )
            self.begin(now, summary, temperature=round(celsius, 2), usual_temperature=round(usual, 2))


def _usual_and_limit(history: list[list[float]], clock_hour: int) -> tuple[float, float]:
    near = [value for step in (-1, 0, 1) for value in history[(clock_hour + step) % 24]]
    usual, ordered = fmean(near), sorted(chain.from_iterable(history))
    below, share = divmod(_WARM_QUANTILE * (len(ordered) - 1), 1)
    warmest = ordered[int(below)] * (1 - share) + ordered[int(below) + 1] * share
    sd = math.sqrt(fmean([(value - usual) ** 2 for value in near]))
    # Daytime skin varies so much that three SDs may be out of a body's reach.
    rise = min(_RISE_SDS * sd, warmest + _LEAST_RISE_CELSIUS - usual)
    return usual, usual + max(rise, _LEAST_RISE_CELSIUS)
