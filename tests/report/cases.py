"""A simulated patient's store, and ways to read a page."""

import html
import re

import numpy as np

from circadiand.config.settings import CourseDays
from circadiand.daemon.care_team import CareTeam
from circadiand.report.chart import PATH_STEPS_A_PIXEL, PATH_WIDTH
from circadiand.times import HOUR
from tests.support.gateway import add, catch_up, new_pipeline, opened
from tests.support.recordings import NOON, UTC, simulated

MARKUP = "<img src=x onerror=alert(1)> $x^2$ {{ 7 * 7 }} & " + "W" * 80
ALERT_KINDS = ("worsened", "not_getting_up", "temperature_rise", "phase_shift", "not_worn", "of_a_newer_gateway")
OFF_HOURS, SILENT_HOURS = (50, 60), (100, 103)  # from the start; the first costs the baseline its third day


def readings():
    def within(reading, hours):
        return hours[0] <= (reading.time - NOON) / HOUR < hours[1]

    return [
        reading._replace(activity=0.0, temperature=20.0) if within(reading, OFF_HOURS) else reading
        for reading in simulated(days=14, minutes=2)[: 13 * 720 + 90]
        if not within(reading, SILENT_HOURS)
    ]


def fill_store(folder):
    with opened(folder) as store:
        with store.transaction():
            CareTeam(store, [CourseDays(start="2025-01-15", end="2025-01-19", label=MARKUP)], UTC).replan()
        add(store, readings())
        catch_up(new_pipeline(store))


def section(page, name):
    return re.search(rf'<section[^>]* id="{name}".*?</section>', page, re.DOTALL)[0]


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def boxes(chart, style):
    """Left, right, and the lower and upper edge, in the chart's own units."""
    (outline,) = (outline for name, outline in chart.paths if name == style)
    found = np.array(re.findall(r"M(\d+) (\d+)H(\d+)V(\d+)", outline), dtype=float)
    across = chart.x.first + found[:, [0, 2]] / PATH_WIDTH * (chart.x.last - chart.x.first)
    down = chart.y.last - found[:, [1, 3]] / PATH_STEPS_A_PIXEL / chart.height * (chart.y.last - chart.y.first)
    return np.hstack([across, down])
