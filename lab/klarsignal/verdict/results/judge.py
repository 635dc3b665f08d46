"""Folds a run's events into its verdict: the same live as from a trace."""

import math
from collections.abc import Iterator, Mapping

from klarsignal.inputs.schema.places import Places
from klarsignal.inputs.schema.scenario_file import Expectation
from klarsignal.messages.addresses import DIRECTOR, OUTSIDE, RADIO, RBC, id_of
from klarsignal.messages.field import LineState, PointsState, SectionState, SignalState, SiteState
from klarsignal.messages.radio import CallState, Discard, RadioData, RadioFault, RadioLoss
from klarsignal.messages.routes import (
    Assistance,
    CommandReply,
    Deadlock,
    DriverCall,
    HeldBack,
    RouteState,
    ThroughSignal,
)
from klarsignal.messages.train import AtcGroupRead, Dwell, EtcsCab, MissGroup, SetOdometer, TrainState
from klarsignal.messages.units import KMH, seconds
from klarsignal.runtime.event import Event
from klarsignal.scenario.compile.boundaries import Milestone
from klarsignal.scenario.compile.itinerary import Itinerary
from klarsignal.scenario.compile.load import Scenario
from klarsignal.scenario.direct.director import Ending
from klarsignal.scenario.direct.milestones import Recogniser
from klarsignal.verdict.causes.explainer import Explainer
from klarsignal.verdict.causes.inquiry import Records
from klarsignal.verdict.causes.wrong_side import WrongSide
from klarsignal.verdict.departures import Departure, departures_of
from klarsignal.verdict.history.dialogue import KEPT, Dialogues
from klarsignal.verdict.history.history import History
from klarsignal.verdict.history.journal import CrossingLog, Journal
from klarsignal.verdict.monitor import Hazard, Monitor, TrainFacts
from klarsignal.verdict.results.lost_time import Passage, with_lost_time
from klarsignal.verdict.results.requirements import unmet_message, unmet_speed
from klarsignal.verdict.results.result import Crossing, Refusal, TrainResult, Verdict
from klarsignal.verdict.results.road import level_crossings
from klarsignal.verdict.results.trains import train_result


