"""The handlers that show things. None changes anything but the audit, because mail scanners open links."""

import time
from typing import Any

from aiohttp import web

from circadiand.clinic.alerts import Entry
from circadiand.clinic.answers import snooze_choices
from circadiand.clinic.life.changes import exclusions_in
from circadiand.clinic.notices import alert_path
from circadiand.clinic.results.store import read_results
from circadiand.clinic.store import ClinicStore
from circadiand.clinic.web import history, outcomes
from circadiand.clinic.web.courses import courses_of, treatment_text
from circadiand.clinic.web.guard import see_other
from circadiand.clinic.web.site import SITE, Site
from circadiand.clinic.web.ward import row_of, ward_of
from circadiand.errors import StoreError
from circadiand.messages import PLAN_COMMANDS
from circadiand.report import MOST_DAYS
from circadiand.times import DAY

_SHOWN_DAYS = (28, 90, MOST_DAYS)  # the choices on a patient's page, with the default first
_TALLIED_DAYS = (90, 7, 30, 365)
_LONGEST_TALLY_DAYS = 36_500
_NO_RESULTS = "There are no figures: this gateway has sent no results. Its setting is mqtt.send_results."
_UNREADABLE = "The stored results cannot be read, so there are no figures. Please tell the clinic's administrator."


async def ward(request: web.Request) -> web.Response:
    site, wanted = request.app[SITE], request.query.get("q", "").strip()
    found = await site.read(lambda store: ward_of(store, site.dispatcher, site.settings, time.time()))
    await site.record_view(request, "ward")
    wards, chosen = sorted({row.patient.ward for row in found.rows if row.patient.ward}), request.query.get("ward")
    # A patient who is on no ward is shown on each, or nobody would look at them.
    rows = [row for row in found.rows if not chosen or row.patient.ward in (chosen, None)]
    shown = [row for row in rows if wanted.lower() in row.patient.id.lower()]
    values = {"shown": shown, "wanted": wanted, "wards": wards, "chosen": chosen}
    return await site.page(request, "ward", 200, ward=found._replace(rows=rows), **values)


async def patient(request: web.Request, status: int = 200, **form: object) -> web.Response:
    """`form` holds the error and the typed values of a form that has been refused."""
    site, patient_id, days = request.app[SITE], request.match_info["patient"], _days(request, _SHOWN_DAYS, MOST_DAYS)

    def look(store: ClinicStore) -> dict[str, Any]:
        if not (facts := _about(site, store, patient_id)):
            raise web.HTTPNotFound
        sent = [command for command in store.commands.of(patient_id) if command.type in (*PLAN_COMMANDS, "test")]
        return facts | {
            "alerts": store.alerts.of(patient_id)[::-1],
            "refused": [command for command in sent[-1:] if command.refusal],
            "exclusions": exclusions_in(sent),
            "wards": sorted({known.ward for known in store.patients.all() if known.ward}),
            "resetting": any(command.type == "reset_baseline" and not command.answered_at for command in sent),
        }

    facts = await site.read(look)
    await site.record_view(request, "patient")
    if facts["home_zone"]:
        facts["drawn"] = await site.studio.patient(patient_id, days)
    values = {"days": days, "choices": _SHOWN_DAYS, "done": request.query.get("done"), "typed": {}}
    return await site.page(request, "patient", status, history=history, **facts, **values | form)


async def alert(request: web.Request, status: int = 200, **form: object) -> web.Response:
    site = request.app[SITE]

    def look(store: ClinicStore) -> dict[str, Any]:
        entry = entry_named(request, store)
        parts = store.alerts.parts_of(entry)
        return {
            "row": None,
            **_about(site, store, entry.patient),
            "entry": entry,
            "cover": store.alerts.get(entry.patient, entry.covered_by),
            "parts": parts,
            "story": history.story_of(entry, store.audit.done_about(entry.patient, entry.id)),
            "others_are_told": site.settings.pushes_acknowledgements and not entry.resolved,
            "snoozes": snooze_choices(entry, parts),
        }

    facts = await site.read(look)
    await site.record_view(request, "alert")
    if facts.get("home_zone"):
        facts["drawn"] = await site.studio.alert(facts["entry"])
    values: dict[str, object] = {"done": request.query.get("done"), "typed": {}}
    return await site.page(request, "alert", status, history=history, **facts, **values | form)


async def numbered_alert(request: web.Request) -> web.Response:
    """The address in a push that must not reveal whom it is about."""
    site = request.app[SITE]
    try:
        entry = await site.read(lambda store: store.alerts.numbered(int(request.match_info["number"])))
    except IndexError:
        raise web.HTTPNotFound from None
    return see_other(site.root + alert_path(entry))


async def outcomes_page(request: web.Request) -> web.Response:
    site, days = request.app[SITE], _days(request, _TALLIED_DAYS, _LONGEST_TALLY_DAYS)

    def look(store: ClinicStore) -> dict[str, Any]:
        paged = outcomes.paged_since(store, time.time() - days * DAY)
        unclosed = [entry for entry in reversed(paged) if not entry.outcome]
        return {"total": outcomes.tally(paged), "kinds": outcomes.by_kind(paged), "unclosed": unclosed}

    facts = await site.read(look)
    await site.record_view(request, "outcomes")
    return await site.page(request, "outcomes", days=days, choices=sorted(_TALLIED_DAYS), history=history, **facts)


async def outcomes_csv(request: web.Request) -> web.Response:
    site, since = request.app[SITE], time.time() - _days(request, _TALLIED_DAYS, _LONGEST_TALLY_DAYS) * DAY
    text = await site.read(lambda store: outcomes.as_csv(store, since, site.dispatcher.zone))
    await site.record_view(request, "outcomes.csv")
    headers = {"Content-Disposition": 'attachment; filename="outcomes.csv"'}
    # Without the byte order mark, Excel misreads accented letters.
    return web.Response(body=text.encode("utf-8-sig"), content_type="text/csv", charset="utf-8", headers=headers)


def entry_named(request: web.Request, store: ClinicStore) -> Entry:
    if entry := store.alerts.get(request.match_info["patient"], request.match_info["alert"]):
        return entry
    raise web.HTTPNotFound


def _about(site: Site, store: ClinicStore, patient_id: str) -> dict[str, Any]:
    """The patient's row and courses, or nothing if there is no such patient."""
    if not (known := store.patients.get(patient_id)):
        return {}
    points, home_zone, absent = [], None, _NO_RESULTS
    try:
        with read_results(site.settings.state_dir) as results:
            points, home_zone = results.points(patient_id, "course"), results.timezone(patient_id)
    except StoreError:  # an alert must still be seen and answered
        absent = _UNREADABLE
    courses, now = courses_of(points, store.commands.courses(patient_id)), time.time()
    treatment = treatment_text(courses, site.dispatcher.moment(now).date())
    pause = next(iter(store.pauses.unfinished(now, patient_id)), None)
    row = row_of(known, store.alerts.open(patient_id), treatment, pause, now)
    return {"row": row, "courses": courses, "home_zone": home_zone, "drawn": {"absent": absent}}


def _days(request: web.Request, choices: tuple[int, ...], most: int) -> int:
    text = request.query.get("days", str(choices[0]))
    if not (text.isdecimal() and len(text) < 6 and min(choices) <= int(text) <= most):
        raise web.HTTPBadRequest
    return int(text)
