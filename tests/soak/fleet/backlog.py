"""What a simulated gateway gathers during an outage. It is made up from a seed; no engine runs."""

import random

from circadiand.alerts.lifecycle import id_stem
from circadiand.records import AlertEvent, Finding, Point
from circadiand.times import DAY, MINUTE

_START = 1_736_164_800  # 2025-01-06T12:00Z
_SUMMARY = "Simulated: the rest-activity rhythm has weakened, with more activity at night than is usual. " * 3


def alert_of(patient: str, outage: int) -> AlertEvent:
    time = _START + outage * DAY
    details = {"ri": 0.58, "ri_low": 0.37, "ri_high": 0.79, "baseline_ri": 0.85, "changed": "nights"}
    finding = Finding(time, _SUMMARY.strip(), details)
    return AlertEvent(id_stem(patient, "rhythm_decline", time), "rhythm_decline", "raised", finding)


def points_of(patient: str, outage: int, minutes: int, seed: int) -> list[Point]:
    chance, start = random.Random(f"{seed} {patient} {outage}"), _START + outage * DAY
    return [
        Point(
            "epoch",
            start + minute * MINUTE,
            {
                "activity": float(chance.randrange(500)),
                "temperature": round(chance.uniform(31, 36), 2),
                "worn": 1,
                "sleep": chance.randrange(2),
                "tap": round(chance.random(), 4),
                "tap_inputs": "TA",
                "p_rest": round(chance.random(), 4),
                "rest": chance.randrange(2),
            },
        )
        for minute in range(minutes)
    ]
