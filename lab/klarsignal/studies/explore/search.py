"""What a worker does: it tries the lists of faults in some slots, and hands back the minimal cut sets among them.

The lists with one number of faults are dealt out over numbered slots. A slot's number says which first fault, which of
the faults that can follow it, and so on. So only numbers go to a worker, and one says how far a search has come.
"""

import math
import threading
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from typing import Final, NamedTuple

import msgspec
from msgspec import Struct, field
from msgspec.structs import replace

from klarsignal.inputs.yaml import InputError
from klarsignal.launch.kinds import kinds_with
from klarsignal.messages.train import TrainState
from klarsignal.messages.units import SECOND
from klarsignal.railway.plant.path import Path
from klarsignal.runtime.draws import draw
from klarsignal.runtime.errors import HangError, HostError, unforeseen
from klarsignal.runtime.event import Event
from klarsignal.scenario.compile.load import Scenario
from klarsignal.studies.explore.alphabet import Alphabet
from klarsignal.studies.explore.courses import Course, Courses, Strikes, Tried
from klarsignal.studies.explore.effect import HARMS, Effect, Explanation, Harm
from klarsignal.studies.explore.faults import Kind, Strike
from klarsignal.studies.explore.model import SingleFault
from klarsignal.studies.explore.signs import Signs
from klarsignal.studies.explore.window import Window
from klarsignal.studies.trial import Job, prepared
from klarsignal.studies.variations import without_chance
from klarsignal.verdict.history.series import Series

_IN_A_SLOT: Final = (8, 64)
"""About the most single faults, and the most longer lists. Each slot of those costs a run of its earlier faults."""
_HAZARD: Final = HARMS.index("hazard")


class Question(Struct, frozen=True):
    kinds: tuple[Kind, ...]
    from_: str | None = None
    until: str | None = None
    merges: bool = True


class Task(Struct, frozen=True):
    job: bytes
    question: Question
    faults: int
    shuffled_by: int | None = None
    """A seed, for a sample."""


class Found(Struct, frozen=True, array_like=True):
    """A minimal cut set."""

    strikes: Strikes
    harm: Harm
    explanation: Explanation
    lost_s: float | None
    among: int
    """The length of the list that it was found by. If that is longer, the shorter lists did not have its instants."""

    @property
    def likeness(self) -> str:
        """Those of a group share it."""
        return repr((self.harm, self.explanation.kind, [strike.likeness for strike in self.strikes]))

    @property
    def is_a_part(self) -> bool:
        return len(self.strikes) < self.among


class Slot(Struct, array_like=True):
    lists: int = 0
    unfinished: int = 0
    found: list[Found] = field(default_factory=list)
    singles: list[SingleFault] = field(default_factory=list)


class _Node(NamedTuple):
    course: Course
    floor: int
    """The worst that its list, or the beginning of it, gives."""
    following: list[Strike]


