from msgspec.structs import replace

from klarsignal.messages.routes import CommandReply
from klarsignal.run.upgrade import upgraded
from klarsignal.verdict.folds import Folds
from runs import Played


def as_first_released(event):
    if isinstance(event.body, CommandReply) and (command := event.body.command).train:
        old = replace(command, reference=f"automatic {command.train}", train="")
        return replace(event, body=replace(event.body, command=old))
    return event


def test_a_trace_that_names_its_train_in_the_reference_still_says_why_a_route_was_refused():
    played = Played("h-line-2a", "commands=[{block_section: T1}]", "expect={}")
    folds = Folds(played.scenario)
    for event in upgraded(map(as_first_released, played.events)):
        folds.observe(event)
    (train,) = folds.judge.verdict(folds.last_us, "").trains
    assert "route 21-31 was refused" in train.state
