"""A simulated patient's store, and ways to read a page."""

import html
import re

from circadiand.config.settings import CourseDays
from circadiand.daemon.care_team import CareTeam
from circadiand.times import HOUR
from tests.support.gateway import add, catch_up, new_pipeline, opened
from tests.support.recordings import NOON, UTC, simulated

MARKUP = "<img src=x onerror=alert(1)> $x^2$ {{ 7 * 7 }} & " + "W" * 80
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
