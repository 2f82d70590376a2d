"""The four key numbers at the top of the report, each with a comparison and a line on what it means."""

from typing import NamedTuple

from circadiand.engine.days import WINDOW_HOURS
from circadiand.records import BASELINE_DAYS
from circadiand.report.case import Case, baseline_days
from circadiand.report.words import TOO_LITTLE_WORN, number

_WINDOW_DAYS = WINDOW_HOURS // 24
_WHY_ELSE = {
    "dichotomy": "it could not be computed",
    "cfi": "it needs several worn days with wrist temperature or position",
}


class Tile(NamedTuple):
    name: str
    value: str | None
    beside: str  # what to compare it with, or why it is unknown
    meaning: str


def tiles(case: Case) -> list[Tile]:
    latest, taken = case.latest, baseline_days(case.all_days)
    if latest is None:
        return []

    def measure(name: str, key: str, form: str, unit: str, meaning: str) -> Tile:
        if latest.get(key) is None:
            reason = latest.get(f"{key}_unknown_reason") or _WHY_ELSE[key]
            if key != "ri" and latest.get("ri") is None:
                reason = TOO_LITTLE_WORN
            return Tile(name, None, f"{reason[0].upper()}{reason[1:]}", meaning)
        if len(taken) < BASELINE_DAYS:
            provisional = latest.get("baseline_ri") if key == "ri" else None
            beside = "No baseline yet" if provisional is None else f"Provisional baseline {number(provisional)}"
        elif key == "ri":
            beside = f"Baseline {number(latest.get('baseline_ri'))}"
        else:
            beside = f"At end of baseline {number(taken[-1].get(key), form, unit)}"
        return Tile(name, number(latest.get(key), form, unit), beside, meaning)

    window = [day for day in case.all_days[-_WINDOW_DAYS:] if (latest.date - day.date).days < _WINDOW_DAYS]
    worn, off = (sum(day.get(key) for day in window) for key in ("worn_hours", "not_worn_hours"))
    hours = round(worn + off + sum(day.get("missing_hours") for day in window))
    hours = hours if len(window) == _WINDOW_DAYS else WINDOW_HOURS  # the clocks may have changed
    return [
        measure("Rhythm Index", "ri", ".2f", "", "1 is rest at the same hours every day; 0 is no pattern."),
        measure(
            "Quiet in bed (I<O)", "dichotomy", ".1f", "%", "Time in bed that is calmer than the median out of bed."
        ),
        measure(
            "Circadian function (CFI)",
            "cfi",
            ".2f",
            "",
            "1 is a stable, unbroken and strong rhythm; 0 is none.",
        ),
        Tile(
            "Logger worn",
            f"{worn:.0f} of {hours} h",
            f"Off {off:.0f} h, no data {max(hours - round(worn) - round(off), 0)} h",
            "Only worn time counts. A gap is never taken for rest.",
        ),
    ]
