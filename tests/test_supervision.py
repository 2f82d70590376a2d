import asyncio

import pytest

from circadiand.errors import DeliveryError
from circadiand.supervision import Backoff, Health, supervise


async def fail_in_a_task_group():
    async def child():
        raise DeliveryError("down")

    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(child())


async def leak_a_cancellation():
    raise asyncio.CancelledError


async def just_return():
    pass


@pytest.mark.parametrize("failure", [fail_in_a_task_group, leak_a_cancellation, just_return])
async def test_a_part_is_run_again_however_it_ends_and_stops_only_when_told(failure):
    health, attempts, recovered = Health(lambda: None), [], asyncio.Event()

    async def part():
        attempts.append(dict(health.problems))
        if len(attempts) == 1:
            return await failure()
        recovered.set()
        try:
            return await asyncio.Event().wait()
        except asyncio.CancelledError:
            raise OSError("clean-up failed") from None

    task = asyncio.create_task(supervise("part", part, health))
    await asyncio.wait_for(recovered.wait(), 30)
    assert list(attempts[1]) == ["part"]
    task.cancel()
    await asyncio.wait([task], timeout=30)
    assert task.cancelled()


def test_pauses_grow_to_a_cap():
    backoff = Backoff()
    pauses = [backoff.next_pause() for _ in range(2000)]
    assert pauses[0] <= 0.5
    assert 10 <= min(pauses[10:]) <= max(pauses) <= 20
