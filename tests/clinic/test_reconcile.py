"""Both ends in one process, while either loses some of its store."""

import json
import sqlite3
from contextlib import ExitStack, closing
from datetime import date
from itertools import count

import pytest

from circadiand import messages
from circadiand.alerts.lifecycle import id_stem
from circadiand.clinic.actions import Staff
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.store import FILE_NAME as CLINIC_FILE
from circadiand.clinic.store import open_clinic_store
from circadiand.config.clinic import ClinicSettings
from circadiand.daemon.care_team import CareTeam
from circadiand.daemon.plan import stored_plan
from circadiand.daemon.summary import heartbeat_fields, stored_status
from circadiand.records import AlertEvent, Finding, Reading
from circadiand.store.store import FILE_NAME as GATEWAY_FILE
from circadiand.store.store import open_store
from circadiand.times import HOUR
from tests.support.clinic import exchange, send_pushes
from tests.support.recordings import NOON, UTC

WEAKENED = "p017, rest-activity rhythm has weakened"
DETAILS = {"since": "2025-01-04T12:00:00+00:00", "baseline_ri": 0.85, "ri": None, "days": 2, "provisional": False}


def raised(kind="rhythm_decline", summary="The whole text.", time=NOON, **details):
    return AlertEvent(id_stem("p017", kind, time), kind, "raised", Finding(time, summary, details))


def resolved(alert, **details):
    return AlertEvent(alert.id, alert.kind, "resolved", Finding(NOON + 60, "Over.", {"reason": "recovered"} | details))


DECLINE = raised(**DETAILS)


class Ends:
    """A `released` gateway has the first release's status, and refuses `adopt` as that release does."""

    def __init__(self, folder, stack):
        self.now, self.released, self.commands = NOON, False, []
        self._stack, self._folders = stack, (folder / str(number) for number in count())
        self.new_clinic()
        self.new_gateway()

    def new_clinic(self, backup=None):
        self._clinic_folder = folder = backup or next(self._folders)
        settings = ClinicSettings(state_dir=folder, mqtt={"host": "127.0.0.1"}, notify=["a"], remind_minutes=9999)
        self.dispatcher = Dispatcher(self._stack.enter_context(open_clinic_store(folder, as_daemon=True)), settings)
        self.staff = Staff(self.dispatcher, lambda: self.now)

    def new_gateway(self, backup=None):
        self._gateway_folder = backup or next(self._folders)
        self.gateway = self._stack.enter_context(open_store(self._gateway_folder, "p017", "UTC"))
        self.team = CareTeam(self.gateway, [], UTC)

    def back_up(self, end):
        path = self._clinic_folder / CLINIC_FILE if end == "clinic" else self._gateway_folder / GATEWAY_FILE
        (folder := next(self._folders)).mkdir()
        with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(folder / path.name)) as copy:
            source.backup(copy)
        return folder

    def beat(self, *events, after=60):
        """Those events happen, and the two ends talk. Returns the titles that are pushed."""
        self.now += after
        for event in events:
            self.gateway.alerts.add(event)
        self.commands = exchange(self.dispatcher, self.gateway, self._obey, self.now, self._status_of)
        self.pushes = send_pushes(self.dispatcher, self.now)
        return [push.title for push in self.pushes]

    def status(self, **changes):
        fields = {"type": "status", "patient": "p017", "state": "online"} | self._status_of(self.gateway, UTC)
        return messages.parse(messages.STATUS, json.dumps(fields | changes).encode(), "p017")

    def hears(self, status, retained=False):
        self.dispatcher.take_status(status, self.now, retained=retained)
        return [push.title for push in send_pushes(self.dispatcher, self.now)]

    def course(self, day, last=None, cancelled=False):
        self.now += 1
        days = {"start": date(2025, 1, day), "end": date(2025, 1, last or day)}
        self.staff.change("p017", "ward").course(cancelled=cancelled, **days)

    @property
    def sent(self):
        return [command.type for command in self.commands]

    @property
    def open_at_clinic(self):
        return {entry.id: entry.stage for entry in self.dispatcher.store.alerts.open("p017")}

    @property
    def courses(self):
        points = self.gateway.results.points("course")
        return [(point.fields["first_day"][-2:], point.fields["last_day"][-2:]) for point in points]

    def _obey(self, command):
        return "no such type" if self.released and command.type == "adopt" else self.team.obey(command)

    def _status_of(self, store, zone):
        added = ("raised_alerts", "plan_commands") if self.released else ()
        return {key: value for key, value in stored_status(store, zone).items() if key not in added}


