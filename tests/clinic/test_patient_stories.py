"""A simulated patient's life, from files through a gateway, Mosquitto and the clinic, to the push that a nurse gets."""

import shutil
from datetime import date, timedelta

import pytest

from circadiand.store.store import read_store
from tests.support.clinic import Clinic
from tests.support.daemon import Daemon
from tests.support.life import (
    FLAT,
    UNWELL,
    WELL,
    between,
    changed,
    in_bed,
    later,
    life,
    off_daily,
    scaled,
)
from tests.support.recordings import as_csv
from tests.support.servers import wait_until

WEAKENED = "p017, rest-activity rhythm has weakened"
NO_BASELINE = "p017, no baseline yet"
NOT_RECOVERED = "p017, not recovered after treatment"


class Care:
    def __init__(self, daemon, clinic, webhook):
        self.daemon, self.clinic, self._webhook = daemon, clinic, webhook
        self._files = self._told = 0

    def deliver(self, readings):
        """One file arrives."""
        self._files += 1
        draft = self.daemon.incoming.with_name("draft")
        draft.write_text(as_csv(readings))
        draft.rename(self.daemon.incoming / f"{self._files}.csv")
        self.until(lambda store: (store.journal.last_time() or 0) >= readings[-1].time)

    def course(self, first_day, last_day):
        first, last = (date(2025, 1, 6) + timedelta(days=day) for day in (first_day, last_day))
        self.clinic.do("course", "p017", "--start", first, "--end", last)
        self.until(lambda store: first.isoformat() in [p.fields["first_day"] for p in store.results.points("course")])

    def until(self, condition):
        """Waits until that holds of the gateway's store, and all its readings are scored."""

        def holds():
            with read_store(self.daemon.state) as store:
                return condition(store) and store.journal.stale_from is None

        self.daemon.wait_for_log("monitoring p017")
        wait_until(holds, "the gateway")

    def expect(self, *titles):
        """Those are pushed next. Anything else that is pushed fails this call or the next one."""
        end = self._told + len(titles)
        wait_until(lambda: len(self._webhook.pushes) >= end, titles)
        pushes, self._told = self._webhook.pushes[self._told : end], end
        assert sorted(push["title"] for push in pushes) == sorted(titles)
        return pushes[-1]

    def open_at_clinic(self):
        return {row["kind"]: row["id"] for row in self.clinic.rows("alerts") if row["state"] != "resolved"}

    def reinstall(self):
        self.daemon.stop()
        for folder in (self.daemon.state, self.daemon.incoming):
            shutil.rmtree(folder)
        self.daemon.incoming.mkdir()
        self.daemon.start()
        self.daemon.wait_for_log("is taken back from the clinic")

    def stored(self, measurement, field):
        with read_store(self.daemon.state) as store:
            return [point.fields.get(field) for point in store.results.points(measurement)]


@pytest.fixture
def care(tmp_path, broker, webhook):
    mqtt = broker.login("p017") | {"heartbeat_seconds": 0.3}
    with Daemon(tmp_path, mqtt=mqtt) as daemon, Clinic(tmp_path, broker, webhook) as clinic:
        yield (care := Care(daemon, clinic, webhook))
        care.until(lambda store: not store.alerts.undelivered())
        assert webhook.titles[care._told :] == []
    assert "Traceback" not in daemon.log + clinic.log


def test_a_decline_is_seen_past_a_daily_charger_and_pages_again_when_it_worsens(care):
    readings = in_bed(off_daily(life((9, WELL), (8, UNWELL)), 14, 3), 14)
    care.deliver(between(readings, 0, 13))
    care.expect(WEAKENED)
    care.clinic.do("ack", care.open_at_clinic()["rhythm_decline"])
    care.deliver(between(readings, 13, 15.5))
    assert "Please contact the patient now" in care.expect("URGENT: p017, has become markedly worse")["message"]
    wait_until(lambda: "not_getting_up" in care.open_at_clinic(), "the alert that is listed and not pushed")


def test_a_patient_who_stays_in_bed_is_one_page_and_one_recovery(care):
    readings = in_bed(life((17, WELL)), 9, 12)
    care.deliver(between(readings, 0, 12))
    assert "or the logger is not being worn" in care.expect("URGENT: p017, hardly moving when usually up")["message"]
    wait_until(lambda: "activity_decline" in care.open_at_clinic(), "the alert that is listed and not pushed")
    care.deliver(between(readings, 12))
    assert care.expect("Resolved: p017, hardly moving when usually up")["type"] == "success"


