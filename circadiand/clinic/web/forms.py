"""The handlers that change things. Each form is posted to its own page, with the button's name for it in `action`.

A form that is refused comes back with the reason and with what was typed. One that is accepted redirects, so that
reloading the page does not send it again.
"""

import time
from collections.abc import Callable
from datetime import date

from aiohttp import web

from circadiand.clinic.answers import Answer
from circadiand.clinic.life.changes import Change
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
    action, patient = form.get("action", ""), request.match_info["patient"]

    def days() -> tuple[date, date]:
        start = _date(form, "start")
        return start, _date(form, "end") if form.get("end") else start

    def discharge(change: Change) -> str:
        if _line(form, "confirm").lower() != patient.lower():
            raise ConfigError(f"to discharge this patient, type their id, {patient}")
        return change.discharge()

    actions: dict[str, Callable[[Change], str]] = {
        "course": lambda change: change.course(*days(), _line(form, "label") or None),
        "cancel_course": lambda change: change.course(*days(), cancelled=True),
        "reset_baseline": lambda change: change.reset_baseline(_line(form, "reason")),
        "pause": lambda change: change.pause(
            _date(form, "until"), _date(form, "start") if form.get("start") else None, _line(form, "reason")
        ),
        "resume": Change.resume,
        "exclude": lambda change: change.exclude(*days()),
        "undo_exclude": lambda change: change.exclude(*days(), undo=True),
        "move": lambda change: change.move(_line(form, "ward") or None),
        "test": Change.ask_for_test,
        "discharge": discharge,
        "readmit": Change.readmit,
    }
    if action not in actions:
        raise web.HTTPBadRequest
    try:
        await site.worker.transact(lambda: actions[action](Change(site.dispatcher, patient, by, time.time())))
    except ConfigError as error:
        return await pages.patient(request, 422, error=_sentence(error), typed=form)
    return see_other(f"{request.path}?done={action}")


def _line(form: dict[str, str], name: str) -> str:
    return " ".join(form.get(name, "").split())


def _date(form: dict[str, str], name: str) -> date:
    try:
        return date.fromisoformat(form.get(name, "").strip())
    except ValueError:
        raise ConfigError("write dates as year-month-day, such as 2026-03-31") from None


def _sentence(error: ConfigError) -> str:
    return f"Nothing was changed: {error}."
