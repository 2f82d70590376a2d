from contextlib import contextmanager
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from circadiand.clinic.answers import Answer
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.pushes.bundles import message_of
from circadiand.clinic.store import open_clinic_store
from circadiand.config.clinic import ClinicSettings
from circadiand.messages import Alert, Status

PARIS = ZoneInfo("Europe/Paris")


class Hospital:
    """A clinic in Paris whose clock the test turns. It is restarted for every step, from its keys as they then are.

    Each URL is a plain word. The clock starts on Monday 12 January 2026.
    """

    def __init__(self, folder):
        self.keys = {"state_dir": folder, "mqtt": {"host": "127.0.0.1"}, "timezone": "Europe/Paris", "web": {}}
        self.keys |= {"notify": ["ward"], "escalate_to": ["doctor"], "silent_minutes": 9999}
        self.down, self.connected, self.bodies = set(), True, []
        self.now = 0.0
        self.turn_to("2026-01-12T00:00")

    def turn_to(self, when):
        """`when` is an instant, a date and time, or a time of day, which is then the next such."""
        if isinstance(when, str) and "T" not in when:
            day = datetime.fromtimestamp(self.now, PARIS).date()
            days = (day, day.fromordinal(day.toordinal() + 1))
            moments = (datetime.fromisoformat(f"{each}T{when}").replace(tzinfo=PARIS) for each in days)
            when = next(moment.timestamp() for moment in moments if moment.timestamp() >= self.now)
        self.now = datetime.fromisoformat(when).replace(tzinfo=PARIS).timestamp() if isinstance(when, str) else when

    @contextmanager
    def at(self, when):
        self.turn_to(when)
        settings = ClinicSettings(**self.keys)
        with open_clinic_store(settings.state_dir, as_daemon=True) as store, store.transaction():
            dispatcher = Dispatcher(store, settings)
            dispatcher.start(self.now)
            yield dispatcher

    def raises(self, when, kind, patients=("p1",), ward=None, state="raised", **fields):
        with self.at(when) as dispatcher:
            for patient in patients:
                dispatcher.store.patients.watch(patient, self.now)
                if ward:
                    dispatcher.store.patients.change(patient, ward=ward)
                names = {"patient": patient, "id": f"{patient}-{kind}-1", "kind": kind, "state": state}
                alert = Alert(type="alert", time=dispatcher.moment(self.now), summary="Simulated.", **names, **fields)
                assert dispatcher.take_alert(alert, self.now)

    def resolves(self, when, kind, patients=("p1",)):
        self.raises(when, kind, patients, state="resolved", reason="recovered")

    def hears(self, when, patients):
        with self.at(when) as dispatcher:
            for patient in patients:
                dispatcher.take_status(Status(type="status", patient=patient, state="online"), self.now, retained=False)

    def answers(self, when, kind, patient="p1", do=Answer.acknowledge):
        with self.at(when) as dispatcher:
            do(Answer(dispatcher, dispatcher.store.alerts.get(patient, f"{patient}-{kind}-1"), "anna", self.now))

    def pushes(self, when):
        """What goes out then, as "URL: title"."""
        sent, self.bodies = [], []
        with self.at(when) as dispatcher:
            dispatcher.review(self.now, connected=self.connected, for_seconds=9999)
            queue = dispatcher.store.pushes
            for target, (_, url, link_only) in dispatcher.pager.sorter.rota.addresses.items():
                while due := queue.due(target, self.now, 1):
                    if url.get_secret_value() in self.down:
                        queue.postpone(due[0], self.now + 1)
                        continue
                    title, body, _ = message_of(due[0], dispatcher.zone, "https://desk", link_only=link_only)
                    sent.append(f"{url.get_secret_value()}: {title}")
                    self.bodies.append(body)
                    queue.pushed(due[0], self.now)
        return sent

    def told(self, when):
        return [push.partition(":")[0] for push in self.pushes(when)]


@pytest.fixture
def hospital(tmp_path):
    return Hospital(tmp_path)
