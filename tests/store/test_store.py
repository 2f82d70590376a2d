import sqlite3
import stat

import pytest

from circadiand.errors import StoreError
from circadiand.records import AlertEvent, Finding, Point, Reading
from circadiand.store import schema
from circadiand.store.store import FILE_NAME, open_store
from tests.support.gateway import add, opened

READING = Reading(600, 60, "pim", activity=12.0)


def test_readings_outlive_the_process_in_private_files(tmp_path):
    with opened(tmp_path / "state") as store:
        add(store, [READING])
        modes = {stat.S_IMODE(path.stat().st_mode) for path in (tmp_path / "state").glob(f"{FILE_NAME}*")}
    with opened(tmp_path / "state") as store:
        assert (store.journal.between(0, 999), store.journal.stale_from) == ([READING], 600)
    assert modes == {0o600}


@pytest.mark.parametrize("order", [1, -1])
def test_two_values_for_one_instant_merge_the_same_in_either_order(tmp_path, order):
    with opened(tmp_path) as store:
        pair = [READING._replace(temperature=33.0), READING._replace(activity=123.0)][::order]
        assert [add(store, [reading]) for reading in pair] == [0, 1]
        assert store.journal.between(0, 999) == [READING._replace(activity=123.0, temperature=33.0)]


def test_a_repeat_causes_no_work(tmp_path):
    with opened(tmp_path) as store:
        add(store, [READING])
        store.journal.stale_from = None
        add(store, [READING])
        assert store.journal.stale_from is None


def test_a_result_that_changes_while_in_flight_is_sent_again(tmp_path):
    with opened(tmp_path) as store:
        store.results.replace("day", 0, 9, [Point("day", 5, {"ri": 0.5})])
        ((ticket, _),) = store.results.next_delivery(10)
        store.results.replace("day", 0, 9, [Point("day", 5, {"ri": 0.6})])
        store.results.mark_delivered([ticket])
        assert [point.fields for _, point in store.results.next_delivery(10)] == [{"ri": 0.6}]


@pytest.mark.parametrize(("patient", "zone", "key"), [("p018", "UTC", "id"), ("p017", "Asia/Tokyo", "timezone")])
def test_another_patient_or_zone_is_refused(tmp_path, patient, zone, key):
    with opened(tmp_path):
        pass
    with pytest.raises(StoreError, match=f"patient.{key}"), open_store(tmp_path, patient, zone):
        pass


def test_a_store_is_migrated_whole_or_not_at_all_and_an_older_program_refuses_it(tmp_path, monkeypatch):
    with opened(tmp_path) as store:
        add(store, [READING])
    released = schema.MIGRATIONS
    step = "ALTER TABLE readings ADD COLUMN steps REAL"
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, f"{step}; nonsense"))
    with pytest.raises(StoreError, match="cannot be opened"), opened(tmp_path):
        pass
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, step))
    with opened(tmp_path) as store:
        assert store.journal.between(0, 999) == [READING]
    monkeypatch.undo()
    with pytest.raises(StoreError, match="upgrade circadiand"), opened(tmp_path):
        pass


@pytest.mark.parametrize("foreign", [True, False])
def test_a_file_that_is_not_our_store_is_left_untouched(tmp_path, foreign):
    path = tmp_path / FILE_NAME
    if foreign:
        sqlite3.connect(path).execute("CREATE TABLE theirs (x)").connection.close()
    else:
        path.write_bytes(b"damaged" * 999)
    before = path.read_bytes()
    with pytest.raises(StoreError, match=FILE_NAME), opened(tmp_path):
        pass
    assert path.read_bytes() == before


def test_a_state_dir_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StoreError, match=r"state_dir .* cannot be used"), opened(tmp_path / "file" / "state"):
        pass


def test_a_store_of_format_1_opens_whole(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(schema, "MIGRATIONS", schema.MIGRATIONS[:1])
        with opened(tmp_path) as store:
            store._db.execute("INSERT INTO sources VALUES (1, 'wrist', 'pim', 'wrist', 60)")
            store._db.execute("INSERT INTO readings VALUES (600, 1, 12, 33, 45, 100, 800, 0)")
            store._db.execute("INSERT INTO alert_events VALUES (1, 'a', 'rhythm_decline', 'raised', 9, 'Weak.', '{}')")
            store._db.execute("INSERT INTO alert_outbox VALUES (1)")
    with opened(tmp_path) as store:
        assert store.journal.between(0, 999) == [Reading(600, 60, "pim", "wrist", 12, 33, 45, 100, 800, 0)]
        assert store.alerts.undelivered() == [AlertEvent("a", "rhythm_decline", "raised", Finding(9, "Weak.", {}))]
        add(store, [READING._replace(time=660, spread=4.0)])
        assert store.journal.between(660, 999)[0].spread == 4
