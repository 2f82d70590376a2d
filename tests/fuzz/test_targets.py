"""The table of targets: that it leaves nothing out, and a short seeded run of it."""

import importlib
import inspect
import pkgutil
import struct
import sys
from random import Random

import pytest
from pydantic import TypeAdapter

from circadiand import messages
from circadiand.drivers.decoding import Cursor
from circadiand.formats.common.values import Screen
from tests.fuzz.damage import damaged
from tests.fuzz.seeds.real import real_seeds
from tests.fuzz.targets import TARGETS
from tests.fuzz.trial import accepts


def short_run(target, scratch):
    chance, real = Random(0), real_seeds(target.real, target.seeds)
    for seeds, inputs in ((target.seeds, target.inputs_in_tests), (real, min(3 * len(real), target.inputs_in_tests))):
        for _ in range(inputs):
            accepts(target, damaged(chance.choice(seeds), chance), scratch)


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_input_is_refused_or_sane(name, scratch):
    target = TARGETS[name]
    assert any([accepts(target, seed, scratch) for seed in target.seeds])  # noqa: C419 - each must be tried
    short_run(target, scratch)


def test_the_short_run_finds_a_check_that_is_taken_out(scratch, monkeypatch):
    monkeypatch.setattr(Screen, "passed", lambda self, channel, value, place: value)
    with pytest.raises((AssertionError, RuntimeWarning), match=r"negative|overflow"):
        short_run(TARGETS["awd"], scratch)
    monkeypatch.setattr(Cursor, "unpack", lambda self, layout: struct.unpack("<" + layout, self.rest()))
    with pytest.raises(struct.error):
        short_run(TARGETS["sig"], scratch)


def parsers():
    """Every module that says "No I/O", its functions that take bytes, and any function named for reading a file."""
    for package in ("circadiand.drivers", "circadiand.formats", "circadiand.analysis.studies", "circadiand.config"):
        for found in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
            module = importlib.import_module(found.name)
            if is_decoder := "No I/O" in (module.__doc__ or ""):
                yield module.__name__
            for name, function in inspect.getmembers(module, inspect.isfunction):
                first = next(iter(inspect.signature(function).parameters.values()), None)
                decodes = is_decoder and first and first.annotation is bytes and name != "packets"  # which encodes
                if function.__module__ == module.__name__ and (decodes or name.startswith(("read_", "load"))):
                    yield f"{module.__name__}.{name}"


def test_every_decoder_reader_and_message_is_reached_by_a_seed(scratch):
    reached = set()

    def note(frame, event, _):
        if event == "call":
            module = frame.f_globals.get("__name__")
            reached.update((module, f"{module}.{frame.f_code.co_name}"))
            if frame.f_code is messages.parse.__code__:
                reached.add(frame.f_locals["kind"])

    wanted = {*parsers(), *(kind for kind in vars(messages).values() if isinstance(kind, TypeAdapter))}
    sys.setprofile(note)
    try:
        for target in TARGETS.values():
            for seed in target.seeds:
                accepts(target, seed, scratch)
    finally:
        sys.setprofile(None)
    assert {"circadiand.formats.agd.read_agd", "circadiand.drivers.ble.sig.decode.heart_rate"} <= wanted
    assert wanted - reached == set()
