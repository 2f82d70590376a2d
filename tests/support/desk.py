"""The desk in the test's own process, and a browser without a screen that fills in its forms."""

import html
import re
import time
from contextlib import asynccontextmanager, closing
from datetime import UTC, datetime
from functools import cache

from aiohttp import CookieJar
from aiohttp.test_utils import TestClient, TestServer

from circadiand.clinic import passwords
from circadiand.clinic.actions import Staff
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.store import open_clinic_store
from circadiand.clinic.web.server import application
from circadiand.clinic.web.site import Site
from circadiand.config.clinic import ClinicSettings
from circadiand.messages import Alert, Status
from circadiand.store.worker import Worker
from tests.support.clinic import send_pushes
from tests.support.servers import PASSWORD

NURSE = "anna"


@cache
def password_hash():
    return passwords.hashed(PASSWORD)


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


class Visit:
    def __init__(self, dispatcher, client, root):
        self.dispatcher, self.store, self.client, self.root = dispatcher, dispatcher and dispatcher.store, client, root

    def hears(self, patient, hours_old=0.1, **fields):
        reading = datetime.fromtimestamp(int(time.time() - hours_old * 3600), UTC)
        with self.store.transaction():
            status = Status(type="status", patient=patient, state="online", last_reading=reading, **fields)
            self.dispatcher.take_status(status, time.time(), retained=False)

    def raises(self, patient, kind, minutes_ago=0, state="raised", summary="Simulated finding.", **fields):
        """Returns the path of the alert's page."""
        now = time.time() - 60 * minutes_ago
        names = {"patient": patient, "id": f"{patient}-{kind}-1", "kind": kind, "state": state, "summary": summary}
        with self.store.transaction():
            self.dispatcher.take_alert(Alert(type="alert", time=self.dispatcher.moment(now), **names, **fields), now)
        return f"/patients/{patient}/alerts/{names['id']}"

    def pushes(self, minutes_later=0):
        return send_pushes(self.dispatcher, time.time() + 60 * minutes_later)

    def staff(self, do):
        with self.store.transaction():
            return do(Staff(self.dispatcher))

    async def get(self, path, **options):
        return await self.client.get(self.root + path, **options)

    async def text(self, path):
        response = await self.get(path)
        assert response.status == 200
        return text_of(await response.text())

    async def token(self, path="/", **options):
        return re.search(r'name="csrf_token" value="(\w+)"', await (await self.get(path, **options)).text())[1]

    async def post(self, path, headers=None, **fields):
        fields.setdefault("csrf_token", await self.token(headers=headers and {**headers, "Sec-Fetch-Site": "none"}))
        return await self.client.post(self.root + path, data=fields, headers=headers)

    async def sign_in(self, name=NURSE, password=PASSWORD, path="/sign-in", headers=None):
        return await self.post(path, headers, username=name, password=password)


@asynccontextmanager
async def open_desk(folder, faults=list, **web):
    keys = {"mqtt": {"host": "127.0.0.1"}, "notify": ["a"], "escalate_to": ["b"], "silent_minutes": 9999}
    settings = ClinicSettings(state_dir=folder, web=web, **keys)
    with open_clinic_store(folder, as_daemon=True) as store, closing(Worker(store)) as worker:
        dispatcher = Dispatcher(store, settings)
        with store.transaction():
            store.accounts.set_password(NURSE, password_hash())
        with closing(Site(settings, dispatcher, worker, faults)) as site:
            server = TestServer(await application(site), host="127.0.0.1")
            async with TestClient(server, cookie_jar=CookieJar(unsafe=True)) as client:
                yield Visit(dispatcher, client, site.root)
