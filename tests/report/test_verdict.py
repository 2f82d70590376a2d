from dataclasses import replace

import pytest

from circadiand.report.case import GatewayState, ScoredDay
from circadiand.report.verdict import cautions, verdict_of
from circadiand.times import DAY, HOUR


@pytest.fixture
def fresh(case):
    return replace(case, made_at=case.last_worn + HOUR, gateway=GatewayState(True, False, []))


def with_ri(case, ri, **fields):
    last = ScoredDay(case.latest.end, {**case.latest.fields, "ri": ri, "baseline_ri": 0.8, **fields})
    return replace(case, all_days=[*case.all_days[:-1], last], alerts=[])


def test_an_open_decline_leads_with_the_stored_figures(fresh):
    tone, headline, detail = verdict_of(fresh)
    assert tone == "alert"
    assert headline.endswith("Jan 2025, the rest-activity rhythm was weaker than this patient's baseline.")
    assert "was {ri:.2f} (likely {ri_low:.2f} to {ri_high:.2f})".format(**fresh.latest.fields) in detail
    assert f"against a baseline of {fresh.latest.get('baseline_ri'):.2f}" in detail
    assert cautions(fresh) == []


@pytest.mark.parametrize(
    ("ri", "tone", "words"),
    [(0.70, "steady", "close to"), (0.69, "watch", "below"), (0.91, "steady", "more regular"), (0.0, "watch", "below")],
)
def test_without_an_alert_the_index_is_set_against_the_baseline(fresh, ri, tone, words):
    found = verdict_of(with_ri(fresh, ri))
    assert found.tone == tone
    assert words in found.headline


def test_an_open_decline_is_not_called_close_to_baseline(fresh):
    assert "not yet recovered" in verdict_of(replace(with_ri(fresh, 0.82), alerts=fresh.alerts)).headline


@pytest.mark.parametrize(("age", "words"), [(25 * HOUR, "25 hours old"), (9 * DAY, "9 days old"), (-DAY, "future")])
def test_good_figures_that_are_not_current_do_not_reassure(fresh, age, words):
    found = verdict_of(replace(with_ri(fresh, 0.8), made_at=fresh.last_worn + age))
    assert found.tone == "unknown"
    assert found.headline.startswith("The present rhythm is unknown")
    assert words in found.headline


def test_fresh_readings_do_not_make_an_old_score_current(fresh):
    behind = replace(fresh, all_days=fresh.all_days[:-4], alerts=[], gateway=GatewayState(False, True, ["engine"]))
    assert "the last day that was scored ended 4 days ago" in verdict_of(behind).headline
    stopped, scoring, fault = cautions(behind)
    assert "not monitoring" in stopped
    assert "not scored" in scoring
    assert "engine" in fault


def test_an_old_file_says_nothing_of_the_present(fresh):
    old = replace(with_ri(fresh, 0.8), gateway=None, made_at=fresh.last_worn + 30 * DAY)
    assert verdict_of(old).tone == "past"
    assert "ended 30 days before" in cautions(old)[0]


def test_an_unknown_index_gives_its_reason_and_the_last_known(fresh):
    tone, _, detail = verdict_of(with_ri(fresh, None, ri_unknown_reason="only 3 hours were worn"))
    assert tone == "unknown"
    assert "because only 3 hours were worn" in detail
    assert f"The last known was {fresh.all_days[-2].get('ri'):.2f}" in detail


@pytest.mark.parametrize(
    ("days", "words"),
    [(0, "no day has ended"), (3, "no baseline yet"), (7, "still being learned"), (8, "just been completed")],
)
def test_nothing_is_compared_before_there_is_a_baseline_to_compare_with(case, days, words):
    found = verdict_of(replace(case, all_days=case.all_days[:days], alerts=[], gateway=None))
    assert found.tone == "unknown"
    assert words in found.headline
