"""A train's journal as its result: outcomes, interventions and budgets."""

import math

from klarsignal.inputs.schema.scenario_file import Outcome
from klarsignal.messages.train import Brake, Level, Mode, Purpose, Target
from klarsignal.messages.units import KMH, SECOND
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.path import Path
from klarsignal.scenario.compile.boundaries import Boundary, Milestone
from klarsignal.scenario.direct.director import has_arrived
from klarsignal.verdict.results.causes import CrossingFacts, cause, signal_at
from klarsignal.verdict.results.history import History
from klarsignal.verdict.results.journal import Braked, CrossingLog, Journal
from klarsignal.verdict.results.result import Budget, Crossing, Intervention, TrainResult


def seconds(time_us: int) -> float:
    return round(time_us / SECOND, 3)


def train_result(plant: Plant, history: History, journal: Journal, now_us: int, state: str) -> TrainResult:
    way = Path(journal.train.way)
    stories = journal.stories
    for story in stories:
        journal.pass_marks(now_us, story)
    return TrainResult(
        journal.train.id,
        [
            _crossing(plant, way, CrossingFacts(plant, history, journal, story, story.boundary, state))
            for story in stories
            if story.boundary
        ],
        journal.state is not None and has_arrived(journal.train, journal.state),
        state,
        [_intervention(plant, way, braked) for story in stories if not story.boundary for braked in story.brakings],
    )


def _crossing(plant: Plant, way: Path, case: CrossingFacts) -> Crossing:
    story, boundary = case.story, case.boundary
    outcome = _outcome(story)
    inbound, own = boundary.inbound, f"E{plant.rbc.level}"
    reached_us = dict(sorted(story.progress.reached_us.items(), key=lambda item: item[1]))
    return Crossing(
        boundary.neighbour if inbound else own,
        own if inbound else boundary.neighbour,
        boundary.signal,
        outcome,
        round(story.changed[0].speed_mps / KMH, 1) if story.changed else None,
        story.changed[1].value if story.changed else None,
        None if outcome == "clean" else cause(case),
        [_intervention(plant, way, braked) for braked in story.brakings],
        _overrun_m(story),
        {milestone.value: seconds(at_us) for milestone, at_us in reached_us.items()},
        _budgets(story, boundary, plant.rbc.through_signal_on == "route"),
    )


def _outcome(story: CrossingLog) -> Outcome:
    """A crossing that is never completed is not clean, whatever held the train up."""
    if any(braked.braking.brake in (Brake.EMERGENCY, Brake.TRIP) for braked in story.brakings):
        return "tripped"
    if story.stood or story.changed is None:
        return "stopped"
    return "slowed" if story.brakings or story.changed[1] in (Mode.OS, Mode.SR) else "clean"


def _overrun_m(story: CrossingLog) -> float | None:
    tripped_for = next((b.braking.target for b in story.brakings if b.braking.brake is Brake.TRIP), None)
    if story.stood is None or tripped_for is None or tripped_for.purpose is Purpose.NO_RADIO:
        return None
    return round(story.stood.odometer_m - tripped_for.odometer_m, 1)


def _budgets(story: CrossingLog, boundary: Boundary, by_routes: bool) -> dict[str, Budget]:
    reached = story.progress.reached_us

    def budget(start: Milestone, end: Milestone, *deadlines_us: int | None) -> Budget:
        if start not in reached:
            return Budget(None, None)
        deadline_us = min((at_us for at_us in deadlines_us if at_us is not None), default=None)
        used, allowed = (
            None if at_us is None else seconds(at_us - reached[start]) for at_us in (reached.get(end), deadline_us)
        )
        return Budget(used, allowed)

    if boundary.level is None or boundary.level is Level.L1:
        return {}
    if not boundary.inbound:
        return {"T_ACK": budget(Milestone.ACK_REQUEST, Milestone.DRIVER_ACK, reached.get(Milestone.LTO))}
    is_ahead = reached.get(Milestone.RFSI, math.inf) >= reached.get(Milestone.TAF, 0)
    if boundary.lifted_at and is_ahead and not by_routes:
        dialogue = budget(Milestone.TAF, Milestone.THROUGH_SIGNAL, reached.get(Milestone.RFSI))
    else:
        dialogue = budget(
            Milestone.TAF,
            Milestone.MA_ACK if boundary.neighbour == "E1" else Milestone.MA_RECEIVED,
            reached.get(Milestone.LTO),
        )
    return {
        "T_RE": budget(Milestone.RE, Milestone.SESSION, reached.get(Milestone.TAF), story.board_us),
        "T_TAF": dialogue,
    }


def _intervention(plant: Plant, way: Path, braked: Braked) -> Intervention:
    motion, place, braking = braked
    by = "trip" if braking.brake is Brake.TRIP else braking.by
    target = describe_target(plant, way, braking.target) if braking.target else ""
    return Intervention(seconds(motion.at_us), str(place), round(motion.speed_mps / KMH, 1), by, target)


def describe_target(plant: Plant, way: Path, target: Target) -> str:
    speed = f"{target.speed_mps / KMH:.0f} km/h" if target.speed_mps else "stop"
    if target.odometer_m == 0:
        return f"{target.purpose}, {speed}" if target.speed_mps else str(target.purpose)
    if target.purpose is Purpose.NO_AUTHORITY:
        return str(target.purpose)
    signal = signal_at(plant, way, target.odometer_m)
    return f"{speed} at {signal or way.place(target.odometer_m)} ({target.purpose})"
