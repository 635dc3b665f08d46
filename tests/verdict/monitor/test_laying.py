"""Where the monitor takes an MA to lie, when points between its balise group and its end are moving."""

from klarsignal.messages.field import PointsState
from runs import Played


def test_an_ma_that_ends_behind_the_front_lies_the_way_that_the_train_went():
    """Points 101 are thrown behind train 3, whose MA is then cut back to its last report, from a group before them."""
    run = Played("station", "expect={}", "limits.time=650 s", "faults=[{restart: interlocking, from: 643.841 s}]")
    moving_s = max(at_s for at_s, state in run.all(PointsState, id="101") if state.lie is None)
    stopped_s = run.radio(16)[0][0]
    assert moving_s < stopped_s < moving_s + 5
    assert run.hazards == []