def test_a_trip_and_a_livelier_logger_are_no_decline_and_slowing_down_is_one(care):
    readings = scaled(scaled(later(life((19, WELL)), 3, 8), 2, 8, 14), 0.3, 14)
    care.deliver(between(readings, 0, 14))
    care.expect("p017, rest has moved to another time")
    care.deliver(between(readings, 14))
    care.expect("p017, much less active than usual")


def test_a_course_in_the_first_week_is_watched_and_each_course_is_followed_up(care):
    readings = life((3, WELL), (19, UNWELL))
    care.deliver(between(readings, 0, 3))
    care.course(4, 4)
    care.course(11, 11)
    care.deliver(between(readings, 3, 8))
    assert "The baseline is provisional" in care.expect(WEAKENED)["message"]
    for last_day, course in ((13, "10 Jan"), (20, "17 Jan")):
        care.deliver(between(readings, 8, last_day))
        assert course in care.expect(NOT_RECOVERED)["message"]


def test_a_logger_that_is_off_every_night_with_a_file_each_evening_is_pushed(care):
    readings = off_daily(life((12, WELL)), 22, 9, first=8)
    for evening in (8.3, 9.3, 10.3, 11.3):
        care.deliver(between(readings, 0, evening))
    assert "too much of the night is missing" in care.expect("p017, too few data")["message"]


def test_a_course_entered_late_withdraws_no_decline_and_its_days_are_not_learned(care):
    readings = life((9, WELL), (9, UNWELL), (9, WELL))
    care.deliver(between(readings, 0, 13))
    care.expect(WEAKENED)
    care.course(2, 7)  # which leaves one day of the old baseline
    care.expect(NO_BASELINE)
    care.deliver(between(readings, 13, 18))
    care.expect(NOT_RECOVERED)
    assert (care.stored("day", "baseline_days")[-1], "rhythm_decline" in care.open_at_clinic()) == (1, True)
    care.deliver(between(readings, 18))
    care.expect(f"Resolved: {WEAKENED}", f"Resolved: {NO_BASELINE}")
    assert care.stored("day", "baseline_ri")[-1] > 0.75


def test_a_reinstalled_gateway_is_told_of_the_decline_and_the_course_and_learns_no_ill_days(care):
    readings = life((9, WELL), (9, UNWELL), (9, WELL))
    care.deliver(between(readings, 0, 13))
    care.expect(WEAKENED)
    care.course(40, 41)
    care.reinstall()
    care.until(lambda store: store.results.points("course"))
    care.deliver(between(readings, 13, 18))
    assert "reset the baseline" in care.expect(NO_BASELINE)["message"]
    assert (set(care.stored("day", "baseline_days")), "rhythm_decline" in care.open_at_clinic()) == ({0}, True)
    care.deliver(between(readings, 18))
    care.expect(f"Resolved: {WEAKENED}", f"Resolved: {NO_BASELINE}")


def test_a_new_logger_takes_over_from_an_idle_one_and_the_decline_stays_open(care):
    readings = life((9, WELL), (9, UNWELL))
    care.deliver(between(readings, 0, 13))
    care.expect(WEAKENED)
    old = [reading._replace(activity=3.0) for reading in between(readings, 13)]
    new = [r._replace(time=r.time + 30 + 60 * minute, seconds=60) for r in between(readings, 13) for minute in range(5)]
    care.daemon.stop()
    care.daemon.append("old.csv", as_csv(old))
    care.daemon.append("new.csv", as_csv(new))
    care.daemon.start()
    care.expect(NO_BASELINE)
    assert any("every 60 s" in (reason or "") for reason in care.stored("day", "baseline_restart"))
    assert "rhythm_decline" in care.open_at_clinic()


def test_a_decline_that_ended_between_weekly_files_is_told_once_as_past(care):
    readings = life((8, WELL), (3, FLAT), (6, WELL))
    care.deliver(between(readings, 0, 8))
    care.deliver(between(readings, 8))
    push = care.expect(f"Past, now over: {WEAKENED}")
    assert (push["type"] != "success", push["message"].startswith("This was over by")) == (True, True)


def test_a_heating_pad_is_no_warm_skin_and_a_thermometer_that_stops_is_pushed(care):
    readings = changed(life((11, WELL), skin=True), 7.1, 7.3, lambda reading: reading._replace(temperature=42.5))
    care.deliver(between(readings, 0, 7.5))
    care.deliver([reading._replace(temperature=None) for reading in between(readings, 7.5)])
    care.expect("p017, no skin temperature is arriving")


def test_an_odd_baseline_is_pushed(care):
    care.deliver(life((8, FLAT)))
    care.expect("p017, baseline may not be their usual")
