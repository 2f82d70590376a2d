"""The handlers that change things. Each form is posted to its own page, with the button's name for it in `action`.

A form that is refused comes back with the reason and with what was typed. One that is accepted redirects, so that
reloading the page does not send it again.
"""

import time
from datetime import date

from aiohttp import web

from circadiand.clinic.actions import Staff
from circadiand.clinic.answers import Answer
from circadiand.clinic.web import pages
from circadiand.clinic.web.guard import form_of, see_other
from circadiand.clinic.web.site import SITE, VISITOR
from circadiand.errors import ConfigError


async def answer_alert(request: web.Request) -> web.Response:
    site, form, by = request.app[SITE], await form_of(request), str(request[VISITOR].name)
    action, _, choice = form.get("action", "").partition(":")

    def act() -> str:
        entry = pages.entry_named(request, site.worker.store)
        answer = Answer(site.dispatcher, entry, by, time.time(), form.get("note", ""))
        match action:
            case "acknowledge":
                answer.acknowledge()
            case "note":
                answer.add_note()
            case "snooze" if choice.isdecimal() and len(choice) < 4:
                answer.snooze(int(choice))
            case "close":
                answer.close(choice)
            case _:
                raise web.HTTPBadRequest
        return "already" if action == "acknowledge" and entry.acknowledged_at else action

    try:
        done = await site.worker.transact(act)
    except ConfigError as error:
        return await pages.alert(request, 422, error=_sentence(error), typed=form)
    return see_other(f"{request.path}?done={done}")


async def change_patient(request: web.Request) -> web.Response:
    site, form, by = request.app[SITE], await form_of(request), str(request[VISITOR].name)
    action, patient, staff = form.get("action", ""), request.match_info["patient"], Staff(site.dispatcher)

    def act() -> None:
        match action:
            case "course" | "cancel_course":
                start = _date(form, "start")
                end = _date(form, "end") if form.get("end") else start
                label, cancelled = _line(form, "label") or None, action == "cancel_course"
                staff.send(patient, by, type="course", start=start, end=end, label=label, cancelled=cancelled)
            case "reset_baseline":
                staff.send(patient, by, type="reset_baseline", reason=_line(form, "reason"))
            case _:
                raise web.HTTPBadRequest

    try:
        await site.worker.transact(act)
    except ConfigError as error:
        return await pages.patient(request, 422, error=_sentence(error), typed=form)
    return see_other(f"{request.path}?done={action}")


def _line(form: dict[str, str], name: str) -> str:
    return " ".join(form.get(name, "").split())


def _date(form: dict[str, str], name: str) -> date:
    try:
        return date.fromisoformat(form.get(name, "").strip())
    except ValueError:
        raise ConfigError(f"write the {name} as year-month-day, such as 2026-03-31") from None


def _sentence(error: ConfigError) -> str:
    return f"Nothing was changed: {error}."
