"""Which events are pushed, and in what words."""

from datetime import UTC, datetime

import pytest

from circadiand.clinic.actions import Staff
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.store import open_clinic_store
from circadiand.config.clinic import ClinicSettings
from circadiand.messages import Alert, Status
from tests.support.clinic import send_pushes
from tests.support.recordings import NOON

RHYTHM, ACTIVITY = "p017-rhythm_decline-1", "p017-activity_decline-1"
WEAKENED, LESS_ACTIVE = "p017, rest-activity rhythm has weakened", "p017, much less active than usual"


class Ward:
    def __init__(self, dispatcher):
        self.dispatcher, self.staff = dispatcher, Staff(dispatcher, lambda: NOON)

    def raises(self, alert_id, minute=0, **fields):
        self._take(alert_id, "raised", minute, fields)

    def resolves(self, alert_id, minute=0, reason="recovered", **fields):
        self._take(alert_id, "resolved", minute, fields | {"reason": reason})

    def pushes(self, minute):
        return send_pushes(self.dispatcher, NOON + minute * 60)

    def titles(self, minute):
        return [push.title for push in self.pushes(minute)]

    def listed(self, key):
        return [row[key] for row in self.staff.alerts(None, resolved_too=False)]

    def _take(self, alert_id, state, minute, fields):
        now = NOON + minute * 60
        names = {"patient": "p017", "id": alert_id, "kind": alert_id.split("-")[1]}
        alert = Alert(type="alert", state=state, time=datetime.fromtimestamp(now, UTC), summary="x", **names, **fields)
        assert self.dispatcher.take_alert(alert, now)


@pytest.fixture
def ward(tmp_path):
    keys = {"mqtt": {"host": "127.0.0.1"}, "notify": ["a"], "escalate_to": ["b"], "silent_minutes": 9999}
    with open_clinic_store(tmp_path, as_daemon=True) as store:
        yield Ward(Dispatcher(store, ClinicSettings(state_dir=tmp_path, **keys)))


@pytest.fixture
def covered(ward):
    """One decline, which two rules have seen and of which people have been told once."""
    ward.raises(RHYTHM)
    ward.raises(ACTIVITY, part_of=RHYTHM)
    assert ward.titles(0) == [WEAKENED]
    return ward


@pytest.mark.parametrize(
    ("kind", "given", "shown", "urgent"),
    [
        ("temperature_rise", None, "urgent", True),
        ("phase_shift", None, "soon", False),
        ("no_temperature", None, "technical", False),
        ("phase_shift", "urgent", "urgent", True),
        ("not_getting_up", "soon", "soon", False),
        ("worsened", "grave", "grave", True),
    ],
)
def test_severity_is_the_gateway_s_or_else_the_kind_s(ward, kind, given, shown, urgent):
    ward.raises(f"p017-{kind}-1", severity=given)
    assert ward.listed("severity") == [shown]
    assert [title.startswith("URGENT: ") for title in ward.titles(0) + ward.titles(60)] == [urgent, urgent]
    ward.resolves(f"p017-{kind}-1", 61, severity=given)
    assert ward.titles(61)[0].startswith("Resolved: p017")


@pytest.mark.parametrize(
    ("reason", "told"),
    [
        ("recovered", [(f"Resolved: {WEAKENED}", True)]),
        ("superseded", [(f"Withdrawn: {WEAKENED}", False)]),
        ("baseline_restarted", [(f"Closed: {WEAKENED}", False)]),
        (None, [(f"Closed: {WEAKENED}", False)]),
        ("replaced", []),
    ],
)
def test_only_a_recovery_is_called_one(ward, reason, told):
    ward.raises(RHYTHM)
    ward.pushes(0)
    ward.resolves(RHYTHM, 1, reason)
    assert [(push.title, push.good_news) for push in ward.pushes(1)] == told


def test_a_silence_is_resolved_by_the_gateway_s_return_and_closed_without_a_push_by_a_discharge(ward):
    status, told = Status(type="status", patient="p017", state="online"), []
    ward.dispatcher.take_status(status, NOON, retained=False)
    ward.pushes(9999)
    ward.dispatcher.take_status(status, NOON + 10_000 * 60, retained=False)
    told += ward.pushes(10_000)
    ward.pushes(20_000)
    ward.staff.change("p017", "ward").discharge()
    told += ward.pushes(20_001)
    assert [(push.title.split(":")[0], push.good_news) for push in told] == [("Resolved", True)]
    assert ward.listed("state") == []


def test_a_routine_alert_is_listed_and_never_pushed(ward):
    ward.raises("p017-baseline_incomplete-1", routine=True)
    assert (ward.titles(0), ward.titles(999), ward.listed("note")) == ([], [], ["routine"])
    ward.resolves("p017-baseline_incomplete-1", 1000)
    assert (ward.titles(1000), ward.listed("id")) == ([], [])


