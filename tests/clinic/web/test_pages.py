"""What the desk shows, and what its forms do."""

import csv
import io
import json
import re
from datetime import UTC, datetime, timedelta

import pytest

from circadiand.clinic.notices import title_and_body
from circadiand.clinic.results.store import open_results
from circadiand.records import Point
from tests.support.desk import text_of

MARKUP = '=1+1 <img src=x> "quoted" & {{ 7 * 7 }}'
WEAKENED = "p017, rest-activity rhythm has weakened"


def titles(pushes):
    return [push.title for push in pushes]


async def test_the_ward_is_worst_first_and_old_data_never_look_current(nurse):
    for patient, ri in {"a-well": 0.85, "b-lower": 0.7, "d-battery": 0.85, "e-taken": 0.5, "f-new": 0.6}.items():
        nurse.hears(patient, ri=0.1, ri_live=ri, baseline_ri=0.85)
    nurse.hears("c-old", hours_old=7 * 24 + 1, ri=0.91, baseline_ri=0.85)
    nurse.hears("c-future", hours_old=-30, ri=0.92)
    nurse.raises("a-well", "baseline_incomplete", routine=True)
    nurse.raises("d-battery", "battery_low")
    await nurse.post(nurse.raises("e-taken", "rhythm_decline"), action="acknowledge")
    nurse.raises("f-new", "rhythm_decline", minutes_ago=75)
    nurse.raises("g-urgent", "not_getting_up")
    page = await (await nurse.get("/")).text()
    rows = {text_of(row).split()[0]: text_of(row) for row in re.findall(r'<li class="row.*?</li>', page, re.DOTALL)}
    assert list(rows) == ["g-urgent", "f-new", "e-taken", "d-battery", "c-old", "c-future", "b-lower", "a-well"]
    assert "Data 7 days old RI unknown was 0.91" in rows["c-old"]
    assert "Data dated in the future RI unknown" in rows["c-future"]
    assert "RI 0.60 baseline 0.85 Rhythm weakened Not answered for 1 h 15 min" in rows["f-new"]
    assert "3 alerts to answer" in text_of(page)
    assert "b-lower" not in await nurse.text("/?q=WELL")


async def test_the_ward_shows_the_trend_and_the_day_of_treatment(nurse, tmp_path):
    now = datetime.now(UTC)
    days = [Point("day", int(now.timestamp()) - back * 86400, {"ri": 0.8}) for back in range(9, 0, -1)]
    first, last = ((now + timedelta(days=ahead)).date().isoformat() for ahead in (-2, 2))
    course = Point("course", days[-2].time, {"first_day": first, "last_day": last, "until": 0, "label": ""})
    with open_results(tmp_path) as results, results.transaction():
        results.put("p017", "UTC", [*days, course])
        results.put("p018", "UTC", [day._replace(time=day.time - 60 * 86400) for day in days])
    nurse.hears("p017", ri_live=0.6, baseline_ri=0.8)
    nurse.hears("p018", ri_live=0.6, baseline_ri=0.8)
    page = await nurse.text("/")
    assert re.search("p017 Treatment day 3 of 5 .* falling", page)
    assert page.count("falling") == 1


async def test_an_acknowledgement_ends_reminders_and_tells_those_who_were_paged(nurse):
    path = nurse.raises("p017", "rhythm_decline", minutes_ago=65)
    first, escalation = nurse.pushes()
    assert first.title == WEAKENED
    assert escalation.body.startswith("This is an escalation: the alert has waited 1 h 05 min, and nobody has")
    page = await (await nurse.post(path, action="acknowledge", note=MARKUP)).text()
    assert f"Note by anna {MARKUP}" in text_of(page)
    assert "<img src=x>" not in page
    told = nurse.pushes(999)
    assert titles(told) == [f"Acknowledged: {WEAKENED}"] * 2
    assert re.match(rf"anna took this on at .*\. Their note: {re.escape(MARKUP)}\n", told[0].body)
    assert [(sent.type, json.loads(sent.payload)["by"]) for sent in nurse.store.commands.of("p017")] == [
        ("acknowledge", "anna")
    ]


async def test_a_second_acknowledgement_keeps_its_note_and_nobody_unpaged_is_told(nurse):
    path = nurse.raises("p017", "rhythm_decline")
    await nurse.post(path, action="acknowledge")
    assert "anna had already" in await (await nurse.post(path, action="acknowledge", note="I rang too")).text()
    assert "Note by anna I rang too" in await nurse.text(path)
    assert (nurse.pushes(), len(nurse.store.commands.of("p017"))) == ([], 1)


