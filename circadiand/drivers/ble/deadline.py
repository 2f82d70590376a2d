"""Any call into BlueZ can hang, and so can the clean-up of one that is cancelled."""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

from bleak.exc import BleakError
from dbus_fast.errors import DBusFastError

from circadiand.errors import DeviceError

_Result = TypeVar("_Result")

CALL_SECONDS = 10.0
_CLEAN_UP_SECONDS = 1.0


async def within(
    seconds: float, doing: str, call: Coroutine[Any, Any, _Result], lost: asyncio.Future[str] | None = None
) -> _Result:
    """The call's result, or a DeviceError. It is given up early if `lost` gets a reason."""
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
        task.exception()  # seen, even when the caller is being cancelled
