"""One patient: days, hours, epochs and devices, with courses and alerts as annotations."""

from collections.abc import Iterator

from grafana_foundation_sdk.builders import common, dashboard
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models.dashboard import VariableOption

from config.grafana.generator import hours
from config.grafana.generator.annotations import courses_and_alerts
from config.grafana.generator.parts import (
    BLUE,
    DASHED,
    GREEN,
    GREY,
    ORANGE,
    PATIENT,
    SHOWN,
    SKY,
    Chart,
    Query,
    board,
    listing,
    settings,
)
from config.grafana.generator.ward import overview

_LONGER_THAN_A_DAY_MS = 26 * 3600 * 1000


def _day(field: str) -> str:
    return f'SELECT "{field}" FROM "day" WHERE {SHOWN}'


def _mean(field: str, measurement: str = "epoch", condition: str = SHOWN) -> str:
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
    ).series("Baseline", _day("baseline_ri"), GREY, DASHED)
    yield _band(_band(ri, "RI", "ri", BLUE), "Baseline", "baseline_ri", GREY).min(0).max(1).span(24).height(10)
    yield from hours.charts()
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
        states.series(name, _mean(field, "state", f'{SHOWN} AND "observed" = 1'), colour)
    yield _stacked(states).min(0).max(1).interval("5m").time_from("3d").span(24)
    worn = f'{SHOWN} AND "worn" = 1'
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
        f'SELECT min("battery_percent") FROM "device" WHERE {SHOWN} GROUP BY time($__interval), "device" fill(none)'
    )
    battery = Chart("Battery", "As last read, of each device that tells.").unit("percent").min(0).max(100)
    yield battery.with_target(Query(levels, alias="$tag_device", resultFormat="time_series"))
    devices = (
        'SELECT last("problems") AS "Problems", "problem" AS "First problem", "last_contact" * 1000 AS "Last contact", '
        '"battery_percent" AS "Battery, %", "clock_offset_seconds" AS "Clock ahead, s", "set_aside" AS "Set aside" '
        f'FROM "device" WHERE {PATIENT} AND time <= ${{__to}}ms GROUP BY "device"'
    )
    widths = {"Problems": 90, "Battery, %": 95, "Clock ahead, s": 120, "Set aside": 90}
    table = listing("Devices", "Each device's last report, however old.", devices, widths).height(6)
    yield table.override_by_name("Last contact", settings({"unit": "dateTimeFromNow"}))


def _chosen_patient() -> dashboard.TextBoxVariable:
    """A text box, because Grafana silently replaces a value that is missing from a list by the list's first.

    No list is always complete: the address may name a patient who was erased, mistyped or not yet heard from.
    """
    return (
        dashboard.TextBoxVariable("patient")
        .label("Patient")
        .description("Click a patient on the Ward dashboard, or type their pseudonym here and press Enter.")
        .default_value("")
        .current(VariableOption(text="", value=""))
    )


def patient() -> dashboard.Dashboard:
    made = board("Patient", "One patient's rhythm, sleep and devices.").with_variable(_chosen_patient())
    for annotation in courses_and_alerts():
        made.annotation(annotation)
    now = overview("Now", PATIENT).height(6)
    for panel in (now, hours.watched(), *_rhythm(), *_epochs(), *_sleep_and_phase(), *_wear_and_devices()):
        made.with_panel(panel)
    return made
