"""What every page's handler needs: the settings, the templates, and ways to read and write the clinic's store.

Alerts pass through the store's one worker thread. So pages read and render in threads and on connections of their
own, and use the worker only for short writes.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeVar
from urllib.parse import urlsplit

from aiohttp import web
from jinja2 import Environment, PackageLoader, StrictUndefined

from circadiand import __version__
from circadiand.clinic.answers import LONGEST_NOTE, OUTCOMES
from circadiand.clinic.audit import VIEW, Deed
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.notices import alert_path, waited
from circadiand.clinic.store import ClinicStore, read_clinic_store
from circadiand.clinic.web.drawing import Studio
from circadiand.config.clinic import ClinicSettings, Web
from circadiand.errors import StoreError
from circadiand.report import words
from circadiand.store.worker import Worker
from circadiand.times import moment_text

log = logging.getLogger(__name__)

_THREADS = 2  # so that one long download holds up no answer; more would take time from alerts
_Result = TypeVar("_Result")
Faults = Callable[[], list[str]]  # names the parts of the clinic that are not working, and never a patient


class Visitor(NamedTuple):
    name: str | None  # None until they have signed in
    form_token: str  # proves that a form came from one of our pages, in this browser
    by_proxy: bool = False  # the hospital's single sign-on has named them


class Site:
    def __init__(
        self,
        settings: ClinicSettings,
        dispatcher: Dispatcher,
        worker: Worker[ClinicStore],
        faults: Faults,
        *,
        simulated: bool = False,
    ) -> None:
        self.settings = settings
        self.web = settings.web or Web()
        self.root = urlsplit(self.web.address).path
        self.dispatcher = dispatcher
        self.faults = faults
        self.worker = worker
        self.studio = Studio(settings.state_dir)
        self._thread = ThreadPoolExecutor(_THREADS, thread_name_prefix="pages")
        self._templates = Environment(
            loader=PackageLoader("circadiand.clinic.web"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        plain = words.age, words.alert_name, words.counted, words.full_date, words.number, alert_path, waited
        self._templates.filters |= {word.__name__: word for word in plain}
        self._templates.filters["moment"] = lambda instant: moment_text(int(instant), dispatcher.zone)
        self._templates.globals |= {"root": self.root, "zone": dispatcher.zone.key, "version": __version__}
        self._templates.globals |= {"simulated": simulated, "OUTCOMES": OUTCOMES, "LONGEST_NOTE": LONGEST_NOTE}

    async def read(self, look: Callable[[ClinicStore], _Result]) -> _Result:
        def in_snapshot() -> _Result:
            with read_clinic_store(self.settings.state_dir) as store:
                return look(store)

        return await self.aside(in_snapshot)

    async def aside(self, work: Callable[[], _Result]) -> _Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    async def page(self, request: web.Request, template: str, status: int = 200, **values: object) -> web.Response:
        values = {"visitor": request[VISITOR], "now": time.time(), "error": None, "faults": self.faults()} | values
        text = await self.aside(partial(self._templates.get_template(f"{template}.html").render, values))
        return web.Response(text=text, status=status, content_type="text/html")

    async def record_view(self, request: web.Request, page: str) -> None:
        """A full disk must not hide an alert from a nurse, so the view then goes to the log instead."""
        named = request.match_info
        deed = Deed(time.time(), str(request[VISITOR].name), VIEW, named.get("patient"), named.get("alert"), page)
        try:
            await self.worker.transact(self.worker.store.audit.record, deed)
        except StoreError as error:
            log.warning("the audit lacks %a: %s", deed, error)

    def close(self) -> None:
        self.studio.close()
        self._thread.shutdown(cancel_futures=True)


SITE = web.AppKey("site", Site)
VISITOR = web.RequestKey("visitor", Visitor)
