"""The cause of each thing that held a train back, and of a train's not arriving."""

from collections.abc import Iterator
from typing import Final

from klarsignal.messages.field import Direction
from klarsignal.messages.train import Brake, Mode
from klarsignal.messages.units import GRAVITY_MPS2, SECOND, micros
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.objects import Lineside, Signal, SignalKind
from klarsignal.railway.plant.path import Path
from klarsignal.scenario.direct.director import ARRIVED_WITHIN_M
from klarsignal.verdict.causes import brakings, obstacles, odometer, signals
from klarsignal.verdict.causes.chain import (
    OFF_ITS_WAY,
    PLANNED,
    UNKNOWN,
    Chain,
    Kind,
    barring,
    duration,
    event,
    fact,
    given,
    is_by_another_train,
    then,
)
from klarsignal.verdict.causes.inquiry import Inquiry, Records
from klarsignal.verdict.causes.outside_rbc import SUSPECTED
from klarsignal.verdict.causes.radio import out_of_touch
from klarsignal.verdict.history.journal import Braked, CrossingLog, Episode, Journal

_STILL_HELD_US: Final = 30 * SECOND
"""A train that has just got going again is still in its follower's way for that reason."""
_RECOVERS_M: Final = 4000.0
"""A train that has been braked to a stand runs on sight, or on a short MA, for this far at most."""
_AT_ITS_SIGNAL_M: Final = 300.0
_TOLD_OF_M: Final = 3000.0
"""A signal's speed is lowered for a stop this far beyond it, and a train learns of it this far before, at most."""
_LATE_US: Final = 4 * SECOND
"""Longer than the plant takes to start up."""
_DEEPEST: Final = 3
"""How many trains of a queue are followed forward."""
_LONGEST_QUEUE: Final = 50
"""Of trains that wait to appear, each behind the last. It bounds the recursion."""


