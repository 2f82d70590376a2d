"""A case is made from results alone, as at the clinic."""

from dataclasses import replace

import numpy as np
import pytest

from circadiand.alerts.policy import Plan
from circadiand.algorithms.hmm.rhythm import model_rhythm
from circadiand.daemon.upkeep.report_case import stored
from circadiand.engine.columns import EpochColumns
from circadiand.engine.engine import EngineSettings
from circadiand.records import Point
from circadiand.report.page import fragments
from circadiand.report.periods import Comparison
from circadiand.report.sources import from_results, replayed
from circadiand.store.store import read_store
from circadiand.times import DAY
from tests.report.cases import readings, section, text_of
from tests.support.gateway import add, catch_up, new_pipeline, opened
from tests.support.recordings import NOON, UTC, simulated

WRIST = {"counts": "pim", "site": "wrist", "seconds": 30, "followed": True}


def of_epochs(fields, bases, seconds=30):
    epochs = EpochColumns.of(Point("epoch", NOON + seconds * at, each) for at, each in enumerate(fields))
    bases = [Point("basis", NOON + offset, each) for offset, each in bases.items()]
    return from_results(UTC, [], [], bases, [], [], epochs.between, int(epochs.time[-1]), 7)


def test_a_file_and_a_store_give_the_same_figures(case):
    plan = Plan(courses=tuple(course.span for course in case.courses))
    of_file = replace(replayed(readings(), EngineSettings("UTC"), plan, ["a.csv"]), courses=case.courses)
    assert fragments(of_file).figures == fragments(case).figures
    assert fragments(of_file).tiles == fragments(case).tiles


def test_only_worn_epochs_of_the_followed_kind_are_activity():
    worn = {"activity": 10.0, "worn": 1}
    fields = [worn, worn | {"activity": 30.0}, *[worn | {"worn": 0}] * 2, *[{"activity": 10.0}] * 2, worn, worn]
    case = of_epochs(fields, {0: WRIST, 180: WRIST | {"counts": "actiwatch", "followed": False}})
    np.testing.assert_equal(case.trace.activity, [40, np.nan, np.nan, np.nan])
    np.testing.assert_equal(case.trace.worn, [1, 0, np.nan, 1])
    assert (case.setup.basis.counts, case.other_kinds) == ("pim", True)


def test_only_plausible_temperatures_of_the_present_site_are_drawn():
    sites = {0: ("chest", False), 60: ("wrist", False), 180: ("wrist", True)}
    bases = {at: WRIST | {"temperature_site": site, "own_temperature": own} for at, (site, own) in sites.items()}
    fields = [{"activity": 1.0, "worn": 1, "temperature": c} for c in np.repeat([35.0, 32.0, 22.0, 22.0, 45.0], 2)]
    np.testing.assert_equal(of_epochs(fields, bases).trace.temperature, [np.nan, 32, np.nan, 22, np.nan])


def test_without_a_basis_the_epochs_length_is_worked_out_and_no_site_is_named():
    case = of_epochs([{"activity": 50.0, "worn": 1}] * 12, {}, seconds=300)
    assert case.trace.activity.tolist() == [10] * 60
    assert "Activity Counts every 300 s Coverage" in text_of(fragments(case).research)


def test_a_baseline_whose_epochs_are_gone_is_said_to_be_so(state_dir):
    with read_store(state_dir) as store:
        points = [store.results.points(name) for name in ("day", "hour", "basis")]
        kept = EpochColumns.of(store.results.each("epoch")).between(NOON + 9 * DAY, 2 * NOON)
    parts = fragments(from_results(UTC, *points, [], [], kept.between, int(kept.time[-1]), 180))
    assert "baseline's days are not kept here" in text_of(section(parts.figures, "states"))
    assert "Unknown:" not in section(parts.figures, "rhythm-index")


def test_a_gateway_draws_its_baseline_after_pruning_the_epochs(tmp_path):
    with opened(tmp_path) as store:
        add(store, simulated(days=9, minutes=5))
        catch_up(new_pipeline(store, measures=None))
        with store.transaction():
            store.results.prune("epoch", NOON + 4 * DAY, spare_undelivered=False)
    case = stored(tmp_path, shown_days=4)
    assert model_rhythm(Comparison(case).baseline_model()).ri == pytest.approx(case.latest.get("baseline_ri"), abs=2e-3)
