import json

import pytest
from pydantic import TypeAdapter

from circadiand.algorithms.phase.armax import System
from circadiand.algorithms.phase.model import PhaseModel
from circadiand.algorithms.phase.signals import Preparation
from circadiand.config.phase_model import load_phase_model, save_phase_model
from circadiand.errors import ConfigError

# Arbitrary numbers, for the file format alone.
MODEL = PhaseModel(
    1, Preparation(("rr", "light"), "log", 1000.0), System((-0.9,), ((0.1,), (1 / 3,)), (0.5,), 3), 9, 40
)


@pytest.fixture
def path(tmp_path):
    save_phase_model(MODEL, tmp_path / "model.json")
    return tmp_path / "model.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_round_trip(path, encoding):
    path.write_text(path.read_text(), encoding)
    assert {load_phase_model(path)} == {MODEL}


def test_it_survives_as_plain_values():
    adapter = TypeAdapter(PhaseModel)
    assert adapter.validate_python(adapter.dump_python(MODEL, mode="json")) == MODEL


@pytest.mark.parametrize(
    ("section", "key", "value", "message"),
    [
        (None, "version", 2, "version 1 only"),
        (None, "people", 0, "at least 1"),
        (None, "extra", 1, "extra: unknown key"),
        ("system", "a", [-1.01], "unstable"),
        ("system", "a", [float("nan")], "system.a.0: .*finite"),
        ("system", "a", [0] * 9, "8 coefficients"),
        ("system", "b", [[1]], "one row for each input"),
        ("system", "b", [[1], [1, 2]], "all of one length"),
        ("system", "nk", -1, "from 0 to 720"),
        ("system", "nk", "3", "system.nk: expected a valid integer"),
        ("preparation", "inputs", ["rr", "rr"], "each once"),
        ("preparation", "inputs", ["rr", "lux"], "inputs.1: expected 'rr', 'light' or 'activity'"),
        ("preparation", "light_clip_lux", 0, "above 0"),
    ],
)
def test_faults_are_named(path, section, key, value, message):
    document = json.loads(path.read_text())
    document.get(section, document)[key] = value
    path.write_text(json.dumps(document))
    with pytest.raises(ConfigError, match=f"model.json: .*{message}"):
        load_phase_model(path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "Invalid JSON"),
        (b'{\n"version": 1,,', "line 2"),
        (b"\x80\x04\x95", "Invalid JSON"),
        (b"[]", "expected an object"),
        (b"{}", "version: this key is required"),
        (b" " * 70_000, "too large"),
    ],
    ids=range(6),
)
def test_other_files_are_refused(path, data, message):
    path.write_bytes(data)
    with pytest.raises(ConfigError, match=message):
        load_phase_model(path)


def test_an_absent_file_or_folder(tmp_path):
    with pytest.raises(ConfigError, match="cannot be read"):
        load_phase_model(tmp_path / "model.json")
    with pytest.raises(ConfigError, match="cannot be written"):
        save_phase_model(MODEL, tmp_path / "absent" / "model.json")
