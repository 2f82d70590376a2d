"""One patient: days, epochs and devices, with courses and alerts as annotations."""

from collections.abc import Iterator

from grafana_foundation_sdk.builders import common, dashboard
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models.dashboard import VariableRefresh, VariableSort

from config.grafana.generator.parts import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    SOURCE,
    Chart,
    Query,
    board,
    listing,
    settings,
)
from config.grafana.generator.ward import overview

_PATIENT = "\"patient\" = '$patient'"
_SHOWN = f"{_PATIENT} AND $timeFilter"
_LONGER_THAN_A_DAY_MS = 26 * 3600 * 1000
_LONGER_THAN_AN_HOUR_MS = 2 * 3600 * 1000
_DASHED = {"custom.lineStyle": {"fill": "dash", "dash": [10, 10]}, "custom.showPoints": "never"}


def _day(field: str) -> str:
    return f'SELECT "{field}" FROM "day" WHERE {_SHOWN}'


def _hour(field: str) -> str:
    return f'SELECT "{field}" FROM "hour" WHERE {_SHOWN}'


def _mean(field: str, measurement: str = "epoch", condition: str = _SHOWN) -> str:
    return f'SELECT mean("{field}") FROM "{measurement}" WHERE {condition} GROUP BY time($__interval) fill(null)'


def _daily(title: str, description: str, *series: tuple[str, str, str]) -> Chart:
    """The line breaks at a day with no value."""
    chart = Chart(title, description).insert_nulls(_LONGER_THAN_A_DAY_MS).show_points(kinds.VisibilityMode.ALWAYS)
    for name, field, colour in series:
        chart.series(name, _day(field), colour)
    return chart


def _clock(title: str, description: str, *series: tuple[str, str, str]) -> Chart:
    """Points, since a line from 23:50 to 00:10 would cross the whole day."""
    chart = _daily(title, description, *series).draw_style(kinds.GraphDrawStyle.POINTS).point_size(7)
    return chart.min(0).max(24).decimals(1).axis_label("Hour of the patient's clock")


def _stacked(chart: Chart) -> Chart:
    return chart.stacking(common.StackingConfig().mode(kinds.StackingMode.NORMAL)).fill_opacity(80).line_width(0)


def _band(chart: Chart, name: str, field: str, colour: str) -> Chart:
    edge = {
        "custom.lineWidth": 0,
        "custom.showPoints": "never",
        "custom.hideFrom": {"legend": True, "tooltip": False, "viz": False},
    }
    fill = {"custom.fillBelowTo": f"{name}, low", "custom.fillOpacity": 20}
    chart.series(f"{name}, low", _day(f"{field}_low"), colour, edge)
    return chart.series(f"{name}, high", _day(f"{field}_high"), colour, edge | fill)


def _rhythm() -> Iterator[Chart]:
    ri = _daily(
        "Rhythm Index",
        "Over 72 hours: 1 is rest at the same hours every day, 0 at no particular time. Bands show the uncertainty.",
        ("RI", "ri", BLUE),
    ).series("Baseline", _day("baseline_ri"), GREY, _DASHED)
    yield _band(_band(ri, "RI", "ri", BLUE), "Baseline", "baseline_ri", GREY).min(0).max(1).span(24).height(10)
    live = Chart("Rhythm Index, hourly", "Over the 72 hours up to each hour.").insert_nulls(_LONGER_THAN_AN_HOUR_MS)
    yield (
        live.series("RI", _hour("ri_live"), BLUE).series("Baseline", _hour("baseline_ri"), GREY, _DASHED).min(0).max(1)
    )
    evidence = Chart("Evidence for an alert", "An alert is raised at 1. A gap means that the rule could not judge.")
    for name, kind, colour in (
        ("Weakened rhythm", "rhythm_decline", BLUE),
        ("Less activity", "activity_decline", ORANGE),
        ("Not getting up", "not_getting_up", RED),
        ("Rest has moved", "phase_shift", GREEN),
        ("Warm skin", "temperature_rise", SKY),
    ):
        evidence.series(name, _hour(f"{kind}_evidence"), colour)
    yield evidence.insert_nulls(_LONGER_THAN_AN_HOUR_MS).min(0)
    dichotomy = _daily(
        "Dichotomy index, I<O",
        "The share of activity counts in bed that are below the median out of bed. Higher is better.",
        ("I<O", "dichotomy", BLUE),
    )
    yield _band(dichotomy, "I<O", "dichotomy", BLUE).unit("percent").max(100)
    yield (
        _daily(
            "Circadian Function Index",
            "How stable, unbroken and strong the rhythm is, from 0 to 1. Higher is better.",
            ("CFI", "cfi", BLUE),
        )
        .min(0)
        .max(1)
    )


