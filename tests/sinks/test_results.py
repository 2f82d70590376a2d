"""A gateway's sender of results, with the shipped broker and a stand-in for the clinic's end of the connection."""

import asyncio
import json
import zlib
from contextlib import asynccontextmanager

import pytest

from circadiand.config.settings import GatewayMqtt, Mqtt
from circadiand.records import AlertEvent, Finding, Point
from circadiand.sinks import results as sending
from circadiand.sinks.batching import Batcher
from circadiand.sinks.heartbeat import Pulse
from circadiand.sinks.mqtt import MqttSink
from circadiand.sinks.mqtt_client import session
from circadiand.sinks.results import ResultSender
from tests.support.clinic import CARE_TEAM
from tests.support.home import until
from tests.support.recordings import NOON, UTC
from tests.support.results import epochs
from tests.support.sinks import running

EVENT = AlertEvent("p017-a", "rhythm_decline", "raised", Finding(NOON, "Weakened.", {}))


class Sending:
    def __init__(self, worker, broker):
        self.worker, self.news, self.problems = worker, asyncio.Event(), []
        worker.store.results.for_clinic.follow(True)
        batcher, pulse = Batcher("p017", "UTC", worker.store.results), Pulse(self._nothing, lambda: None)
        self.sender = ResultSender(batcher, worker, pulse, 1800, self.news, self.problems.append)
        settings = GatewayMqtt(**broker.login("p017"), send_results=True)
        self.sink = MqttSink(settings, "p017", UTC, worker, self._nothing, None, self.sender)

    async def _nothing(self):
        return {}

    async def store(self, *points):
        await self.worker.transact(lambda: [self.worker.store.results.add(point) for point in points])
        self.news.set()

    def alerts_waiting(self):
        return self.worker.transact(self.worker.store.alerts.undelivered)


@pytest.fixture
def gateway(worker, broker):
    return Sending(worker, broker)


@asynccontextmanager
async def clinic(broker, channels=("alerts", "results"), refusal=None):
    """Yields the list of what it has heard. It confirms every alert, and every batch unless given a refusal."""
    heard = []

    async def answer(client):
        holds = None
        async for message in client.messages:
            is_alert = message.topic.value.endswith("alerts")
            heard.append(told := json.loads(message.payload if is_alert else zlib.decompress(message.payload)))
            receipt = {"patient": "p017", "id": told["id"]}
            if is_alert:
                channel, receipt = "receipts", receipt | {"type": "receipt", "state": told["state"]}
            else:
                holds = told["id"] if "stretches" in told and not refusal else holds
                receipt |= {
                    "type": "result_receipt",
                    "holds": holds,
                    "refusal": refusal if "stretches" in told else None,
                }
                channel = "result_receipts"
            await client.deliver(f"circadiand/p017/{channel}", json.dumps(receipt))

    async with session(Mqtt(**broker.login(CARE_TEAM)), "clinic") as client:
        await client.subscribe([(f"circadiand/+/{channel}", 1) for channel in channels])
        task = asyncio.create_task(answer(client))
        yield heard
        task.cancel()
        await asyncio.wait([task])


def batches(heard):
    return [told for told in heard if "stretches" in told]


@pytest.mark.parametrize(
    ("denied", "channels", "problem"),
    [
        (None, ["alerts"], "nobody subscribes to circadiand/p017/results"),
        ("pattern write circadiand/%u/results", ["alerts", "results"], "results: Not authorized; check its ACL"),
        ("pattern read circadiand/%u/result_receipts", ["alerts", "results"], "the ACL has result_receipts"),
    ],
)
async def test_an_older_clinic_or_acl_gets_its_alerts_and_no_data(
    gateway, broker, monkeypatch, denied, channels, problem
):
    monkeypatch.setattr(sending, "RECEIPT_SECONDS", (0.05, 0.05, 300))
    broker.stop()
    broker.set_acl(without=denied)
    broker.start()
    gateway.worker.store.alerts.add(EVENT)
    await gateway.store(*epochs(100))
    async with clinic(broker, channels) as heard, running(gateway.sink) as (reports, wait):
        await wait(lambda: gateway.problems and reports)
        while await gateway.alerts_waiting():
            await asyncio.sleep(0.02)
    assert problem in gateway.problems[-1]
    assert (set(reports), batches(heard)) == ({None}, [])
    assert gateway.worker.store.results.for_clinic.waiting()[0][:3] == ("epoch", NOON, NOON + 99 * 60)


