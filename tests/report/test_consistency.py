"""The report does not contradict itself, or the commands, on real recordings."""

import re
from functools import cache

import pytest

from circadiand.alerts.policy import Plan
from circadiand.engine.engine import EngineSettings
from circadiand.report.page import fragments, render
from circadiand.report.sources import replayed
from circadiand.report.tiles import tiles
from circadiand.times import DAY
from tests.report.cases import section, text_of
from tests.support.recordings import read, real


@cache
def case_of(name, timezone, days=14):
    readings = read(real(name), timezone)
    readings = [reading for reading in readings if reading.time < readings[0].time + days * DAY]
    return replayed(readings, EngineSettings(timezone), Plan(), [name])


def test_a_well_recorded_day_is_not_said_to_lack_wear():
    case = case_of("chest/exp1.csv", "Europe/London")
    day = case.days[1]
    assert (day.get("valid"), day.get("sleep_unknown_reason")) == (True, "under 80% of the day has worn data")
    nights = text_of(section(render(case), "nights"))
    assert "well recorded: 20\N{EN DASH}21 Oct (rest could not be told from activity" in nights
    assert re.findall(r"(\S+) Oct unknown: under 80%", nights) == ["19\N{EN DASH}20"]


def test_a_chest_logger_is_never_placed_at_the_wrist():
    page = render(case_of("chest/exp1.csv", "Europe/London"))
    assert "wrist" not in page
    assert "Measured at the chest" in section(page, "waveforms")


def test_the_shortest_night_is_not_shown_as_the_best():
    case = case_of("simula/condition_11.csv", "Europe/Oslo")
    week = [day for day in case.days[-7:] if day.get("sleep_hours")]
    worst = min(week, key=lambda day: day.get("sleep_hours"))
    assert worst == max(week, key=lambda day: day.get("sleep_efficiency"))
    nights = text_of(section(render(case), "nights"))
    assert "fficiency" not in nights
    assert "09:11 5 h 06 min 13 min 72 min" in nights


def test_a_broken_night_is_set_against_the_usual(page):
    nights = text_of(section(page, "nights"))
    assert "The usual, at baseline, is 8 h 08 min" in nights
    assert "2 h 30 min \N{MINUS SIGN}5.6 h" in nights


def test_after_an_idle_tail_the_last_known_figures_are_shown_with_their_date():
    case = case_of("simula/control_3.csv", "Europe/Oslo", days=24)
    assert case.latest.get("ri") is None
    ri, dichotomy, _, worn = tiles(case)
    assert (ri.value, text_of(ri.last_known)) == ("0.75", "19\N{EN DASH}20 Nov 2002")
    assert (dichotomy.value, dichotomy.last_known) == (f"{case.last_known.get('dichotomy'):.1f}%", ri.last_known)
    assert worn.value == "0 of 72 h"
    parts = fragments(case)
    assert "too few data" in parts.headline
    assert ri.last_known in parts.tiles
    assert "Last known 72 hours" in section(parts.figures, "states")
    assert "Unknown:" not in section(parts.figures, "states") + parts.research
    assert "unknown:" not in section(parts.figures, "nights")


@pytest.mark.parametrize("part", ["verdict", "rhythm-index", "trends", "nights", "phase", "about"])
def test_the_last_day_is_named_from_the_date_that_status_gives(command, config, state_dir, page, tmp_path, part):
    (tmp_path / "state").symlink_to(state_dir)
    assert "the day that began on 2025-01-18 at noon" in command("status", "--config", config).out
    names = re.findall(r"(\d+)\N{EN DASH}(\d+) Jan", text_of(section(page, part)))
    assert max((int(first), int(second)) for first, second in names) == (18, 19)
