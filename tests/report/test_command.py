import os
import stat

import pytest

from circadiand.report.output import unused_name
from tests.report.cases import section, text_of
from tests.support.gateway import opened
from tests.support.recordings import as_csv, simulated

FILES = ("short.csv", "--timezone", "UTC")


@pytest.fixture(autouse=True)
def short(tmp_path):
    (tmp_path / "short.csv").write_text(as_csv(simulated(days=1, minutes=5)[:100]))


def test_the_report_is_private_and_replaces_an_earlier_one(command, tmp_path):
    assert command("report", *FILES, "--output", "r.html")[:2] == (0, "r.html\n")
    assert command("report", *FILES, "--output", "r.html", "--course", "2025-01-06").code == 0
    page = (tmp_path / "r.html").read_text()
    assert "Course 1" in page
    assert "no day has ended yet" in text_of(section(page, "verdict"))
    assert stat.S_IMODE((tmp_path / "r.html").stat().st_mode) == 0o600
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.html", "short.csv"]


def test_another_file_is_replaced_only_by_force(command, tmp_path):
    (tmp_path / "notes.html").write_text("mine")
    assert "add --force" in command("report", *FILES, "--output", "notes.html").err
    assert (tmp_path / "notes.html").read_text() == "mine"
    assert command("report", *FILES, "--output", "notes.html", "--force").code == 0
    assert "Circadian rhythm report" in (tmp_path / "notes.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["report"], "nothing to report on"),
        (["report", "short.csv"], "--timezone is needed"),
        (["report", "absent.csv", "--timezone", "UTC"], "absent.csv: cannot be read"),
        (["report", *FILES, "--output", "nowhere/r.html"], "nowhere/r.html cannot be written"),
        (["report", *FILES, "--output", "."], "not a regular file"),
        (["report", *FILES, "--output", "short.csv", "--force"], "one of the files to be read"),
        (["report", *FILES, "--config", "gateway.yaml"], "give only --output"),
        (["report", "--config", "gateway.yaml", "--bed-margin", "0"], "give only --output"),
        (["report", "--config", "gateway.yaml"], "that the daemon has been started"),
        (["report", "--config", "gateway.yaml", "--output", "state/r.html"], "lies in state_dir"),
        (["report", *FILES, "--output", "r.PDF"], "name it r.html, then open that in a browser and print it"),
        (["report", *FILES, "--output", "r.csv", "--force"], "cannot be written as .csv"),
        (["report", "--config", "gateway.yaml", "--output", "r.png"], "cannot be written as .png"),
        (["demo", "--output", "r.pdf"], "cannot be written as .pdf"),
        (["demo", "--output", "nowhere/r.html"], "nowhere/r.html cannot be written"),
    ],
)
def test_bad_input_is_explained_and_leaves_no_file(command, config, tmp_path, arguments, words):
    outcome = command(*arguments)
    assert outcome.code == 2
    assert words in outcome.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["gateway.yaml", "short.csv"]


def test_a_running_gateway_with_no_data_gets_a_report_that_says_so(command, config, tmp_path):
    with opened(tmp_path / "state"):
        assert command("report", "--config", config).code == 0
    text = text_of((tmp_path / "report.html").read_text())
    assert "Patient p017" in text
    assert "The present rhythm is unknown: no data have come" in text
    assert "not monitoring" not in text


def test_days_shortens_the_report_of_a_gateway(command, config, state_dir, tmp_path):
    (tmp_path / "state").symlink_to(state_dir)
    assert command("report", "--config", config, "--days", 7).code == 0
    page = (tmp_path / "report.html").read_text()
    assert "7 of 7 days well recorded" in page
    assert "Only the last 7 days are shown" in page
    assert "Unknown:" not in page


def test_a_logger_that_was_never_worn_gives_no_figures(command, tmp_path):
    idle = [reading._replace(activity=0.0, temperature=20.0) for reading in simulated(days=4, minutes=5)]
    name = os.fsdecode(b"idle\xe9.csv")
    (tmp_path / name).write_text(as_csv(idle))
    assert command("report", name, "--timezone", "UTC").code == 0
    page = (tmp_path / "report.html").read_text()
    assert "too few data" in text_of(section(page, "verdict"))
    assert "Logger not worn" in page
    for name in ("rhythm-index", "states", "waveforms", "nights", "phase", "spectrum"):
        assert "Unknown:" in section(page, name)
        assert 'role="img"' not in section(page, name)


def test_the_demo_takes_a_name_that_is_free(tmp_path):
    assert unused_name(tmp_path, "demo").name == "demo.html"
    (tmp_path / "demo.html").touch()
    (tmp_path / "demo-2.html").symlink_to("absent")
    assert unused_name(tmp_path, "demo").name == "demo-3.html"