@pytest.fixture
def ends(tmp_path):
    with ExitStack() as stack:
        yield Ends(tmp_path, stack)


@pytest.fixture(params=["new", "released"])
def either(ends, request):
    ends.released = request.param == "released"
    return ends


def test_a_clinic_that_lost_its_store_opens_and_pushes_the_alert_once_and_later_closes_it(either):
    either.beat(DECLINE)
    either.new_clinic()
    assert either.beat() == [WEAKENED]
    assert ("The whole text." in either.pushes[0].body, "Mon 6 Jan 12:00" in either.pushes[0].body) == (
        not either.released,
        True,
    )
    assert (either.beat(), either.beat(resolved(DECLINE)), either.open_at_clinic) == ([], [f"Resolved: {WEAKENED}"], {})


@pytest.mark.parametrize("lost", ["everything", "the acknowledgement"])
def test_a_clinic_learns_of_an_acknowledgement_from_the_gateway_and_pages_nobody(either, lost):
    either.beat(DECLINE)
    backup = either.back_up("clinic")
    either.staff.acknowledge(DECLINE.id, "ward")
    either.beat()
    either.new_clinic(None if lost == "everything" else backup)
    assert (either.beat(), either.open_at_clinic) == ([], {DECLINE.id: "acknowledged"})


def test_a_clinic_that_lost_its_store_still_pages_once_for_a_decline_and_not_for_routine(ends):
    ends.beat(DECLINE, raised("activity_decline", part_of=DECLINE.id), raised("baseline_incomplete", routine=True))
    ends.new_clinic()
    assert (ends.beat(), len(ends.open_at_clinic)) == ([WEAKENED], 3)


def test_an_id_that_a_reinstalled_gateway_uses_again_is_opened_again(either):
    either.beat(DECLINE)
    either.staff.acknowledge(DECLINE.id, "ward")
    either.beat(resolved(DECLINE))
    either.new_gateway()
    assert (either.beat(DECLINE) + either.beat(), either.open_at_clinic) == ([WEAKENED], {DECLINE.id: "delivered"})
    assert either.beat(resolved(DECLINE)) == [f"Resolved: {WEAKENED}"]


def test_a_status_that_is_older_than_a_resolution_or_retained_opens_nothing(ends):
    ends.beat(DECLINE)
    stale = ends.status()
    ends.beat(resolved(DECLINE))
    assert ends.hears(stale) + ends.hears(stale, retained=True) + ends.beat() == []
    ends.gateway.alerts.resend_resolution(DECLINE.id)
    assert (ends.beat() + ends.hears(stale), ends.open_at_clinic) == ([], {})
    ends.new_clinic()
    assert (ends.hears(stale, retained=True), ends.open_at_clinic) == ([], {})


def test_events_that_are_still_in_the_outbox_are_waited_for(either):
    either.gateway.alerts.add(DECLINE)
    assert either.hears(either.status()) == []
    assert either.beat() == [WEAKENED]
    either.gateway.alerts.add(resolved(DECLINE))
    either.hears(either.status())
    assert (either.beat(), either.sent) == ([f"Resolved: {WEAKENED}"], [])


def test_a_status_that_is_offline_retained_or_has_no_list_hands_nothing_back(ends):
    ends.beat(DECLINE)
    ends.hears(ends.status(open_alerts=[]), retained=True)
    for state in ("offline", "online"):
        ends.hears(messages.Status(type="status", patient="p017", state=state))
    assert ends.staff.commands("p017") == []


def test_ids_and_texts_that_the_gateway_could_not_have_made_open_nothing_false(ends):
    ids = ["p018-not_worn-1", "p017-gateway_silent-1", "p017", "p017-not_worn-99999999T9999Z"]
    ends.gateway.alerts.add(DECLINE)
    (other,) = ends.status().raised_alerts
    texts = [other | {"patient": "p018"}, {"id": ids[-1], "summary": 1}]
    ends.hears(ends.status(open_alerts=[*ids, DECLINE.id], raised_alerts=texts, pending_alerts=0))
    rows = ends.staff.alerts(None, resolved_too=True)
    assert [(row["patient"], row["id"], "not known" in row["summary"]) for row in rows] == [
        ("p017", ids[-1], True),
        ("p017", DECLINE.id, True),
    ]


