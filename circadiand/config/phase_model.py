"""Reads and writes the JSON file of a phase model, which estimates the time of melatonin onset.

`circadiand phase train` fits such a model (an ARMAX regression) to a site's own recordings, and the key
`scoring.phase_model` puts it to use.
"""

from pathlib import Path

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from circadiand.algorithms.phase.model import PhaseModel
from circadiand.errors import ConfigError
from circadiand.formats.common.text import decode

_LARGEST_BYTES = 2**16  # a model is under 2 kB
_REMEDY = "use the file as `circadiand phase train` wrote it"
_MODEL = TypeAdapter(PhaseModel)
_WORDING = {
    "missing": "this key is required",
    "unexpected_keyword_argument": "unknown key",
    "dataclass_type": "expected an object",
}


def load_phase_model(path: Path) -> PhaseModel:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > _LARGEST_BYTES:
        raise ConfigError(f"{path}: too large to be a phase model; {_REMEDY}")
    try:
        return _MODEL.validate_json(decode(data, strict=False), strict=True)
    except ValidationError as error:
        # Report a wrong version first: in such a file, the other mistakes would only mislead.
        first = min(error.errors(), key=lambda mistake: mistake["loc"] != ("version",))
    raise ConfigError(f"{path}: {_describe(first)}")


def save_phase_model(model: PhaseModel, path: Path) -> None:
    try:
        path.write_bytes(_MODEL.dump_json(model, indent=2) + b"\n")
    except OSError as error:
        raise ConfigError(f"{path}: cannot be written: {error.strerror}") from None


def _describe(mistake: ErrorDetails) -> str:
    place = ".".join(map(str, mistake["loc"]))
    if place == "version" and mistake["type"] != "missing":
        return "version: this release reads models of version 1 only; train the model again, or upgrade circadiand"
    message = mistake["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
    cause = _WORDING.get(mistake["type"], message)
    return f"{place}: {cause}; {_REMEDY}" if place else f"{cause}; {_REMEDY}"
