"""Prints days and alerts as tables in the terminal, for `replay` and `demo`."""

from collections.abc import Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from circadiand.records import BASELINE_DAYS
from circadiand.times import clock_text

_Event = Mapping[str, object]
_BAR_WIDTH = 10  # characters in the bar for a Rhythm Index of 1


def print_days(days: Sequence[_Event], alerts: Sequence[_Event], phases: Mapping[str, str] | None = None) -> None:
    console = Console(markup=False, highlight=False)
    block = "█" if console.encoding.startswith("utf") else "#"
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in ("From noon", "Worn h", "RI, 72 h", "Baseline", "Rest h", "Centre", "Phase" if phases else ""):
        table.add_column(heading, no_wrap=True)
    for day in days:
        ri, complete = day.get("ri"), day["baseline_days"] == BASELINE_DAYS
        table.add_row(
            str(day["date"]),
            _number(day.get("worn_hours"), 1),
            f"{ri:.2f} {block * round(ri * _BAR_WIDTH)}" if isinstance(ri, float) else "unknown",
            _number(day.get("baseline_ri"), 2) if complete else f"{day['baseline_days']} of {BASELINE_DAYS}",
            _number(day.get("rest_hours"), 1),
            _clock(day.get("rest_centre_hours")),
            (phases or {}).get(str(day["date"]), ""),
        )
    console.print(table)
    for day in days:
        if day.get("baseline_restart"):
            console.print(f"{day['date']}: {day['baseline_restart']}")
    routine = {alert["id"] for alert in alerts if alert.get("routine")}
    # Show only the alerts for which a clinic would notify someone.
    alerts = [alert for alert in alerts if alert["id"] not in routine and not alert.get("part_of")]
    for alert in alerts:
        style = "bold red" if alert["state"] == "raised" else "bold green" if alert["reason"] == "recovered" else "bold"
        console.print(f"{alert['time']}  {alert['kind']} {alert['state']}", style=style)
        console.print(f"{alert['summary']}\n")
    if not alerts:
        console.print("No alerts.")


def _number(value: object, decimals: int) -> str:
    return f"{value:.{decimals}f}" if isinstance(value, float) else ""


def _clock(hours: object) -> str:
    return clock_text(hours) if isinstance(hours, float) else ""
