"""A train that is slowed down, so that a plant cuts no handshake off, and its faults as it meets them at line speed."""

from collections.abc import Mapping
from typing import Final

from msgspec import Struct
from msgspec.structs import replace

from klarsignal.inputs.schema.scenario_file import RadioEntry
from klarsignal.messages.train import TrainState
from klarsignal.messages.units import KMH
from klarsignal.railway.motion.roots import reaches_place_us
from klarsignal.run.execution import Run
from klarsignal.runtime.deployment import Kinds
from klarsignal.runtime.event import Event
from klarsignal.scenario.compile.boundaries import Boundary, Milestone
from klarsignal.scenario.compile.cues import Cue, Trigger
from klarsignal.scenario.compile.load import Scenario
from klarsignal.scenario.direct.director import Ending
from klarsignal.studies.variations import with_only

_LEAST_PERMITTED_MPS: Final = 5 * KMH
"""The lowest speed that ETCS can state. For less, the driver keeps under it."""
STARTS: Final = (Milestone.RE, Milestone.TAF)
"""Of T_RE and T_TAF."""


class _Passage(Struct, frozen=True):
    """An undisturbed run."""

    states: list[TrainState]
    reached_us: Mapping[Milestone, int]

    def meets_us(self, trigger: Trigger) -> int | None:
        if not trigger.odometer_m:
            return trigger.after_us
        place_m = trigger.odometer_m[0][1]
        before = [state for state in self.states if state.motion.odometer_m <= place_m]
        return reaches_place_us(before[-1].motion, place_m) if before else None


def is_entry(boundary: Boundary) -> bool:
    """The simplified boundary with system S has no change of level, and so no handshake (0629 11.2)."""
    return boundary.inbound and boundary.level is not None


def alone(scenario: Scenario, train: str, speed_mps: float | None = None) -> Scenario:
    """The train by itself, at that speed or at its own."""
    file = with_only(scenario.file, [train])
    entry = file.trains[train]
    if speed_mps is not None:
        permitted_mps = max(speed_mps, _LEAST_PERMITTED_MPS)
        entry = replace(
            entry,
            speed_mps=min(speed_mps, scenario.trains[train].speed_mps),
            stock=replace(scenario.trains[train].stock, max_speed_mps=permitted_mps),
            driver=replace(entry.driver, margin_mps=permitted_mps - speed_mps),
        )
    limits = replace(file.limits, time_s=1e7)
    return scenario.with_file(replace(file, trains={train: entry}, expect={}, draws=None, limits=limits))


def undisturbed(scenario: Scenario) -> Scenario:
    """With no faults, and a radio that takes no time."""
    return scenario.with_file(replace(scenario.file, radio=RadioEntry(delay_s=0.0, setup_s=0.0), faults=()))


def paced(scenario: Scenario, train: str, speed_mps: float, kinds: Kinds) -> list[Scenario]:
    """The slowed train alone: one scenario for both budgets, or one for each of `STARTS`.

    A fault at a place or a clock time would meet a slow train at another step of the handshake, and for longer. So it
    is moved to the time, before or after the budget's start, at which the train meets it at line speed.
    """
    slowed = alone(scenario, train, speed_mps)
    if not any(map(_is_fixed, slowed.cues)):
        return [slowed]
    fast, slow = (_passage(undisturbed(each), train, kinds) for each in (alone(scenario, train), slowed))
    later_us = (slow.reached_us[start] - fast.reached_us[start] for start in STARTS)
    return [
        replace(slowed, cues=tuple(moved for cue in slowed.cues if (moved := _moved(cue, train, fast, by_us))))
        for by_us in later_us
    ]


def _is_fixed(cue: Cue) -> bool:
    """What holds from the start of the run to its end is the same at any speed."""
    trigger = cue.trigger
    return trigger.milestone is None and bool(trigger.odometer_m or trigger.after_us or cue.lasts_us is not None)


def _moved(cue: Cue, train: str, fast: _Passage, by_us: int) -> Cue | None:
    if not _is_fixed(cue):
        return cue
    at_us = fast.meets_us(cue.trigger)
    if at_us is None:
        return None
    whose = train if cue.trigger.odometer_m else cue.trigger.train
    if at_us == 0 and cue.lasts_us is not None:
        return replace(cue, trigger=Trigger(0, train=whose), lasts_us=cue.lasts_us + max(0, by_us))
    return replace(cue, trigger=Trigger(max(0, at_us + by_us), train=whose))


def _passage(scenario: Scenario, train: str, kinds: Kinds) -> _Passage:
    run, states = Run(scenario, 0), []
    index = next(index for index, each in enumerate(scenario.trains[train].boundaries) if is_entry(each))
    reached_us = run.folds.milestones.crossings[train][index].reached_us

    def follow(event: Event) -> None:
        if isinstance(event.body, TrainState):
            states.append(event.body)
        if Milestone.LTO in reached_us:
            run.director.ending = Ending.DONE

    run.observers.append(follow)
    run.inline(kinds)
    return _Passage(states, reached_us)
