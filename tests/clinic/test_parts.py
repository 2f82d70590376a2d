"""The intake, the pusher and the share of patients, each without a broker."""

import asyncio
import json
import sqlite3
import time
from contextlib import asynccontextmanager, closing

import aiomqtt
import pytest
from pydantic import ValidationError

from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.intake import take_all
from circadiand.clinic.paging import Pager
from circadiand.clinic.pushes.carrier import Carrier
from circadiand.clinic.service import Clinic
from circadiand.clinic.share import Share
from circadiand.clinic.store import open_clinic_store
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import ConfigError, StoreError
from circadiand.store.worker import Worker
from tests.support.clinic import Webhook, alert_from
from tests.support.home import until
from tests.support.recordings import NOON
from tests.support.servers import free_port


def settings(folder="state", user="care.team.a", url="json://127.0.0.1:1/", **keys):
    mqtt = {"host": "127.0.0.1", "port": free_port(), "username": user}
    return ClinicSettings(state_dir=folder, mqtt=mqtt, notify=[url], **keys)


def arriving(*patients):
    return [
        aiomqtt.Message(f"circadiand/{patient}/alerts", json.dumps(alert_from(patient)).encode(), 1, False, 0, None)
        for patient in patients
    ]


@asynccontextmanager
async def clinic_running(keys, store):
    with closing(Worker(store)) as worker:
        task = asyncio.create_task(Clinic(keys, worker).run())
        try:
            yield worker
        finally:
            task.cancel()
            await asyncio.wait([task])


def failing_for_p2(monkeypatch, error):
    tell = Pager.tell

    def faulty(pager, entry, *rest):
        if entry.patient == "p2":
            raise error
        tell(pager, entry, *rest)

    monkeypatch.setattr(Pager, "tell", faulty)


def test_a_message_that_fails_halfway_leaves_no_trace_and_costs_its_batch_nothing(tmp_path, monkeypatch):
    failing_for_p2(monkeypatch, KeyError())
    with open_clinic_store(tmp_path, as_daemon=True) as store:
        with store.transaction():
            taken = take_all(Dispatcher(store, settings()), arriving("p1", "p2", "no.id", "p3"), NOON)
        assert [entry.patient for entry in store.alerts.all()] == ["p1", "p3"]
    assert [receipt.patient for receipt in taken.receipts] == ["p1", "p3"]


def test_a_store_that_fails_gives_no_receipt_for_any_of_the_batch(tmp_path, monkeypatch):
    failing_for_p2(monkeypatch, sqlite3.OperationalError("database or disk is full"))
    with open_clinic_store(tmp_path, as_daemon=True) as store:
        with pytest.raises(StoreError, match="disk is full"), store.transaction():
            take_all(Dispatcher(store, settings()), arriving("p1", "p2"), NOON)
        assert store.alerts.all() == []


async def test_an_idle_pusher_leaves_the_store_alone_until_another_process_owes_a_push(tmp_path, monkeypatch):
    monkeypatch.setattr("circadiand.clinic.service._TICK_SECONDS", 0.005)
    with closing(Webhook()) as webhook, open_clinic_store(tmp_path, as_daemon=True) as store:
        keys, queries = settings(tmp_path, url=webhook.url), []
        store._db.set_trace_callback(queries.append)

        def count(words):
            return sum(words in query for query in queries)

        async with clinic_running(keys, store):
            await until(lambda: count("data_version") >= 30, "30 reviews")
            assert 1 <= count("min(due)") <= 2
            with open_clinic_store(tmp_path, as_daemon=False) as other, other.transaction():
                take_all(Dispatcher(other, keys), arriving("p1"), NOON)
            await until(lambda: webhook.pushes, "the push")
    assert webhook.titles[0] == "p1, logger is not being worn"


async def test_a_push_that_cannot_be_recorded_is_not_sent_again(tmp_path, monkeypatch):
    with closing(Webhook()) as webhook, open_clinic_store(tmp_path, as_daemon=True) as store:
        keys, drop = settings(tmp_path, url=webhook.url), store.pushes.drop

        def failing_once(*_):
            monkeypatch.setattr(store.pushes, "drop", drop)
            raise sqlite3.OperationalError("database or disk is full")

        monkeypatch.setattr(store.pushes, "drop", failing_once)
        with store.transaction():
            take_all(Dispatcher(store, keys), arriving("p1"), time.time())
        async with clinic_running(keys, store) as worker:

            async def delivered():
                return (await worker.transact(store.alerts.all))[0].delivered_at

            await until(delivered, "the push to be recorded")
    assert len(webhook.pushes) == 1


def test_a_service_that_limits_its_rate_is_known_as_such():
    urls = ("json://127.0.0.1:1/", "mailto://127.0.0.1:1?from=a@ward.example&to=b@ward.example", "mmost://127.0.0.1/t")
    assert [Carrier(settings(url=url).notify[0], "notify[0]").is_throttled for url in urls] == [False, False, True]


def test_each_set_of_patients_has_its_own_client_id_in_any_order():
    ids = [Share(settings(listed_only=True, patients=list(ids))).client_id for ids in ("ab", "ba", "ac")]
    assert ids[0] == ids[1] != ids[2] != Share(settings()).client_id == "circadiand.clinic"


def test_a_share_that_would_leave_someone_unheard_is_refused():
    with pytest.raises(ValidationError, match="nobody would be heard"):
        settings(listed_only=True)
    with pytest.raises(ValidationError, match="p1 is under both"):
        settings(patients=["p1"], owned_elsewhere=["p1"])
    with pytest.raises(ConfigError, match="a name with a dot"):
        Share(settings(user="p017")).acl()
