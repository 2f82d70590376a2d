"""Runs all work on a store in one thread, so that the event loop never waits for the disk or for a computation."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar, TypeVarTuple

from circadiand.errors import StoreError
from circadiand.store.database import Database

_Result = TypeVar("_Result")
_Store = TypeVar("_Store", bound=Database)
_Arguments = TypeVarTuple("_Arguments")


class Worker(Generic[_Store]):
    def __init__(self, store: _Store) -> None:
        self.store = store
        self.on_error: Callable[[StoreError], None] = lambda _: None
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="store")

    async def transact(self, function: Callable[[*_Arguments], _Result], *arguments: *_Arguments) -> _Result:
        """Run the function in one transaction."""

        def in_transaction() -> _Result:
            with self.store.transaction():
                return function(*arguments)

        return await self.run(in_transaction)

    async def run(self, function: Callable[[], _Result]) -> _Result:
        """Run a function that opens its own transactions, or needs none."""
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, function)
        except StoreError as error:
            self.on_error(error)
            raise

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
