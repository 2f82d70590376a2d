"""`no_data` and `battery_low` as they stand now. The recording cannot show them, so the caller gives the time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from circadiand.alerts.absence import DATA_AGAIN, NoData, no_data_episode
from circadiand.alerts.lifecycle import covers
from circadiand.alerts.policy import Policy
from circadiand.records import AlertEvent, Episode, Finding
from circadiand.times import HOUR

BATTERY_LOW = "battery_low"
_CHARGED_BY_PERCENT = 15


@dataclass(frozen=True, slots=True)
class Present:
    now: int
    last_arrival: int  # when the newest activity arrived, or else when monitoring began
    settled: bool  # False just after a start, before the drivers have had time to catch up
    batteries: Mapping[str, int | None]  # percent by device


def watch(
    present: Present, recorded: NoData, open_alerts: Sequence[AlertEvent], policy: Policy, zone: ZoneInfo
) -> Iterator[Episode]:
    silences = [alert for alert in open_alerts if alert.kind == NoData.KIND]
    due = present.last_arrival + round(policy.no_data_hours * HOUR)
    if present.now >= due and (present.settled or silences) and not recorded.ongoing:
        yield no_data_episode(due, recorded.seen_until, zone)
    else:
        for silence in silences:
            if not any(covers(silence, episode) for episode in recorded.episodes):
                yield _ended(silence, present.now, DATA_AGAIN)
    low = {str(alert.finding.details["device"]): alert for alert in open_alerts if alert.kind == BATTERY_LOW}
    for device, percent in present.batteries.items():
        if alert := low.get(device):
            charged = percent is not None and percent >= min(policy.battery_percent + _CHARGED_BY_PERCENT, 100)
            summary = f"The battery of {device} is at {percent}% again."
            yield _ended(alert, present.now, summary) if charged else Episode(alert.kind, alert.finding)
        elif percent is not None and percent <= policy.battery_percent:
            summary = f"The battery of {device} is down to {percent}%. Please ask the patient to charge it today."
            yield Episode(BATTERY_LOW, Finding(present.now, summary, {"device": device, "battery_percent": percent}))


def _ended(alert: AlertEvent, now: int, summary: str) -> Episode:
    device = {key: value for key, value in alert.finding.details.items() if key == "device"}
    ending = Finding(max(now, alert.finding.time), summary, device | {"reason": "recovered"})
    return Episode(alert.kind, alert.finding, ending)
