"""Courses and alerts, drawn across the patient's charts."""

from collections.abc import Iterator

from grafana_foundation_sdk.builders import dashboard

from config.grafana.generator.parts import GREY, PATIENT, RED, SHOWN, SKY, SOURCE, Query


def _annotation(name: str, colour: str, measurement: str, condition: str, **parts: str) -> dashboard.AnnotationQuery:
    """`parts` gives the expression for each part of an annotation: `text`, and `tags` or `timeEnd`.

    Grafana's InfluxQL back end calls a column `measurement.column`, and finds the title and the end by that exact name.
    Without a title it shows the time in milliseconds, so the patient's pseudonym serves as one.
    """
    parts = {"title": '"patient"', **parts}
    selection = ", ".join(f'{expression} AS "{part}"' for part, expression in parts.items())
    columns = {f"{part}Column": f"{measurement}.{part}" for part in parts}
    target = Query(f'SELECT {selection} FROM "{measurement}" WHERE {condition}', fromAnnotations=True, **columns)
    return dashboard.AnnotationQuery().name(name).datasource(SOURCE).icon_color(colour).target(target)


def courses_and_alerts() -> Iterator[dashboard.AnnotationQuery]:
    # $timeFilter would drop a course that began before the range.
    overlapping = PATIENT + ' AND time <= ${__to}ms AND "until" >= ${__from:date:seconds}'
    yield _annotation("Courses", SKY, "course", overlapping, text='"label_html"', timeEnd='"until" * 1000')
    for state, colour in (("raised", RED), ("resolved", GREY)):  # not green: an alert can end without a recovery
        condition = f"{SHOWN} AND \"state\" = '{state}'"
        yield _annotation(f"Alerts {state}", colour, "alert", condition, text='"summary"', tags='"kind"')
