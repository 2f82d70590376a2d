import asyncio
from contextlib import asynccontextmanager, suppress


@asynccontextmanager
async def running(sink):
    """Yields the problems that the sink reports, and a way to wait on a condition while it runs."""
    reports = []
    task = asyncio.create_task(sink.run(asyncio.Event(), reports.append))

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