@pytest.mark.parametrize("resolution_first", [False, True])
def test_a_past_episode_is_one_push_that_asks_for_nothing(ward, resolution_first):
    first, second = (ward.resolves, ward.raises) if resolution_first else (ward.raises, ward.resolves)
    first("p017-not_getting_up-1", past=True)
    pushes = ward.pushes(0) + ward.pushes(500)
    second("p017-not_getting_up-1", 500, past=True)
    (push,) = pushes + ward.pushes(500) + ward.pushes(999)
    assert (push.title, push.good_news) == ("Past, now over: p017, hardly moving when usually up", False)
    assert ("acknowledge" in push.body, ward.listed("id")) == (False, [])


def test_a_past_decline_that_two_rules_saw_is_one_push(ward):
    ward.raises(RHYTHM, past=True)
    ward.resolves(RHYTHM, 9, past=True)
    ward.raises(ACTIVITY, 5, past=True, part_of=RHYTHM)
    ward.resolves(ACTIVITY, 9, past=True, part_of=RHYTHM)
    assert ward.titles(9) + ward.titles(999) == [f"Past, now over: {WEAKENED}"]


def test_the_end_of_an_alert_that_people_know_as_open_is_pushed_even_if_the_gateway_calls_it_past(ward):
    ward.raises(RHYTHM)
    ward.pushes(0)
    ward.resolves(RHYTHM, 1, past=True)
    assert ward.titles(1) == [f"Resolved: {WEAKENED}"]


def test_one_decline_is_chased_once_and_acknowledged_once(covered):
    assert covered.titles(240) == [f"Reminder: {WEAKENED}", f"Not yet answered: {WEAKENED}"]
    covered.staff.acknowledge(RHYTHM, "ward")
    assert (covered.listed("state"), covered.listed("covered_by")) == (["acknowledged"] * 2, [None, RHYTHM])
    assert covered.titles(999) == []


@pytest.mark.parametrize("named_first", [True, False])
def test_one_decline_ends_with_one_push(covered, named_first):
    endings, told = [(RHYTHM, {}), (ACTIVITY, {"part_of": RHYTHM})], []
    for minute, (alert_id, fields) in enumerate(endings if named_first else endings[::-1], 10):
        covered.resolves(alert_id, minute, **fields)
        told += covered.titles(minute)
    assert (told + covered.titles(999), covered.listed("id")) == ([f"Resolved: {WEAKENED}"], [])


@pytest.mark.parametrize("named", ["unknown", "itself", "routine", "past", "over", "only its resolution"])
def test_a_part_of_something_that_people_do_not_know_as_open_is_pushed(ward, named):
    if named in ("routine", "past", "over"):
        ward.raises(RHYTHM, routine=named == "routine", past=named == "past")
    if named in ("over", "only its resolution"):
        ward.resolves(RHYTHM, 1 if named == "over" else 9)
    ward.pushes(1)
    ward.raises(ACTIVITY, 5, part_of=ACTIVITY if named == "itself" else RHYTHM)
    assert ward.titles(5) == [LESS_ACTIVE]


@pytest.mark.parametrize("acknowledged", [False, True])
def test_a_part_that_outlives_the_named_alert_is_pushed_and_chased(covered, acknowledged):
    if acknowledged:
        covered.staff.acknowledge(RHYTHM, "ward")
    covered.resolves(RHYTHM, 30, "superseded")
    assert [covered.titles(minute) for minute in (30, 32, 91, 92)] == [
        [f"Withdrawn: {WEAKENED}"],
        [LESS_ACTIVE],
        [],
        [f"Not yet answered: {LESS_ACTIVE}"],
    ]


@pytest.mark.parametrize("acknowledged", [False, True])
def test_a_decline_that_goes_on_under_its_other_alert_keeps_its_acknowledgement_and_its_ending(covered, acknowledged):
    if acknowledged:
        covered.staff.acknowledge(RHYTHM, "ward")
    covered.resolves(RHYTHM, 10, part_of=ACTIVITY)
    assert covered.titles(20) == [LESS_ACTIVE] * (not acknowledged)
    covered.resolves(ACTIVITY, 30)
    assert covered.titles(30) == [f"Resolved: {LESS_ACTIVE}"]


def test_two_resolutions_that_name_each_other_are_one_push(covered):
    covered.resolves(RHYTHM, 10, part_of=ACTIVITY)
    covered.resolves(ACTIVITY, 10, part_of=RHYTHM)
    assert covered.titles(10) == [f"Resolved: {LESS_ACTIVE}"]


def test_cover_passes_to_the_alert_that_replaces_the_named_one(covered):
    covered.resolves(RHYTHM, 10, "replaced")
    covered.raises("p017-rhythm_decline-2", 10)
    assert (covered.titles(20), covered.listed("covered_by")) == ([WEAKENED], ["p017-rhythm_decline-2", None])


@pytest.mark.parametrize("named", [RHYTHM, "p017-rhythm_decline-9"])
def test_a_worsening_pages_and_its_end_is_pushed_only_if_no_other_push_tells_it(covered, named):
    covered.raises("p017-worsened-1", 5)
    assert covered.titles(5) == ["URGENT: p017, has become markedly worse"]
    covered.resolves("p017-worsened-1", 9, part_of=named)
    assert covered.titles(9) == ["Resolved: p017, has become markedly worse"] * (named != RHYTHM)