async def test_a_push_links_to_its_alert(nurse):
    path = nurse.raises("p017", "not_worn")
    (push,) = nurse.store.pushes.due(nurse.dispatcher.targets[0], 1, 1)
    assert title_and_body(push, nurse.dispatcher.zone, "https://desk.example")[1].endswith(
        f" https://desk.example{path}"
    )


async def test_a_snooze_ends_by_the_clock_and_escalation_follows_soon(nurse):
    path = nurse.raises("p017", "rhythm_decline")
    nurse.pushes()
    await nurse.post(path, action="snooze:12")
    assert "Snoozed until" in await nurse.text("/")
    assert nurse.pushes(719) == []
    assert titles(nurse.pushes(721)) == [f"Snooze over: {WEAKENED}"]
    assert nurse.pushes(734) == []
    assert titles(nurse.pushes(736)) == [f"Not yet answered: {WEAKENED}"]


@pytest.mark.parametrize("action", ["snooze:24", "close:called", "acknowledge"])
async def test_anything_worse_sounds_through(nurse, action):
    await nurse.post(nurse.raises("p017", "rhythm_decline"), action=action)
    nurse.pushes()
    nurse.raises("p017", "activity_decline", part_of="p017-rhythm_decline-1")
    assert nurse.pushes() == []
    urgent = nurse.raises("p017", "not_getting_up", part_of="p017-rhythm_decline-1")
    assert titles(nurse.pushes()) == ["URGENT: p017, hardly moving when usually up"]
    assert (await nurse.post(urgent, action="snooze:24")).status == 422


async def test_a_closed_decline_stays_on_the_ward_until_the_patient_recovers(nurse):
    path = nurse.raises("p017", "rhythm_decline")
    await nurse.post(path, action="close:admitted")
    assert "Rhythm weakened Admitted; not over yet" in await nurse.text("/")
    nurse.raises("p017", "rhythm_decline", state="resolved", reason="recovered")
    assert "Rhythm weakened" not in await nurse.text("/")
    assert re.search("Acknowledged by anna .* Closed by anna: admitted .* Resolved", await nurse.text(path))


async def test_outcomes_are_counted_and_notes_stay_text_in_a_spreadsheet(nurse):
    for patient, minutes, outcome in (("p1", 10, "false_alarm"), ("p2", 30, "called"), ("p3", 90, "visit")):
        await nurse.post(nurse.raises(patient, "rhythm_decline", minutes), action=f"close:{outcome}", note=MARKUP)
    nurse.raises("p4", "not_worn")
    nurse.raises("p4", "baseline_incomplete", routine=True)
    nurse.raises("p5", "not_worn", minutes_ago=8 * 24 * 60)
    page = await nurse.text("/outcomes?days=7")
    assert "Alerts 4 3 closed with an outcome False alarms 33% 1 of the 3 closed" in page
    assert "Rhythm weakened 3 1 1 0 0 1 0 30 min" in page
    text = (await (await nurse.get("/outcomes.csv?days=7")).read()).decode("utf-8-sig")
    rows = [(r["outcome"], r["minutes_to_acknowledge"][:2], r["notes"]) for r in csv.DictReader(io.StringIO(text))]
    note = f"'{MARKUP}"
    assert rows == [("false_alarm", "10", note), ("called", "30", note), ("visit", "90", note), ("", "", "")]


async def test_courses_and_resets_go_to_the_gateway(nurse):
    nurse.hears("p017")
    course = {"start": "2026-03-02", "end": "2026-03-06"}
    page = await (await nurse.post("/patients/p017", action="course", label=MARKUP, **course)).text()
    assert f"2 Mar 2026 to 6 Mar 2026 · {MARKUP} waiting for the gateway" in text_of(page)
    assert "<img src=x>" not in page
    await nurse.post("/patients/p017", action="cancel_course", **course)
    await nurse.post("/patients/p017", action="reset_baseline", reason="Moved house")
    page = await nurse.text("/patients/p017")
    assert "Mar 2026" not in page
    assert "A reset is waiting for the gateway" in page
    assert [sent.type for sent in nurse.store.commands.of("p017")] == ["course", "course", "reset_baseline"]


