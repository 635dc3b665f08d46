"""A train that did not arrive says why."""

from runs import Played


def test_a_train_says_that_its_route_was_taken_back_or_that_it_was_routed_elsewhere():
    taken = Played("h-line-2a", "commands=[{at: 10 s, release_route: 21-31}]").trains["8421"].state
    assert "past 21. Route 21-31 was taken back at 10" in taken
    elsewhere = Played("h-line-2a", "trains.8421.starts=20 s", "commands=[{set_route: 21-33}]").trains["8421"].state
    assert elsewhere.endswith("past 33. It has been routed off its planned way, so no route is set for it")
