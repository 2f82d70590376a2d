"""The clinic's decisions, with the time given by hand."""

from contextlib import contextmanager
from datetime import UTC, datetime

import pytest

from circadiand.clinic.actions import Staff
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.store import open_clinic_store
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import ConfigError
from circadiand.messages import Alert, Status
from tests.support.recordings import NOON

ID = "p017-not_worn-1"


def alert(state="raised", patient="p017", alert_id=ID, kind="not_worn"):
    time = datetime(2026, 1, 1, tzinfo=UTC)
    return Alert(type="alert", patient=patient, id=alert_id, kind=kind, state=state, time=time, summary="Off.")


def status(state="online", **fields):
    return Status(type="status", patient="p017", state=state, **fields)


class Ward:
    """Opens the store anew for every step, so each test is one of restarts too."""

    def __init__(self, folder):
        self.keys = {"state_dir": folder, "mqtt": {"host": "127.0.0.1"}, "notify": ["a"], "escalate_to": ["b"]}
        self.keys["silent_minutes"] = 9999

    @contextmanager
    def dispatcher(self):
        settings = ClinicSettings(**self.keys)
        with open_clinic_store(settings.state_dir, as_daemon=True) as store, store.transaction():
            yield Dispatcher(store, settings)

    def take(self, message, minute=0, retained=False):
        with self.dispatcher() as dispatcher:
            if isinstance(message, Alert):
                return dispatcher.take_alert(message, NOON + minute * 60)
            return dispatcher.take_status(message, NOON + minute * 60, retained=retained)

    def pushes(self, minute, failing=(), connected=True, for_seconds=999):
        """What goes out at that minute, as "contact occasion"."""
        now, sent = NOON + minute * 60, []
        with self.dispatcher() as dispatcher:
            dispatcher.start(now)
            dispatcher.review(now, connected=connected, for_seconds=for_seconds)
            for target in dispatcher.targets:
                contact = "second" if target.second_contact else "first"
                while due := dispatcher.store.pushes.due(target, now, 1):
                    (push,) = due
                    if contact in failing:
                        dispatcher.store.pushes.postpone(push, now + 1)
                    else:
                        dispatcher.store.pushes.pushed(push, now)
                        sent.append(f"{contact} {push.occasion}")
                        self.last = push.alert.message()
        return sent


@pytest.fixture
def ward(tmp_path):
    return Ward(tmp_path)


def test_an_unanswered_alert_is_escalated_and_reminded_of_until_it_is_acknowledged(ward):
    assert [ward.take(alert()), ward.take(alert())] == [True, False]
    assert [ward.pushes(minute) for minute in (0, 59, 60, 239, 240, 241)] == [
        ["first raised"],
        [],
        ["second escalation"],
        [],
        ["first reminder", "second reminder"],
        [],
    ]
    with ward.dispatcher() as dispatcher:
        Staff(dispatcher).acknowledge(ID, "night shift")
        assert "already, by night shift" in Staff(dispatcher).acknowledge(ID, "day shift")
        assert len(dispatcher.store.commands.of("p017")) == 1
    assert ward.pushes(999) == []
    ward.take(alert("resolved"), 1000)
    assert ward.pushes(1000) == ["first resolved", "second resolved"]


def test_a_first_contact_that_cannot_be_reached_is_escalated_at_once_and_still_owed_once(ward):
    ward.take(alert())
    assert [ward.pushes(minute, ["first"]) for minute in range(4)] == [[], [], [], ["second escalation"]]
    assert ward.pushes(500, ["first"]) == ["second reminder"]
    assert ward.pushes(501) == ["first raised"]


@pytest.mark.parametrize("order", [1, -1])
def test_an_alert_that_is_over_before_anyone_is_told_is_still_told_in_order(ward, order):
    for state in ("raised", "resolved")[::order]:
        ward.take(alert(state))
    with ward.dispatcher() as dispatcher:
        assert len(Staff(dispatcher).alerts(None, resolved_too=False)) == 1
    assert (ward.pushes(0), ward.pushes(999)) == (["first raised", "first resolved"], [])


def test_what_is_owed_to_a_url_that_is_gone_goes_to_the_first(ward):
    ward.take(alert())
    ward.pushes(0)
    ward.pushes(60, ["second"])
    ward.keys["escalate_to"] = []
    assert ward.pushes(61) == ["first escalation"]


