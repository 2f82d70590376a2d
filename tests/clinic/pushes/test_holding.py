"""Quiet hours, digests and storms."""

import pytest

from circadiand.clinic.pauses import Pause

BATTERY = "p1, logger battery is low"
ONE = "Digest: 1 alert from the quiet hours, 1 to answer"
MANY = [f"p{number:03}" for number in range(200)]
SILENT = "200 alerts at once, home gateway is out of touch"


@pytest.fixture
def night(hospital):
    hospital.keys["quiet_hours"] = "22:00-07:00"
    return hospital


@pytest.fixture
def stormy(hospital):
    hospital.keys["storm_size"] = 10
    return hospital


def test_a_low_battery_at_three_waits_for_the_digest_and_its_waits_start_then(night):
    night.raises("03:00", "battery_low")
    assert [
        night.pushes(when) for when in ("03:00", "04:00", "06:59", "07:00", "07:59", "08:00", "10:59", "11:00")
    ] == [
        [],
        [],
        [],
        [f"ward: {ONE}"],
        [],
        [f"doctor: Not yet answered: {BATTERY}"],
        [],
        [f"ward: Reminder: {BATTERY}", f"doctor: Reminder: {BATTERY}"],
    ]


def test_one_digest_says_how_each_alert_stands_by_morning(night):
    night.keys["quiet_for"] = ["technical", "soon"]
    night.raises("2026-01-11T21:45", "no_data", ["p4"])
    assert night.told("21:45") == ["ward"]
    night.answers("23:00", "no_data", "p4")
    night.raises("01:00", "battery_low", ["p1", "p2", "p3", "p5", "p6"])
    night.raises("02:00", "rhythm_decline")
    night.resolves("03:00", "battery_low", ["p2"])
    night.answers("04:00", "battery_low", "p3")
    night.answers("04:00", "battery_low", "p6", lambda answer: answer.snooze(4))
    assert [night.pushes("06:59"), night.pushes("07:00")] == [
        [],
        ["ward: Digest: 5 alerts from the quiet hours, 3 to answer"],
    ]
    assert night.bodies[0].splitlines() == [
        "p1, rest-activity rhythm has weakened. https://desk/patients/p1/alerts/p1-rhythm_decline-1",
        "Logger battery is low: p1, p5",
        "Acknowledged: no data are arriving: p4",
        "Resolved: logger battery is low: p2",
        "To see them: https://desk/",
    ]
    assert night.pushes("07:01") == []
    assert "ward: Snooze over: p6, logger battery is low" in night.pushes("08:00")


def test_what_falls_due_at_night_is_in_the_morning_shift_s_digest(night):
    night.keys["routes"] = [{"name": "day", "hours": "07:00-19:00", "notify": ["day"], "escalate_to": ["day-doctor"]}]
    night.raises("21:30", "battery_low", ["p1", "p2"])
    assert [night.told(when) for when in ("21:30", "22:30", "01:30", "05:30")] == [["ward", "ward"], [], [], []]
    night.resolves("06:00", "battery_low", ["p2"])
    assert night.pushes("07:00") == [
        "ward: Digest: 1 alert from the quiet hours, none to answer",
        "day: Digest: 2 alerts from the quiet hours, 1 to answer",
        f"day-doctor: {ONE}",
    ]
    assert night.pushes("07:01") == []


def test_nothing_urgent_is_held_nor_a_test_nor_the_loss_of_the_broker(night):
    night.keys |= {"quiet_for": ["technical", "soon"], "storm_size": 2}
    night.raises("03:00", "rhythm_decline")
    night.raises("03:00", "not_getting_up", part_of="p1-rhythm_decline-1")
    night.raises("03:00", "test")
    night.connected = False
    assert night.pushes("03:00") == [
        "ward: URGENT: p1, hardly moving when usually up",
        "ward: p1, test message; the path from this home works",
        "ward: all-patients, no alerts can arrive",
    ]
    assert night.told("04:00") == ["doctor", "doctor"]


def test_a_health_alert_is_not_held_unless_the_site_says_so(night):
    night.raises("03:00", "rhythm_decline")
    assert night.told("03:00") == ["ward"]


