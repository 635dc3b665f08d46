"""What is known of one train and its surroundings at an instant."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Final, NamedTuple

from klarsignal.messages.routes import Hold
from klarsignal.messages.track import Stretch
from klarsignal.messages.train import EtcsCab, Level, Mode
from klarsignal.messages.units import SECOND
from klarsignal.railway.motion.roots import reaches_place_us
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.objects import AtcGroup, BaliseGroup, Board, Dwarf, Lineside, Role, Signal
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.routes.model import Route
from klarsignal.scenario.compile.lineside import Owners
from klarsignal.scenario.compile.load import Scenario
from klarsignal.verdict.causes.chain import Chain, Kind, barring, event, fact
from klarsignal.verdict.history.history import History
from klarsignal.verdict.history.journal import AT_THE_SIGNAL_M, Journal

JUST_CHANGED_US: Final = 10 * SECOND
LINGERS_US: Final = 6 * SECOND
"""How long after its end a fault may still show, through relays, links and their supervision."""
_HORIZON_M: Final = 60_000.0


class Records(NamedTuple):
    scenario: Scenario
    history: History
    journals: Mapping[str, Journal]
    end_us: int


class SignalAhead(NamedTuple):
    odometer_m: float
    thing: Lineside


class Inquiry:
    def __init__(self, records: Records, journal: Journal, held: Callable[[Journal, int], Chain]) -> None:
        """`held` gives what held another train back at a time, if anything did."""
        self.records, self.journal, self.train = records, journal, journal.train
        self.plant, self.history, self.spells = records.scenario.plant, records.history, records.history.spells
        self.pending: set[str] = set()
        """The signals that are being asked about. Two may each seem to wait for the other."""
        self._held = held

    @cached_property
    def owners(self) -> Owners:
        return Owners(self.plant)

    @cached_property
    def planned(self) -> list[tuple[Route, int]]:
        """Its routes in order, each with the time that the timetable gives it."""
        routes = self.records.scenario.routes
        return [
            (routes[name], movement.not_before_us[index] if movement.not_before_us else 0)
            for movement in self.train.movements
            for index, name in enumerate(movement.routes)
        ]

    @property
    def appeared_us(self) -> int:
        return next(iter(self.journal.states.times_us), self.records.end_us)

    def front_m(self, at_us: int) -> float:
        state = self.journal.states.at(at_us)
        return state.motion.at(at_us).odometer_m if state else 0.0

    def passed_us(self, odometer_m: float, by_us: int) -> int:
        """When its front passed that place, or `by_us` if it had yet to. When it appeared, if that was beyond."""
        for _, state in self.journal.states.back(by_us):
            if state.motion.odometer_m <= odometer_m:
                at_us = reaches_place_us(state.motion, odometer_m)
                return by_us if at_us is None else min(at_us, by_us)
        return self.appeared_us

    def cab(self, at_us: int) -> EtcsCab:
        return self.journal.cabs.at(at_us) or EtcsCab(Level.NTC, Mode.SN, radio=False)

    def way(self, at_us: int) -> tuple[float, Path]:
        """From under the train onwards, as the points then lay; and the odometer's reading at its start."""
        state = self.journal.states.at(at_us)
        if state is None or not state.path:
            return 0.0, Path(self.train.way)
        under = Path(state.path)
        onward = self.plant.path(under.end, _HORIZON_M, lambda points: self.history.lies[points].at(at_us))
        return state.path_from_m, under + onward.stretches

    def seen_us(self, odometer_m: float, at_us: int) -> int:
        """That time, or an earlier one whose `way` has this place, if the train had left it behind by then."""
        state = self.journal.states.at(at_us)
        return self.passed_us(odometer_m, at_us) if state and odometer_m < state.path_from_m else at_us

    def signals(self, at_us: int) -> list[SignalAhead]:
        """Those along that way at which a route or a block may end."""
        from_m, way = self.way(at_us)
        ends = {end for route, _ in self.planned for end in (route.start, route.end)}
        return [
            SignalAhead(from_m + at_m, thing)
            for at_m, thing, facing in survey.lineside(self.plant, way)
            if facing and (isinstance(thing, Signal) or (isinstance(thing, Dwarf | Board) and thing.id in ends))
        ]

    def signal_at(self, at_us: int, odometer_m: float) -> SignalAhead | None:
        """An odometer's error grows with the distance to the target."""
        reach_m = AT_THE_SIGNAL_M + abs(self.journal.odometer_error(at_us)) * (
            abs(odometer_m - self.front_m(at_us)) + 3000
        )
        signals = self.signals(self.seen_us(odometer_m - reach_m, at_us))
        near = (each for each in signals if abs(each.odometer_m - odometer_m) < reach_m)
        return min(near, key=lambda each: abs(each.odometer_m - odometer_m), default=None)

    def next_signal(self, at_us: int) -> SignalAhead | None:
        front_m = self.front_m(at_us)
        return next((each for each in self.signals(at_us) if each.odometer_m > front_m - TOLERANCE_M), None)

    def others_on(self, stretches: Iterable[Stretch], at_us: int) -> Iterator[Journal]:
        stretches = tuple(stretches)
        for other in self.records.journals.values():
            body = other.body(at_us).stretches if other is not self.journal else ()
            if any(one.overlap_m(each) > 0 for one in body for each in stretches):
                yield other

    def is_on(self, stretches: Iterable[Stretch], at_us: int) -> bool:
        body = self.journal.body(at_us).stretches
        return any(one.overlap_m(each) > 0 for each in stretches for one in body)

    def trains_ahead(self, at_us: int, up_to_m: float) -> Iterator[Chain]:
        from_m, way = self.way(at_us)
        for other in self.others_on(way.cut(self.front_m(at_us) - from_m, up_to_m - from_m).stretches, at_us):
            yield self.other_train(other, "was ahead of it", at_us)

    def other_train(self, other: Journal, what: str, at_us: int, since_us: int | None = None) -> Chain:
        """If that train was held back itself, the chain begins where its own does."""
        name, held = other.train.id, self._held(other, at_us)
        at_us = at_us if since_us is None else since_us
        if held and held[0].kind == Kind.DEADLOCK:
            return held[:1]
        is_kept = any(link.lasts for link in held)
        stays = (
            is_kept if other.state is None else other.place(self.records.end_us) is not None and (is_kept or not held)
        )
        if not held or held[0].kind in (Kind.OTHER_TRAIN, Kind.UNKNOWN, Kind.START, Kind.DESTINATION):
            return (event(Kind.OTHER_TRAIN, f"train {name} {what}", at_us, name, stays),)
        if held[0].time_s is None:
            why = "waited for its timetable" if held[0].kind == Kind.TIMETABLE else "was held back itself"
            return (event(Kind.OTHER_TRAIN, f"train {name}, which {why}, {what}", at_us, name, stays),)
        return held[0], fact(Kind.OTHER_TRAIN, f"train {name} was held back and {what}", name, stays)

    def held_back(self, at_us: int) -> Iterator[Chain]:
        """The other trains that automatic route setting kept it waiting for."""
        journals, held, deadlock = self.records.journals, self.journal.held.at(at_us), self.journal.deadlocks.at(at_us)
        if (
            deadlock
            and len(deadlock.trains) > 1
            and not any(journals[name].train.entry.parked for name in deadlock.trains)
        ):
            yield (barring(deadlock.trains),)
        what = "was in its way" if held and held.reason is Hold.IN_THE_WAY else "was let go first"
        for name in held.trains if held else ():
            yield self.other_train(journals[name], what, at_us, next(self.journal.held.back(at_us))[0])

    def missed(self, from_us: int, to_us: int, *roles: Role, atc: bool = False) -> Iterator[Chain]:
        """The groups with one of these roles that it failed to read, the latest first. By default, any."""
        for at_us, group in reversed(list(self.journal.missed.between(from_us, to_us))):
            is_meant = isinstance(group, BaliseGroup) and not atc and (not roles or set(roles) & set(group.roles))
            if is_meant or (atc and isinstance(group, AtcGroup)):
                what = "ATC group" if atc else "balise group"
                yield (event(Kind.MISSES, f"the train missed {what} {group.id}", at_us, group.id),)
