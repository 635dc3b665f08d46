"""Why a train stands or a route waits just now, in the words that a result would use. For the run's own thread."""

import math
from collections.abc import Iterator

from klarsignal.messages.routes import RoutePhase
from klarsignal.messages.train import STOP_BY_HAND
from klarsignal.messages.units import seconds
from klarsignal.run.execution import Run
from klarsignal.verdict.causes.brakings import describe_target
from klarsignal.verdict.causes.chain import sentence
from klarsignal.views.report.obstacle_words import in_words


def why_train(run: Run, name: str, now_us: int) -> Iterator[str]:
    journal = run.folds.judge.journals.get(name)
    if journal is None or journal.state is None or not journal.state.path:
        yield "The train is not on the track."
    elif journal.has_arrived or journal.train.entry.parked:
        yield "The train has reached its destination." if journal.has_arrived else "The train is parked."
    elif (dwell := journal.dwell(now_us)) and dwell.until_us > now_us:
        stop = dwell.stop if dwell.stop == STOP_BY_HAND else f"its stop at {dwell.stop}"
        yield f"The train is making {stop}, for another {math.ceil(seconds(dwell.until_us - now_us))} s."
    elif journal.state.motion.at(now_us).is_standing:
        yield sentence(run.folds.judge.explainer(now_us, is_live=True).of_ending(journal))
    elif journal.state.braking and journal.episodes and journal.episodes[-1].until_us is None:
        yield sentence(run.folds.judge.explainer(now_us, is_live=True).of_episode(journal, journal.episodes[-1]))
    elif journal.state.braking and journal.state.braking.target:
        inquiry = run.folds.judge.explainer(now_us, is_live=True).inquiry(journal)
        target = describe_target(inquiry, now_us, journal.state.braking.target)
        yield f"This is an ordinary braking. Its target is: {target}."
    else:
        yield "Nothing is holding the train back."


def why_route(run: Run, name: str, now_us: int) -> Iterator[str]:
    history, plant = run.folds.judge.history, run.scenario.plant
    state = history.routes[name].at(now_us) if name in history.routes else None
    asked = history.asked[name].at(now_us) if name in history.asked else None
    if history.cold.at(now_us):
        yield "The interlocking has restarted. It releases no route until its longest delay is over (0632 9.3.3)."
    elif state and state.phase is not RoutePhase.FREE:
        yield from (f"The route is waiting: {in_words(obstacle, plant)}." for obstacle in state.waits_for)
    elif asked and asked.obstacles:
        reasons = "; ".join(in_words(each, plant) for each in asked.obstacles)
        yield f"The route was refused for train {asked.train}: {reasons}."
