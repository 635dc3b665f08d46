"""Folds a run's events into its verdict: the same live as from a trace."""

from collections.abc import Iterator

from klarsignal.inputs.schema.scenario_file import Expectation
from klarsignal.messages.addresses import DIRECTOR, DISPATCHER, INTERLOCKING, RADIO, RBC, id_of
from klarsignal.messages.control import LinkDown
from klarsignal.messages.field import LineState, SectionState
from klarsignal.messages.radio import AuthorityState, CallDown, RadioData, RadioLoss
from klarsignal.messages.routes import ColdStart, CommandReply, RoutePhase, RouteState, Verb
from klarsignal.messages.train import AtcGroupRead, EtcsCab, TrainState
from klarsignal.messages.units import KMH
from klarsignal.runtime.event import Event
from klarsignal.scenario.compile.boundaries import Milestone
from klarsignal.scenario.compile.itinerary import Itinerary
from klarsignal.scenario.compile.load import Scenario
from klarsignal.scenario.direct.milestones import Recogniser
from klarsignal.semantics.codes import AUTHORITIES
from klarsignal.service.sets import include
from klarsignal.verdict.monitor import Hazard, Monitor, TrainFacts
from klarsignal.verdict.results.crossings import seconds, train_result
from klarsignal.verdict.results.history import MOST_REASONS, History
from klarsignal.verdict.results.journal import CrossingLog, Journal
from klarsignal.verdict.results.result import Crossing, Refusal, TrainResult, Verdict
from klarsignal.verdict.results.waiting import final_state
from klarsignal.verdict.results.wrong_side import WrongSide


class Judge:
    def __init__(self, scenario: Scenario, recogniser: Recogniser) -> None:
        """The recogniser must be shown each event first."""
        self.journals = {name: Journal(scenario.trains[name], each) for name, each in recogniser.crossings.items()}
        self._scenario, self._recogniser = scenario, recogniser
        self._monitor = Monitor(scenario.plant, {name: _facts(train) for name, train in scenario.trains.items()})
        self._wrong_side = WrongSide(scenario, self._monitor)
        self._refusals: list[Refusal] = []
        self._events = 0
        self._history = History()
        self._at_signal: dict[str, list[tuple[Journal, CrossingLog]]] = {}
        for journal in self.journals.values():
            for story in journal.stories:
                if story.boundary:
                    self._at_signal.setdefault(story.boundary.signal, []).append((journal, story))

    @property
    def hazards(self) -> list[Hazard]:
        """Those that have been found so far."""
        return self._wrong_side.hazards

    def story(self, train: str) -> CrossingLog:
        return self.journals[train].stories[self._recogniser.index(train)]

    def observe(self, event: Event) -> None:
        self._events += 1
        body = event.body
        if not event.lost:
            self._monitor.observe(event.at_us, event.sender, body, event.receiver, event.sent_us)
            self._wrong_side.observe(event)
        if type(body) not in _FOLLOWED:
            return
        match body:
            case TrainState(train):
                self.journals[train].move(event.at_us, body, self.story(train))
            case EtcsCab():
                train = id_of(event.sender)
                self.journals[train].show(event.sent_us, event.at_us, body, self.story(train))
            case RouteState():
                self._follow_route(event.at_us, body)
                self._history.follow(event.at_us, body)
            case SectionState(section, clear):
                include(self._history.occupied, section, not clear)
            case LineState(line, _, locked_out):
                include(self._history.locked_out, line, locked_out)
            case ColdStart():
                self._history.withdraw(event.sent_us, "the interlocking restarted")
            case LinkDown(peer) if (event.receiver, peer) == (RBC, INTERLOCKING):
                self._history.withdraw(event.at_us, "the RBC lost its link to the interlocking")
            case AtcGroupRead(telegram):
                story = self.story(id_of(event.receiver))
                if story.progress.reached_us.get(Milestone.RFSI) == event.at_us:
                    story.was_lifted = telegram.speed_mps != 0 and telegram.target_speed_mps != 0
            case AuthorityState(train, end, routes) if end:
                self.story(train).given_routes = bool(routes)
            case RadioData(train, payload) if event.sender == RADIO and payload and payload[0] in AUTHORITIES:
                self.story(train).holds_routes = self.story(train).given_routes
            case RadioLoss(train):
                self.story(train).lost += self.story(train).changed is None
            case CallDown(train, reason) if (
                event.receiver == RBC and reason not in _BY_THE_UNIT and self.journals[train].place(event.at_us)
            ):
                self.story(train).dropped += self.story(train).changed is None
            case CommandReply(command, obstacles) if obstacles and event.receiver == DIRECTOR:
                text = f"{command.verb} {command.target}"
                self._refusals.append(Refusal(seconds(event.at_us), text, [str(each) for each in obstacles]))
            case CommandReply(command, obstacles) if command.verb is Verb.SET_ROUTE and event.receiver == DISPATCHER:
                if journal := self.journals.get(command.train):
                    reasons = "; ".join(map(str, obstacles[:MOST_REASONS]))
                    journal.refused = f"Route {command.target} is refused: {reasons}" if obstacles else None

    def verdict(self, now_us: int, ending: str) -> Verdict:
        self._monitor.advance(now_us)
        scenario = self._scenario
        present = [journal for journal in self.journals.values() if journal.place(now_us)]
        plant, history = scenario.plant, self._history
        trains = [
            train_result(plant, history, journal, now_us, final_state(plant, history, journal, present, now_us))
            for journal in self.journals.values()
        ]
        expect = scenario.file.expect
        unmet = [f"train {t.id}: {text}" for t in trains if t.id in expect for text in _unmet(expect[t.id], t)]
        return Verdict(seconds(now_us), self._events, ending, self.hazards, unmet, trains, self._refusals)

    def _follow_route(self, now_us: int, state: RouteState) -> None:
        """A train that has yet to reach a boundary's signal finds the route from it as it is now."""
        for journal, story in self._at_signal.get(state.start, ()):
            assert story.boundary is not None
            front_m = journal.state.motion.at(now_us).odometer_m if journal.state else 0.0
            is_set = state.phase is RoutePhase.PROCEED
            if front_m < story.boundary.signal_m and is_set != (story.route == state.id):
                story.route, story.route_us = (state.id, now_us) if is_set else (None, None)


