import sqlite3
import tempfile
from pathlib import Path

import pytest

from circadiand.errors import StoreError
from circadiand.records import Reading
from circadiand.store import schema
from circadiand.store.store import FILE_NAME, read_store
from tests.support.gateway import add, opened
from tests.support.users import unprivileged

FIRST, SECOND = Reading(600, 60, "pim", activity=12.0), Reading(660, 60, "pim", activity=3.0)


@pytest.fixture
def public_state():
    with tempfile.TemporaryDirectory() as name:
        with opened(Path(name)) as store:
            add(store, [FIRST])
        yield Path(name)


def test_a_reader_sees_one_moment_and_holds_up_no_writer(tmp_path):
    folder = tmp_path / "odd ?name#%41"
    with opened(folder) as daemon:
        add(daemon, [FIRST])
        with read_store(folder) as reader:
            add(daemon, [SECOND])
            assert reader.journal.between(0, 999) == [FIRST]
        with read_store(folder) as reader:
            assert reader.journal.between(0, 999) == [FIRST, SECOND]


def test_a_reader_cannot_write(public_state):
    before = (public_state / FILE_NAME).read_bytes()
    with pytest.raises(StoreError, match="readonly"), read_store(public_state) as reader:
        reader.meta.set("patient.id", "p018")
    assert (public_state / FILE_NAME).read_bytes() == before


def test_a_missing_store_is_named_and_not_made(tmp_path):
    with pytest.raises(StoreError, match="does not exist; check state_dir"), read_store(tmp_path / "state"):
        pass
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("folder_mode", "file_mode"), [(0o000, 0o644), (0o755, 0o000)])
def test_another_user_is_told_whose_store_it_is(public_state, folder_mode, file_mode):
    (public_state / FILE_NAME).chmod(file_mode)
    public_state.chmod(folder_mode)
    with unprivileged(), pytest.raises(StoreError, match="denied; run this as the daemon"), read_store(public_state):
        pass


def test_a_store_in_a_read_only_folder_is_read(public_state):
    (public_state / FILE_NAME).chmod(0o444)
    public_state.chmod(0o555)
    with unprivileged(), read_store(public_state) as reader:
        assert reader.journal.between(0, 999) == [FIRST]


@pytest.mark.parametrize(
    ("migrations", "remedy"), [(schema.MIGRATIONS[:-1], "upgrade circadiand"), ((*schema.MIGRATIONS, ""), "restart")]
)
def test_another_format_is_refused_and_not_migrated(public_state, monkeypatch, migrations, remedy):
    before = (public_state / FILE_NAME).read_bytes()
    monkeypatch.setattr(schema, "MIGRATIONS", migrations)
    with pytest.raises(StoreError, match=remedy), read_store(public_state):
        pass
    assert (public_state / FILE_NAME).read_bytes() == before


def test_a_damaged_or_foreign_file_is_refused(tmp_path):
    sqlite3.connect(tmp_path / FILE_NAME).execute("CREATE TABLE theirs (x)").connection.close()
    with pytest.raises(StoreError, match="another program"), read_store(tmp_path):
        pass
    (tmp_path / FILE_NAME).write_bytes(b"damaged" * 999)
    with pytest.raises(StoreError, match="restore a backup"), read_store(tmp_path):
        pass
