import asyncio
import re
import time

import pytest

from circadiand.clinic.broker import credentials
from circadiand.clinic.broker.control import control
from circadiand.clinic.setup import certificates
from circadiand.clinic.store import open_clinic_store
from circadiand.times import DAY
from tests.support.hospital import edit
from tests.support.servers import PASSWORD, free_port, wait_until


@pytest.fixture
def doctor(clinic):
    """Returns each line's level and text, by its subject."""

    def run(*options):
        done = clinic("doctor", *options)
        lines = [re.split(r" {2,}", line, maxsplit=2) for line in done.out.splitlines()]
        assert done.code == any(level == "FAIL" for level, _, _ in lines), done.err
        assert PASSWORD not in done.out
        return {subject: f"{level} {text}" for level, subject, text in lines}

    return run


def failing(lines):
    return {subject for subject, text in lines.items() if text.startswith("FAIL")}


def test_a_working_clinic_passes_undisturbed_and_is_pushed_to_only_on_request(
    clinic, hospital, doctor, influx, tmp_path
):
    clinic("init", *hospital.options, "--host", "127.0.0.1", "--desk-listen", "0.0.0.0")
    edit(hospital.config, web={"host": "127.0.0.1"}, influxdb=influx.settings)  # which leaves the desk its TLS
    (tmp_path / "secret").write_text("a long enough password")
    clinic("user", "add", "ann", "--password-file", "secret")
    hospital.start()
    wait_until(lambda: not failing(doctor()), "the doctor to find nothing")
    assert hospital.webhook.titles == []
    lines = doctor("--push")
    assert (lines["desk"].startswith("ok it is at https://"), lines["InfluxDB"][:2]) == (True, "ok")
    assert hospital.webhook.titles == ["Test from the clinic"]
    assert hospital.clinic.log.count("listening for gateways") == 1
    hospital.webhook.status = 500
    assert failing(doctor("--push")) == {"notify[0]"}


def test_a_clinic_that_was_never_started_fails_with_remedies(clinic, hospital, doctor):
    clinic("init", *hospital.options[:4])
    edit(hospital.config, influxdb={"url": f"http://127.0.0.1:{free_port()}"}, escalate_to=[f"pigeon://{PASSWORD}"])
    lines = doctor()
    broker = {"broker's login", "broker's rights", "broker's certificate"}
    assert failing(lines) == {"daemon", "desk's accounts", "InfluxDB", "notify[0]", "escalate_to[0]", *broker}
    assert "alerts reach nobody" in lines["notify[0]"]
    with (hospital.state / "clinic.sqlite3").open("r+b") as file:
        file.seek(4096)
        file.write(b"\xff" * 8192)
    assert "stores" in failing(doctor())


def test_accounts_that_disagree_with_the_store_are_named(founded, enrol, doctor):
    async def widen():
        async with control(founded.settings) as broker:
            await broker.ask("addRoleACL", rolename="p017", acltype="subscribePattern", topic="#", allow=True)

    founded.broker.start()
    enrol("p017")
    lines = doctor()
    assert (lines["broker's login"][:2], lines["broker's rights"][:2]) == ("ok", "ok")
    assert "no test alert has ever come from p017" in lines["test alerts"]
    asyncio.run(widen())
    assert "FAIL the rights of p017 have been changed" in doctor()["broker's rights"]
    with open_clinic_store(founded.state, as_daemon=False) as store:
        store.patients.change("p017", discharged=True, tested_at=time.time() - 2 * DAY)
        lines = doctor()
        assert ("admits the discharged p017" in lines["broker's rights"], lines["test alerts"][:2]) == (True, "ok")
        store.patients.change("p017", discharged=False)
    asyncio.run(credentials.suspend(founded.settings, "p017"))
    lines = doctor()
    assert "FAIL the broker does not admit the gateway of p017" in lines["broker's rights"]
    assert "FAIL no test alert has come for 30 hours from p017" in lines["test alerts"]


@pytest.mark.parametrize(("days", "level"), [(10, "FAIL"), (40, "note"), (90, "ok")])
def test_certificates_are_judged_by_their_days_left_and_their_names(clinic, hospital, doctor, monkeypatch, days, level):
    monkeypatch.setattr(certificates, "BROKER_DAYS", days)
    monkeypatch.setattr(certificates, "DESK_DAYS", days)
    clinic("init", *hospital.options, "--host", "a.invalid", "--desk-listen", "0.0.0.0")  # the desk is never started
    hospital.broker.start()
    subjects, lines = ("broker's certificate", "desk's certificate"), doctor()
    assert [lines[subject].split()[0] for subject in subjects] == [level] * 2
    edit(hospital.config, broker={"hosts": ["a.invalid", "b.invalid"]}, web={"url": "https://b.invalid"})
    lines = doctor()
    assert all(re.match(r"FAIL .*b\.invalid", lines[subject]) for subject in subjects)