class Explainer:
    def __init__(self, records: Records, is_live: bool = False) -> None:
        """With `is_live`, the records end at the present moment of a run that goes on."""
        self._end_us, self._is_live = records.end_us, is_live
        self._unexplained = (SUSPECTED if records.scenario.file.external_rbc else UNKNOWN,)
        self._inquiries = {name: Inquiry(records, each, self._held) for name, each in records.journals.items()}
        self._chains: dict[Episode, Chain] = {}
        self._asking: list[str] = []
        """The trains whose causes are being sought, each for the one before it."""

    def inquiry(self, journal: Journal) -> Inquiry:
        return self._inquiries[journal.train.id]

    def of_episode(self, journal: Journal, episode: Episode) -> Chain:
        if episode in self._chains:
            return self._chains[episode]
        inquiry, kept = (
            self.inquiry(journal),
            fact(Kind.HELD, f"the train was kept standing at {journal.where(episode.called_us or episode.at_us)}"),
        )
        if episode.falls_back:
            where = journal.plant.shown(episode.place)
            fell = event(Kind.LEVEL, f"the unit went back to level NTC at {where}", episode.at_us)
            chain = (*self._first(journal, brakings.why_level_ntc(inquiry, episode.at_us)), fell)
        elif episode.gravest is None:
            chain = (*self._first(journal, self._why_standing(inquiry, episode.called_us or episode.at_us)), kept)
        else:
            chain = (
                *self._first(journal, self._why_braked(inquiry, episode)),
                brakings.braked_link(inquiry, episode.gravest),
            )
            if chain[0].kind in PLANNED and episode.called_us is not None:
                later = self._first(journal, self._why_standing(inquiry, episode.called_us, planned=True))
                chain = chain if later[0].kind in PLANNED else (*later, kept)
        if not self._asking:  # Otherwise it may have been cut short at the train that asks.
            self._chains[episode] = chain
        return chain

    def of_caution(self, journal: Journal, braked: Braked) -> Chain:
        """Why a signal gave a lower speed than the track beyond allows. Empty unless it was for another train."""
        inquiry, at_us, target = self.inquiry(journal), braked.motion.at_us, braked.braking.target
        assert target is not None
        from_m, way = inquiry.way(at_us)
        beyond = way.cut(target.odometer_m - from_m, target.odometer_m - from_m + _TOLD_OF_M)
        if any(limit_mps <= target.speed_mps + 0.01 for _, limit_mps in survey.speed_limits(inquiry.plant, beyond)):
            return ()
        told_us = inquiry.passed_us(braked.motion.odometer_m - _TOLD_OF_M, at_us)
        found = (
            chain
            for each in inquiry.signals(at_us)
            if 0 < each.odometer_m - target.odometer_m < _TOLD_OF_M
            for chain in signals.closed(inquiry, each.thing.id, told_us, at_us)
            if is_by_another_train(chain)
        )
        chain = self._first(journal, found)
        return () if chain == self._unexplained else (*chain, brakings.braked_link(inquiry, braked))

    def of_late_start(self, journal: Journal) -> Chain:
        """Why a train appeared later than it was due. Empty if it did not, or only waited for its line to turn."""
        inquiry, due_us = self.inquiry(journal), micros(journal.train.entry.starts_s)
        late_us = inquiry.appeared_us - due_us
        if journal.state is None or late_us < _LATE_US:
            return ()
        instants_us = (due_us + late_us // 2, due_us + SECOND, inquiry.appeared_us - 2 * SECOND)
        found = (chain for at_us in instants_us for chain in self._kept_out(inquiry, at_us))
        chain = self._first(journal, (chain for chain in found if chain[0].kind != Kind.RUN_ENDED))
        late = event(Kind.HELD, f"the train appeared {duration(late_us)} late,", inquiry.appeared_us)
        return () if chain == self._unexplained else (*chain, late)

    def of_level(self, journal: Journal, log: CrossingLog) -> Chain:
        """Why a train that nothing braked changed level with no full supervision, or not at all."""
        inquiry = self.inquiry(journal)
        if log.changed is None:
            return *self._first(journal, brakings.why_no_change(inquiry, log)), fact(
                Kind.LEVEL, "the level never changed"
            )
        at_us, mode = log.shown_us, log.changed[1]
        entry = brakings.entry_of(inquiry, at_us)
        found = brakings.why_on_sight(inquiry, at_us, 0.0)
        if entry and mode is Mode.SR:
            found = entry.no_authority(at_us, "the change of level")
        return *self._first(journal, found), event(Kind.HELD, f"the train changed level in mode {mode}", at_us)

    def of_ending(self, journal: Journal) -> Chain:
        """Why a train that was due had not arrived as the run ended."""
        inquiry, state = self.inquiry(journal), journal.state
        if state is None:
            return *self._first(journal, self._kept_out(inquiry, self._end_us)), fact(
                Kind.HELD, "the train never appeared"
            )
        if not state.path:
            left = event(Kind.HELD, "the train left the plant by another way than its own", journal.states.times_us[-1])
            return *self._first(journal, signals.routed_off(inquiry, self._end_us)), left
        if trip := self.last_trip(journal):
            return self.of_episode(journal, trip)
        if not state.motion.at(self._end_us).is_standing:
            return (event(Kind.RUN_ENDED, "the run ended with the train still running", self._end_us, lasts=True),)
        if journal.dwell(self._end_us) and self._is_live:
            return (fact(Kind.TIMETABLE, "the train is making a stop"),)
        if journal.dwell(self._end_us):
            return (event(Kind.RUN_ENDED, "the run ended during the train's stop", self._end_us, lasts=True),)
        if chain := odometer.past_its_authority(inquiry, self._end_us):
            return chain
        if journal.overran_m is not None and journal.episodes:
            stays = fact(Kind.HELD, "the train stays where it stopped, past the signal", lasts=True)
            return *self.of_episode(journal, journal.episodes[-1]), stays
        stands = event(Kind.HELD, f"the train came to stand at {journal.where(self._end_us)}", state.motion.at_us)
        chain = self._first(journal, self._why_standing(inquiry, self._end_us))
        if not journal.has_moved or (chain[0].time_s or 0.0) > (stands.time_s or 0.0):
            how = "was kept standing at" if journal.has_moved else "never started from"
            stands = fact(Kind.HELD, f"the train {how} {journal.where(self._end_us)}")
        return *chain, stands

    def last_trip(self, journal: Journal) -> Episode | None:
        """The one that the train is left in, if it is."""
        state, cab = journal.state, journal.cab
        if (cab and cab.mode is Mode.TR) or (state and state.braking and state.braking.brake is Brake.TRIP):
            trips = (e for e in reversed(journal.episodes) if e.gravest and e.gravest.braking.brake is Brake.TRIP)
            return next(trips, None)
        return None

    def _first(self, journal: Journal, found: Iterator[Chain]) -> Chain:
        self._asking.append(journal.train.id)
        try:
            return next(found, self._unexplained)
        finally:
            self._asking.pop()

    def _held(self, other: Journal, at_us: int) -> Chain:
        name = other.train.id
        if name in self._asking:
            if at_us < self._end_us:
                return ()
            return (barring(self._asking[self._asking.index(name) :]),)
        if self._is_live and at_us == self._end_us and other.state and not other.state.motion.at(at_us).is_standing:
            return ()
        if at_us == self._end_us and other.place(at_us) and not (other.train.entry.parked or other.has_arrived):
            stays = fact(Kind.HELD, "it is left tripped", lasts=True)
            return (*self.of_ending(other), *[stays] * (self.last_trip(other) is not None))
        if at_us == self._end_us and other.state is None and len(self._asking) < _LONGEST_QUEUE:
            return self.of_ending(other)
        episode = next((each for each in reversed(other.episodes) if each.at_us <= at_us), None)
        if episode is None or (episode.until_us is not None and episode.until_us + _STILL_HELD_US < at_us):
            return ()
        chain = self.of_episode(other, episode) if episode in self._chains or len(self._asking) < _DEEPEST else ()
        return () if chain and micros(chain[0].time_s or 0.0) > at_us else chain

    def _why_braked(self, inquiry: Inquiry, episode: Episode) -> Iterator[Chain]:
        assert episode.gravest is not None
        by_driver = episode.gravest.braking.by == "driver"
        for chain in brakings.why_braked(inquiry, episode.brakings[0] if by_driver else episode.gravest):
            if chain[0].kind == Kind.START:
                yield from self._aftermath(inquiry, episode.at_us, episode)
            yield chain
        yield from self._aftermath(inquiry, episode.at_us, episode)
        yield from odometer.of_the_odometer(inquiry, episode.gravest)

    def _aftermath(self, inquiry: Inquiry, at_us: int, besides: Episode | None = None) -> Iterator[Chain]:
        """What a braking just before left behind it: an MA that was cut back, or a stretch on sight."""
        journal = inquiry.journal
        earlier = journal.episodes[: journal.episodes.index(besides)] if besides else journal.episodes
        for episode in reversed(earlier):
            if episode.at_us <= at_us and episode.gravest:
                if inquiry.front_m(at_us) - inquiry.front_m(episode.until_us or at_us) > _RECOVERS_M:
                    return
                self._asking.pop()
                try:
                    chain = self.of_episode(journal, episode)
                finally:
                    self._asking.append(journal.train.id)
                if chain[0].kind not in PLANNED and chain[:1] != self._unexplained:
                    yield chain

    def _why_standing(self, inquiry: Inquiry, at_us: int, planned: bool = False) -> Iterator[Chain]:
        """With `planned`, it came to this stand as planned, so only what keeps it there counts."""
        journal, cab, signal = inquiry.journal, inquiry.cab(at_us), inquiry.next_signal(at_us)
        front_m = inquiry.front_m(at_us)
        steepest = max((gradient for _, gradient in survey.gradients(inquiry.plant, journal.body(at_us))), default=0.0)
        if inquiry.train.stock.traction_steps[0.0] <= GRAVITY_MPS2 * steepest:
            text = f"the gradient of {1000 * steepest:g} per mille is too steep for the train to start on"
            yield (fact(Kind.STEEP_GRADIENT, text),)
        is_at_signal = signal is not None and signal.odometer_m - front_m < _AT_ITS_SIGNAL_M
        yield from signals.released_under(
            inquiry, at_us, signal is not None and signal.odometer_m - front_m < ARRIVED_WITHIN_M
        )
        yield from signals.not_resumed(inquiry, at_us) if at_us == self._end_us else ()
        if signal and is_at_signal:
            yield from signals.closed(inquiry, signal.thing.id, at_us, at_us)
        yield from inquiry.trains_ahead(at_us, front_m + _AT_ITS_SIGNAL_M)
        short_m = inquiry.train.entry.driver.stops_short_m
        if at_us == self._end_us and signal and ARRIVED_WITHIN_M < signal.odometer_m - front_m < short_m + 50:
            text = f"its driver stops {short_m:g} m short of a target, too far back for the train to be led on"
            yield (fact(Kind.DRIVER, text),)
        stood_us = next((time_us for time_us, _ in journal.states.back(at_us)), inquiry.appeared_us)
        if cab.level.by_radio and (cab.mode is not Mode.SH or inquiry.cab(at_us - _STILL_HELD_US).mode is Mode.SB):
            effect = fact(Kind.NO_MA, "it had no MA to go on with")
            yield from then(out_of_touch(inquiry, max(stood_us, at_us - 2 * _STILL_HELD_US), at_us), effect)
        if signal and is_at_signal and not inquiry.train.entry.etcs and _is_a_marker(signal.thing):
            yield (fact(Kind.NO_ETCS, "the train has no ETCS to get an authority by", lasts=True),)
        if not planned and journal.episodes and (last := journal.episodes[-1]).gravest and last.until_us is None:
            yield from self._aftermath(inquiry, at_us) if not is_at_signal else ()
        error = journal.odometer_error(at_us)
        if signal and error > 0 and 0 < signal.odometer_m - front_m - ARRIVED_WITHIN_M < error * front_m:
            text = f"the odometer read {100 * error:g} % high, far from any balise group"
            yield (
                fact(Kind.ODOMETER, text),
                fact(Kind.NO_MA, f"the unit put the end of its MA short of {signal.thing.id}"),
            )
        if signal:
            yield from brakings.why_stopped_at(inquiry, signal, at_us)
        if not planned and Path(inquiry.train.way).distance_m(journal.body(at_us).end) is None:
            yield from then(signals.routed_off(inquiry, at_us), OFF_ITS_WAY)
        yield from brakings.of_the_routes(inquiry, at_us)
        yield from self._aftermath(inquiry, at_us) if not planned else ()

    def _kept_out(self, inquiry: Inquiry, end_us: int) -> Iterator[Chain]:
        """Why the train had not appeared by then."""
        train = inquiry.train
        for section in train.entrance.sections:
            yield from obstacles.occupied(inquiry, section, end_us, end_us)
        yield from inquiry.held_back(end_us)
        for other in inquiry.records.journals.values():
            if (state := other.states.at(end_us)) and state.path and other.train.entry.to is not None:
                onward = Path(other.train.way).cut(state.motion.at(end_us).odometer_m, float("inf"))
                if onward.distance_m(Path(train.body).end.turned()) is not None:
                    yield inquiry.other_train(other, "is bound the other way over its track", end_us)
        if train.entrance.line:
            wires = ("consent in", "line open") if train.entrance.direction is Direction.IN else ("want out",)
            yield from obstacles.line_closed(inquiry, train.entrance.line, end_us, end_us, wires)
        if train.entrance.signal:
            yield from map(given, inquiry.spells.on(train.entrance.signal, end_us, end_us))
        for route in inquiry.records.scenario.routes.values():
            if set(route.sections) & set(train.entrance.sections):
                yield from obstacles.locked(inquiry, route.id, end_us)
        for other in inquiry.records.journals.values():
            is_done = other.has_arrived and other.states.times_us[-1] <= end_us
            if other.place(end_us) and not (is_done or other.train.entry.parked):
                yield inquiry.other_train(other, "had yet to make way for it", end_us)
        if end_us - train.entry.starts_s * SECOND < _STILL_HELD_US and not self._is_live:
            yield (event(Kind.RUN_ENDED, "the run ended", end_us, lasts=True),)


def _is_a_marker(thing: Lineside) -> bool:
    return isinstance(thing, Signal) and thing.kind is SignalKind.MARKER
