"""The patient is watched, or an alert says why not. To a nurse, no alert means that all is well.

`blind_spots` is the one place that decides whether every health rule can judge an hour. A cause that lasts gets an
alert in two stages. The first is routine: the clinic lists it and pages nobody, since a baseline is always missing
at first and a window takes a day to refill after a gap. If the cause outlasts what is normal, a second alert pages.
"""

from dataclasses import dataclass, field

from circadiand.alerts.kinds import (
    ACTIVITY_DECLINE,
    BASELINE_INCOMPLETE,
    NO_TEMPERATURE,
    NOT_GETTING_UP,
    RHYTHM_DECLINE,
    TOO_LITTLE_DATA,
)
from circadiand.alerts.rule import Context, ended, replacement
from circadiand.alerts.temperature_rise import TemperatureRise
from circadiand.records import PROVISIONAL_DAYS, VALID_DAY_SHARE, Episode, Finding, Hour, Scalar
from circadiand.times import DAY, HOUR, day_of, iso, moment_text

# With a day's wait for a daily file, and the wear detector's look-ahead, the clinic still knows within 48 hours.
_HOURS_TO_LIST = 18
_HOURS_TO_CLEAR = 6  # of sight in a row, so that a glimpse does not end the alert or restart the count
_HOURS_TO_REFILL = 30  # more than the 24-hour windows need after a gap
_HOURS_TO_LEARN = 8 * 24  # the temperature rule needs 5 days, and the first and a few more may be lost
_TEMPERATURE_GAP_SECONDS = 3 * HOUR
_ENDINGS = {
    BASELINE_INCOMPLETE: "There is a baseline, and a decline can now be recognised.",
    TOO_LITTLE_DATA: "There are enough data to follow the patient again.",
    NO_TEMPERATURE: "Skin temperature is arriving again.",
}


def blind_spots(hour: Hour, temperature: TemperatureRise) -> dict[str, str]:
    """Why a health rule cannot judge this hour, by the kind of alert that says so. Empty if all of them can."""
    found = {}
    if hour.baseline_ri is None:
        found[BASELINE_INCOMPLETE] = (
            f"A decline cannot be recognised yet: a provisional baseline takes {PROVISIONAL_DAYS} days, and it has "
            f"{hour.baseline_days}. {hour.baseline_refusal or 'Only days that are worn day and night count.'}"
        )
    if unseen := _unseen(hour):
        found[TOO_LITTLE_DATA] = (
            f"A decline could be missed: {unseen}, and the logger was worn for {24 * hour.worn_share:.0f} of the last "
            "24 hours. Please ask the patient to wear it day and night."
        )
    if temperature.measured_until is None:  # this patient has no thermometer
        return found
    if hour.end - temperature.measured_until > _TEMPERATURE_GAP_SECONDS:
        found[NO_TEMPERATURE] = (
            "No skin temperature is arriving, so a rise would be missed. "
            "Please ask the patient to check that the thermometer is on the skin and has been read."
        )
    elif temperature.judged_until is None or hour.end - temperature.judged_until > DAY:
        learning = "A rise in skin temperature cannot be recognised yet: its usual range takes 5 days to learn."
        found.setdefault(BASELINE_INCOMPLETE, learning)
    return found


def can_judge(kind: str, hour: Hour) -> bool:
    """Whether enough of the last 24 hours was seen for the rule of that kind."""
    if kind == NOT_GETTING_UP:
        return hour.activity_share is not None
    return hour.scores.pace is not None and (kind == ACTIVITY_DECLINE or hour.scores.night is not None)


def _unseen(hour: Hour) -> str | None:
    if hour.baseline_ri is None:
        return "too little of each day is seen to learn from" if hour.worn_share < VALID_DAY_SHARE else None
    if not (can_judge(ACTIVITY_DECLINE, hour) and can_judge(NOT_GETTING_UP, hour)):
        return "too much is missing of the hours in which the patient is usually up"
    return None if can_judge(RHYTHM_DECLINE, hour) else "too much of the night is missing"


@dataclass(slots=True)
class _Spot:
    since: int
    hours: int = 0
    unexplained_hours: int = 0  # those in which neither `not_worn` nor `no_data` was open
    clear_hours: int = 0


@dataclass(slots=True)
class BlindSpots:
    episodes: list[Episode] = field(default_factory=list)
    spots: dict[str, _Spot] = field(default_factory=dict)  # by kind

    @property
    def unreported_since(self) -> int | None:
        """When a blind spot began, if there is one and none has an alert yet."""
        if any(episode.ending is None for episode in self.episodes):
            return None
        return min((spot.since for spot in self.spots.values() if not spot.clear_hours), default=None)

    def update(self, hour: Hour, found: dict[str, str], context: Context, *, explained: bool) -> None:
        """`explained`: `not_worn` or `no_data` is open, which says all that there is to say."""
        for kind in [kind for kind in self.spots if kind not in found]:
            self.spots[kind].clear_hours += 1
            if kind == BASELINE_INCOMPLETE or self.spots[kind].clear_hours >= _HOURS_TO_CLEAR:
                ending = Finding(hour.known_at, _ENDINGS[kind], {"reason": "recovered"})
                self.episodes = ended(self.episodes, ending, kind)
                del self.spots[kind]
        for kind, why in found.items():
            spot = self.spots.setdefault(kind, _Spot(hour.end - HOUR))
            spot.hours, spot.clear_hours = spot.hours + 1, 0
            # A logger that is off measures no temperature either, and one alert is enough to say so.
            spot.unexplained_hours += not (explained or (kind == NO_TEMPERATURE and TOO_LITTLE_DATA in found))
            if not explained:
                self._report(kind, why, spot, hour, context)

    def _report(self, kind: str, why: str, spot: _Spot, hour: Hour, context: Context) -> None:
        routine = not _is_overdue(kind, spot, hour, context)
        ongoing = next((found for found in self.episodes if found.kind == kind and found.ending is None), None)
        if routine and (ongoing or spot.hours < _HOURS_TO_LIST):
            return
        if ongoing and not ongoing.onset.details.get("routine"):
            return
        self.episodes = ended(self.episodes, replacement(hour.known_at), kind)
        details: dict[str, Scalar | None] = {
            "date": day_of(hour.end - 1, context.zone).isoformat(),
            "since": iso(spot.since, context.zone),
            **({"baseline_days": hour.baseline_days} if kind == BASELINE_INCOMPLETE else {}),
            **({"routine": True} if routine else {}),
        }
        summary = f"{why} This has been so since {moment_text(spot.since, context.zone)}."
        self.episodes.append(Episode(kind, Finding(hour.known_at, summary, details)))


def _is_overdue(kind: str, spot: _Spot, hour: Hour, context: Context) -> bool:
    if kind == TOO_LITTLE_DATA:
        return spot.unexplained_hours >= _HOURS_TO_REFILL
    if kind == NO_TEMPERATURE:
        return spot.unexplained_hours >= context.policy.no_temperature_hours
    # Waiting will not mend a baseline that is held back by treatment or by a decline.
    held_back = hour.baseline_refusal is not None or context.plan.treated(hour.end - HOUR, hour.end)
    return spot.unexplained_hours >= _HOURS_TO_LEARN or (hour.baseline_ri is None and held_back)