@pytest.mark.parametrize(
    ("evening", "hours", "lasts"),
    [
        ("2026-03-28T22:00", "22:00-07:00", 8),
        ("2026-10-24T22:00", "22:00-07:00", 10),
        ("2026-03-28T22:00", "22:00-02:30", 4),  # a time that is skipped
        ("2026-10-24T22:00", "22:00-02:30", 4.5),  # a time that comes twice
    ],
)
def test_a_night_on_which_the_clocks_change_has_one_digest_at_the_right_time(night, evening, hours, lasts):
    night.keys |= {"quiet_hours": hours, "escalate_to": [], "remind_minutes": 9999}
    night.turn_to(evening)
    start, digests, singles = night.now, [], []
    for step in range(22):
        night.raises(start + step * 1800, "battery_low", [f"p{step}"])
        for push in night.pushes(night.now):
            (digests if "Digest" in push else singles).append(step / 2)
    assert (digests, singles) == ([lasts], [step / 2 for step in range(int(2 * lasts), 22)])


def test_a_digest_is_retried_whole_and_survives_the_end_of_quiet_hours_in_the_configuration(night):
    night.raises("03:00", "battery_low", ["p1", "p2"])
    assert night.pushes("03:00") == []
    del night.keys["quiet_hours"]
    night.down = {"ward"}
    assert night.pushes("03:10") == []
    night.down = set()
    assert night.pushes("03:11") == ["ward: Digest: 2 alerts from the quiet hours, 2 to answer"]


def test_a_pause_takes_a_patient_out_of_the_digest(night):
    night.raises("03:00", "battery_low", ["p1", "p2"])
    with night.at("04:00") as dispatcher:
        dispatcher.store.pauses.set(Pause("p2", night.now, night.now + 86400, "admitted"))
    assert [night.pushes("04:00"), night.pushes("07:00")] == [[], [f"ward: {ONE}"]]


def test_gateways_that_fall_silent_together_are_one_message_and_so_is_all_that_follows(stormy):
    stormy.keys["silent_minutes"] = 120
    for place, when in enumerate(("08:00", "08:03", "08:06", "08:09")):  # their last heartbeats
        stormy.hears(when, MANY[place::4])
    assert [stormy.pushes(when) for when in ("10:00", "10:03", "10:06", "10:09", "10:13")] == [[]] * 5
    assert stormy.pushes("10:14") == [f"ward: {SILENT}"]
    assert stormy.bodies[0].endswith(" and 170 more\nTo see them: https://desk/")
    assert [stormy.pushes("11:14"), stormy.pushes("11:19")] == [[], [f"doctor: Not yet answered: {SILENT}"]]
    assert [stormy.pushes("14:14"), stormy.pushes("14:19")] == [
        [],
        [f"{url}: Reminder: {SILENT}" for url in ("ward", "doctor")],
    ]
    stormy.hears("15:00", MANY)
    assert stormy.pushes("15:05") == [f"{url}: Resolved: {SILENT}" for url in ("ward", "doctor")]


def test_health_alerts_go_singly_and_at_once_through_a_storm(stormy):
    stormy.raises("10:00", "no_data", MANY[:100])
    stormy.raises("10:00", "rhythm_decline", MANY[:12])
    stormy.raises("10:00", "battery_low", MANY[100:])
    assert stormy.pushes("10:00") == [f"ward: {patient}, rest-activity rhythm has weakened" for patient in MANY[:12]]
    assert stormy.pushes("10:05") == ["ward: 200 alerts at once, about equipment"]


def test_fewer_than_a_storm_go_singly_and_a_trickle_does_not_hold_them_for_ever(stormy):
    for minute in range(0, 15, 4):
        stormy.raises(f"10:{minute:02}", "battery_low", [f"p{minute}"])
        assert stormy.pushes(stormy.now) == []
    assert stormy.pushes("10:15") == [f"ward: p{minute}, logger battery is low" for minute in (0, 4, 8, 12)]


def test_quiet_hours_hold_gateways_that_fall_silent_one_by_one_but_not_all_at_once(stormy):
    stormy.keys |= {"quiet_hours": "22:00-07:00", "silent_minutes": 120, "storm_size": 3, "escalate_to": []}
    for hour in range(3):
        stormy.hears(f"2026-01-11T2{hour}:30", [f"lone{hour}"])
    stormy.hears("23:30", MANY)
    stormy.turn_to("2026-01-11T22:00")
    assert [stormy.pushes(when) for when in ("22:30", "23:30", "00:30", "00:40", "01:30")] == [[]] * 5
    assert stormy.pushes("01:35") == [f"ward: {SILENT}"]
    stormy.hears("06:00", MANY)
    assert stormy.pushes("06:05") == [f"ward: Resolved: {SILENT}"]
    assert stormy.pushes("07:00") == ["ward: Digest: 3 alerts from the quiet hours, 3 to answer"]
