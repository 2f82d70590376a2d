"""`clinic backup` and `clinic restore`. test_manual.py brings a running clinic back on an empty machine."""

import sqlite3
import stat
import struct
import tracemalloc
import zipfile
from contextlib import closing, suppress

import pytest

from circadiand.clinic.store import open_clinic_store
from circadiand.clinic.upkeep.archive import unpack
from circadiand.config.clinic import ClinicSettings
from circadiand.config.load import load
from circadiand.errors import StoreError
from tests.support.hospital import edit


@pytest.fixture
def backup(clinic, founded, enrol, tmp_path):
    for patient in ("stays", "leaves", "erased"):
        enrol(patient)
    assert clinic("backup", "--output", "backup.zip").code == 0
    return tmp_path / "backup.zip"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != "lock"}


def altered(backup, changes):
    with zipfile.ZipFile(backup) as archive:
        members = {name: archive.read(name) for name in archive.namelist()} | changes
    with zipfile.ZipFile(backup, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            if data is not None:
                archive.writestr(name, data)


def test_it_is_private_needs_no_secret_and_names_what_it_leaves_out(clinic, founded, tmp_path):
    (founded.folder / "on-call").write_text("json://127.0.0.1:1")
    (founded.folder / "unrelated").write_text("not the clinic's")
    edit(founded.config, escalate_to=[{"file": "on-call"}, {"file": "/absent/url"}, {"env": "ONLY_THE_DAEMON_HAS_IT"}])
    done = clinic("backup")
    (path,) = tmp_path.glob("*")
    assert (done.out.strip(), stat.S_IMODE(path.stat().st_mode)) == (path.name, 0o600)
    assert ("/absent/url" in done.err, "ONLY_THE_DAEMON_HAS_IT" in done.err) == (True, True)
    with zipfile.ZipFile(path) as archive:
        assert {"config/on-call", "config/ca.key", "accounts.json"} <= set(archive.namelist())
        assert "config/unrelated" not in archive.namelist()


def test_damaged_accounts_do_not_replace_a_good_backup(clinic, founded, backup):
    good = backup.read_bytes()
    (founded.broker_dir / "accounts.json").write_text('{"clients": [')
    assert "is damaged, so no backup" in clinic("backup", "--output", backup, "--force").err
    assert backup.read_bytes() == good


def test_the_options_say_where_files_go_and_comments_are_kept(command, founded, backup, tmp_path):
    before = contents(founded.folder)
    done = command("clinic", "restore", backup, "--config", "new/c.yaml", "--state-dir", "é: #state")
    assert "It watches: erased, leaves, stays." in done.out, done.err
    settings = load(tmp_path / "new/c.yaml", ClinicSettings)
    assert (settings.state_dir, settings.broker.folder) == (tmp_path / "é: #state", tmp_path / "new/broker")
    assert (tmp_path / "new/c.yaml").read_text().startswith("# Written by")
    assert str(founded.folder) not in (tmp_path / "new/mosquitto.conf").read_text()
    assert contents(founded.folder) == before


def test_it_replaces_only_a_stopped_clinic_when_forced_and_names_what_has_changed_since(clinic, founded, backup, enrol):
    enrol("joins")
    with closing(sqlite3.connect(founded.state / "clinic.sqlite3")) as db, db:
        db.execute("UPDATE patients SET discharged = 1 WHERE id = 'leaves'")
        db.execute("DELETE FROM patients WHERE id = 'erased'")
    before = contents(founded.folder)
    assert "add --force" in clinic("restore", backup).err
    assert contents(founded.folder) == before
    with open_clinic_store(founded.state, as_daemon=True):
        assert "stop that one first" in clinic("restore", backup, "--force").err
    founded.broker.start()
    assert "stop Mosquitto first" in clinic("restore", backup, "--force").err
    founded.broker.stop()
    said = clinic("restore", backup, "--force").out
    for line in ("discharge them again: leaves.", "erase them again: erased.", "enrol them again: joins."):
        assert line in said
    assert "joins" not in founded.accounts
    assert "joins" in (founded.state / "before-restore-1/broker/accounts.json").read_text()


def _newer_store(tmp_path):
    with open_clinic_store(tmp_path / "newer", as_daemon=True):
        pass
    with closing(sqlite3.connect(tmp_path / "newer/clinic.sqlite3")) as db:
        db.execute("PRAGMA user_version = 99")
    return (tmp_path / "newer/clinic.sqlite3").read_bytes()


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("config/../../escaped", "x", "never writes"),
        ("/escaped", "x", "never writes"),
        ("config/.profile", "x", "never writes"),
        ("mosquitto.conf", "user root", "never writes"),
        ("config/large", lambda _: bytes(2**21), "larger than 1 MB"),
        ("config/broker", "x", "is a folder"),
        ("clinic.sqlite3", None, "it lacks clinic.sqlite3"),
        ("clinic.sqlite3", "", "is empty"),
        ("clinic.sqlite3", _newer_store, "upgrade circadiand"),
        ("results.sqlite3", "not a database", "is damaged"),
        ("accounts.json", "[]", "lacks some of the broker's"),
        ("clinic.yaml", "state_dir: [", "clinic.yaml in "),
        ("manifest.json", '{"format": 2, "made": "2026-03-01T12:00:00Z"}', "upgrade circadiand"),
    ],
)
def test_a_bad_backup_is_named_and_changes_nothing(clinic, founded, backup, tmp_path, name, data, message):
    altered(backup, {name: data(tmp_path) if callable(data) else data})
    before, done = contents(founded.folder), clinic("restore", backup, "--force")
    assert (done.code, message in done.err) == (2, True), done.err
    assert contents(founded.folder) == before


def test_a_member_that_claims_to_be_huge_takes_no_memory(founded, backup, tmp_path):
    data = bytearray(backup.read_bytes())
    struct.pack_into("<I", data, data.index(b"PK\x01\x02") + 20, 2**31)  # the first member's compressed size
    backup.write_bytes(data)
    tracemalloc.start()
    with suppress(StoreError):  # newer versions of zipfile notice
        unpack(backup, tmp_path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2**24


def test_a_backup_that_is_cut_short_or_has_a_wrong_byte_is_refused(clinic, founded, backup):
    whole, before = backup.read_bytes(), contents(founded.folder)
    for data in (whole[:-100], whole[:300] + bytes([whole[300] ^ 1]) + whole[301:]):
        backup.write_bytes(data)
        assert "is damaged" in clinic("restore", backup, "--force").err
    assert contents(founded.folder) == before
