"""Says in one sentence why a crossing was not clean. It reasons from the events alone, earliest failure first."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from klarsignal.messages.train import Brake, Mode, Purpose
from klarsignal.messages.units import SECOND, micros
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Signal
from klarsignal.railway.plant.path import Path
from klarsignal.scenario.compile.boundaries import Boundary, Milestone
from klarsignal.verdict.results.history import History
from klarsignal.verdict.results.journal import Braked, CrossingLog, Journal

_DIALOGUE = (
    (Milestone.MA_REQUEST, "the MA request reached the RBC", "no MA request reached the RBC"),
    (Milestone.MA_RECEIVED, "the MA reached the train", "no MA reached the train"),
    (Milestone.MA_ACK, "the MA was acknowledged", "the MA was never acknowledged"),
    (Milestone.THROUGH_SIGNAL, "the through-signalling reached the ATC coder", "nothing was through-signalled"),
)
_REACTIONS = {
    Purpose.NO_RADIO: "nothing came from the RBC for T_NVCONTACT",
    Purpose.NO_ACKNOWLEDGEMENT: "the driver did not acknowledge in time",
    Purpose.LINKING: "the unit found no balise group where linking had announced one",
    Purpose.EMERGENCY_STOP: "the RBC sent an emergency stop",
    Purpose.NOT_READY: "ATC had not started up when it took over",
}
_WHO_ACTED = {"ATC": "ATC acted", "trip": "the unit tripped the train", "driver": "the driver braked"}
_HOPELESS = 0.2
"""With less than this share of T_TAF left, the fault is the late TAF's and not the radio's."""
_RECENT_US = 120 * SECOND
"""What took a proceed away longer than this before a braking is not named as its cause."""


class CrossingFacts(NamedTuple):
    plant: Plant
    history: History
    journal: Journal
    story: CrossingLog
    boundary: Boundary
    state: str
    """Where the train is at the end of the run."""


def signal_at(plant: Plant, way: Path, odometer_m: float) -> str | None:
    near = survey.lineside(plant, way.cut(odometer_m - 30, odometer_m + 30))
    return next((p.thing.id for p in near if p.facing and isinstance(p.thing, Signal)), None)


def cause(case: CrossingFacts) -> str:
    story = case.story
    reasons = _inbound(case) if case.boundary.inbound else _outbound(case)
    text = next(chain(_never_came(case), _interventions(case), reasons), None) or _fallback(case)
    radio = [
        f"{count} {what}{'s' * (count > 1)}"
        for count, what in ((story.lost, "lost message"), (story.dropped, "dropped call"))
        if count
    ]
    return f"{text[0].upper()}{text[1:]}{' (' + ', '.join(radio) + ')' if radio else ''}."


def _never_came(case: CrossingFacts) -> Iterator[str]:
    journal, story = case.journal, case.story
    if story.changed or story.brakings:
        return
    waits_for_ma = journal.state and journal.train.level.by_radio and not journal.has_moved
    if waits_for_ma and Milestone.MA_RECEIVED not in story.progress.reached_us:
        yield "the train never started: " + ("it had no radio session" if story.radio_us is None else "it got no MA")
    state = re.sub(r"\. (\w)", lambda found: f"; {found[1].lower()}", case.state)
    yield f"the train never reached the boundary: it {'was still ' * state.startswith('running')}{state}"


def _interventions(case: CrossingFacts) -> Iterator[str]:
    """What the on-board unit or ATC did, where that tells more than the dialogue does. The gravest comes first."""
    journal, story, boundary = case.journal, case.story, case.boundary
    grave = [braked for braked in story.brakings if braked.braking.brake in (Brake.TRIP, Brake.EMERGENCY)]
    if boundary.level is None and not grave:
        yield "a simplified boundary has no change of level, so the train stops there and changes mode (0629 11.2)"
    if not journal.train.entry.etcs and any(_is_for_signal(braked, boundary) for braked in grave or story.brakings):
        yield "the train has no ETCS, so ATC's fixed groups stop it at the boundary (0629 6.3)"
    for braked in sorted(grave or story.brakings, key=lambda braked: braked.braking.brake is not Brake.TRIP):
        by, brake, target = braked.braking.by, braked.braking.brake, braked.braking.target
        if target is None or (by == "driver" and not story.expired):
            continue
        at_marker = boundary.inbound and abs(target.odometer_m - boundary.signal_m) < 30
        signal = signal_at(case.plant, Path(journal.train.way), target.odometer_m)
        withdrawal = case.history.withdrawal(signal, braked.motion.at_us - _RECENT_US, braked.motion.at_us)
        why = f"; {withdrawal}" if withdrawal else ""
        if target.purpose is Purpose.NO_AUTHORITY:
            yield f"the train changed level with no MA: {next(_no_authority(story), 'it had none that it could use')}"
        elif target.purpose in _REACTIONS and by != "driver":
            yield _REACTIONS[target.purpose] + why * (target.purpose is Purpose.EMERGENCY_STOP)
        elif by == "ATC" and brake is Brake.TRIP and at_marker:
            yield f"ATC was still on at {braked.place}, and read the fixed group at stop"
        elif brake is Brake.TRIP and target.purpose is Purpose.SIGNAL:
            yield f"signal {signal or braked.place} showed stop, with too little warning for the train to brake{why}"
        elif target.purpose is not Purpose.END_OF_AUTHORITY or signal is None:
            continue
        elif at_marker and story.expired:
            yield "the MA's second section timed out, because no repeat of the MA reached the train in time"
        elif withdrawal and by != "driver":
            yield f"the MA ended at {signal}, too near for the driver to brake in time{why}"
        elif at_marker and story.route_us is None:
            yield f"the MA ended at marker board {boundary.signal}, since no route from it was signalled"
    if grave:
        yield _acted(case, grave[0])


def _no_authority(story: CrossingLog) -> Iterator[str]:
    reached = story.progress.reached_us
    taf_us, lto_us = reached.get(Milestone.TAF), reached.get(Milestone.LTO)
    if taf_us is None:
        yield "it read no TAF group"
    elif story.radio_us is None:
        yield "it never had a radio session"
    elif Milestone.MA_REQUEST not in reached and story.radio_us > taf_us:
        yield f"its session came {_seconds(story.radio_us - taf_us)} after the TAF group, so it never asked for one"
    for milestone, done, missing in _DIALOGUE[:2]:
        if milestone not in reached:
            yield missing
        elif lto_us is not None and reached[milestone] > lto_us:
            yield f"{done} {_seconds(reached[milestone] - lto_us)} after the LTO"


def _inbound(case: CrossingFacts) -> Iterator[str]:
    story, boundary = case.story, case.boundary
    reached = story.progress.reached_us
    if story.changed and story.changed[1] is Mode.OS:
        yield "the entry area was not proved clear when the MA request arrived, so the MA was on sight"
    if story.changed and story.changed[1] is Mode.SR:
        yield "the train changed level with no MA, under the driver's override"
    if any(braked.braking.target and braked.braking.target.purpose is Purpose.NO_RADIO for braked in story.brakings):
        yield "there was no radio connection at the orientation board, so the driver braked to stop before the LTO"
    if story.changed and Milestone.MA_RECEIVED not in reached:
        yield "no MA came from the RBC, so the train ran to the end of its level 1 MA"
    first = next((braked for braked in story.brakings if _is_for_signal(braked, boundary)), None)
    deadline_us, state = reached.get(Milestone.RFSI), case.journal.state
    if state and state.motion.odometer_m > boundary.lto_m and reached.keys().isdisjoint((Milestone.LTA, Milestone.LTO)):
        yield "the unit read neither the LTA nor the LTO, so the level never changed"
    if first is None:
        return
    if deadline_us is not None and deadline_us >= reached.get(Milestone.TAF, 0):
        yield from _not_lifted_in_time(case, first, deadline_us)
        return
    yield from _of_the_route(case, first.motion.at_us)
    if story.route_us is None or story.route_us > first.motion.at_us:
        yield f"no route from marker board {boundary.signal} was set in time"
    elif boundary.neighbour == "E1":
        yield f"the level 1 MA from the last signal ended at marker board {boundary.signal}"
    else:
        yield f"the MA past marker board {boundary.signal} came late"


def _not_lifted_in_time(case: CrossingFacts, first: Braked, deadline_us: int) -> Iterator[str]:
    story, boundary = case.story, case.boundary
    reached, braked_us = story.progress.reached_us, first.motion.at_us
    group = "the train passed " + ("the Rfsi" if boundary.lifted_at == "Rfsi" else f"ATC group {boundary.lifted_at}")
    if story.was_lifted:
        if braked_us <= deadline_us:
            yield f"the driver had to brake {_seconds(deadline_us - braked_us)} before {group}, which lifted the target"
        yield from _of_the_route(case, braked_us)
        return
    late = [(m, done, missing) for m, done, missing in _DIALOGUE if reached.get(m, deadline_us + 1) > deadline_us]
    if case.plant.rbc.through_signal_on == "route":
        late = [each for each in late if each[0] is Milestone.THROUGH_SIGNAL]
    if not late or late[0][0] is Milestone.THROUGH_SIGNAL:
        yield from _of_the_route(case, deadline_us)
    if late and late[0][0] is Milestone.THROUGH_SIGNAL and story.route_us is None:
        yield f"no route was set from marker board {boundary.signal}"
    elif (
        late
        and late[0][0] is Milestone.THROUGH_SIGNAL
        and (story.route_us or 0) > reached.get(Milestone.MA_SENT, deadline_us)
    ):
        yield f"the route from marker board {boundary.signal} was set too late to be through-signalled before {group}"
    allowed_us = deadline_us - reached.get(Milestone.TAF, 0)
    if late and Milestone.TAF in reached and allowed_us < micros(case.plant.timing.t_taf_s * _HOPELESS):
        yield f"no group gave a TAF until {_seconds(allowed_us)} before {group}, which left no time for the MA dialogue"
    for milestone, done, missing in late:
        yield f"{done} {_seconds(reached[milestone] - deadline_us)} after {group}" if milestone in reached else missing
    yield f"the through-signalling was taken back before {group}"


def _of_the_route(case: CrossingFacts, at_us: int) -> Iterator[str]:
    """Why the way past the boundary's signal was not open just then, though it had been set."""
    history, signal, route_us = case.history, case.boundary.signal, case.story.route_us
    if hindrance := history.hindrance(signal, at_us):
        yield hindrance
    since_us = max(at_us - _RECENT_US, route_us if route_us is not None and route_us <= at_us else 0)
    if withdrawal := history.withdrawal(signal, since_us, at_us):
        yield withdrawal


