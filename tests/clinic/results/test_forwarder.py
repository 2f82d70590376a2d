from contextlib import closing

import pytest
from aiohttp import web

from circadiand.clinic.results.field_types import TYPES
from circadiand.clinic.results.forwarder import Forwarder
from circadiand.config.settings import InfluxDB
from circadiand.errors import DeliveryError
from circadiand.records import Point
from circadiand.store.stretch import Stretch
from circadiand.store.worker import Worker
from tests.support.home import until
from tests.support.recordings import NOON, ROOT
from tests.support.results import epochs, payload_of
from tests.support.sinks import in_front_of, running


@pytest.fixture
def send(results, intake):
    def send(points, patient="p017", replaces=False):
        stretch = Stretch(points[0].measurement, points[0].time, points[-1].time, replaces, points)
        payload = payload_of(stretch, patient=patient, after=results.position(patient).last_batch)
        assert intake.take(patient, payload).refusal is None

    return send


@pytest.fixture
def forward(results):
    async def forward(settings, *, wholly=False):
        """Runs a new forwarder until nothing waits, or with `wholly` until nothing is set aside either."""

        def is_done():
            return not results.outbox.next_waiting() and not (wholly and results.outbox.any_refusal())

        with closing(Worker(results)) as worker:
            async with running(Forwarder(InfluxDB(**settings), worker)) as (reports, wait):
                await wait(lambda: reports)
                await until(lambda: worker.transact(is_done), "the outbox to empty")
        return reports

    return forward


async def test_nothing_is_lost_while_influxdb_is_down(influx, send, forward):
    send(epochs(20))
    influx.stop()
    with pytest.raises(DeliveryError, match="cannot be reached"):
        await forward(influx.settings)
    influx.start()
    assert await forward(influx.settings) == [None]
    assert influx.holds("epoch", epochs(20))


async def test_a_known_field_of_the_wrong_type_cannot_fix_that_type_for_others(influx, send, forward):
    send([Point("epoch", NOON, {"activity": "lots", "worn": 1})], "p018")
    send(epochs(3))
    await forward(influx.settings)
    assert influx.query("SELECT count(activity) FROM epoch WHERE patient = 'p017'")[0]["count"] == 3
    assert influx.query("SELECT * FROM epoch WHERE patient = 'p018'") == [{"time": NOON, "patient": "p018", "worn": 1}]


async def test_refused_points_hold_up_nobody_and_never_bring_back_an_old_value(influx, send, forward):
    influx.post("write", f"epoch,patient=other novel=1i {NOON}")
    send(epochs(300, novel="old"), "p018")
    send(epochs(3))
    send(epochs(2), "p018", replaces=True)
    assert "for p018, points were refused" in (await forward(influx.settings))[-1]
    assert influx.query("SELECT count(activity) FROM epoch")[0]["count"] == 5
    influx.query("DROP DATABASE test")
    await forward(influx.settings, wholly=True)
    assert influx.holds("epoch", epochs(300, novel="old")[2:], "p018")


@pytest.mark.parametrize("status", [403, 500])
async def test_a_refused_deletion_is_made_later_and_loses_no_point_that_passed_it(influx, send, forward, status):
    send(epochs(10, tap=0.5))
    send(epochs(10), replaces=True)
    send(later := epochs(12, worn=1)[5:])
    async with in_front_of(influx, query=lambda: web.Response(status=status)) as settings:
        assert "could not be deleted" in (await forward(settings))[-1]
    assert influx.query("SELECT count(tap), count(worn) FROM epoch") == [{"time": 0, "count": 10, "count_1": 7}]
    assert (await forward(influx.settings, wholly=True))[-1] is None
    assert influx.holds("epoch", epochs(5) + later)


async def test_text_cannot_write_a_point_for_another_patient(influx, send, forward):
    forged = f"course,patient=p018 until=1i {NOON}000"
    labels = [f'x" 1\n{forged}\n', f'x\\" 1\n{forged}\n#', "\\", f"\\\n{forged}"]
    send([Point("course", NOON + at, {"label": label}) for at, label in enumerate(labels)])
    await forward(influx.settings)
    found = [(row["patient"], row["label"]) for row in influx.query("SELECT * FROM course")]
    assert found == [("p017", label.replace("\n", " ")) for label in labels]


def test_every_promised_field_has_its_type_listed():
    kinds = {"float": float, "integer": int, "boolean": bool, "string": str}
    lines = [line.split() for line in (ROOT / "tests/interface/influxdb.txt").read_text().splitlines()]
    promised = {(words[0], words[2]): kinds[words[3]] for words in lines if words[1] == "field"}
    assert {(measurement, name): TYPES[measurement].get(name) for measurement, name in promised} == promised