@pytest.mark.parametrize(
    ("later", "retained", "words"),
    [
        (status("offline"), False, "has not been heard since"),
        (status(), True, "has not been heard since"),
        (status(pending_alerts=1), False, "does not get through"),
        (status(problems={"engine": "disk full"}), False, "cannot score"),
    ],
)
def test_a_gateway_that_is_quiet_or_cannot_alert_is_raised_once_and_resolved(ward, later, retained, words):
    ward.keys |= {"silent_minutes": 120, "escalate_to": []}
    ward.take(status())
    ward.take(later, 100, retained)
    assert [ward.pushes(minute) for minute in (119, 120, 130)] == [[], ["first raised"], []]
    assert (ward.last.kind, words in ward.last.summary) == ("gateway_silent", True)
    ward.take(status(), 140)
    assert ward.pushes(140) == ["first resolved"]


def test_the_clinic_s_own_absence_is_one_alert_and_no_gateway_s(ward):
    ward.keys |= {"silent_minutes": 120, "escalate_to": [], "patients": ["p001", "p002"]}
    ward.pushes(0)
    assert (ward.pushes(500, connected=False), ward.last.kind) == (["first raised"], "broker_unreachable")
    assert ward.pushes(501, for_seconds=10) == ["first resolved"]
    with ward.dispatcher() as dispatcher:
        Staff(dispatcher).change("p002", "ward").discharge()
        with pytest.raises(ConfigError, match="did you mean p00"):
            Staff(dispatcher).change("p003", "ward")
    assert (ward.pushes(510), ward.last.patient) == (["first raised"], "p001")


def test_an_id_that_two_patients_share_is_acknowledged_only_for_the_one_named(ward):
    shared = "p1-a-not_worn-1"
    ward.take(alert(patient="p1", alert_id=shared, kind="a"))
    ward.take(alert(patient="p1-a", alert_id=shared))
    with ward.dispatcher() as dispatcher:
        with pytest.raises(ConfigError, match=r"p1 and p1-a each have .* --patient"):
            Staff(dispatcher).acknowledge(shared, "ward")
        with pytest.raises(ConfigError, match="for 'p2'"):
            Staff(dispatcher).acknowledge(shared, "ward", "p2")
        Staff(dispatcher).acknowledge(shared, "ward", "p1")
        assert [sent.patient for sent in dispatcher.store.commands.of(None)] == ["p1"]
    assert (ward.pushes(0), ward.last.patient) == (["first raised"], "p1-a")


def test_a_silence_that_has_been_raised_is_not_worded_again(ward, monkeypatch):
    ward.keys |= {"silent_minutes": 120, "patients": ["p001"]}
    assert [ward.pushes(0), ward.pushes(120)] == [[], ["first raised"]]
    monkeypatch.delattr(Dispatcher, "_silence")
    assert ward.pushes(121) == []


def test_pushes_that_go_out_together_are_for_different_patients(ward):
    for message in (alert(), alert("resolved"), alert(alert_id="p017-not_worn-2")):
        ward.take(message)
    ward.take(alert(patient="p018", alert_id="p018-not_worn-1"))
    rounds = []
    with ward.dispatcher() as dispatcher:
        while due := dispatcher.store.pushes.due(dispatcher.targets[0], NOON, 99):
            rounds.append([f"{push.alert.id} {push.occasion}" for push in due])
            for push in due:
                dispatcher.store.pushes.pushed(push, NOON)
    assert rounds == [[f"{ID} raised", "p018-not_worn-1 raised"], [f"{ID} resolved"], ["p017-not_worn-2 raised"]]


@pytest.mark.parametrize("keys", [{"owned_elsewhere": ["p017"]}, {"listed_only": True, "patients": ["p018"]}])
def test_a_patient_who_has_moved_to_another_process_is_neither_silent_nor_commanded_here(ward, keys):
    ward.keys |= {"silent_minutes": 120, "escalate_to": []}
    ward.take(status())
    assert ward.pushes(120) == ["first raised"]
    ward.keys |= keys
    assert [ward.pushes(121), ward.pushes(122)] == [["first resolved"], []]
    with ward.dispatcher() as dispatcher:
        assert Staff(dispatcher).patients()[0]["gateway"] == "owned elsewhere"
        with pytest.raises(ConfigError, match="not one of this clinic's patients"):
            Staff(dispatcher).change("p017", "ward").reset_baseline("new logger")
