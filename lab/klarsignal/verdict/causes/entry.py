"""Why an entry into level 2 did not go as 0629 8.1 has it: the session, the MA dialogue and the through-signalling."""

import math
from collections.abc import Iterator
from typing import Final, NamedTuple

from klarsignal.messages.radio import NO_SUCH_RBC
from klarsignal.messages.units import KMH, SECOND, micros, seconds
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import entries
from klarsignal.railway.plant.objects import BaliseGroup, Role
from klarsignal.railway.plant.path import Path
from klarsignal.railway.routes.level_1 import level_1_reach_m
from klarsignal.scenario.compile.boundaries import Boundary, Milestone
from klarsignal.semantics import codes
from klarsignal.semantics.codes import Nid
from klarsignal.verdict.causes import obstacles, signals
from klarsignal.verdict.causes.chain import CauseLink, Chain, Kind, duration, event, fact, given, then
from klarsignal.verdict.causes.inquiry import LINGERS_US, Inquiry
from klarsignal.verdict.causes.outside_rbc import by_the_rbc, slow_to_answer
from klarsignal.verdict.causes.radio import discarded, out_of_touch, rbc_cut_off
from klarsignal.verdict.history.journal import CrossingLog


class _Step(NamedTuple):
    milestone: Milestone
    kind: Kind
    done: str
    missing: str


_REQUEST: Final = _Step(
    Milestone.MA_REQUEST, Kind.NO_REQUEST, "the MA request reached the RBC", "no MA request reached the RBC"
)
_MA: Final = _Step(Milestone.MA_RECEIVED, Kind.NO_MA, "the MA reached the train", "no MA reached the train")
_ACK: Final = _Step(
    Milestone.MA_ACK, Kind.NO_ACKNOWLEDGEMENT, "the MA was acknowledged", "the MA was never acknowledged"
)
_THROUGH: Final = _Step(
    Milestone.THROUGH_SIGNAL,
    Kind.NO_THROUGH_SIGNAL,
    "the through-signalling reached the ATC coder",
    "nothing was through-signalled",
)
_DIALOGUE: Final = (Nid.MA_REQUEST, *codes.AUTHORITIES, Nid.ACKNOWLEDGEMENT)
_SESSION: Final = (
    Nid.INITIATE_SESSION,
    Nid.SYSTEM_VERSION,
    Nid.SESSION_ESTABLISHED,
    Nid.TRAIN_DATA,
    Nid.TRAIN_DATA_ACKNOWLEDGED,
)
_NEAR_M: Final = 1000.0
"""A stop or a low limit further beyond the first marker board still leaves a speed to through-signal."""
_HOPELESS: Final = 0.2
"""With less than this share of T_TAF left, the fault is the late TAF's and not the radio's."""