class Search:
    def __init__(self, job: Job, scenario: Scenario, question: Question) -> None:
        """Raises `InputError`."""
        self.scenario = scenario = scenario.with_file(without_chance(scenario))
        self.alphabet = Alphabet(scenario, question.kinds, Window(scenario, question.from_, question.until))
        kinds, with_races = kinds_with(job.replace), Kind.DELAY in question.kinds
        self.courses = Courses(scenario, kinds, job.hang_s, with_races, question.merges)
        self.base = self.courses.root.effect
        self._root = self._node_of(self.courses.root, 0)
        self._node = lru_cache(maxsize=16)(self._grow)
        self._alone = lru_cache(maxsize=20_000)(self._try_alone)
        events = self.courses.root.events()
        self._signs, self._states = Signs(events), {train: Series[TrainState]() for train in scenario.trains}
        for event in events:
            if isinstance(event.body, TrainState):
                self._states[event.body.id].add(event.at_us, event.body)

    def slots(self, faults: int) -> int:
        return int(len(self._root.following) ** (faults - 1)) * self._pieces(faults)

    def try_slot(self, faults: int, number: int) -> Slot:
        slot, pieces = Slot(), self._pieces(faults)
        number, piece = divmod(number, pieces)
        for node in self._nodes(faults - 1, number):
            for strike in node.following[piece::pieces]:
                try:
                    self._try(slot, node, strike)
                except (InputError, HangError):
                    raise
                except Exception as error:
                    listed = ", ".join(each.in_words(True) for each in (*node.course.strikes, strike))
                    raise HostError(f"the bench failed with the faults ({listed}): {unforeseen(error)}") from error
        return slot

    def _pieces(self, faults: int) -> int:
        return math.ceil(len(self._root.following) / _IN_A_SLOT[faults > 1])

    def _nodes(self, faults: int, number: int) -> Iterator[_Node]:
        if not faults:
            yield self._root
            return
        width = len(self._root.following)
        for parent in self._nodes(faults - 1, number // width):
            for strike in parent.following[number % width :: width]:
                if node := self._node((*parent.course.strikes, strike)):
                    yield node

    def _grow(self, strikes: Strikes) -> _Node | None:
        parent = self._node(strikes[:-1]) if strikes[:-1] else self._root
        course = parent and self.courses.course(parent.course, strikes[-1])
        return self._node_of(course, parent.floor) if parent and course else None

    def _node_of(self, course: Course, floor: int) -> _Node:
        """No list that holds a hazard's is a minimal cut set."""
        floor = max(floor, course.effect.rank)
        following = self.alphabet.after(course.strikes, course.events(), course.races()) if floor < _HAZARD else []
        return _Node(course, floor, following)

    def _try(self, slot: Slot, node: _Node, strike: Strike) -> None:
        strikes, events = (*node.course.strikes, strike), list[Event]()
        tried = self.courses.attempt(node.course, strike, events.append if node is self._root else None)
        if tried is None:
            return
        slot.lists += 1
        slot.unfinished += tried.effect.is_unfinished
        if node is self._root:
            slot.singles.append(self._single(strike, tried, events))
        if found := self._cut_set(strikes, tried, node.floor):
            slot.found.append(found)

    def _cut_set(self, strikes: Strikes, tried: Tried, floor: int) -> Found | None:
        """The list, or the least part of it that does as much. `None` if its beginning does, which has been tried."""
        effect, explanation = tried
        if effect.rank <= floor:
            return None
        parts = (part for size in range(1, len(strikes)) for part in combinations(strikes, size))
        for part in (part for part in parts if part != strikes[: len(part)]):
            found = self._alone(tuple(each.untimed() for each in part))
            if found and HARMS.index(found.harm) >= effect.rank:
                return replace(found, among=len(strikes))
        if explanation is None:
            return self._cut_set(strikes, Tried(*self.courses.explained(strikes)), floor)
        return Found(strikes, effect.harm, explanation, self._lost_s(effect), len(strikes))

    def _try_alone(self, part: Strikes) -> Found | None:
        """`None` if it ends as the run with no fault does."""
        strikes, (effect, explanation) = self.courses.alone(part)
        return Found(strikes, effect.harm, explanation, self._lost_s(effect), len(part)) if explanation else None

    def _lost_s(self, effect: Effect) -> float | None:
        hit = effect.worst_hit(self.base)
        lost_us = 0 if hit is None else effect.lost_us(self.base)[hit]
        return None if lost_us is None else round(lost_us / SECOND, 1)

    def _single(self, strike: Strike, tried: Tried, events: list[Event]) -> SingleFault:
        effect, hit = tried.effect, tried.effect.worst_hit(self.base)
        harm = effect.harm if effect.rank >= _HAZARD else "clean" if hit is None else HARMS[effect.outcomes[hit]]
        on_track = {name: state for name, s in self._states.items() if (state := s.at(strike.at_us)) and state.path}
        train = (strike.train or next(iter(on_track), "")) if hit is None else list(self._states)[hit]
        place, odometer_m = "", None
        if state := on_track.get(train):
            odometer_m = round(state.motion.at(strike.at_us).odometer_m, 1)
            place = str(Path(state.path).place(odometer_m - state.path_from_m))
        detected, made_safe = self._signs.read(strike, events)
        if effect.is_unfinished:
            made_safe = "; ".join(filter(None, (made_safe, "not known beyond limits.time")))
        made_safe = "nothing" if effect.rank >= _HAZARD else made_safe or "nothing was needed"
        cause = tried.explanation.text if tried.explanation and harm != "clean" else ""
        lost_s = self._lost_s(effect)
        return SingleFault(strike, harm, train, lost_s, place, odometer_m, detected or "not detected", made_safe, cause)


_here = threading.local()


def search_for(job: bytes, question: Question) -> Search:
    """The last one of this thread is kept, with all that it knows."""
    if getattr(_here, "key", None) != (job, question):
        decoded, (scenario,) = prepared(job)
        _here.search, _here.key = Search(decoded, scenario, question), (job, question)
    search: Search = _here.search
    return search


def forget() -> None:
    vars(_here).clear()


def try_slots(encoded_task: bytes, turns: range) -> bytes:
    task = msgspec.msgpack.decode(encoded_task, type=Task)
    search = search_for(task.job, task.question)
    numbers = turns if task.shuffled_by is None else shuffled(turns, search.slots(task.faults), task.shuffled_by)
    return msgspec.msgpack.encode([search.try_slot(task.faults, number) for number in numbers])


def shuffled(turns: range, slots: int, seed: int) -> list[int]:
    """Steps of the golden section meet each slot once, and spread any first part of them evenly."""
    first, step = int(draw(seed, ("slot",)) * slots), int(slots * (math.sqrt(5) - 1) / 2)
    while math.gcd(step, slots) != 1:
        step += 1
    return [(first + turn * step) % slots for turn in turns]
