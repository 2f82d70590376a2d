import os
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from circadiand.drivers.folder import FolderDriver
from circadiand.formats.options import ReadOptions
from tests.support.recordings import as_csv, simulated

TEXT = as_csv(simulated(days=1)[:150])
NEVER = 3600


class Inbox:
    backlog = nullcontext

    def __init__(self):
        self.readings, self.marks, self.problems, self.broken = [], {}, None, False

    async def commit(self, readings, bookmark=None):
        if self.broken:
            raise OSError("disk full")
        self.readings += readings
        self.marks.update([bookmark] if bookmark else [])
        return 0

    async def admit(self, readings, _):
        return readings

    async def is_excluded(self, _):
        return False

    async def bookmarks(self):
        return dict(self.marks)

    async def report(self, problems):
        self.problems = problems


@pytest.fixture
def inbox():
    return Inbox()


def driver(folder, settle_seconds=0):
    return FolderDriver(folder, ReadOptions("UTC"), poll_seconds=0.01, settle_seconds=settle_seconds)


async def test_a_half_written_number_waits_for_its_end(tmp_path, inbox):
    watching, file = driver(tmp_path, NEVER), tmp_path / "a.csv"
    file.write_text(TEXT + "2025-01-06T14:30:00+00:00,12")
    await watching.poll(inbox)
    assert (len(inbox.readings), inbox.problems, inbox.marks) == (150, [], {})
    file.write_text(TEXT + "2025-01-06T14:30:00+00:00,1234,33\n")
    await watching.poll(inbox)
    assert [reading.activity for reading in inbox.readings[150:]] == [1234]


async def test_a_last_line_with_no_ending_is_taken_once_the_file_settles(tmp_path, inbox, monkeypatch):
    now = 1000
    monkeypatch.setattr("circadiand.drivers.folder.time", SimpleNamespace(monotonic=lambda: now))
    (tmp_path / "a.csv").write_text(TEXT.strip())
    watching = driver(tmp_path, 5)
    await watching.poll(inbox)
    assert len(inbox.readings) == 149
    now += 5
    await watching.poll(inbox)
    assert len(set(inbox.readings)) == 150


async def test_a_finished_file_is_not_read_again_after_a_restart(tmp_path, inbox):
    (tmp_path / "week 1").mkdir()
    (tmp_path / "week 1" / os.fsdecode(b"caf\xe9.csv")).write_text(TEXT)
    await driver(tmp_path).poll(inbox)
    await driver(tmp_path).poll(inbox)
    assert len(inbox.readings) == 150
    assert [name.encode() for name in inbox.marks] == [b"week 1/caf\\udce9.csv"]


async def test_a_file_whose_commit_failed_is_offered_again(tmp_path, inbox):
    (tmp_path / "a.csv").write_text(TEXT)
    watching, inbox.broken = driver(tmp_path, NEVER), True
    with pytest.raises(OSError, match="disk full"):
        await watching.poll(inbox)
    inbox.broken = False
    await watching.poll(inbox)
    assert len(inbox.readings) == 150


async def test_a_problem_is_logged_once_and_lasts_until_the_file_is_mended(tmp_path, inbox, caplog):
    watching, file = driver(tmp_path), tmp_path / "a.csv"
    for text in (TEXT + "oops\n", TEXT + "oops\n2025-01-06T14:30:00+00:00,1,33\n"):
        file.write_text(text)
        await watching.poll(inbox)
        await watching.poll(inbox)
        assert inbox.problems[0].startswith("a file named in the log, line 152: the row is cut off")
    assert caplog.text.count("a.csv, line 152") == 1
    file.write_text(TEXT)
    await watching.poll(inbox)
    assert inbox.problems == []


async def test_a_folder_that_is_not_there_yet_is_reported_and_then_used(tmp_path, inbox):
    watching = driver(tmp_path / "card")
    await watching.poll(inbox)
    assert "No such file" in inbox.problems[0]
    (tmp_path / "card").mkdir()
    for name in ("a.csv", ".a.csv", "a.csv.part", "~$a.csv"):
        (tmp_path / "card" / name).write_text(TEXT)
    os.mkfifo(tmp_path / "card" / "pipe")
    await watching.poll(inbox)
    assert (len(inbox.readings), inbox.problems) == (150, [])