_BY_THE_UNIT = ("hung up", "called again")
_FOLLOWED = {RadioData, TrainState, EtcsCab, RouteState, AuthorityState, RadioLoss, CallDown, CommandReply}
_FOLLOWED |= {SectionState, LineState, ColdStart, LinkDown, AtcGroupRead}


def _facts(train: Itinerary) -> TrainFacts:
    entry, stock = train.entry, train.stock
    facts = TrainFacts(stock.max_speed_mps, stock.brakes(), train.level, entry.atc.in_service, entry.odometer_error)
    facts = facts._replace(since_group_m=abs(train.position.behind_m) if train.position else 0.0)
    return facts if entry.external else facts._replace(doubt=entry.obu.doubt)


def _unmet(expected: Expectation, train: TrainResult) -> Iterator[str]:
    if expected.arrives is not None and expected.arrives != train.arrived:
        yield f"expected it {'to' if expected.arrives else 'not to'} arrive, but it {train.state}"
    of_crossings = (expected.outcome or None, expected.mode, expected.min_speed_mps, expected.within_budgets)
    if not train.crossings and any(each is not None for each in of_crossings):
        yield "expected a crossing, but no boundary lies on its way"
    for crossing in train.crossings:
        yield from (f"{crossing.from_} to {crossing.to}: {text}" for text in _unmet_at(expected, crossing))


def _unmet_at(expected: Expectation, crossing: Crossing) -> Iterator[str]:
    if expected.outcome and crossing.outcome not in expected.outcome:
        yield f"expected {' or '.join(expected.outcome)}, but it was {crossing.outcome}. {crossing.cause or ''}".strip()
    if expected.mode and crossing.mode != expected.mode:
        yield f"expected mode {expected.mode}, but got {crossing.mode or 'no change of level'}"
    least_kmh = None if expected.min_speed_mps is None else round(expected.min_speed_mps / KMH, 1)
    if least_kmh is not None and (crossing.speed_kmh is None or crossing.speed_kmh < least_kmh):
        speed = "no change of level" if crossing.speed_kmh is None else f"{crossing.speed_kmh:g} km/h"
        yield f"expected at least {least_kmh:g} km/h, but got {speed}"
    broken = [name for name, budget in crossing.budgets.items() if not budget.is_kept]
    if expected.within_budgets is not None and expected.within_budgets == bool(broken):
        yield (
            f"{' and '.join(broken)} was not kept" if broken else "expected a budget to be exceeded, but all were kept"
        )
