"""The engine's state as compressed JSON. A checkpoint only saves time: the journal can rebuild it."""

import zlib

from pydantic import TypeAdapter, ValidationError

from circadiand.engine.engine import Engine

_ENGINE = TypeAdapter(Engine)


def dump(engine: Engine) -> bytes:
    return zlib.compress(_ENGINE.dump_json(engine))


def load(saved: bytes) -> Engine | None:
    """None if the checkpoint is damaged."""
    try:
        return _ENGINE.validate_json(zlib.decompress(saved))
    except (zlib.error, ValidationError):
        return None
