"""Runs lists of faults as branches, and merges those that come to the same state.

A run is cut into stages of equal length. A run whose faults will have more added to them is kept as a `Course`, with a
snapshot at the start of each stage. A branch that comes back to the state of its parent's course ends as that does,
and shares its stages from there on, with all that has been tried from them.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Final, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from klarsignal.messages import addresses
from klarsignal.messages.addresses import DIRECTOR, INTERLOCKING, RADIO, RBC
from klarsignal.messages.radio import RadioData, RadioFault, Way
from klarsignal.messages.routes import Command, CommandReply, Verb
from klarsignal.messages.units import SECOND
from klarsignal.radio import as_listed
from klarsignal.run.branching import Branch, RunSnapshot
from klarsignal.runtime.deployment import Kinds
from klarsignal.runtime.errors import ServiceError
from klarsignal.runtime.event import Event, Observer
from klarsignal.runtime.snapshot import Uncopyable
from klarsignal.scenario.compile.additions import with_additions
from klarsignal.scenario.compile.load import Scenario
from klarsignal.studies.explore.effect import Effect, Explanation, effect_of, explanation_of
from klarsignal.studies.explore.faults import COMMANDS, OF_A_MESSAGE, Strike, entries
from klarsignal.studies.explore.garbage import free_the_last_branch
from klarsignal.studies.explore.radio_strikes import Races

STAGE_US: Final = 10 * SECOND
_ALWAYS_COMPARED: Final = 4
_REPLY_US: Final = 2 * SECOND
"""The interlocking has taken or refused a command by then."""

Strikes = tuple[Strike, ...]


class _Stage:
    def __init__(self, at_us: int, snapshot: RunSnapshot | None, glance: object = None) -> None:
        self.at_us, self.snapshot, self.glance = at_us, snapshot, snapshot and glance
        """With no glance, a fault has yet to strike, and the stage is merged with no other."""
        self.tried: dict[Strike, Effect | None] = {}

    @cached_property
    def state(self) -> Branch:
        """It is never run."""
        assert self.snapshot is not None
        return self.snapshot.branch()


class _Leg(NamedTuple):
    stage: _Stage
    lacks: Strikes
    """Those of the course's faults that were added after the snapshot."""
    events: list[Event]
    races: dict[tuple[int, str], list[int]]
    ahead: Mapping[tuple[str, Way, int], int] = {}
    """How many more of each message the course has sent than the snapshot, which may be of another run."""

    def numbered(self, strike: Strike) -> Strike:
        """As the snapshot counts."""
        by = self.ahead.get((strike.train, Way(strike.subject), strike.message)) if strike.kind in OF_A_MESSAGE else 0
        return replace(strike, number=strike.number - by) if by else strike


class Course(Struct, eq=False):
    strikes: Strikes
    legs: list[_Leg]
    effect: Effect
    explanation: Explanation | None
    """`None` if its end is another run's."""

    def events(self) -> list[Event]:
        return [event for leg in self.legs for event in leg.events]

    def races(self) -> Races:
        return {key: due_us for leg in self.legs for key, due_us in leg.races.items()}


class Tried(NamedTuple):
    effect: Effect
    explanation: Explanation | None = None


