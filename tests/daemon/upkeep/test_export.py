import csv
import io
import stat

import pytest

from circadiand.records import Point
from circadiand.store.store import FILE_NAME, open_store
from tests.support.gateway import add, catch_up, new_pipeline, opened
from tests.support.recordings import NOON, read, simulated


def rows_of(done):
    assert done.code == 0, done.err
    return list(csv.DictReader(io.StringIO(done.out)))


def test_every_stored_value_is_exported_and_the_epochs_can_be_read_again(command, config, tmp_path):
    readings = simulated(days=4, minutes=5)
    with opened(tmp_path / "state") as store:
        add(store, readings)
        assert "not scored yet" in command("export", "--config", config).err
        catch_up(new_pipeline(store))
        for table in ("epoch", "state", "hour", "day"):
            rows = rows_of(command("export", f"{table}s", "--config", config))
            assert rows
            assert [{name: cell for name, cell in row.items() if cell and name != "time"} for row in rows] == [
                {name: str(int(value) if isinstance(value, bool) else value) for name, value in point.fields.items()}
                for point in store.results.points(table)
            ]
    assert command("export", "--config", config, "--output", "epochs.csv").code == 0
    assert [(r.time, r.activity) for r in read(tmp_path / "epochs.csv")] == [(r.time, r.activity) for r in readings]
    assert stat.S_IMODE((tmp_path / "epochs.csv").stat().st_mode) == 0o600


def test_times_are_the_patients_and_a_late_field_keeps_its_place(command, config, tmp_path):
    with open_store(tmp_path / "state", "p017", "Asia/Tokyo") as store:
        assert command("export", "days", "--config", config).out == "time\n"
        store.results.add(Point("day", NOON, {"a": -1.5, "c": True}))
        store.results.add(Point("day", NOON + 60, {"a": 0.0, "b": "x", "c": False}))
    assert command("export", "days", "--config", config).out.splitlines() == [
        "time,a,b,c",
        "2025-01-06T21:00:00+09:00,-1.5,,1",
        "2025-01-06T21:01:00+09:00,0.0,x,0",
    ]


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("=1+1", "'=1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("-p017", "'-p017"),
        ("cycle 1;+2", "cycle 1;'+2"),
        ('é, "a=b"\nnext', 'é, "a=b"\nnext'),
    ],
)
def test_text_stays_text_in_a_spreadsheet(command, config, tmp_path, text, cell):
    with opened(tmp_path / "state") as store:
        store.results.add(Point("alert", NOON, {"summary": text}))
    assert [row["summary"] for row in rows_of(command("export", "alerts", "--config", config))] == [cell]


@pytest.mark.parametrize("name", ["export", "backup"])
def test_nothing_is_overwritten_unasked_and_the_store_never(command, config, tmp_path, name):
    (tmp_path / "mine").write_text("mine")
    with opened(tmp_path / "state"):
        assert "add --force" in command(name, "--config", config, "--output", "mine").err
        assert (tmp_path / "mine").read_text() == "mine"
        assert "lies in state_dir" in command(name, "--config", config, "--output", f"state/{FILE_NAME}", "--force").err
        assert command(name, "--config", config, "--output", "mine", "--force").code == 0
    assert (tmp_path / "mine").read_bytes() != b"mine"
