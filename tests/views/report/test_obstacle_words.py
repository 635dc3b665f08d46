import pytest

from klarsignal import api
from klarsignal.messages.routes import Obstacle
from klarsignal.views.report.obstacle_words import in_words


@pytest.mark.parametrize(
    ("clause", "name", "text", "words"),
    [
        (
            "0632 6.5",
            "101",
            "101 is blocked, and is not detected normal",
            "points 101 are blocked, and are not detected normal",
        ),
        (
            "0632 7.1.8",
            "Sp1",
            "Sp1, in its flank, is not detected normal",
            "derailer Sp1, in its flank, is not detected normal",
        ),
        ("0632 6.3", "21", "21 is blocked", "signal 21 is blocked"),
        (
            "0632 7.1.5",
            "21-31",
            "inside the protection distance of route 21-31",
            "it lies inside the protection distance of route 21-31",
        ),
        ("0632 6.1", "T1", "section T1 is blocked", "section T1 is blocked"),
    ],
)
def test_a_reason_says_what_kind_of_object_it_is_about(clause, name, text, words):
    assert in_words(Obstacle(clause, name, text), api.load("station").plant) == f"{words} ({clause})"