def _is_for_signal(braked: Braked, boundary: Boundary) -> bool:
    target = braked.braking.target
    return target is not None and abs(target.odometer_m - boundary.signal_m) < 60


def _outbound(case: CrossingFacts) -> Iterator[str]:
    story, boundary = case.story, case.boundary
    if story.brakings and story.brakings[0].braking.by == "driver":
        late = story.route_us is None or story.route_us > story.brakings[0].motion.at_us
        yield (
            f"exit signal {boundary.signal} was at stop"
            if late
            else f"the MA past exit signal {boundary.signal} came late"
        )


def _fallback(case: CrossingFacts) -> str:
    brakings = case.story.brakings
    return _acted(case, brakings[0]) if brakings else "the train changed level with no full supervision"


def _acted(case: CrossingFacts, braked: Braked) -> str:
    _, place, braking = braked
    purpose = braking.target.purpose if braking.target else "a target"
    signal = signal_at(case.plant, Path(case.journal.train.way), braking.target.odometer_m) if braking.target else None
    at = f" at {signal}" if signal and purpose in (Purpose.SIGNAL, Purpose.END_OF_AUTHORITY) else ""
    return f"{_WHO_ACTED.get(braking.by, f'the {braking.by} acted')} at {place}, for: {purpose}{at}"


def _seconds(duration_us: int) -> str:
    return f"{duration_us / SECOND:.1f} s"
