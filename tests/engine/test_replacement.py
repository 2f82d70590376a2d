"""A logger is replaced, and the old one goes on sending from a table. All simulated."""

import random
from itertools import groupby

import pytest

from circadiand.engine import checkpoint
from circadiand.engine.assembly import EpochAssembler
from circadiand.engine.engine import Engine, EngineSettings
from circadiand.times import DAY, HOUR
from tests.support.recordings import NOON, run_engine, simulated

SWAP = NOON + DAY
WORN = [reading._replace(temperature=None, position=None) for reading in simulated(days=3)]


def old(**idle):
    return [r if r.time < SWAP else r._replace(**{"activity": 3.0} | idle) for r in WORN]


def new(offset=0, since=SWAP, **changes):
    return [r._replace(time=r.time + offset, **changes) for r in WORN if r.time >= since]


def together(*streams):
    return sorted((reading for stream in streams for reading in stream), key=lambda reading: reading.time)


def assembled(*streams):
    return list(EpochAssembler().epochs(together(*streams)))


@pytest.mark.parametrize("offset", [0, 17])
@pytest.mark.parametrize("idle", [{}, {"temperature": 21.0}, {"off_body": 1.0}, {"activity": None}])
def test_another_kind_takes_over_once_the_old_one_has_been_idle_for_a_day(offset, idle):
    epochs = assembled(old(**idle), new(offset, counts="pim"))
    (first, _), (second, after) = [(kind, list(run)) for kind, run in groupby(epochs, lambda e: e.basis.counts)]
    assert (first, second) == ("unstated", "pim")
    assert abs(after[0].time - SWAP - DAY) < HOUR
    assert {(epoch.temperature, epoch.off_body) for epoch in after[1:]} == {(None, False)}  # the first overlaps


def test_the_new_baseline_is_announced():
    days = run_engine(together(old(), new(counts="pim")))[1].days
    assert sum("the logger changed" in (day.baseline_restart or "") for day in days) == 1


@pytest.mark.parametrize("offset", [0, 1, 17, 30, 43, 59])
@pytest.mark.parametrize("idle", [{}, {"temperature": 21.0}, {"temperature": 42.5}, {"off_body": 1.0}, {"worn": 0.0}])
def test_the_same_kind_takes_over_within_hours(offset, idle):
    rows = run_engine(together(old(**idle), new(offset, temperature=33.0)))[1].epochs
    late = [row for row in rows if SWAP + 3 * HOUR <= row.epoch.time < SWAP + DAY + 3 * HOUR]
    assert len(late) == 1440
    assert {(row.wear, row.epoch.skin_celsius) for row in late} == {("worn", 33)}


@pytest.mark.parametrize("other", [{"counts": "pim"}, {"offset": 17}, {"offset": 30}, {"offset": 43}])
def test_two_worn_loggers_do_not_take_turns(other):
    late = [epoch for epoch in assembled(WORN, new(**other)) if epoch.time > SWAP + HOUR][:-1]
    assert len({(epoch.basis, epoch.time % 60) for epoch in late}) == 1


def test_an_idle_logger_does_not_take_over_from_a_silent_one_or_from_an_idle_one():
    spare = new(since=NOON + HOUR, counts="pim", activity=0.0)
    for followed in (WORN[:1440], old()):
        assembler = EpochAssembler()
        list(assembler.epochs(together(followed, spare)))
        assert assembler.basis.counts == "unstated"


def test_an_idle_logger_s_cold_does_not_mask_a_thermometer_or_another_site():
    cold = new(17, counts="pim", activity=0.0, temperature=21.0)
    button = [r._replace(seconds=600) for r in new(counts="", activity=None, temperature=34.0)[::10]]
    for worn in ([WORN, button], [new(since=NOON, site="chest", temperature=34.0)]):
        assert {epoch.skin_celsius for epoch in assembled(*worn, cold) if SWAP <= epoch.time < SWAP + DAY} == {34}


def test_one_logger_with_unsteady_stamps_loses_no_epoch():
    chance = random.Random(0)
    unsteady = [reading._replace(time=reading.time + chance.randint(-12, 12)) for reading in WORN]
    assert len(assembled(unsteady)) == len(WORN)


def test_neither_order_nor_batching_nor_a_restart_changes_the_result():
    streams = old(temperature=21.0), new(17, activity=0.0), new(counts="pim")
    engine, rows = Engine(EngineSettings("UTC", measures=None)), []
    for _, batch in groupby(together(*reversed(streams)), lambda reading: reading.time // (5 * HOUR + 7)):
        rows += engine.feed(batch).epochs
        engine = checkpoint.load(checkpoint.dump(engine))
    assert rows + engine.finish().epochs == run_engine(together(*streams))[1].epochs
