"""The measurement `basis`, which says how the epochs were measured."""

from operator import attrgetter

from circadiand.records import Reading
from circadiand.times import BEFORE_ALL_TIME, DAY, HOUR
from tests.support.gateway import add, catch_up, new_pipeline, opened
from tests.support.recordings import NOON, expected_points, simulated

WRIST = [reading._replace(temperature=None) for reading in simulated(days=4, minutes=5)]
OTHER = [reading._replace(counts="pim", site="hip") for reading in WRIST]


def changes(store, *names):
    return [((p.time - NOON) / HOUR, *map(p.fields.get, names)) for p in store.results.points("basis")]


def test_a_logger_that_fills_a_gap_is_followed_after_a_day_and_late_data_undo_that(tmp_path):
    with opened(tmp_path) as store:
        pipeline = new_pipeline(store, measures=None)
        add(store, WRIST[:288] + OTHER[288:])
        catch_up(pipeline)
        first, filling, followed = changes(store, "site", "followed")
        assert (first, filling, followed[1:]) == ((0, "wrist", True), (24, "hip", False), ("hip", True))
        assert 47 < followed[0] <= 48
        add(store, WRIST[288:])
        catch_up(pipeline)
        assert changes(store, "site", "followed") == [first]


def test_a_late_thermometer_with_gaps_is_one_change(tmp_path):
    chest = [Reading(time, 600, site="chest", temperature=35.0) for time in range(NOON + DAY, NOON + 2 * DAY, 1800)]
    with opened(tmp_path) as store:
        pipeline = new_pipeline(store, measures=None)
        for readings in (WRIST, chest):
            add(store, readings)
            catch_up(pipeline)
        assert changes(store, "temperature_site", "own_temperature") == [(0, None, None), (24, "chest", False)]
        assert store.results.points("basis") == expected_points(sorted(WRIST + chest, key=attrgetter("time")))["basis"]


def test_a_sealed_store_of_an_earlier_version_gains_its_basis(tmp_path):
    with opened(tmp_path) as store:
        add(store, WRIST)
        catch_up(new_pipeline(store, measures=None))
        with store.transaction():
            store.results.replace("basis", BEFORE_ALL_TIME, -BEFORE_ALL_TIME, [])
            store.journal.sealed_before = NOON + 2 * DAY
            store.meta.set("method", "an earlier one")
        catch_up(new_pipeline(store, measures=None))
        assert changes(store, "site", "seconds") == [(0, "wrist", 300)]
