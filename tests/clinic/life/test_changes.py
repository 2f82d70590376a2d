"""Pauses, exclusions, discharges and daily tests, on the clinic's clock."""

import json
from datetime import UTC, date, datetime

import pytest

from circadiand.clinic.actions import Staff
from circadiand.clinic.commands import new_command
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.store import open_clinic_store
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import ConfigError
from circadiand.messages import Alert, Status
from tests.support.clinic import send_pushes
from tests.support.recordings import NOON

WEAKENED = "p017, rest-activity rhythm has weakened"
NO_TEST = "p017, daily test has not arrived"


def january(day):
    """The clock starts at noon on the 6th."""
    return date(2025, 1, day)


class Ward:
    def __init__(self, dispatcher):
        self.dispatcher, self.store, self.now = dispatcher, dispatcher.store, NOON
        self.staff = Staff(dispatcher, lambda: self.now)
        self.store.patients.watch("p017", NOON)

    @property
    def change(self):
        return self.staff.change("p017", "anna")

    def alert(self, kind, state="raised", hours_ago=0, number=1, **fields):
        names = {"patient": "p017", "id": f"p017-{kind}-{number}", "kind": kind, "state": state, "summary": "x"}
        time = datetime.fromtimestamp(self.now - 3600 * hours_ago, UTC)
        self.dispatcher.take_alert(Alert(type="alert", time=time, **names, **fields), self.now)

    def heartbeat(self, **fields):
        status = Status(type="status", patient="p017", state="online", **fields)
        self.dispatcher.take_status(status, self.now, retained=False)

    def titles_at(self, hour, **status):
        self.now = NOON + hour * 3600
        if status:
            self.heartbeat(**status)
        return [push.title for push in send_pushes(self.dispatcher, self.now)]

    def sent(self):
        return [json.loads(command.payload) for command in self.store.commands.of("p017")]


@pytest.fixture
def ward(tmp_path):
    keys = {"mqtt": {"host": "127.0.0.1"}, "notify": ["a"], "escalate_to": ["b"], "silent_minutes": 9999}
    with open_clinic_store(tmp_path, as_daemon=True) as store:
        yield Ward(Dispatcher(store, ClinicSettings(state_dir=tmp_path, **keys)))


def test_a_pause_pages_nobody_and_ends_by_itself_with_what_is_still_open(ward):
    ward.alert("rhythm_decline")
    assert ward.titles_at(0) == [WEAKENED]
    ward.change.pause(january(9), reason="Admitted")
    ward.alert("not_getting_up")
    ward.alert("not_worn")
    assert ward.titles_at(5) == []
    ward.alert("not_worn", "resolved", reason="recovered")
    assert ward.titles_at(71.9) == []
    assert sorted(ward.titles_at(72)) == ["URGENT: p017, hardly moving when usually up", WEAKENED]
    assert ward.titles_at(72.9) == []
    assert len(ward.titles_at(73)) == 2
    assert [(sent["start"], sent["end"]) for sent in ward.sent()] == [("2025-01-06T12:00:00Z", "2025-01-09T12:00:00Z")]


def test_an_answered_alert_is_not_pushed_again_after_a_pause_nor_an_episode_of_the_admission(ward):
    ward.alert("rhythm_decline")
    ward.titles_at(0)
    ward.staff.acknowledge("p017-rhythm_decline-1", "anna")
    ward.change.pause(january(8))
    assert ward.titles_at(50) == []
    for number, hours_ago in enumerate((20, 1)):
        ward.alert("temperature_rise", hours_ago=hours_ago, number=number, past=True)
    assert ward.titles_at(50) == ["Past, now over: p017, skin temperature is raised"]


def test_a_pause_can_be_planned_lengthened_and_ended_early(ward):
    ward.change.pause(january(10), january(8))
    ward.alert("rhythm_decline")
    assert (ward.titles_at(0), ward.titles_at(36)) == ([WEAKENED], [])
    ward.change.pause(january(12))
    assert ward.titles_at(100) == []
    assert ward.staff.patients()[0]["paused_until"] == "2025-01-12T12:00:00+00:00"
    ward.change.resume()
    assert ward.titles_at(100) == [WEAKENED]
    assert [(sent["start"][5:13], sent["end"][5:13]) for sent in ward.sent()] == [
        ("01-08T00", end) for end in ("01-10T12", "01-12T12", "01-10T16")
    ]
    assert [deed["action"] for deed in ward.staff.audit("p017", "anna")] == ["pause", "pause", "resume"]