class Courses:
    def __init__(self, scenario: Scenario, kinds: Kinds, hang_s: float, with_races: bool, merges: bool = True) -> None:
        self._scenario, self._kinds, self._hang_s = scenario, kinds, hang_s
        self._with_races, self._merges, self.copies = with_races, merges, True
        self._base: Effect | None = None
        self.root = self._first()

    def course(self, parent: Course, strike: Strike) -> Course | None:
        """`None` if it is a command that the interlocking refuses."""
        branch, index, is_own = self._branch(parent, (strike,))
        legs = [leg._replace(lacks=(*leg.lacks, strike)) for leg in parent.legs[: index + 1]]
        return self._record(branch, (*parent.strikes, strike), legs, parent, is_own)

    def attempt(self, parent: Course, strike: Strike, observer: Observer | None = None) -> Tried | None:
        """`None` if it is a command that the interlocking refuses. `observer` sees the run until it is merged."""
        leg = next(leg for leg in reversed(parent.legs) if leg.stage.at_us <= strike.at_us or leg is parent.legs[0])
        tried = leg.stage.tried if leg.stage.glance and not leg.lacks and observer is None else {}
        if (key := leg.numbered(strike)) in tried:
            return None if (effect := tried[key]) is None else Tried(effect)
        found = self._attempt(parent, (strike,), strike, observer)
        tried[key] = found and found.effect
        return found

    def alone(self, strikes: Strikes) -> tuple[Strikes, Tried]:
        """The scenario with just these faults, which come from another run. With when each strikes in this one."""
        struck_us: dict[object, int] = {}

        def note(event: Event) -> None:
            if isinstance(event.body, RadioFault):
                struck_us[as_listed(event.body)] = event.at_us

        found = self._attempt(self.root, tuple(strike.untimed() for strike in strikes), None, note)
        assert found is not None
        return tuple(sorted(replace(each, at_us=struck_us.get(each.entry(), each.at_us)) for each in strikes)), found

    def explained(self, strikes: Strikes) -> tuple[Effect, Explanation]:
        """By a run of its own to the end."""
        branch, _, _ = self._branch(self.root, strikes)
        try:
            with branch.running():
                branch.go(math.inf)
        except ServiceError as error:
            return self._judge(branch, str(error))
        return self._judge(branch, None)

    def _first(self) -> Course:
        """A replaced service may keep state that a copy does not get, so a copy has to prove itself."""
        course = self._record(self._from_the_start(()), (), [], None, True)
        assert course is not None
        snapshots = [leg for leg in course.legs if leg.stage.snapshot]
        self.copies = len(snapshots) == len(course.legs) - 1
        for leg in snapshots[:: max(1, len(snapshots) // 2)]:
            events: list[Event] = []
            with suppress(Uncopyable, ServiceError):
                assert leg.stage.snapshot is not None
                branch = leg.stage.snapshot.branch()
                with branch.running(events.append):
                    branch.go(math.inf)
            later = [event for each in course.legs if each.stage.at_us >= leg.stage.at_us for event in each.events]
            self.copies &= events == later
        return course

    def _from_the_start(self, strikes: Strikes) -> Branch:
        scenario = with_additions(self._scenario, entries(strikes)) if strikes else self._scenario
        return Branch.from_the_start(scenario, scenario.file.seed, self._kinds, self._hang_s, departures=False)

    def _branch(self, parent: Course, strikes: Strikes) -> tuple[Branch, int, bool]:
        """With the leg that it starts in, or -1, and whether all that has happened so far is of its own faults."""
        free_the_last_branch()
        for index, leg in reversed(list(enumerate(parent.legs))) if self.copies else ():
            lacks, snapshot = (*leg.lacks, *strikes), leg.stage.snapshot
            if snapshot and all(leg.stage.at_us <= max(1, each.needed_us) for each in lacks):
                with suppress(Uncopyable):
                    is_own = len(leg.lacks) == len(parent.strikes) or parent.explanation is not None
                    return snapshot.branch(entries([leg.numbered(each) for each in lacks])), index, is_own
                break
        return self._from_the_start((*parent.strikes, *strikes)), -1, True

    def _attempt(
        self, parent: Course, added: Strikes, command: Strike | None, observer: Observer | None
    ) -> Tried | None:
        branch, _, is_own = self._branch(parent, added)
        strikes, reply = (*parent.strikes, *added), _Reply(command)
        stages = {leg.stage.glance: leg.stage for leg in parent.legs if leg.stage.glance}

        def comes_back() -> bool:
            """To its parent's course. The longer it has not, the more seldom it is compared."""
            at_us, glances = reply.awaited_us(branch) or max(each.at_us for each in strikes), 0
            while not reply.is_refusal and branch.go(at_us := _next_stage_us(branch, at_us)) is not None:
                if stage := stages.get(self._glance(branch, strikes, at_us)):
                    glances += 1
                    if (glances < _ALWAYS_COMPARED or glances.bit_count() == 1) and branch.goes_on_like(stage.state):
                        return True
            return False

        try:
            with branch.running(*filter(None, (observer, reply.observer))):
                if comes_back():
                    return Tried(parent.effect)
        except ServiceError as error:
            return Tried(*self._judge(branch, str(error)))
        if reply.is_refusal:
            return None
        effect, explanation = self._judge(branch, None)
        return Tried(effect, explanation if is_own else None)

    def _record(
        self, branch: Branch, strikes: Strikes, legs: list[_Leg], parent: Course | None, is_own: bool
    ) -> Course | None:
        """The last of `legs` is the one that the branch starts in."""
        begun = legs[-1] if legs else _Leg(_Stage(0, None), (), [], {})
        legs = [*legs[:-1], begun._replace(events=[], races={})]
        reply, error, at_us = _Reply(strikes[-1] if strikes else None), None, begun.stage.at_us

        def note(event: Event) -> None:
            legs[-1].events.append(event)
            if self._with_races and event.receiver == RADIO and isinstance(event.body, RadioData):
                legs[-1].races[event.at_us, event.body.train] = _timers_us(branch, event.body.train)

        try:
            with branch.running(*filter(None, (note, reply.observer))):
                while branch.go(at_us := _next_stage_us(branch, at_us) if at_us else 1) is not None:
                    if reply.is_refusal:
                        return None
                    glance = self._glance(branch, strikes, at_us)
                    if parent and glance and (rest := _rest_of(parent, branch, glance, begun)):
                        return Course(strikes, legs + rest, parent.effect, None)
                    legs.append(_Leg(_Stage(at_us, self._snapshot(branch), glance), (), [], {}, begun.ahead))
        except ServiceError as failure:
            error = str(failure)
        effect, explanation = self._judge(branch, error)
        return None if reply.is_refusal else Course(strikes, legs, effect, explanation if is_own else None)

    def _judge(self, branch: Branch, error: str | None) -> tuple[Effect, Explanation]:
        verdict = branch.run.verdict(error)
        effect = effect_of(branch.run, verdict, error)
        self._base = self._base or effect
        return effect, explanation_of(verdict, error, effect.worst_hit(self._base))

    def _snapshot(self, branch: Branch) -> RunSnapshot | None:
        with suppress(Uncopyable):
            return branch.snapshot() if self.copies else None
        return None

    def _glance(self, branch: Branch, strikes: Strikes, at_us: int) -> object:
        """`None` while a fault has yet to strike. A run with a command waits longer before it ends."""
        if not (self._merges and self.copies) or any(each.at_us + _REPLY_US >= at_us for each in strikes):
            return None
        in_force = tuple(each for each in strikes if each.spent_us >= at_us)
        wakes_us = tuple(cell.port.wake_us for cell in branch.host.cells.values())
        return at_us, in_force, any(each.kind in COMMANDS for each in strikes), wakes_us


def _rest_of(parent: Course, branch: Branch, glance: object, begun: _Leg) -> list[_Leg]:
    """The parent's legs from here on, if the branch has come back to its course."""
    for index, leg in enumerate(parent.legs):
        if leg.stage.glance == glance and branch.goes_on_like(leg.stage.state):
            ahead = branch.messages_sent()
            ahead.update(begun.ahead)
            ahead.subtract(leg.stage.state.messages_sent())
            ahead.subtract(leg.ahead)
            return [each._replace(ahead=_summed(ahead, each.ahead)) for each in parent.legs[index:]]
    return []


def _summed(*counts: Mapping[tuple[str, Way, int], int]) -> dict[tuple[str, Way, int], int]:
    return {key: sum(each.get(key, 0) for each in counts) for count in counts for key in count}


class _Reply:
    """The interlocking's first answer to a fault that is a command."""

    def __init__(self, strike: Strike | None) -> None:
        self._command = strike if strike and strike.kind in COMMANDS else None
        self.is_refusal = False
        self.observer = self._observe if self._command else None

    def awaited_us(self, branch: Branch) -> int | None:
        """Runs until it is due."""
        if self._command is None:
            return None
        at_us = self._command.at_us
        branch.go(at_us + _REPLY_US)
        return at_us

    def _observe(self, event: Event) -> None:
        reply, strike = event.body, self._command
        if not (strike and isinstance(reply, CommandReply) and event.receiver == DIRECTOR):
            return
        if event.at_us > strike.at_us and reply.command == Command(Verb(strike.kind), strike.subject):
            self.is_refusal = bool(reply.obstacles) and event.at_us < strike.at_us + _REPLY_US
            self._command = None


def _next_stage_us(branch: Branch, at_us: int) -> int:
    """Stages in which nothing happens are left out."""
    scheduler = branch.run.scheduler
    return (max(at_us, scheduler.now_us, scheduler.due_us() or 0) // STAGE_US + 1) * STAGE_US


def _timers_us(branch: Branch, train: str) -> list[int]:
    """Those of the train's unit, the RBC and the interlocking, apart from other trains' own."""
    cells = (branch.host.cells.get(address) for address in (addresses.obu(train), RBC, INTERLOCKING))
    timers = (each for cell in cells if cell for each in cell.port.pending())
    return sorted({due_us for due_us, timer in timers if getattr(timer, "train", train) == train})