async def test_an_alert_goes_before_any_further_batch_of_a_backlog(gateway, broker, monkeypatch):
    await gateway.store(*epochs(5000))
    make_batch, made = gateway.sender._batcher.next_batch, []

    def raise_alert_with_the_third(batch_id):
        made.append(batch_id)
        if len(made) == 3:
            gateway.worker.store.alerts.add(EVENT)
        return make_batch(batch_id)

    monkeypatch.setattr(gateway.sender._batcher, "next_batch", raise_alert_with_the_third)
    async with clinic(broker) as heard, running(gateway.sink, alert_news := asyncio.Event()) as (_, wait):
        await wait(lambda: len(made) == 3)
        alert_news.set()
        await wait(lambda: len(batches(heard)) >= 5)
    assert [told["id"] for told in heard[1:5]] == [*made[:2], EVENT.id, made[2]]


async def test_routine_results_wait_their_turn_and_an_alerts_point_takes_them_along(gateway, broker, monkeypatch):
    monkeypatch.setattr(sending, "_BURST", 1)
    first, *later = epochs(4)
    outbox, looks = gateway.worker.store.results.for_clinic, []
    is_urgent = outbox.is_urgent
    monkeypatch.setattr(outbox, "is_urgent", lambda: looks.append(outbox.is_empty()) or is_urgent())
    await gateway.store(first)
    async with clinic(broker) as heard, running(gateway.sink) as (_, wait):
        await wait(lambda: looks[-1:] == [True])
        for point in later:
            looks.clear()
            await gateway.store(point)
            await wait(lambda: False in looks)
        await gateway.store(Point("alert", NOON, {"id": "a"}))
        await wait(lambda: len(batches(heard)) == 2)
    sent = [(part["measurement"], len(part["times"])) for part in batches(heard)[1]["stretches"]]
    assert sent == [("alert", 1), ("epoch", 3)]


async def test_a_refused_batch_is_reported_kept_and_not_repeated_at_once(gateway, broker):
    await gateway.store(*epochs(10))
    async with clinic(broker, refusal="it is odd") as heard, running(gateway.sink):
        await until(lambda: gateway.problems.count("the clinic refused a batch: it is odd") == 2, "two refusals")
        assert not await gateway.sender._results_are_due()
    assert len(batches(heard)) == 2
    assert not gateway.worker.store.results.for_clinic.is_empty()


async def test_a_fault_in_sending_results_leaves_the_connection_to_the_alerts(gateway, broker, monkeypatch):
    monkeypatch.setattr(gateway.sender._batcher, "next_batch", lambda _: 1 / 0)
    await gateway.store(*epochs(10))
    async with clinic(broker) as heard, running(gateway.sink, alert_news := asyncio.Event()) as (_, wait):
        await wait(lambda: any("ZeroDivisionError" in str(problem) for problem in gateway.problems))
        await gateway.worker.transact(gateway.worker.store.alerts.add, EVENT)
        alert_news.set()
        await wait(lambda: heard[-1]["id"] == EVENT.id)


@pytest.mark.parametrize(
    ("change", "is_news"),
    [
        ({"last_reading": "2025-01-06T12:02:00+00:00"}, False),
        ({"devices": {"polar": {"last_contact": "2025-01-06T12:05:00+00:00"}}}, False),
        ({"last_reading": "2025-01-06T18:00:00+00:00"}, True),
        ({"last_reading": None}, True),
        ({"open_alerts": ["a"]}, True),
    ],
)
def test_only_a_live_loggers_advance_waits_for_the_next_status(gateway, change, is_news):
    noon = "2025-01-06T12:00:00+00:00"
    status = {"last_reading": noon, "open_alerts": [], "devices": {"polar": {"last_contact": noon}}}
    assert gateway.sink._is_news(status | change, status) == is_news