class Judge:
    def __init__(self, scenario: Scenario, recogniser: Recogniser, departures: bool = True) -> None:
        """The recogniser must be shown each event first. Without `departures`, only an expectation finds them."""
        plant, trains = scenario.plant, scenario.trains
        self.journals = {name: Journal(plant, trains[name], each) for name, each in recogniser.crossings.items()}
        self.history = History()
        self._scenario, self._recogniser = scenario, recogniser
        self._monitor = Monitor(plant, {name: _facts(train) for name, train in trains.items()})
        self._wrong_side = WrongSide(scenario, self._monitor)
        self._refusals: list[Refusal] = []
        self._events = 0
        expect = scenario.file.expect
        self._reviewed = [
            name for name in trains if departures or (name in expect and expect[name].conforms is not None)
        ]
        self._dialogues = Dialogues({*self._reviewed, *(name for name in expect if expect[name].messages)})
        self.had_outside_input = False

    @property
    def hazards(self) -> list[Hazard]:
        """Those that have been found so far."""
        return self._wrong_side.hazards

    def future(self) -> object:
        """What decides the hazards and the outcomes. The history only explains them."""
        return self._monitor, self._wrong_side, self.journals, self._recogniser

    def crossing(self, train: str) -> CrossingLog:
        """The one that it is at."""
        return self.journals[train].crossings[self._recogniser.index(train)]

    def explainer(self, now_us: int, is_live: bool = False) -> Explainer:
        return Explainer(Records(self._scenario, self.history, self.journals, now_us), is_live)

    def observe(self, event: Event) -> None:
        self._events += 1
        body, at_us, history = event.body, event.at_us, self.history
        if not event.lost:
            self._monitor.observe(at_us, event.sender, body, event.receiver, event.sent_us)
            self._wrong_side.observe(event)
        if event.sender in (DIRECTOR, OUTSIDE):
            history.give(event)
            self.had_outside_input |= event.sender == OUTSIDE
        if type(body) in KEPT and self._dialogues.of:
            self._dialogues.observe(event)
        if type(body) not in _FOLLOWED:
            return
        match body:
            case RadioData(train, payload):
                if event.sender == RADIO and payload and not event.lost:
                    self.journals[train].radio.deliver(at_us, payload)
                elif self.had_outside_input and event.sender == RBC and payload:
                    self.journals[train].radio.answers_us.setdefault(payload[0], []).append(at_us)
            case TrainState(train):
                self.journals[train].move(at_us, body, self.crossing(train))
            case EtcsCab():
                train = id_of(event.sender)
                self.journals[train].show(event.sent_us, at_us, body, self.crossing(train))
            case RouteState():
                history.follow_route(at_us, body)
            case SectionState(section, clear):
                history.clear[section].add(at_us, clear)
            case SignalState(signal, aspect):
                history.follow_aspect(at_us, signal, aspect)
            case SiteState(site, _, closed):
                history.closed[site].add(at_us, closed)
            case LineState(line):
                history.lines[line].add(at_us, body)
            case ThroughSignal(marker, speed_mps) if not event.lost:
                history.through_mps[marker].add(at_us, math.inf if speed_mps is None else speed_mps)
            case PointsState(points, lie) if lie:
                history.lies[points].add(at_us, lie)
            case AtcGroupRead(telegram):
                log = self.crossing(id_of(event.receiver))
                if log.progress.reached_us.get(Milestone.RFSI) == at_us:
                    log.was_lifted = telegram.speed_mps != 0 and telegram.target_speed_mps != 0
            case RadioFault(train):
                self.journals[train].radio.faults.add(at_us, body)
            case RadioLoss(train):
                self.journals[train].radio.losses.add(at_us, body)
            case Discard(train):
                self.journals[train].radio.discards.add(at_us, body)
            case CallState(train):
                self.journals[train].radio.calls.add(at_us, body)
            case DriverCall(train):
                self.journals[train].call(event.sent_us)
            case MissGroup(train, group, missed):
                self.journals[train].miss(at_us, group, missed)
            case SetOdometer(train, error):
                self.journals[train].odometer_errors.add(at_us, error)
            case Dwell(train):
                self.journals[train].dwells.add(at_us, body)
            case HeldBack(train):
                self.journals[train].held.add(at_us, body)
            case Deadlock(train):
                self.journals[train].deadlocks.add(at_us, body)
            case Assistance(train):
                self.journals[train].helped.add(at_us, body)
            case CommandReply(command, obstacles):
                history.follow_reply(event, body)
                if obstacles and event.receiver == DIRECTOR:
                    text = f"{command.verb} {command.target}"
                    self._refusals.append(Refusal(seconds(at_us), text, [str(each) for each in obstacles]))

    def verdict(self, now_us: int, ending: str, alone: Mapping[str, Passage | None] = {}) -> Verdict:
        """`alone` has the runs that lost time is counted against."""
        self._monitor.advance(now_us)
        explainer, expect = self.explainer(now_us), self._scenario.file.expect
        trains = [train_result(explainer, journal) for journal in self.journals.values()]
        trains = [
            with_lost_time(t, explainer.inquiry(self.journals[t.id]), alone[t.id]) if t.id in alone else t
            for t in trains
        ]
        logs, nid_ntc = self._dialogues.of, self._scenario.plant.rbc.nid_ntc
        departures = [d for n in self._reviewed for d in departures_of(self.journals[n], logs[n], nid_ntc, now_us)]
        unmet = [
            f"train {t.id}: {text}"
            for t in trains
            if t.id in expect
            for text in (*_unmet(expect[t.id], t), *self._unmet_requirements(t.id, departures, now_us))
        ]
        is_under_way = any(journal.is_under_way(now_us) for journal in self.journals.values())
        complete = ending in (Ending.DONE, Ending.IDLE) or (ending == Ending.TIME_LIMIT and not is_under_way)
        return Verdict(
            seconds(now_us),
            self._events,
            ending,
            self.hazards,
            unmet,
            trains,
            self._refusals,
            complete,
            departures,
            level_crossings(self._scenario.plant, self.history, now_us),
        )

    def _unmet_requirements(self, train: str, departures: list[Departure], now_us: int) -> Iterator[str]:
        expected, journal = self._scenario.file.expect[train], self.journals[train]
        own = [each for each in departures if each.train == train]
        if expected.conforms:
            yield from (f"expected it to conform, but it departs from {each.kind}. {each.text}" for each in own)
        elif expected.conforms is False and not own:
            yield "expected a departure, but it had none"
        for message in expected.messages:
            yield from unmet_message(message, journal, self._dialogues.of[train], now_us)
        for speed in expected.speeds:
            over = Places(self._scenario.source.file.tracks).stretch(speed.over, "the stretch")
            yield from unmet_speed(speed, over, journal, now_us)


_FOLLOWED = {
    RadioData,
    TrainState,
    EtcsCab,
    RouteState,
    SectionState,
    SignalState,
    LineState,
    PointsState,
    Dwell,
    SiteState,
    ThroughSignal,
}
_FOLLOWED |= {
    AtcGroupRead,
    RadioFault,
    RadioLoss,
    Discard,
    CallState,
    DriverCall,
    Assistance,
    MissGroup,
    SetOdometer,
    HeldBack,
    Deadlock,
    CommandReply,
}


def _facts(train: Itinerary) -> TrainFacts:
    entry, stock = train.entry, train.stock
    facts = TrainFacts(stock.max_speed_mps, stock.brakes(), train.level, entry.atc.in_service, entry.odometer_error)
    since_group_m = abs(train.position.behind_m) if train.position else 0.0
    facts = facts._replace(since_group_m=since_group_m, starting_mps2=stock.traction_steps[0.0])
    return facts if entry.external else facts._replace(doubt=entry.obu.doubt, level_change_s=entry.obu.level_change_s)


def _unmet(expected: Expectation, train: TrainResult) -> Iterator[str]:
    if expected.arrives is not None and expected.arrives != train.arrived:
        yield f"expected it {'to' if expected.arrives else 'not to'} arrive, but it {train.state}"
    if expected.whole_way and train.outcome not in expected.whole_way:
        wanted = " or ".join(expected.whole_way)
        yield f"expected {wanted} on its whole way, but it was {train.outcome}. {train.cause or ''}".strip()
    of_crossings = (expected.outcome or None, expected.mode, expected.min_speed_mps, expected.within_budgets)
    if not train.crossings and any(each is not None for each in of_crossings):
        is_due = train.state != "was not yet due"
        yield f"expected a crossing, but {'no boundary lies on its way' if is_due else 'it was not yet due'}"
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
