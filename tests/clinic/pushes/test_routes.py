"""Who is told, by severity, ward and hour."""

from datetime import UTC, datetime

import pytest

from circadiand.clinic.pushes.rota import Rota
from circadiand.config.clinic import ClinicSettings
from circadiand.config.load import load
from circadiand.errors import ConfigError

WEAKENED = "p1, rest-activity rhythm has weakened"
DAY = {"name": "day", "hours": "08:00-18:00", "notify": ["day"], "escalate_to": ["day-doctor"]}
ROUTES = [
    {"name": "equipment", "severity": "technical", "notify": ["technician"], "escalate_to": []},
    {"name": "north", "wards": ["North"], "days": ["mon", "fri"], "hours": "20:00-06:00", "notify": ["north"]},
    {"name": "sunday", "days": "Sun", "severity": ["urgent"], "notify": ["pager"]},
]


@pytest.mark.parametrize(
    ("when", "kind", "ward", "told"),
    [
        ("2026-01-12T21:00", "battery_low", "north", "technician"),  # the first route that fits
        ("2026-01-12T20:00", "phase_shift", "north", "north"),
        ("2026-01-12T19:59", "phase_shift", "north", "ward"),
        ("2026-01-17T05:59", "phase_shift", "north", "north"),  # Friday's night
        ("2026-01-17T06:00", "phase_shift", "north", "ward"),
        ("2026-01-12T05:00", "phase_shift", "north", "ward"),  # Sunday's night
        ("2026-01-12T21:00", "phase_shift", "south", "ward"),
        ("2026-01-12T21:00", "phase_shift", None, "ward"),
        ("2026-01-18T23:59", "worsened", None, "pager"),
        ("2026-01-18T12:00", "phase_shift", None, "ward"),
    ],
)
def test_an_alert_takes_the_first_route_that_fits_or_else_goes_to_notify(hospital, when, kind, ward, told):
    hospital.keys["routes"] = ROUTES
    hospital.raises(when, kind, ward=ward)
    assert hospital.told(when) == [told]


def test_an_alert_follows_the_change_of_shift(hospital):
    hospital.keys["routes"] = [DAY]
    hospital.raises("17:30", "rhythm_decline")
    assert [hospital.pushes(when) for when in ("17:30", "17:59", "18:00", "18:01", "18:30", "21:59", "22:00")] == [
        [f"day: {WEAKENED}"],
        [],
        [f"ward: Reminder: {WEAKENED}"],
        [],
        [f"doctor: Not yet answered: {WEAKENED}"],
        [],
        [f"ward: Reminder: {WEAKENED}", f"doctor: Reminder: {WEAKENED}"],
    ]
    hospital.answers("22:10", "rhythm_decline")
    assert hospital.pushes("22:10") == [f"{url}: Acknowledged: {WEAKENED}" for url in ("ward", "doctor", "day")]
    assert hospital.pushes("08:00") == []
    hospital.resolves("09:00", "rhythm_decline")
    assert hospital.told("09:00") == ["ward", "doctor", "day", "day-doctor"]


def test_a_shift_that_never_heard_of_an_alert_is_not_told_that_it_was_acknowledged(hospital):
    hospital.keys["routes"] = [DAY]
    hospital.raises("17:59", "rhythm_decline")
    assert hospital.told("17:59") == ["day"]
    hospital.answers("18:00", "rhythm_decline")
    assert hospital.told("18:00") == ["day"]


def test_a_patient_s_new_ward_hears_of_what_is_unanswered(hospital):
    hospital.keys["routes"] = [{"name": "north", "wards": "north", "notify": ["north"]}]
    hospital.raises("10:00", "rhythm_decline")
    assert hospital.told("10:00") == ["ward"]
    with hospital.at("10:05") as dispatcher:
        dispatcher.store.patients.change("p1", ward="north")
    assert [hospital.told("10:05"), hospital.told("10:06")] == [["north"], []]


def test_a_url_that_two_shifts_share_gets_each_message_once(hospital):
    hospital.keys["routes"] = [DAY | {"notify": ["day", "ward"]}]
    hospital.raises("17:59", "rhythm_decline")
    assert [hospital.told("17:59"), hospital.told("18:00")] == [["ward", "day"], []]
    hospital.resolves("18:10", "rhythm_decline")
    assert hospital.told("18:10") == ["ward", "day"]


def test_a_route_with_no_second_contact_never_escalates_unless_it_cannot_be_reached(hospital):
    hospital.keys["routes"] = ROUTES
    hospital.raises("10:00", "battery_low")
    assert [hospital.told(when) for when in ("10:00", "11:00", "14:00")] == [["technician"], [], ["technician"]]
    hospital.down = {"technician"}
    hospital.raises("14:01", "no_data")
    assert [hospital.told(f"14:0{minute}") for minute in range(1, 6)] == [[], [], [], ["ward"], []]


