import lzma
import shutil
import sqlite3
import stat
import threading
from contextlib import closing
from pathlib import Path

from circadiand.clinic.store import FILE_NAME as CLINIC_FILE_NAME
from circadiand.clinic.store import open_clinic_store
from circadiand.records import Reading
from circadiand.store.store import FILE_NAME
from tests.store.released.write import FOLDER as RELEASED
from tests.support.gateway import add, opened

BATCH = 500


def batch(number):
    return [Reading(60 * (number * BATCH + at), 60, "pim", activity=1.0) for at in range(BATCH)]


def restored(backup, folder, name=FILE_NAME):
    folder.mkdir()
    shutil.copyfile(backup, folder / name)
    return folder


def test_a_backup_taken_during_writes_holds_whole_transactions_and_can_be_run_from(command, config, tmp_path):
    finished = threading.Event()
    with opened(tmp_path / "state") as store:
        add(store, batch(0))

        def write():
            for number in range(1, 200):
                if not finished.is_set():
                    add(store, batch(number))

        writer = threading.Thread(target=write)
        writer.start()
        done = command("backup", "--config", config)
        finished.set()
        writer.join()
    backup = Path(done.out.strip())
    assert {path.name for path in tmp_path.iterdir()} == {backup.name, "gateway.yaml", "state"}
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    with opened(restored(backup, tmp_path / "new")) as store:
        readings = store.journal.between(0, 2**62)
        assert readings == [reading for number in range(max(len(readings) // BATCH, 1)) for reading in batch(number)]
        add(store, batch(999))
        assert {stat.S_IMODE(path.stat().st_mode) for path in (tmp_path / "new").iterdir()} == {0o600}


def test_a_store_of_an_older_format_is_copied_as_it_is(command, config, tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state" / FILE_NAME).write_bytes(lzma.decompress((RELEASED / "format-4.sqlite3.xz").read_bytes()))
    assert command("backup", "--config", config, "--output", "copy").code == 0
    with closing(sqlite3.connect("copy")) as copy:
        answers = [copy.execute(query).fetchone() for query in ("PRAGMA user_version", "SELECT count(*) FROM readings")]
    assert answers == [(4,), (13 * 288,)]


def test_a_damaged_store_does_not_replace_a_good_backup(command, config, tmp_path):
    with opened(tmp_path / "state") as store:
        add(store, batch(0) + batch(1))
    (tmp_path / "copy").write_text("good")
    with (tmp_path / "state" / FILE_NAME).open("r+b") as file:
        file.seek(-4096, 2)
        file.write(b"\xff" * 4096)
    done = command("backup", "--config", config, "--output", "copy", "--force")
    assert (done.code, "is damaged, so no backup is made" in done.err) == (2, True), done.err
    assert (tmp_path / "copy").read_text() == "good"
    assert not list(tmp_path.glob(".*"))


def test_the_clinics_files_are_private_and_are_backed_up_too(command, tmp_path):
    (tmp_path / "clinic.yaml").write_text("state_dir: state\nnotify: [{env: ONLY_THE_DAEMON_HAS_THIS}]\n")
    with open_clinic_store(tmp_path / "state", as_daemon=True) as store:
        store.patients.watch("p017", 0)
        assert command("backup", "--config", "clinic.yaml", "--output", "copy").code == 0
        modes = [stat.S_IMODE(path.stat().st_mode) for path in (tmp_path / "state", *(tmp_path / "state").iterdir())]
    assert modes == [0o700, 0o600, 0o600, 0o600, 0o600]
    with open_clinic_store(restored("copy", tmp_path / "new", CLINIC_FILE_NAME), as_daemon=False) as store:
        assert [patient.id for patient in store.patients.all()] == ["p017"]
