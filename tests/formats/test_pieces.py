import pytest

from circadiand.formats.options import ReadOptions
from circadiand.formats.tables import pieces
from circadiand.formats.tables.table import Table
from circadiand.formats.text_file import read_recording
from circadiand.times import local
from tests.support.recordings import NOON, UTC

SPRING = NOON + 82 * 86400  # the night of the clock change follows


def rows(times, form="%Y-%m-%d %H:%M", celsius=lambda at: 33):
    return [f"{local(time, UTC):{form}};{at % 7};{celsius(at)}" for at, time in enumerate(times)]


def minutes(count, first=NOON, step=1):
    return list(range(first, first + 60 * step * count, 60 * step))


@pytest.mark.parametrize(
    ("lines", "in_pieces"),
    [
        pytest.param(rows(minutes(1500, SPRING)), True, id="a clock that runs through a change"),
        pytest.param(rows(minutes(700), celsius=lambda at: 85 if at % 90 else 33), True, id="one note for all"),
        pytest.param(rows(minutes(700), celsius=lambda at: 33 if at < 500 else "33,5"), True, id="decimals come late"),
        pytest.param(rows(minutes(1500), "%d/%m/%Y %H:%M"), False, id="the date order shows late"),
        pytest.param(rows(minutes(700)[::-1]), False, id="newest first"),
        pytest.param(rows(minutes(700)[400:] + minutes(400)), False, id="files joined in the wrong order"),
        pytest.param(rows(minutes(200, 10**9) + minutes(500)), False, id="a clock that was set late"),
        pytest.param(rows(minutes(200, step=2) + minutes(600, NOON + 86400)), False, id="the step changes"),
        pytest.param([*rows(minutes(700)), "garbled;1;2"], False, id="a faulty line"),
    ],
)
def test_a_long_table_reads_the_same_in_pieces(lines, in_pieces, monkeypatch):
    def read():
        found = read_recording(
            "\n".join(["time;activity;temperature", *lines]).encode(), "f", ReadOptions("Europe/Paris")
        )
        return found.readings, sorted(found.notes), list(map(str, found.faults))

    whole, sizes, plain_read = read(), [], Table.read
    monkeypatch.setattr(pieces, "PIECE_LINES", 100)
    monkeypatch.setattr(
        Table, "read", lambda table, part, *a, **k: sizes.append(len(part)) or plain_read(table, part, *a, **k)
    )
    assert read() == whole
    assert (max(sizes) == 100) == in_pieces
