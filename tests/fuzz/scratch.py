"""Files and stores for inputs to be tried on. No input leaves a trace for the next."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path

from circadiand.clinic.store import ClinicStore, open_clinic_store
from circadiand.store.database import Database
from circadiand.store.store import Store, open_store

PATIENT, ZONE = "p1", "Europe/Paris"


class Scratch(ExitStack):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder

    def file(self, data: bytes, name: str = "input") -> Path:
        path = self.folder / name
        path.unlink(missing_ok=True)  # ext4 flushes a file that is written over
        path.write_bytes(data)
        return path

    @cached_property
    def gateway(self) -> Store:
        return self.enter_context(open_store(self.folder / "gateway", PATIENT, ZONE))

    @cached_property
    def clinic(self) -> ClinicStore:
        return self.enter_context(open_clinic_store(self.folder / "clinic", as_daemon=True))


class _UndoError(Exception):
    pass


@contextmanager
def undone(store: Database) -> Iterator[None]:
    with suppress(_UndoError), store.transaction():
        yield
        raise _UndoError