def _epochs() -> Iterator[Chart]:
    states = Chart("State probabilities", "The live estimate. There is a gap wherever nothing was observed.")
    for name, field, colour in (
        ("Rest", "p_rest", BLUE),
        ("Moderately active", "p_moderate", SKY),
        ("Highly active", "p_high", ORANGE),
    ):
        states.series(name, _mean(field, "state", f'{_SHOWN} AND "observed" = 1'), colour)
    yield _stacked(states).min(0).max(1).interval("5m").time_from("3d").span(24)
    worn = f'{_SHOWN} AND "worn" = 1'
    for title, description, field, unit in (
        ("Activity", "The mean count of an epoch, while worn.", "activity", "short"),
        ("Skin temperature", "While worn. It is not body temperature.", "temperature", "celsius"),
        ("TAP", "Temperature, activity and position as one: 0 is deep rest, 1 is full activity.", "tap", "none"),
        ("Rest", "The share of epochs that are estimated to be rest.", "rest", "percentunit"),
    ):
        chart = Chart(title, description).series(title, _mean(field, condition=worn), BLUE)
        yield chart.unit(unit).interval("10m").line_width(1)


def _sleep_and_phase() -> Iterator[Chart]:
    sleep = _daily("Sleep", "Estimated from movement, in each day's main sleep.", ("Asleep", "sleep_hours", BLUE))
    yield sleep.min(0).axis_label("Hours")
    yield (
        _daily(
            "Broken sleep",
            "Time awake after falling asleep, and time asleep outside the main sleep.",
            ("Awake at night", "waso_minutes", ORANGE),
            ("Naps", "nap_minutes", SKY),
        )
        .min(0)
        .axis_label("Minutes")
    )
    yield _clock(
        "Sleep times",
        "When the main sleep began and ended.",
        ("Onset", "sleep_onset_hours", BLUE),
        ("End", "sleep_offset_hours", ORANGE),
    )
    yield _clock(
        "Phase",
        "Melatonin onset is predicted by a model, and is not measured.",
        ("Centre of rest", "rest_centre_hours", BLUE),
        ("Baseline centre", "baseline_centre_hours", GREY),
        ("Activity peak", "cosinor_acrophase_hours", ORANGE),
        ("Predicted melatonin onset", "dlmo_hours", GREEN),
    )


def _wear_and_devices() -> Iterator[object]:
    wear = _daily(
        "Wear",
        "The hours of each day, drawn at the noon that ends it.",
        ("Worn", "worn_hours", BLUE),
        ("Not worn", "not_worn_hours", ORANGE),
        ("Missing", "missing_hours", GREY),
    )
    yield _stacked(wear).draw_style(kinds.GraphDrawStyle.BARS).show_points(kinds.VisibilityMode.NEVER).min(0)
    levels = (
        f'SELECT min("battery_percent") FROM "device" WHERE {_SHOWN} GROUP BY time($__interval), "device" fill(none)'
    )
    battery = Chart("Battery", "As last read, of each device that tells.").unit("percent").min(0).max(100)
    yield battery.with_target(Query(levels, alias="$tag_device", resultFormat="time_series"))
    devices = (
        'SELECT last("problems") AS "Problems", "problem" AS "First problem", "last_contact" * 1000 AS "Last contact", '
        '"battery_percent" AS "Battery, %", "clock_offset_seconds" AS "Clock ahead, s", "set_aside" AS "Set aside" '
        f'FROM "device" WHERE {_PATIENT} AND time <= ${{__to}}ms GROUP BY "device"'
    )
    table = listing("Devices", "Each device's last report, however old.", devices).height(6)
    yield table.override_by_name("Last contact", settings({"unit": "dateTimeFromNow"}))


def _annotation(name: str, colour: str, query: str, **columns: str) -> dashboard.AnnotationQuery:
    target = Query(query, fromAnnotations=True, textColumn="text", **columns)
    return dashboard.AnnotationQuery().name(name).datasource(SOURCE).icon_color(colour).target(target)


def _annotations() -> Iterator[dashboard.AnnotationQuery]:
    courses = (  # not $timeFilter, which would drop a course that began before the range
        f'SELECT "label_html" AS "text", "until" * 1000 AS "ends" FROM "course" WHERE {_PATIENT} '
        'AND time <= ${__to}ms AND "until" >= ${__from:date:seconds}'
    )
    yield _annotation("Courses", SKY, courses, timeEndColumn="ends")
    for state, colour in (("raised", RED), ("resolved", GREY)):  # not green: an alert can end without a recovery
        events = f'SELECT "summary" AS "text", "kind" FROM "alert" WHERE {_SHOWN} AND "state" = \'{state}\''
        yield _annotation(f"Alerts {state}", colour, events, tagsColumn="kind")


def patient() -> dashboard.Dashboard:
    patients = (
        dashboard.QueryVariable("patient")
        .label("Patient")
        .allow_custom_value(False)
        .datasource(SOURCE)
        .query('SHOW TAG VALUES FROM "gateway" WITH KEY = "patient" WHERE $timeFilter')
        .refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(VariableSort.ALPHABETICAL_ASC)
    )
    made = board("Patient", "One patient's rhythm, sleep and devices.").with_variable(patients)
    for annotation in _annotations():
        made.annotation(annotation)
    for panel in (overview("Now", _SHOWN).height(4), *_rhythm(), *_epochs(), *_sleep_and_phase(), *_wear_and_devices()):
        made.with_panel(panel)
    return made
