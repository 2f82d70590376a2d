from hypothesis import given, settings
from hypothesis import strategies as st

from circadiand.engine import checkpoint
from circadiand.engine.engine import Engine, EngineSettings, Results
from circadiand.engine.outputs import epoch_fields
from tests.support.recordings import awkward, run_engine, simulated

READINGS = awkward(simulated(days=12, minutes=2))
WHOLE_ENGINE, WHOLE = run_engine(READINGS)
CUTS = st.integers(1, len(READINGS) - 1)


def test_the_recording_exercises_every_kind_of_result():
    assert {row.wear for row in WHOLE.epochs} == {"worn", "not_worn", "missing"}
    assert {estimate.observed for estimate in WHOLE.states} == {True, False}
    assert WHOLE_ENGINE.episodes


@settings(max_examples=10)
@given(st.dictionaries(CUTS, st.booleans(), min_size=1, max_size=25))
def test_any_batching_and_any_restart_from_a_checkpoint_equals_one_batch(cuts):
    engine, streamed, done = Engine(EngineSettings("UTC")), Results(), 0
    for cut, restart in [*sorted(cuts.items()), (len(READINGS), True), (None, False)]:
        part = engine.finish() if cut is None else engine.feed(READINGS[done:cut])
        streamed.epochs += part.epochs
        streamed.states += part.states
        streamed.days += part.days
        done = cut
        if restart:
            engine = checkpoint.load(checkpoint.dump(engine))
    assert streamed == WHOLE
    assert engine == WHOLE_ENGINE


def test_live_values_come_on_time_and_the_future_never_changes_them():
    engine, settled = Engine(EngineSettings("UTC")), 0
    for reading in READINGS:
        heard, part = engine.through, engine.feed([reading])
        settled += len(part.epochs)
        waiting = engine.pending.unsettled()
        assert len(engine.pending.epochs) - len(engine.pending.sleep) <= 1  # 2 minutes
        assert not waiting or waiting[0].epoch.time >= reading.time - 160 * 60
        assert not part.states or part.states[-1].time >= heard - 300
        for row, final in zip(waiting, WHOLE.epochs[settled : settled + len(waiting)], strict=True):
            known = {name: value for name, value in epoch_fields(row).items() if value is not None}
            assert known.items() <= epoch_fields(final).items()


def test_a_checkpoint_stops_growing():
    engine, readings = Engine(EngineSettings("UTC")), simulated(minutes=5)
    engine.feed(readings[: 8 * 288])
    early = len(checkpoint.dump(engine))
    engine.feed(readings[8 * 288 :])
    assert len(checkpoint.dump(engine)) < 1.1 * early
