"""The start of mission between the unit and the RBC (SUBSET-026 5.4.3.2)."""

import pytest

from runs import Played


@pytest.mark.parametrize(("place", "status", "acceptances"), [("east@4300", 1, 0), ("east@4750", 2, 1)])
def test_a_train_with_no_known_position_says_so_and_is_accepted(place, status, acceptances):
    """The outermost group lies at east@4700."""
    run = Played("h-line-2a-out", f"trains.8422.at={place} down")
    assert ([report["Q_STATUS"] for _, report in run.radio(157)], len(run.radio(41))) == ([status], acceptances)
    assert (run.trains["8422"].arrived, run.hazards) == (True, [])
