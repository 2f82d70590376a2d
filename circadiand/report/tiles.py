"""The four key numbers at the top of the report, each with a comparison and a line on what it means."""

from typing import NamedTuple

from circadiand.engine.days import WINDOW_HOURS
from circadiand.records import BASELINE_DAYS
from circadiand.report.case import Case, ScoredDay, baseline_days
from circadiand.report.words import TOO_LITTLE_WORN, day_name, number, why_no_tap

_WINDOW_DAYS = WINDOW_HOURS // 24


class Tile(NamedTuple):
    name: str
    value: str | None
    beside: str  # what to compare it with, or why it is unknown
    meaning: str
    last_known: str | None = None  # the day of the value, if that is not the latest


def tiles(case: Case) -> list[Tile]:
    """If the latest day has too little data, the measures are those of the last day that had enough."""
    latest, taken = case.latest, baseline_days(case.all_days)
    if latest is None:
        return []
    day = case.last_known or latest
    why_else = {"dichotomy": "it could not be computed", "cfi": why_no_tap(case.setup)}

    def measure(name: str, key: str, form: str, unit: str, meaning: str) -> Tile:
        if day.get(key) is None:
            reason = day.get(f"{key}_unknown_reason") or why_else[key]
            if key != "ri" and day.get("ri") is None:
                reason = TOO_LITTLE_WORN
            return Tile(name, None, f"{reason[0].upper()}{reason[1:]}", meaning)
        if len(taken) < BASELINE_DAYS:
            provisional = day.get("baseline_ri") if key == "ri" else None
            beside = "No baseline yet" if provisional is None else f"Provisional baseline {number(provisional)}"
        elif key == "ri":
            beside = f"Baseline {number(latest.get('baseline_ri'))}"
        else:
            beside = f"At end of baseline {number(taken[-1].get(key), form, unit)}"
        dated = None if day is latest else day_name(day.date, year=True)
        return Tile(name, number(day.get(key), form, unit), beside, meaning, dated)

    return [
        measure("Rhythm Index", "ri", ".2f", "", "1 is rest at the same hours every day; 0 is no pattern."),
        measure(
            "Quiet in bed (I<O)", "dichotomy", ".1f", "%", "Time in bed that is calmer than the median out of bed."
        ),
        measure("Circadian function (CFI)", "cfi", ".2f", "", "1 is a stable, unbroken and strong rhythm; 0 is none."),
        _wear(case, latest),
    ]


def _wear(case: Case, latest: ScoredDay) -> Tile:
    window = [day for day in case.all_days[-_WINDOW_DAYS:] if (latest.date - day.date).days < _WINDOW_DAYS]
    worn, off = (sum(day.get(key) for day in window) for key in ("worn_hours", "not_worn_hours"))
    hours = round(worn + off + sum(day.get("missing_hours") for day in window))
    hours = hours if len(window) == _WINDOW_DAYS else WINDOW_HOURS  # the clocks may have changed
    return Tile(
        "Logger worn",
        f"{worn:.0f} of {hours} h",
        f"Off {off:.0f} h, no data {max(hours - round(worn) - round(off), 0)} h",
        "Only worn time counts. A gap is never taken for rest.",
    )
