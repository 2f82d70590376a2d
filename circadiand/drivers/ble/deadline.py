"""Puts a time limit on calls into BlueZ. Any of them can hang, and so can the clean-up of one that is cancelled."""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

from bleak.exc import BleakError
from dbus_fast.errors import DBusFastError

from circadiand.errors import DeviceError

_Result = TypeVar("_Result")

CALL_SECONDS = 10.0  # the limit for an ordinary call, such as a read or a write
_CLEAN_UP_SECONDS = 1.0  # how long a cancelled call may take before it is cancelled again


async def within(
    seconds: float, doing: str, call: Coroutine[Any, Any, _Result], lost: asyncio.Future[str] | None = None
) -> _Result:
    """Return the call's result, or raise DeviceError if it fails, takes too long, or `lost` is set meanwhile.

    `doing` names the call in the message, as in "reading failed".
    """
    task = asyncio.create_task(call, name=doing)
    awaited: list[asyncio.Future[Any]] = [task, lost] if lost else [task]
    try:
        await asyncio.wait(awaited, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await _end(task)
    if task.cancelled():
        cause = lost.result() if lost and lost.done() else f"no answer in {seconds:g} s"
        raise DeviceError(f"{doing} failed: {cause}")
    try:
        return task.result()
    except (BleakError, DBusFastError, OSError, EOFError) as error:
        cause = lost.result() if lost and lost.done() else str(error) or type(error).__name__
        raise DeviceError(f"{doing} failed: {cause}") from error


async def _end(task: asyncio.Task[Any]) -> None:
    while not task.done():
        task.cancel()
        await asyncio.wait([task], timeout=_CLEAN_UP_SECONDS)
    if not task.cancelled():
        task.exception()  # retrieve it, so that asyncio does not log it when the caller is being cancelled
