import numpy as np

from circadiand.engine.columns import DRAWN, EpochColumns
from circadiand.records import Point

POINTS = [
    Point("epoch", 1_700_000_000, {"activity": 12.5, "worn": 1, "tap_inputs": "TA"}),
    Point("epoch", 1_700_000_030, {}),
    Point("epoch", 1_700_000_060, {"activity": 0.0, "worn": 0}),
]


def test_a_field_that_a_point_lacks_is_nan():
    columns = EpochColumns.of(iter(POINTS))
    assert columns.time.dtype == np.int64
    assert columns.time.tolist() == [point.time for point in POINTS]
    assert tuple(columns.fields) == DRAWN
    np.testing.assert_equal(columns.fields["activity"], [12.5, np.nan, 0])
    np.testing.assert_equal(columns.fields["worn"], [1, np.nan, 0])


def test_a_stretch_has_its_start_and_not_its_end():
    whole = EpochColumns.joined([EpochColumns.of(POINTS[:1]), EpochColumns.of([]), EpochColumns.of(POINTS[1:])])
    assert whole.between(POINTS[1].time, POINTS[2].time).time.tolist() == [POINTS[1].time]
    assert len(whole) == 3
    assert len(EpochColumns.joined([]).between(0, 1)) == 0
