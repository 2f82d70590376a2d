import asyncio
import base64
from contextlib import asynccontextmanager

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from circadiand.config.settings import InfluxDB
from circadiand.errors import DeliveryError
from circadiand.records import Point
from circadiand.sinks.influx import InfluxSink
from tests.support.recordings import NOON
from tests.support.sinks import in_front_of, running


def queue(worker, count, **fields):
    points = [Point("epoch", NOON + 60 * at, {"activity": float(at), **fields}) for at in range(count)]
    with worker.store.transaction():
        worker.store.results.replace("epoch", 0, 2 * NOON, points)
    return points


async def deliver(worker, settings):
    sink = InfluxSink(InfluxDB(**settings), "p017", worker)
    async with running(sink) as (reports, until):
        await until(lambda: reports)
        while await worker.transact(worker.store.results.next_delivery, 1):
            await asyncio.sleep(0.02)
    return reports


async def test_a_batch_too_large_for_the_server_arrives_in_parts_and_text_stays_text(worker, influx):
    points = queue(worker, 500, note='a "quoted", é \\ = text ' * 32)
    assert await deliver(worker, influx.settings) == [None]
    assert influx.holds("epoch", points)
    assert " 413 " in (influx.folder / "log").read_text()


async def test_one_poisoned_point_is_set_aside_and_tried_again_at_the_next_start(worker, influx):
    influx.post("write", f"epoch,patient=other clash=1i {NOON}")
    points = queue(worker, 50)
    worker.store.results.add(Point("epoch", NOON + 7, {"clash": "text"}))
    assert "field type conflict" in (await deliver(worker, influx.settings))[-1]
    assert len(influx.query("SELECT activity FROM epoch")) == len(points)
    influx.query("DROP DATABASE test")
    await deliver(worker, influx.settings)
    assert influx.query("SELECT clash FROM epoch") == [{"time": NOON + 7, "clash": "text"}]


async def test_points_older_than_the_retention_are_set_aside_in_one_request(worker, influx):
    influx.query("CREATE DATABASE brief WITH DURATION 1d")
    queue(worker, 500)
    assert "retention" in (await deliver(worker, influx.settings | {"database": "brief"}))[-1]
    assert (influx.folder / "log").read_text().count("POST /write") == 1


async def test_a_wrong_password_is_a_fault_and_the_points_are_kept(worker, influx):
    points = queue(worker, 5)
    with pytest.raises(DeliveryError, match=r"401.*check username"):
        await deliver(worker, influx.settings | {"password": "wrong"})
    await deliver(worker, influx.settings)
    assert influx.holds("epoch", points)


async def test_a_missing_database_is_created_under_its_own_name(worker, influx):
    queue(worker, 5)
    await deliver(worker, influx.settings | {"database": 'ward "4"; DROP DATABASE test'})
    assert [row["name"] for row in influx.query("SHOW DATABASES")] == ["test", 'ward "4"; DROP DATABASE test']


async def test_values_withdrawn_by_late_data_leave_influxdb_for_this_patient_alone(worker, influx):
    influx.post("write", f"epoch,patient=other rest=1i {NOON}")
    queue(worker, 20, rest=1)
    await deliver(worker, influx.settings)
    queue(worker, 15, worn=0)
    await deliver(worker, influx.settings)
    assert influx.query("SELECT patient, rest FROM epoch") == [{"time": NOON, "patient": "other", "rest": 1}]
    assert influx.query("SELECT count(activity) FROM epoch")[0]["count"] == 15


@asynccontextmanager
async def stand_in(answer):
    """For what Debian's InfluxDB 1.6 cannot do: overload, and the documented replies of versions 2 and 3."""
    app = web.Application()
    app.router.add_post("/{endpoint}", answer)
    async with TestServer(app, host="127.0.0.1") as server:
        yield {"url": str(server.make_url("")), "token": "api-token"}


@pytest.mark.parametrize("status", [429, 500, 503, 404, 302, 200])
async def test_anything_but_a_write_confirmed_keeps_the_points(worker, status):
    async def answer(_):
        return web.Response(status=status, text="<html>", headers={"Retry-After": "0"})

    queue(worker, 5)
    async with stand_in(answer) as settings:
        with pytest.raises(DeliveryError, match=str(status)):
            await deliver(worker, settings)
    assert len(worker.store.results.next_delivery(99)) == 5


@pytest.mark.parametrize("status", [400, 422])
async def test_a_server_that_takes_a_token_drops_whole_batches_and_cannot_delete(worker, status):
    stored = set()

    async def answer(request):
        user, token = base64.b64decode(request.headers["Authorization"].removeprefix("Basic ")).split(b":")
        assert (bool(user), token) == (True, b"api-token")
        assert dict(request.query) == {"db": "circadiand", "precision": "ms"}
        lines = (await request.text()).splitlines()
        if request.path == "/query" or any("activity=3 " in line for line in lines):
            return web.json_response({"error": "no"}, status=status)
        stored.update(lines)
        return web.Response(status=204)

    queue(worker, 9, rest=1)
    queue(worker, 9)
    async with stand_in(answer) as settings:
        await deliver(worker, settings)
    assert stored == {f"epoch,patient=p017 activity={at} {(NOON + 60 * at) * 1000}" for at in range(9) if at != 3}


@pytest.mark.parametrize("status", [401, 403, 404, 500])
async def test_a_refused_deletion_lets_points_pass_and_is_made_once_it_is_allowed(worker, influx, status):
    queue(worker, 20, rest=1)
    await deliver(worker, influx.settings)
    points = queue(worker, 15, worn=0)
    async with in_front_of(influx, query=lambda: web.Response(status=status)) as settings:
        assert "could not be deleted" in (await deliver(worker, settings))[-1]
    assert influx.query("SELECT count(rest), count(worn) FROM epoch") == [{"time": 0, "count": 20, "count_1": 15}]
    assert (await deliver(worker, influx.settings))[-1] is None
    assert influx.holds("epoch", points)
    assert not worker.store.results.has_erasures_aside()


async def test_the_count_of_points_too_old_is_found_at_the_end_of_a_long_reply(worker):
    requests = []

    async def answer(request):
        requests.append(request.path)
        message = f"partial write: points beyond retention policy {'with a long account ' * 40} dropped=9"
        return web.json_response({"message": message}, status=422)

    queue(worker, 9)
    async with stand_in(answer) as settings:
        await deliver(worker, settings)
    assert (requests, worker.store.results.undelivered()) == (["/write"], (9, 9))