class EntryInquiry:
    def __init__(self, inquiry: Inquiry, log: CrossingLog, boundary: Boundary) -> None:
        self._inquiry, self._log, self._boundary = inquiry, log, boundary
        self._reached = log.progress.reached_us
        self._since_us = inquiry.passed_us(boundary.begins_m - 1, inquiry.records.end_us)

    def no_session(self, by_us: int) -> Iterator[Chain]:
        inquiry, called_us = self._inquiry, self._reached.get(Milestone.RE)
        has_called = inquiry.journal.radio.calls.at(by_us) is not None
        missed = inquiry.missed(self._since_us, by_us, Role.RE)
        if not has_called:
            if called_us is not None and called_us < by_us and inquiry.train.entry.external:
                yield (fact(Kind.UNIT, "the unit did not call the RBC when the RE group told it to"),)
            yield from missed
            yield (fact(Kind.PLANT, "no balise group on its way told the unit to call the RBC"),)
            return
        if any(call.reason == NO_SUCH_RBC for _, call in inquiry.journal.radio.calls.between(self._since_us, by_us)):
            yield (fact(Kind.PLANT, "the RE group names an RBC that the plant has not got"),)
        from_us = self._since_us if called_us is None else min(called_us, by_us)
        is_up = self._log.radio_us is not None and self._log.radio_us <= by_us
        yield from out_of_touch(inquiry, by_us - SECOND if is_up else from_us, by_us, _SESSION)
        yield from missed
        yield from out_of_touch(inquiry, from_us, by_us, _SESSION, least_us=1)
        yield from discarded(inquiry, from_us, by_us, _SESSION)
        yield from slow_to_answer(inquiry, Nid.INITIATE_SESSION, (Nid.SYSTEM_VERSION,), from_us, by_us)
        yield from slow_to_answer(inquiry, Nid.TRAIN_DATA, (Nid.TRAIN_DATA_ACKNOWLEDGED,), from_us, by_us)
        log, refusal = inquiry.journal.radio, bytes([Nid.NO_COMPATIBLE_VERSION])
        # The refusal is not repeated, so it counts even if the radio lost it.
        if log.arrivals_us[refusal[0]] or any(each.payload.startswith(refusal) for each in log.losses.values):
            yield from by_the_rbc(inquiry, "offered a system version that the unit does not have", by_us, by_us)
        if not inquiry.journal.radio.arrivals_us[Nid.SESSION_ESTABLISHED] and inquiry.train.entry.external:
            yield (fact(Kind.UNIT, "the unit never completed its session"),)
        yield (fact(Kind.LITTLE_TIME, f"the {duration(by_us - from_us)} from the RE group were too few for a session"),)

    def no_authority(self, by_us: int, what: str) -> Iterator[Chain]:
        """Why no MA had reached the train when it needed one. `what` is what happened then."""
        yield from self._late(by_us, what, (_REQUEST, _MA))
        if (
            ordered_us := self._reached.get(Milestone.LTO, by_us)
        ) < by_us:  # The unit shows its new level a little later.
            yield from self._late(ordered_us, what, (_REQUEST, _MA))
        lost = fact(Kind.NO_MA, "the unit had dropped the MA that it was holding")
        yield from then(out_of_touch(self._inquiry, self._reached.get(Milestone.MA_RECEIVED, by_us), by_us), lost)
        yield from then(self._inquiry.missed(self._since_us, by_us), lost)
        if self._reached.get(Milestone.SESSION, by_us) >= self._reached.get(Milestone.MA_RECEIVED, by_us):
            unanswered = slow_to_answer(self._inquiry, Nid.TRAIN_DATA, (Nid.TRAIN_DATA_ACKNOWLEDGED,), 0, by_us)
            yield from then(unanswered, fact(Kind.NO_MA, "the unit rejected the MA"))
        if self._inquiry.train.entry.external:
            yield (fact(Kind.UNIT, "the unit did not use the MA that had reached it"),)
        yield from by_the_rbc(self._inquiry, "gave no MA that the unit could use", self._since_us, by_us)

    def not_through(self, braked_us: int) -> Iterator[Chain]:
        """Why ATC, or a level 1 MA, gave a stop at the first marker board."""
        inquiry, boundary, marker = self._inquiry, self._boundary, self._boundary.signal
        if not inquiry.train.entry.etcs:
            yield (
                fact(Kind.NO_ETCS, "the train has no ETCS, and ATC stops it at the boundary (0629 6.3)", lasts=True),
            )
        yield from inquiry.missed(self._reached.get(Milestone.TAF, self._since_us), braked_us, atc=True)
        read_us = self._reached.get(Milestone.RFSI)
        if read_us is None or read_us < self._reached.get(Milestone.TAF, 0) or boundary.neighbour == "E1":
            yield from self._not_lifted(braked_us, "the train had to brake")
            return
        group = f"the train passed {'the Rfsi' if boundary.lifted_at == 'Rfsi' else f'ATC group {boundary.lifted_at}'}"
        if not self._log.was_lifted:
            yield from self._not_lifted(read_us, group)
        elif braked_us <= read_us:
            text = f"the braking curve began {duration(read_us - braked_us)} before {group}, which lifted the target"
            yield (fact(Kind.PLANT, text),)
        else:
            taken = fact(Kind.NO_THROUGH_SIGNAL, "the through-signalling was taken back")
            yield from then(signals.beyond(inquiry, marker, read_us, braked_us), taken)
            yield from then(self._onward(read_us, braked_us), taken)
            yield from then(out_of_touch(inquiry, read_us, braked_us), taken)
            yield from by_the_rbc(inquiry, "took its through-signalling back", read_us, braked_us)

    def short_in_level_1(self, at_us: int) -> Iterator[Chain]:
        """Past the marker board, a level 1 MA reaches only a braking distance from its through speed (0629 10.1)."""
        inquiry, marker, marker_m = self._inquiry, self._boundary.signal, self._boundary.signal_m
        last_m = max(
            (each.odometer_m for each in inquiry.signals(self._since_us) if each.odometer_m < marker_m - 1), default=0.0
        )
        read_us = inquiry.passed_us(last_m, at_us)
        if inquiry.history.through_mps[marker].at(read_us) == math.inf:
            short = fact(Kind.HAND_OVER, "the braking curve of the level 1 MA began before the level had changed")
            yield from then(inquiry.missed(read_us, at_us, Role.LTO), short)
            yield fact(Kind.HAND_OVER, f"even at line speed a level 1 MA ends an advance distance past {marker}"), short
            return
        effect = fact(Kind.NO_THROUGH_SIGNAL, "the level 1 MA ended soon after the marker board")
        line_mps = survey.speed_mps(inquiry.plant, inquiry.plant.signals[marker].place.turned())
        yield from then(
            self._onward(read_us - LINGERS_US, read_us, level_1_reach_m(inquiry.plant, marker, line_mps)),
            effect,
        )
        yield fact(Kind.PLANT, "the limits and routes just inside allow only a low through speed"), effect

    def on_sight(self, at_us: int) -> Iterator[Chain]:
        """Why the MA into level 2 was on sight (0629 8.1 f)."""
        inquiry, asked_us = self._inquiry, min(at_us, self._reached.get(Milestone.MA_SENT, at_us))
        effect = event(Kind.ON_SIGHT, "the RBC, with the entry area not proved clear, gave an MA on sight", asked_us)
        entry = next((each for each in entries(inquiry.plant) if each.marker == self._boundary.signal), None)
        sections = [inquiry.plant.sections[name] for name in entry.sections] if entry else []
        for section in sections:
            yield from then(obstacles.behind(inquiry, [obstacles.at(section.id)], asked_us, asked_us), effect)
        yield from then(rbc_cut_off(inquiry, asked_us, asked_us), effect)
        yield from then(obstacles.cold(inquiry, asked_us, asked_us), effect)
        late = event(
            Kind.ON_SIGHT, "the RBC, asked too late to prove the entry area clear, gave an MA on sight", asked_us
        )
        yield from then(self._no_request(asked_us), late)
        yield from then(rbc_cut_off(inquiry, self._since_us, at_us), effect)
        if not sections:
            yield fact(Kind.PLANT, "the entry area has no track circuit"), effect
        yield from by_the_rbc(inquiry, "gave an MA on sight into an entry area that was clear", at_us, at_us)

    def no_change(self, at_us: int) -> Iterator[Chain]:
        """Why ATC was still on at the boundary's fixed group."""
        inquiry, changed = self._inquiry, self._log.changed
        if not inquiry.train.entry.etcs:
            yield (fact(Kind.NO_ETCS, "the train has no ETCS", lasts=True),)
        missed = inquiry.missed(self._since_us, at_us, Role.LTO)
        if changed is None:
            never = fact(Kind.LEVEL, "the unit read neither the LTA nor the LTO and never changed level")
            yield from then(missed, never) if Milestone.LTA not in self._reached else missed
        else:
            yield from then(
                missed, event(Kind.LEVEL, "the level changed by the LTA's distance only", self._log.shown_us)
            )
        if changed is None and Milestone.LTO in self._reached:
            yield (fact(Kind.UNIT, "the unit read the LTO and did not change level"),)
        yield (fact(Kind.PLANT, "the LTO lies too near the fixed group for ATC to switch off in time"),)

    def _not_lifted(self, by_us: int, what: str) -> Iterator[Chain]:
        inquiry, marker = self._inquiry, self._boundary.signal
        by_routes = inquiry.plant.rbc.through_signal_on == "route" or self._boundary.neighbour == "E1"
        yield from signals.closed(inquiry, marker, by_us, by_us)
        special = fact(Kind.NO_THROUGH_SIGNAL, "nothing was through-signalled (0629 7.1)")
        yield from then(signals.on_sight_route(inquiry, marker, by_us), special)
        steps: tuple[_Step, ...] = () if by_routes else (_REQUEST, _MA, _ACK)
        if inquiry.plant.rbc.through_signal_on == "request":
            steps = (_REQUEST,)
        yield from self._late(by_us, what, steps)
        held = inquiry.journal.radio.last_authority(by_us)
        if held and any(area.from_m < held[1].sections[0].end_m - 1 for area in held[1].on_sight):
            yield from self.on_sight(by_us)
        effect = self._effect(_THROUGH, by_us, what)
        from_us = inquiry.passed_us(inquiry.front_m(by_us) - 3000, by_us) if by_routes else self._asked_us(by_us)
        opened = next(signals.closures(inquiry, marker, from_us, by_us), None)
        yield from then(signals.not_passed_on(inquiry, marker, opened.to_us if opened else from_us, by_us), effect)
        if not by_routes:
            yield from then(out_of_touch(inquiry, opened.to_us if opened else from_us, by_us, _DIALOGUE), effect)
        yield from then(signals.closed(inquiry, marker, from_us, by_us), effect)
        yield from then(self._onward(from_us, by_us), effect)
        yield from then(inquiry.trains_ahead(by_us, self._boundary.signal_m), effect)
        yield from then(inquiry.missed(self._since_us, by_us) if by_routes else (), effect)
        yield from then(self._silent_taf(by_us), effect)
        # A signal on the way that cannot show the raised aspect keeps its ATC group at the lower one.
        before = (each for each in inquiry.signals(from_us) if each.odometer_m < self._boundary.signal_m - 1)
        lamps = (spell for each in before for spell in inquiry.spells.on(each.thing.id, from_us, by_us, "lamp_fails"))
        yield from then(map(given, lamps), effect)
        if not by_routes:
            yield from then(out_of_touch(inquiry, from_us, by_us, _DIALOGUE, least_us=1), effect)
        if self._boundary.lifted_at is None and self._boundary.neighbour != "E1":
            yield (fact(Kind.PLANT, f"no ATC group after the TAF group lifts the stop at marker board {marker}"),)
            return
        yield from then(slow_to_answer(inquiry, Nid.MA_REQUEST, codes.AUTHORITIES, from_us, by_us), effect)
        due_us = from_us if by_routes else self._reached.get(Milestone.MA_ACK, by_us)
        if due_us + LINGERS_US < by_us:
            text = "did not through-signal in time, or only a low speed"
            yield from by_the_rbc(inquiry, text, by_us, by_us)
        if self._reached.get(Milestone.THROUGH_SIGNAL, 0) > by_us or by_us - from_us < 10 * SECOND:
            yield self._little_time(by_us), effect
        yield from by_the_rbc(inquiry, "did not through-signal", by_us, by_us)

    def _onward(self, from_us: int, to_us: int, within_m: float = _NEAR_M) -> Iterator[Chain]:
        """An MA that ends, or has a low limit, soon after the marker board allows no speed through it, or a low one."""
        inquiry = self._inquiry
        onward = (each for each in inquiry.signals(to_us) if 1 < each.odometer_m - self._boundary.signal_m < within_m)
        from_m, way = inquiry.way(to_us)
        beyond = way.cut(self._boundary.signal_m - from_m, self._boundary.signal_m - from_m + _NEAR_M)
        lowest_mps = min(speed_mps for _, speed_mps in survey.speed_limits(inquiry.plant, beyond))
        if lowest_mps < min(inquiry.plant.rbc.through_speeds, default=math.inf):
            text = f"the limit of {lowest_mps / KMH:.0f} km/h just inside is lower than any through-signalled speed"
            yield (fact(Kind.PLANT, text),)
        for each in onward:
            speed = "any speed" if each.odometer_m - self._boundary.signal_m < _NEAR_M else "line speed"
            short = fact(Kind.NO_MA, f"the MA ended at {each.thing.id}, too near the boundary for {speed}")
            yield from then(signals.closed(inquiry, each.thing.id, from_us, to_us), short)
            special = fact(Kind.ON_SIGHT, f"the train routes ended at {each.thing.id}")
            yield from then(signals.on_sight_route(inquiry, each.thing.id, to_us), special)

    def _late(self, by_us: int, what: str, steps: tuple[_Step, ...]) -> Iterator[Chain]:
        """Of the first of these steps that was not done in time."""
        inquiry, reached = self._inquiry, self._reached
        step = next((each for each in steps if reached.get(each.milestone, by_us + 1) > by_us), None)
        if step is _REQUEST and reached.get(Milestone.MA_RECEIVED, by_us + 1) <= by_us:
            step = next((each for each in steps[2:] if reached.get(each.milestone, by_us + 1) > by_us), None)
        if step is None:
            return
        effect, from_us = self._effect(step, by_us, what), self._asked_us(by_us)
        if step is _REQUEST or by_us - from_us < micros(inquiry.plant.timing.t_taf_s * _HOPELESS):
            yield from then(self._no_request(by_us), effect)
        yield from then(out_of_touch(inquiry, from_us, by_us, _DIALOGUE), effect)
        yield from then(rbc_cut_off(inquiry, from_us, by_us), effect)
        yield from then(self._no_request(by_us), effect)
        yield from then(out_of_touch(inquiry, from_us, by_us, _DIALOGUE, least_us=1), effect)
        if step.milestone not in reached:
            since_us, nid = (
                (reached.get(Milestone.MA_RECEIVED, by_us), Nid.ACKNOWLEDGEMENT)
                if step is _ACK
                else (from_us, Nid.MA_REQUEST)
            )
            yield from then(discarded(inquiry, since_us, by_us, (nid,)), _not_taken(step, effect))
        if inquiry.train.entry.external and step is not _MA and step.milestone not in reached:
            yield fact(Kind.UNIT, f"the unit did not send message {132 if step is _REQUEST else 146}"), effect
        yield from then(slow_to_answer(inquiry, Nid.MA_REQUEST, codes.AUTHORITIES, from_us, by_us), effect)
        if step.milestone in reached or by_us == inquiry.records.end_us:
            yield self._little_time(by_us), effect

    def _no_request(self, by_us: int) -> Iterator[Chain]:
        """Why the request was late, or never came."""
        inquiry, taf_us = self._inquiry, self._reached.get(Milestone.TAF)
        if taf_us is None or taf_us > by_us or by_us - taf_us < micros(inquiry.plant.timing.t_taf_s * _HOPELESS):
            yield from inquiry.missed(self._since_us, by_us, Role.ATAF, Role.CTAF)
            yield from self._silent_taf(by_us)
        if taf_us is None or taf_us > by_us:
            return
        # The RBC answers no request that comes before the train's data.
        asked_us, ready_us = (self._reached.get(each, by_us) for each in (Milestone.MA_REQUEST, Milestone.SESSION))
        was_ignored = ready_us > taf_us and self._reached.get(Milestone.MA_SENT, by_us) > asked_us + SECOND
        if was_ignored or not inquiry.cab(taf_us).radio:
            up_us = next((at_us for at_us, cab in inquiry.journal.cabs.between(taf_us, by_us) if cab.radio), None)
            if inquiry.cab(taf_us).radio:  # Only its train data were missing.
                up_us = ready_us if ready_us < by_us else None
            text = "had no session at" if up_us is None else f"had its session {duration(up_us - taf_us)} after"
            yield from then(self.no_session(taf_us), fact(Kind.NO_SESSION, f"the train {text} the TAF group"))
        if self._reached.get(Milestone.LTA, taf_us + 1) > taf_us:
            yield from inquiry.missed(self._since_us, taf_us, Role.LTA)
        yield from out_of_touch(inquiry, taf_us, by_us, _DIALOGUE)
        yield from inquiry.missed(self._since_us, by_us, Role.ATAF, Role.CTAF)
        yield from self._silent_taf(by_us)

    def _silent_taf(self, by_us: int) -> Iterator[Chain]:
        """A controlled TAF group speaks only while the track up to the boundary is clear (0629 8.1 e)."""
        inquiry, boundary = self._inquiry, self._boundary
        way, until_us = Path(inquiry.train.way), min(by_us, self._reached.get(Milestone.TAF, by_us) - 1)
        for at_m, group, facing in survey.lineside(inquiry.plant, way.cut(0.0, boundary.signal_m)):
            is_controlled = facing and isinstance(group, BaliseGroup) and Role.CTAF in group.roles
            if is_controlled and boundary.begins_m <= at_m < inquiry.front_m(until_us) - 1:
                at_us = inquiry.passed_us(at_m, until_us)
                silent = event(Kind.NO_REQUEST, f"group {group.id} gave no TAF", at_us)
                ahead = survey.sections(inquiry.plant, way.cut(at_m, boundary.signal_m))
                found = [obstacles.at(span.section.id) for span in ahead]
                yield from then(obstacles.behind(inquiry, found, at_us, at_us), silent)

    def _asked_us(self, by_us: int) -> int:
        return min(by_us, self._reached.get(Milestone.TAF, self._since_us))

    def _little_time(self, by_us: int) -> CauseLink:
        if self._reached.get(Milestone.TAF, by_us + 1) > by_us:
            return fact(Kind.PLANT, "no TAF group lay early enough on its way")
        return fact(Kind.LITTLE_TIME, f"the {duration(by_us - self._asked_us(by_us))} from the TAF group were too few")

    def _effect(self, step: _Step, by_us: int, what: str) -> CauseLink:
        at_us = self._reached.get(step.milestone)
        if at_us is None:
            return fact(step.kind, step.missing)
        if at_us <= by_us:
            return fact(step.kind, f"the through-signalling was taken back before {what}")
        return CauseLink(step.kind.value, f"{step.done} {duration(at_us - by_us)} after {what}", seconds(at_us))


def _not_taken(step: _Step, effect: CauseLink) -> CauseLink:
    return fact(step.kind, "the RBC had no acknowledgement of the MA") if step is _ACK else effect
