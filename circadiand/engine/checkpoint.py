"""Saves the engine's state as compressed JSON, and restores it.

The daemon's pipeline goes back to a checkpoint after a restart or when readings arrive late. A checkpoint only saves
time, since the same state can be rebuilt from the stored readings.
"""

import zlib

from pydantic import TypeAdapter, ValidationError

from circadiand.engine.engine import Engine

_ENGINE = TypeAdapter(Engine)


def dump(engine: Engine) -> bytes:
    return zlib.compress(_ENGINE.dump_json(engine))


def load(saved: bytes) -> Engine | None:
    """Restore an engine, or return None if the checkpoint is damaged."""
    try:
        return _ENGINE.validate_json(zlib.decompress(saved))
    except (zlib.error, ValidationError):
        return None
