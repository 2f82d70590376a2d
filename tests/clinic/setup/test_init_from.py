"""`circadiand init --from`, at the gateway."""

import stat
from datetime import datetime

import pytest

from circadiand.clinic.setup.enrolment import read_enrolment
from circadiand.config.load import load_settings
from circadiand.errors import ConfigError
from circadiand.store.store import open_store
from tests.fuzz.setup import SIMULATED
from tests.support.hospital import edit

WHOLE = SIMULATED.text()


@pytest.fixture
def init_for(command, tmp_path):
    def run(patient, *options):
        enrolment = SIMULATED.model_copy(update={"patient": patient, "password": f"secret of {patient}"})
        (tmp_path / f"{patient}.enrolment").write_text(enrolment.text())
        return command("init", "--from", f"{patient}.enrolment", *options)

    return run


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_with_no_terminal_and_no_flag_it_makes_a_private_gateway_that_watches_a_folder(init_for, tmp_path):
    assert init_for("017").code == 0
    settings = load_settings(tmp_path / "gateway.yaml")
    assert (settings.patient.id, settings.patient.since) == ("017", datetime(2026, 3, 1))
    assert (settings.mqtt.username, settings.mqtt.password.get_secret_value()) == ("017", "secret of 017")
    assert (settings.mqtt.send_results, settings.mqtt.test_at_first_start, settings.influxdb) == (True, True, None)
    assert (settings.mqtt.ca_file.read_text(), settings.devices[0].path.is_dir()) == (SIMULATED.ca, True)
    assert [stat.S_IMODE(path.stat().st_mode) for path in tmp_path.glob("gateway.*")] == [0o600] * 3


def test_a_failure_leaves_the_earlier_gateway_as_it_was(init_for, tmp_path):
    init_for("p017", "--axivity")
    before = contents(tmp_path)
    for options, message in (
        ([], "add --force"),
        (["--force", "--polar", "nonsense"], "is not written"),
        (["--force", "--mqtt-host", "127.0.0.1"], "leave out their own options"),
    ):
        assert message in init_for("p018", *options).err
        (tmp_path / "p018.enrolment").unlink()
        assert contents(tmp_path) == before


def test_the_next_patient_waits_for_the_erasure_and_then_nothing_of_the_last_is_left(init_for, tmp_path):
    init_for("p017")
    (tmp_path / "influx-token").write_text("token of p017")
    edit(tmp_path / "gateway.yaml", influxdb={"url": "http://unused.invalid", "token": {"file": "influx-token"}})
    (tmp_path / "incoming/week1.csv").write_text("simulated, of the next patient")
    (tmp_path / "notes.txt").write_text("the installer's own")
    with open_store(tmp_path / "state", "p017", SIMULATED.timezone):
        pass
    for options in ([], ["--state-dir", "elsewhere"]):
        assert "circadiand erase" in init_for("p018", "--force", *options).err
    (tmp_path / "state/circadiand.sqlite3").unlink()
    assert init_for("p018", "--force").out.count("which was the last patient's") == 2
    left = contents(tmp_path)
    assert ([name for name, data in left.items() if b"p017" in data], {"notes.txt", "week1.csv"} <= left.keys()) == (
        [],
        True,
    )


def test_a_new_credential_for_the_same_patient_keeps_their_store_and_recordings(init_for, tmp_path):
    init_for("p017")
    (tmp_path / "incoming/week1.csv").write_text("simulated")
    with open_store(tmp_path / "state", "p017", SIMULATED.timezone):
        pass
    assert init_for("p017", "--force").code == 0
    assert {"week1.csv", "circadiand.sqlite3"} <= contents(tmp_path).keys()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_windows_has_saved_reads_the_same(tmp_path, encoding):
    (tmp_path / "file").write_text(WHOLE, encoding=encoding, newline="\r\n")
    assert read_enrolment(tmp_path / "file") == SIMULATED


def test_a_file_that_is_cut_short_anywhere_is_refused(tmp_path):
    for length in range(0, len(WHOLE) - 1, 7):
        (tmp_path / "file").write_text(WHOLE[:length])
        with pytest.raises(ConfigError):
            read_enrolment(tmp_path / "file")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("enrolment-1", "enrolment-2", "from a newer clinic"),
        ("format: circadiand-enrolment-1", "", "cut short"),
        ("MIIB", "", "line 9: ca: the certificate is damaged"),
        ("password: x", "password: {file: /etc/passwd}", "password: expected text"),
        ("tls: true", "tls: false", "a CA needs tls: true"),
        ("2026-03-01", "01/03/2026", "year-month-day"),
        ("#", "#" * 2**20, "larger than 1 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_named_and_nothing_is_written(command, tmp_path, old, new, message):
    (tmp_path / "file").write_text(WHOLE.replace(old, new, 1))
    done = command("init", "--from", "file")
    assert (done.code, message in done.err, list(tmp_path.iterdir())) == (2, True, [tmp_path / "file"]), done.err
