import asyncio
from contextlib import asynccontextmanager, suppress

from aiohttp import ClientSession, web
from aiohttp.test_utils import TestServer


@asynccontextmanager
async def running(sink, news=None):
    """Yields the problems that the sink reports, and a way to wait on a condition while it runs."""
    reports = []
    task = asyncio.create_task(sink.run(news or asyncio.Event(), reports.append))

    async def until(condition):
        async with asyncio.timeout(60):
            while not condition():
                if task.done():
                    task.result()
                await asyncio.sleep(0.02)

    try:
        yield reports, until
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


@asynccontextmanager
async def in_front_of(influx, query):
    """Yields the settings of a proxy that passes writes on to that InfluxDB, and answers any query with `query()`."""

    async def answer(request):
        if request.path == "/query":
            return query()
        url, headers = influx.settings["url"] + request.path_qs, {"Authorization": request.headers["Authorization"]}
        async with ClientSession() as session, session.post(url, data=await request.read(), headers=headers) as reply:
            return web.Response(status=reply.status, body=await reply.read())

    app = web.Application()
    app.router.add_post("/{endpoint}", answer)
    async with TestServer(app, host="127.0.0.1") as server:
        yield influx.settings | {"url": str(server.make_url(""))}