def test_a_status_stays_within_the_size_limit_and_every_alert_still_opens(ends):
    ends.beat(*(raised(summary="é" * 2000, time=NOON + 60 * number) for number in range(20)))
    ends.new_clinic()
    assert ends.beat() == [WEAKENED] * 20


@pytest.mark.parametrize("acknowledged", [False, True])
def test_a_reinstalled_gateway_is_handed_its_alert_back_whole(ends, acknowledged):
    ends.beat(DECLINE)
    if acknowledged:
        ends.staff.acknowledge(DECLINE.id, "ward")
        ends.beat()
    ends.new_gateway()
    assert (ends.beat(), ends.sent) == ([], ["adopt"])
    assert [known.episode.onset for known in stored_plan(ends.gateway).declines] == [DECLINE.finding]
    assert ends.team.obey(ends.commands[0]) is None
    assert (ends.gateway.alerts.events(), ends.gateway.commands.payloads()) == ([DECLINE], [])
    assert ends.gateway.alerts.stages() == {DECLINE.id: "acknowledged" if acknowledged else "delivered"}
    ends.new_gateway()
    assert (ends.beat(), ends.sent) == ([], ["adopt"])
    assert (ends.beat(resolved(DECLINE)), ends.sent) == ([f"Resolved: {WEAKENED}"], [])


def test_a_clinic_restored_to_before_a_resolution_is_sent_it_again(ends):
    ends.beat(DECLINE)
    backup = ends.back_up("clinic")
    ends.beat(resolved(DECLINE))
    ends.new_clinic(backup)
    assert (ends.beat(), ends.open_at_clinic) == ([f"Resolved: {WEAKENED}"], {})


def test_a_reinstalled_gateway_that_found_the_alert_long_over_sends_its_resolution(ends):
    ends.beat(DECLINE)
    ends.new_gateway()
    assert ends.beat(raised(historic=True), resolved(DECLINE, historic=True)) == [f"Resolved: {WEAKENED}"]


def test_a_released_gateway_is_asked_once_and_its_lost_health_alert_stays_open_until_an_upgrade(ends):
    ends.released = True
    ends.beat(DECLINE, raised("not_worn"))
    ends.new_gateway()
    assert (ends.beat(), ends.sent, ends.beat(), ends.sent) == ([], ["adopt"] * 2, [], [])
    assert ends.beat(after=HOUR) == [f"No longer followed: {WEAKENED}", "Closed: p017, logger is not being worn"]
    assert not any(push.good_news for push in ends.pushes)
    assert (ends.beat(after=48 * HOUR), ends.sent, list(ends.open_at_clinic)) == ([], [], [DECLINE.id])
    ends.released = False
    assert (ends.beat(), ends.gateway.alerts.open()) == ([], [DECLINE])
    assert [row["note"] for row in ends.staff.alerts(None, resolved_too=False)] == [None]


def test_a_released_gateway_that_finds_its_alert_again_is_given_the_acknowledgement(ends):
    ends.released = True
    ends.beat(DECLINE)
    ends.staff.acknowledge(DECLINE.id, "ward")
    ends.beat()
    ends.new_gateway()
    assert ends.beat() + ends.beat(DECLINE) + ends.beat(after=2 * HOUR) == []
    assert ends.gateway.alerts.stages() == {DECLINE.id: "acknowledged"}


def test_a_gateway_that_accepts_an_alert_and_never_lists_it_is_asked_once_an_hour(ends):
    ends.beat(DECLINE)
    ends.new_gateway()
    ends.team.obey = lambda _: None
    for _ in range(12):
        ends.beat(after=600)
    assert len(ends.staff.commands("p017")) == 2


@pytest.mark.parametrize(
    "changes",
    [
        {"state": "resolved"},
        {"id": "p018-rhythm_decline-1"},
        {"time": "0001-01-01T00:00:00+01:00"},
        {"since": [1]},
        {"kind": "battery_low", "id": "p017-battery_low-1"},
    ],
)
def test_a_gateway_refuses_an_alert_that_its_rules_could_not_follow(ends, changes):
    ends.beat(DECLINE)
    alert = ends.status().raised_alerts[0]
    ends.new_gateway()
    command = {"type": "adopt", "patient": "p017", "id": "c1", "by": "x", "time": alert["time"]}
    assert ends.team.obey(messages.COMMAND.validate_json(json.dumps(command | {"raised": alert | changes})))
    assert ends.gateway.alerts.events() == []


