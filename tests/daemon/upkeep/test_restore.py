"""`restore`, and the replacing of a damaged store. tests/soak has both with a daemon."""

import pytest

from circadiand.daemon.recovery import replace_damaged
from circadiand.records import AlertEvent, Finding, Reading
from circadiand.store.faults import DamageError
from circadiand.store.store import DRAFT_NAME, FILE_NAME
from tests.support.gateway import add, catch_up, new_pipeline, opened

OLD, NEW = Reading(600, 60, "pim", activity=12.0), Reading(660, 60, "pim", activity=3.0)
ALERT = AlertEvent("p017-a", "rhythm_decline", "raised", Finding(600, "Weakened.", {}))


@pytest.fixture
def state(command, config, tmp_path):
    with opened(tmp_path / "state") as store:
        add(store, [OLD])
        store.alerts.add(ALERT)
        store.commands.add("c1", "{}", 5)
        store.journal.set_bookmark("folder", "a.csv", "read")
        store.journal.set_bookmark("polar", "clock", "{}")
    assert command("backup", "--config", config, "--output", "backup").code == 0
    return tmp_path / "state"


@pytest.mark.parametrize("content", [b"damaged" * 999, b""])
def test_a_store_beyond_reading_is_set_aside_and_the_backup_comes_back_whole(command, config, state, content):
    (state / FILE_NAME).write_bytes(content)
    with pytest.raises(DamageError), opened(state):
        pass
    assert "damaged-1" in command("restore", "--config", config, "backup").out
    assert (state / "damaged-1" / FILE_NAME).read_bytes() == content
    with opened(state) as store:
        assert (store.journal.between(0, 999), store.commands.payloads()) == ([OLD], ["{}"])
        assert ALERT in store.alerts.undelivered()
        assert (store.journal.bookmarks("folder"), store.journal.bookmarks("polar")) == ({}, {"clock": "{}"})


def test_what_is_newer_than_the_backup_stays(command, config, state):
    with opened(state) as store:
        add(store, [NEW])
        store.alerts.mark_delivered(ALERT.id, "raised", 7)
    assert command("restore", "--config", config, "backup").code == 0
    with opened(state) as store:
        assert (store.journal.between(0, 999), store.alerts.events()) == ([OLD, NEW], [ALERT])
        assert store.alerts.undelivered() == []


def test_a_wrong_file_a_wrong_patient_and_a_running_daemon_are_refused(command, config, state, tmp_path):
    def refusal(name):
        outcome = command("restore", "--config", config, name)
        assert outcome.code == 2
        return outcome.err

    (tmp_path / "junk").write_bytes(b"junk" * 999)
    assert "not a database" in refusal("junk")
    assert "not a file" in refusal("absent")
    with opened(state):
        assert "in use" in refusal("backup")
    config.write_text(config.read_text().replace("p017", "p018"))
    assert "is of p017" in refusal("backup")


def test_a_replacement_cut_off_at_its_last_step_is_finished_and_its_alert_ends_when_acknowledged(state):
    replace_damaged(state, "p017", [], lambda: None)
    (state / FILE_NAME).rename(state / DRAFT_NAME)
    with opened(state) as store:
        alert = store.alerts.events()[-1]
        catch_up(new_pipeline(store))
        assert (store.journal.between(0, 999), store.alerts.stages()) == (
            [OLD],
            dict.fromkeys((ALERT.id, alert.id), "raised"),
        )
        store.alerts.acknowledge(alert.id, 9)
        catch_up(new_pipeline(store))
        assert store.alerts.events()[-1].finding.details == {"reason": "acknowledged"}


@pytest.mark.parametrize("leaf", [0, 9])
def test_a_damaged_page_costs_its_own_readings_and_no_others(tmp_path, leaf):
    with opened(tmp_path) as store:
        add(store, readings := [OLD._replace(time=1_736_164_800 + 60 * minute) for minute in range(6000)])
        query = "SELECT pageno, ncell FROM dbstat WHERE name = 'readings' AND pagetype = 'leaf' ORDER BY path"
        page, rows = store._db.execute(query).fetchall()[leaf]
    with (tmp_path / FILE_NAME).open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(bytes(4096))
    replace_damaged(tmp_path, "p017", [], lambda: None)
    with opened(tmp_path) as store:
        saved, (alert,) = store.journal.between(0, 2**40), store.alerts.undelivered()
    assert set(saved) < set(readings)
    assert len(readings) - len(saved) <= rows + 2  # and the row on each side, which sqlite3 holds as it reads ahead
    assert alert.finding.details == {"readings_saved": len(saved), "all_saved": False}