def test_an_urgent_sign_of_a_known_decline_still_takes_its_own_route(hospital):
    hospital.keys["routes"] = [{"name": "urgent", "severity": "urgent", "notify": ["pager"]}]
    hospital.raises("10:00", "rhythm_decline")
    hospital.raises("10:00", "activity_decline", part_of="p1-rhythm_decline-1")
    hospital.raises("10:00", "not_getting_up", part_of="p1-rhythm_decline-1")
    assert hospital.told("10:00") == ["ward", "pager"]


@pytest.mark.parametrize(
    ("routes", "told"),
    [
        ([("south", "south"), ("north", "north")], "north"),  # reordered
        ([("north", "corrected")], "corrected"),
        ([("south", "south")], "ward"),  # removed
        ([], "ward"),
    ],
)
def test_a_waiting_push_survives_a_changed_configuration(hospital, routes, told):
    def configure(pairs):
        hospital.keys["routes"] = [{"name": name, "wards": name, "notify": [url]} for name, url in pairs]

    configure([("north", "north"), ("south", "south")])
    hospital.raises("10:00", "rhythm_decline", ward="north")
    configure(routes)
    assert hospital.pushes("10:01") == [f"{told}: {WEAKENED}"]


@pytest.mark.parametrize(
    ("night", "changes_at"),
    [("2026-03-29", "01:00"), ("2026-10-25", "00:30"), ("2026-01-12", "01:30")],  # in UTC
)
def test_a_shift_that_starts_in_the_hour_when_the_clocks_change_starts_once(hospital, night, changes_at):
    rota = Rota(ClinicSettings(**hospital.keys, routes=[DAY | {"hours": "02:30-12:00"}]))
    midnight = datetime.fromisoformat(night).replace(tzinfo=UTC).timestamp()
    duties = [rota.on_duty("soon", None, midnight + 60 * minute).first for minute in range(300)]
    before = 60 * int(changes_at[:2]) + int(changes_at[3:])
    assert duties == ["notify"] * before + ["day.notify"] * (300 - before)


def test_a_link_only_push_reveals_nothing_but_its_urgency(hospital):
    hospital.keys["routes"] = [{"name": "all", "wards": "north", "notify": ["phone"], "link_only": True}]
    for kind in ("worsened", "phase_shift", "battery_low"):
        hospital.raises("10:00", kind, ["secret17"], ward="north")
    assert hospital.pushes("10:00") == [
        "phone: URGENT: please open the desk now",
        "phone: Please open the desk soon",
        "phone: Please open the desk when you can",
    ]
    assert hospital.bodies == [f"https://desk/alerts/{number}" for number in (1, 2, 3)]
    hospital.answers("10:01", "worsened", "secret17", lambda answer: answer.close("admitted"))
    hospital.resolves("10:01", "phase_shift", ["secret17"])
    assert hospital.pushes("10:01") == ["phone: For information; no answer is needed"] * 2
    assert hospital.pushes("11:00") == ["doctor: Not yet answered: secret17, logger battery is low"]
    hospital.keys |= {"link_only": True, "quiet_hours": "12:00-15:00"}
    assert [hospital.pushes("14:00"), hospital.told("15:00")] == [[], ["doctor", "phone"]]
    assert hospital.bodies == ["https://desk/"] * 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("quiet_hours: 10pm-7am", "line 5: quiet_hours: write two times"),
        ("quiet_hours: 22:00-24:30", "write two times"),
        ("quiet_hours: 07:00-07:00", "the same time of day"),
        ("quiet_for: [urgent]", r"quiet_for\[0\]: expected 'soon' or 'technical'"),
        ("routes: [{name: a, notify: [x]}]", "would take every alert"),
        ("routes: [{name: a, days: sun}]", "changes nothing"),
        ("routes: [{name: a, days: sun, notify: []}]", "at least one item"),
        ("routes: [{name: a, days: sunday, notify: [x]}]", "expected 'mon', 'tue'"),
        ("routes: [{name: a, ward: north, notify: [x]}]", "did you mean wards"),
        ("routes: [{name: a, days: sun, notify: [x]}, {name: A, days: sat, notify: [y]}]", "two routes are named a"),
        ("link_only: true", "needs the desk"),
        ("dead_mans_switch: ping.example/1", "starts with http"),
    ],
)
def test_a_mistake_is_refused_with_its_remedy(tmp_path, keys, words):
    (path := tmp_path / "c.yaml").write_text(f"state_dir: s\nmqtt: {{host: h}}\nnotify: [a]\ntimezone: UTC\n{keys}\n")
    with pytest.raises(ConfigError, match=words):
        load(path, ClinicSettings)


def test_hours_need_a_time_zone(tmp_path):
    with pytest.raises(ValueError, match="add timezone"):
        ClinicSettings(state_dir=tmp_path, mqtt={"host": "h"}, notify=["a"], quiet_hours="22:00-07:00")