def test_an_alert_too_large_to_hand_back_whole_goes_without_its_further_fields(ends):
    ends.beat(raised(padding="x" * (messages.LARGEST_MESSAGE_BYTES - 250)))
    assert ends.open_at_clinic
    ends.new_gateway()
    assert (ends.beat(), ends.gateway.alerts.open()) == ([], [raised()])


@pytest.mark.parametrize("restored", [False, True])
def test_lost_commands_are_sent_again_in_order_and_once(either, restored):
    either.beat(DECLINE)
    either.course(8)
    either.beat()
    backup = either.back_up("gateway")
    either.gateway.journal.add("wrist", [Reading(NOON, 60, activity=1.0)])
    either.course(8, cancelled=True)
    either.course(10)
    either.course(10, 12)
    either.staff.change("p017", "ward").reset_baseline("moved")
    either.staff.acknowledge(DECLINE.id, "ward")
    either.beat()
    plan = stored_plan(either.gateway)
    either.new_gateway(backup if restored else None)
    either.beat(*[DECLINE] * (either.released and not restored))
    assert (either.courses, stored_plan(either.gateway)) == ([("10", "12")], plan)
    assert either.gateway.alerts.stages() == {DECLINE.id: "acknowledged"}
    assert (either.beat(after=2 * HOUR), either.sent) == ([], [])


@pytest.mark.parametrize("sign", [{"last_reading": "2025-01-06T12:00:00Z"}, {"baseline_days": 7}])
def test_a_released_gateway_whose_status_goes_back_is_sent_its_courses_again(ends, sign):
    ends.released = True
    ends.beat()
    ends.course(8)
    ends.beat()
    ends.hears(ends.status(**sign))
    ends.new_gateway()
    assert (ends.beat(), ends.courses, ends.beat(), ends.sent) == ([], [("08", "08")], [], [])


@pytest.mark.parametrize(("later", "courses"), [({"last": 9}, [("08", "09")]), ({"cancelled": True}, [])])
def test_a_newer_command_wins_though_it_arrives_before_the_lost_one(ends, later, courses):
    ends.beat()
    ends.course(8)
    ends.beat()
    ends.new_gateway()
    ends.course(8, **later)
    (waiting,) = ends.dispatcher.store.commands.next_for_each_online()
    refusal = ends.team.obey(messages.COMMAND.validate_json(waiting.payload))
    ends.dispatcher.store.commands.take_reply(
        messages.Reply(type="reply", patient="p017", id=waiting.id, refusal=refusal), 1
    )
    ends.beat()
    assert ends.courses == courses


def test_a_gateway_that_holds_more_commands_than_the_clinic_knows_is_left_alone_until_it_loses_one(ends):
    ends.beat()
    ends.course(8)
    ends.beat()
    backup = ends.back_up("gateway")
    ends.new_clinic()
    ends.beat()
    ends.course(10)
    assert [(ends.beat(), ends.sent) for _ in range(2)] == [([], ["course"]), ([], [])]
    ends.new_gateway(backup)
    assert (ends.beat(), ends.courses) == ([], [("08", "08"), ("10", "10")])


def test_a_status_that_agrees_writes_only_the_patient_s_row(ends):
    ends.beat(DECLINE)
    ends.course(8)
    ends.staff.acknowledge(DECLINE.id, "ward")
    ends.beat()
    queries = []
    ends.dispatcher.store._db.set_trace_callback(queries.append)
    ends.dispatcher.take_status(ends.status(), ends.now, retained=False)
    assert len(queries) <= 6
    assert all(query.startswith("SELECT") or " patients " in query for query in queries)


def test_the_ward_s_list_counts_neither_routine_alerts_nor_parts_of_an_acknowledged_decline(ends):
    ends.beat(raised("baseline_incomplete", routine=True))
    assert [heartbeat_fields(ends.gateway, {})[key] for key in ("concern", "unacknowledged_alerts")] == [0, 0]
    ends.beat(raised("not_getting_up"), raised("activity_decline", part_of=raised("not_getting_up").id))
    ends.gateway.alerts.acknowledge(raised("not_getting_up").id, NOON)
    assert [heartbeat_fields(ends.gateway, {})[key] for key in ("concern", "unacknowledged_alerts")] == [400, 0]
