"""The patient's hourly values: what the alert rules saw, and whether they could judge."""

from collections.abc import Iterator
from itertools import permutations

from grafana_foundation_sdk.builders import common, dashboard, statetimeline
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models.dashboard import Threshold, ThresholdsMode

from circadiand.alerts.kinds import BASELINE_INCOMPLETE, NO_TEMPERATURE, TOO_LITTLE_DATA
from config.grafana.generator.parts import (
    BLUE,
    DASHED,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SHOWN,
    SKY,
    SOURCE,
    Chart,
    Query,
    settings,
)

_LONGER_THAN_AN_HOUR_MS = 2 * 3600 * 1000
_BLIND_SPOTS = {
    BASELINE_INCOMPLETE: "still learning what is usual",
    TOO_LITTLE_DATA: "too little data",
    NO_TEMPERATURE: "no skin temperature",
}


def _hour(field: str) -> str:
    return f'SELECT "{field}" FROM "hour" WHERE {SHOWN}'


def _hourly(title: str, description: str, *series: tuple[str, str, str]) -> Chart:
    """The line breaks where hours have no value."""
    chart = Chart(title, description).insert_nulls(_LONGER_THAN_AN_HOUR_MS).min(0)
    for name, field, colour in series:
        chart.series(name, _hour(field), colour)
    return chart


def _with_line_at_one(chart: Chart, colour: str) -> Chart:
    """The axis always reaches the line, so that a small value is not stretched to look like a large one."""
    steps = [Threshold(None, "transparent"), Threshold(1, colour)]
    return (
        chart.thresholds(dashboard.ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(steps))
        .thresholds_style(common.GraphThresholdsStyleConfig().mode(kinds.GraphThresholdsStyleMode.DASHED))
        .axis_soft_max(1.2)
        .unit("percentunit")
        .decimals(0)
    )


def charts() -> Iterator[Chart]:
    ri = _hourly(
        "Rhythm Index, hourly",
        "Over the 72 hours up to each hour. The dashed line is this patient's usual, and lower is worse.",
        ("RI", "ri_live", BLUE),
    )
    yield ri.series("Baseline", _hour("baseline_ri"), GREY, DASHED).max(1)
    activity = _hourly(
        "Activity against the usual",
        "The activity of the 24 hours up to each hour. The dashed line, at 100%, is this patient's usual.",
        ("Activity", "activity_share", ORANGE),
    )
    yield _with_line_at_one(activity, GREY)
    evidence = _hourly(
        "Evidence for an alert",
        "The dashed line, at 100%, is enough for an alert. A gap means that the rule could not judge.",
        ("Weakened rhythm", "rhythm_decline_evidence", BLUE),
        ("Less activity", "activity_decline_evidence", ORANGE),
        ("Not getting up", "not_getting_up_evidence", RED),
        ("Rest has moved", "phase_shift_evidence", GREEN),
        ("Warm skin", "temperature_rise_evidence", SKY),
    )
    yield _with_line_at_one(evidence, RED).span(24)


def _reasons() -> dict[str, dict[str, str]]:
    """Words for each value of `blind_spots`, which lists kinds of alert in any order."""
    return {
        ", ".join(causes): {"text": ", ".join(_BLIND_SPOTS[cause] for cause in causes).capitalize()}
        for count in range(1, len(_BLIND_SPOTS) + 1)
        for causes in permutations(_BLIND_SPOTS, count)
    }


def watched() -> statetimeline.Panel:
    description = (
        "Whether every rule about health could judge the patient in each hour. Where it says No, or is blank because "
        "no result has arrived, the lack of an alert does not mean that all is well."
    )
    panel = statetimeline.Panel().title("Watched").description(description).datasource(SOURCE).span(24).height(5)
    answers = {"1": {"text": "Yes", "color": BLUE}, "0": {"text": "No", "color": ORANGE}}
    for name, field, condition, words in (
        ("Watched", "watched", SHOWN, answers),
        ("Why not", "blind_spots", f'{SHOWN} AND "watched" = 0', _reasons()),
    ):
        # Grafana draws a state until the next value, so without the nulls a dead gateway would stay at "Yes".
        query = f'SELECT last("{field}") FROM "hour" WHERE {condition} GROUP BY time(1h) fill(null)'
        style = {"mappings": [{"type": "value", "options": words}], "color": {"mode": "fixed", "fixedColor": ORANGE}}
        panel.with_target(Query(query, refId=name, alias=name, resultFormat="time_series"))
        panel.override_by_name(name, settings(style))
    return panel.merge_values(True).legend(common.VizLegendOptions().show_legend(False))
