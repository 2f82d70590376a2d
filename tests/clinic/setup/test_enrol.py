import asyncio
import stat
import time
from datetime import UTC, date, datetime, timedelta

import pytest

from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.setup.enrolment import read_enrolment
from circadiand.clinic.store import open_clinic_store
from circadiand.times import DAY, HOUR
from tests.support.clinic import send_pushes
from tests.support.hospital import is_admitted, login_in


@pytest.fixture
def store(founded):
    with open_clinic_store(founded.state, as_daemon=False) as opened:
        yield opened


def test_the_file_is_private_and_the_patient_is_registered_and_audited(founded, enrol, store):
    assert enrol("017", "--ward", "Oncology 2", "--since", "2026-03-01", "--by", "ann").code == 0
    file, (deed,) = founded.folder / "017", store.audit.find("017")
    found = read_enrolment(file)
    assert (found.patient, found.since, found.port) == ("017", date(2026, 3, 1), founded.broker.port)
    assert (stat.S_IMODE(file.stat().st_mode), store.patients.get("017").ward) == (0o600, "Oncology 2")
    assert (deed.by, deed.action, found.password in deed.detail) == ("ann", "enrol", False)


@pytest.mark.parametrize("running", [True, False])
def test_only_replace_gives_a_second_credential_and_it_ends_the_first(founded, enrol, tmp_path, running):
    if running:
        founded.broker.start()
    file = founded.folder / "p017"
    enrol("p017", "--since", "2026-03-01")
    first = login_in(file, tmp_path)
    assert "add --replace" in enrol("p017", "--force").err
    assert "add --force" in enrol("p017", "--replace").err
    assert login_in(file, tmp_path) == first
    assert enrol("p017", "--replace", "--force").code == 0
    assert read_enrolment(file).since == date(2026, 3, 1)
    if not running:
        founded.broker.start()
    assert [asyncio.run(is_admitted(login)) for login in (first, login_in(file, tmp_path))] == [False, True]


@pytest.mark.parametrize("days_ahead", [0, 10])
def test_silence_pages_only_after_the_grace(founded, enrol, store, days_ahead):
    first_day = datetime.now(UTC).replace(hour=0, minute=0, second=0) + timedelta(days=days_ahead)
    assert "has not been heard by" in enrol("p017", "--since", first_day.date()).out
    dispatcher, due = Dispatcher(store, founded.settings), max(time.time(), first_day.timestamp()) + 2 * DAY
    assert send_pushes(dispatcher, due - HOUR) == []
    assert ["p017" in push.title for push in send_pushes(dispatcher, due + 5)] == [True]


def test_a_patient_who_has_lost_a_gateway_gets_no_grace(founded, enrol, store):
    enrol("p017")
    store.patients.change("p017", heard_at=1000.0, sound_at=1000.0)
    assert enrol("p017", "--replace", "--force").code == 0
    assert store.patients.get("p017").sound_at == 1000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Ann Lee"], "use up to 64 letters"),
        (["care.team"], "use up to 64 letters"),
        (["all-patients"], "choose another id"),
        (["GONE"], "mistaken for the patient gone"),
        (["gone"], "clinic readmit gone"),
        (["gone", "--replace"], "clinic erase gone"),
        (["p017", "--replace"], "is not enrolled"),
        (["p017", "--timezone", "Pariss"], "did you mean Europe/Paris"),
        (["p017", "--since", "2206-01-01"], "check the year"),
        (["p017", "--ward", "a\nb"], "one line"),
        (["p017", "--output", "absent/file"], "cannot be written"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(founded, enrol, store, arguments, message):
    store.patients.watch("gone", 0)
    store.patients.change("gone", discharged=True)
    before, done = sorted(founded.folder.iterdir()), enrol(*arguments)
    assert (done.code, message in done.err) == (2, True), done.err
    assert (sorted(founded.folder.iterdir()), len(founded.accounts), len(store.patients.all())) == (before, 2, 1)


def test_a_stopped_broker_whose_file_is_out_of_reach_is_named(founded, enrol, store):
    (founded.broker_dir / "accounts.json").unlink()
    assert "the broker is not running" in enrol("p017").err
    assert ((founded.folder / "p017").exists(), store.patients.all()) == (False, [])


def test_a_logger_that_changes_hands_during_the_day_starts_at_a_time(founded, enrol, tmp_path):
    for options in (["--since", "2026-03-31T14:00"], ["--replace"]):
        assert enrol("p017", *options, "--force", "--output", tmp_path / "file").code == 0
        assert read_enrolment(tmp_path / "file").since == datetime(2026, 3, 31, 14)