async def test_a_refused_form_says_why_and_keeps_what_was_typed(nurse):
    path = nurse.raises("p017", "not_worn")
    for where, fields, why, kept in (
        ("/patients/p017", {"action": "course", "start": "2/3/26", "label": "FOLFOX"}, "year-month-day", "FOLFOX"),
        (
            "/patients/p017",
            {"action": "course", "start": "2026-03-02", "end": "2026-03-01"},
            "ends on or after",
            "2026-03-01",
        ),
        (path, {"action": "acknowledge", "note": "n" * 2001}, "2000 characters", "n" * 2001),
        (path, {"action": "close:cured", "note": "Rang"}, "choose an outcome", "Rang"),
    ):
        response = await nurse.post(where, **fields)
        assert (response.status, why in await response.text(), kept in await response.text()) == (422, True, True)
    assert (await nurse.post(path, action="note", note="n" * 70_000)).status == 413
    assert (await nurse.get("/patients/nobody")).status == 404
    assert (await nurse.get("/outcomes?days=²")).status == 400
    assert (nurse.store.commands.of("p017"), nurse.store.audit.done_about("p017", "p017-not_worn-1")) == ([], [])


async def test_damaged_results_hide_no_alert(nurse, tmp_path):
    nurse.hears("p017", ri=0.8, baseline_ri=0.8)
    path = nurse.raises("p017", "temperature_rise")
    (tmp_path / "results.sqlite3").write_bytes(b"damaged" * 999)
    assert re.search("results cannot be read.*Urgent: Skin unusually warm", await nurse.text("/"))
    assert re.search("Skin unusually warm, since .* The Rhythm Index is 0.80", await nurse.text("/patients/p017"))
    assert "Reminders have stopped" not in await nurse.text(f"{path}?done=acknowledge")
    assert "Reminders have stopped" in await (await nurse.post(path, action="acknowledge")).text()


async def test_the_ward_does_not_call_the_unwatched_or_the_missed_well(nurse):
    for patient in ("p1", "p2", "p3"):
        nurse.hears(patient, ri=0.8, problems={"engine": "x"} if patient == "p3" else {})
    for patient, reason in (("p1", "recovered"), ("p2", "rescored")):
        nurse.raises(patient, "rhythm_decline")
        nurse.raises(patient, "rhythm_decline", state="resolved", reason=reason)
    order = "1 alert to answer.*p2.*Ended before anyone answered Not being seen.*p3.*cannot alert.*No alerts p1"
    assert re.search(order, await nurse.text("/"))


async def test_an_urgent_part_shortens_the_snooze_of_its_cover(nurse):
    path = nurse.raises("p017", "rhythm_decline")
    nurse.raises("p017", "not_getting_up", part_of="p017-rhythm_decline-1")
    assert [(await nurse.post(path, action=f"snooze:{hours}")).status for hours in (4, 1)] == [422, 200]


async def test_a_patients_life_at_the_desk_is_shown_and_audited(nurse):
    for patient in ("p017", "p018", "p019"):
        nurse.hears(patient)
    here, days = "/patients/p017", {"start": "2026-03-02", "end": "2026-03-03"}
    await nurse.post("/patients/p018", action="move", ward="south")
    await nurse.post(here, action="move", ward="north")
    until = (datetime.now(UTC) + timedelta(days=3)).date().isoformat()
    await nurse.post(here, action="pause", until=until, reason=MARKUP)
    north = await nurse.text("/?ward=north")
    assert re.search(f"p019 .* Paused p017 .* Paused until .*12:00: {re.escape(MARKUP)}", north)
    assert "p018" not in north
    await nurse.post(here, action="resume")
    assert "Excluded: 2 Mar 2026 to 3 Mar 2026" in text_of(
        await (await nurse.post(here, action="exclude", **days)).text()
    )
    assert "Excluded:" not in await (await nurse.post(here, action="undo_exclude", **days)).text()
    await nurse.post(here, action="test")
    assert (await nurse.post(here, action="discharge", confirm="p018")).status == 422
    await nurse.post(here, action="discharge", confirm="P017")
    assert "Discharged p017" in await nurse.text("/")
    await nurse.post(here, action="readmit")
    done = [deed.action for deed in nurse.store.audit.find("p017", "anna") if deed.action != "view"]
    assert done == ["move", "pause", "resume", "exclude", "exclude", "test", "discharge", "readmit"]


async def test_a_link_that_names_nobody_leads_to_its_alert(nurse):
    path = nurse.raises("p017", "not_worn")
    assert ((await nurse.get("/alerts/1")).url.path, (await nurse.get("/alerts/2")).status) == (path, 404)