@pytest.mark.parametrize(
    ("mistake", "why"),
    [
        (lambda change: change.pause(date(2026, 1, 9)), "within 120 days"),
        (lambda change: change.pause(january(6)), "before it begins"),
        (lambda change: change.pause(january(9), reason="a\nb"), "one line"),
        (lambda change: change.resume(), "not paused"),
        (lambda change: change.exclude(january(3), january(2)), "before the start"),
        (lambda change: change.exclude(january(2), january(3), undo=True), "not excluded"),
        (lambda change: change.move("north\nward"), "one line"),
        (lambda change: change.readmit(), "not been discharged"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(ward, mistake, why):
    with pytest.raises(ConfigError, match=why):
        mistake(ward.change)
    assert (ward.sent(), ward.staff.audit(None, None), ward.store.pauses.unfinished(NOON)) == ([], [], [])


def test_a_discharge_ends_all_paging_and_no_heartbeat_undoes_it(ward):
    ward.alert("rhythm_decline")
    ward.change.discharge()
    ward.alert("not_getting_up")
    still_open = {"open_alerts": ["p017-rhythm_decline-1"], "alert_stages": {"p017-rhythm_decline-1": "delivered"}}
    assert [ward.titles_at(hour, **still_open) for hour in (0, 1, 9)] == [[], [], []]
    assert (ward.titles_at(999), ward.staff.alerts(None, resolved_too=False)) == ([], [])
    assert ward.staff.patients()[0]["gateway"] == "discharged"
    ward.change.readmit()
    assert ward.titles_at(999, **still_open) + ward.titles_at(999, **still_open) == [WEAKENED]


def test_a_daily_test_pages_nobody_and_its_absence_does(ward):
    def asked():
        return [json.loads(sent.payload)["page"] for sent in ward.store.commands.next_for_each_online()]

    assert (ward.titles_at(0, understands=[]), asked()) == ([], [])
    able = {"understands": ["test"]}
    assert (ward.titles_at(1, **able), asked()) == ([], [False])
    ward.store.commands.drop_waiting("p017")
    for state in ("raised", "resolved"):
        ward.alert("test", state, routine=state == "raised" or None)
    assert (ward.titles_at(24, **able), asked(), ward.store.alerts.all()) == ([], [], [])
    assert (ward.titles_at(25, **able), asked()) == ([], [False])
    assert ward.titles_at(40) == []  # the gateway is silent, which is another alert's business
    assert ward.titles_at(45, **able) == []
    assert ward.titles_at(46, **able) == [NO_TEST]
    ward.alert("test", number=2)
    ward.alert("test", "resolved", number=2)
    assert sorted(ward.titles_at(46)) == [f"Resolved: {NO_TEST}", "p017, test message; the path from this home works"]
    assert (ward.titles_at(60), ward.sent()) == ([], [])


def test_a_pause_neither_hides_an_urgent_part_nor_ends_a_snooze(ward):
    ward.alert("rhythm_decline")
    ward.change.pause(january(8))
    ward.alert("not_getting_up", part_of="p017-rhythm_decline-1")
    ward.staff.acknowledge("p017-rhythm_decline-1", "anna")
    ward.store.alerts.snooze(ward.store.alerts.get("p017", "p017-rhythm_decline-1"), NOON + 3600)
    assert ward.titles_at(47) == []
    assert sorted(ward.titles_at(48)) == [f"Snooze over: {WEAKENED}", "URGENT: p017, hardly moving when usually up"]


def test_a_readmitted_patient_is_neither_paused_nor_erased_by_what_was_left_over(ward):
    ward.change.pause(january(30))
    ward.change.discharge()
    ward.store.commands.add(new_command("p017", "anna", datetime.fromtimestamp(NOON, UTC), type="erase"))
    ward.change.readmit()
    ward.alert("rhythm_decline")
    assert (ward.titles_at(0), [sent["type"] for sent in ward.sent()]) == ([WEAKENED], ["pause", "pause"])


def test_an_erased_alerts_link_never_leads_to_another(ward):
    ward.alert("not_worn")
    ward.store.erase_patient("p017")
    ward.alert("no_data")
    assert [(entry.number, entry.kind) for entry in ward.store.alerts.all()] == [(2, "no_data")]
