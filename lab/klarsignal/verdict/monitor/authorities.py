"""Judges each MA as it is given, the RBC's duty to take it back, and the routes under the MA that a train holds."""

from collections.abc import Iterable, Iterator
from typing import Final

from klarsignal.etcs import Message, Packet
from klarsignal.messages.routes import RouteKind, RoutePhase
from klarsignal.messages.track import Stretch
from klarsignal.messages.train import Mode
from klarsignal.messages.units import KMH
from klarsignal.railway.plant.objects import BaliseGroup, Role, SignalKind
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.verdict.monitor import track
from klarsignal.verdict.monitor.description import SLACK_M, DescriptionCheck, lax_national_speeds
from klarsignal.verdict.monitor.grounds import Covered, Flaw
from klarsignal.verdict.monitor.hazards import Hazards, Rule
from klarsignal.verdict.monitor.laying import lay_message, reference_of
from klarsignal.verdict.monitor.packets import Allowance, Told, for_direction, metres, redescribed, restriction_of
from klarsignal.verdict.monitor.promises import Promises
from klarsignal.verdict.monitor.reckoning import Holding, Reckoning
from klarsignal.verdict.monitor.through_signalling import ThroughSignalling
from klarsignal.verdict.monitor.truth import LaidAuthority, Truth, Vehicle

_OPEN: Final = (RoutePhase.PROCEED, RoutePhase.IN_USE)
_NOT_REVOCABLE: Final = 255
_DESCRIBING: Final = (5, 21, 27, 65, 66)
"""Linking, gradients, speeds, and a temporary restriction with its revocation."""


class AuthorityIsSound:
    """An MA, over the part that its train can still use: ahead of it, and after the LTO."""

    rule = Rule.FALSE_AUTHORITY

    def __init__(self, truth: Truth, reckoning: Reckoning, laid: LaidAuthority, now_us: int) -> None:
        permission, path, origin_m = laid
        assert origin_m is not None
        self.claim, self.origin_m, self.end_m = f"train {reckoning.train.id} has an MA", origin_m, permission.end_m
        self._truth, self._reckoning, self._given_us = truth, reckoning, now_us
        self.laid, self._by_radio = laid, permission.signal_mps is None
        self._covered = Covered(truth, path, tuple(area[:2] for area in permission.on_sight), permission.end_m)
        self.was_moot = False
        """When it was last judged, the train did not hold all of it."""
        survey = self._covered.survey
        self.watches = (*(span.section.id for span in survey.sections), *(signal.id for _, signal in survey.signals))
        groups = ((m, each) for m, each, facing in survey.lineside if facing and isinstance(each, BaliseGroup))
        self._lto_m = next((m for m, group in groups if Role.LTO in group.roles), 0.0) if self._by_radio else 0.0

    def usable_from_m(self, now_us: int) -> float:
        train = self._reckoning.train
        return max(train.odometer_m(now_us) - self.origin_m, 0.0 if train.level.by_radio else self._lto_m)

    def flaws(self, now_us: int) -> Iterator[Flaw]:
        """Once it is given, the RBC answers for it only while it can reach the train, and the train still holds it."""
        train, reckoning = self._reckoning.train, self._reckoning
        end_m, reached_us = self.end_m, 0
        if now_us > self._given_us:
            held_m = max((each.end_m for each in (reckoning.held, reckoning.waiting) if each), default=None)
            self.was_moot = held_m is None or held_m - self.origin_m < end_m - SLACK_M
            if held_m is None or train.id not in self._truth.reachable_us:
                return
            end_m, reached_us = min(end_m, held_m - self.origin_m), self._truth.reachable_us[train.id]
        for flaw in self._all_flaws(now_us, train):
            if flaw.at_m < end_m - SLACK_M or flaw.since_us is None:
                yield flaw._replace(since_us=max(flaw.since_us or 0, reached_us) or None)

    def _all_flaws(self, now_us: int, train: Vehicle) -> Iterator[Flaw]:
        covered, from_m = self._covered, self.usable_from_m(now_us)
        locked_from_m = max(from_m, train.berth_m - self.origin_m)
        yield from covered.flaws(now_us, from_m, locked_from_m, train.id)
        yield from covered.unsafe_sites(locked_from_m)
        yield from covered.shown_occupied(from_m)
        yield from self._signals_passed(from_m)
        if self._by_radio:  # A balise answers for the route from its signal, not for the metres up to it.
            yield from self._routes_going(locked_from_m)

    def _signals_passed(self, from_m: float) -> Iterator[Flaw]:
        """The RBC learns of block signals only through the exit signal, so not once the train is past that."""
        truth, knows_the_line = self._truth, not self._by_radio
        for at_m, signal in self._covered.survey.signals:
            if not from_m + SLACK_M < at_m < self.end_m - SLACK_M or signal.kind is SignalKind.STOP_LAMP:
                continue
            if signal.kind is not SignalKind.BLOCK:
                knows_the_line = True
                kinds = {route.kind for route in truth.routes_from(signal.id) if route.phase in _OPEN}
                if not kinds & {RouteKind.TRAIN, RouteKind.SPECIAL}:
                    text = f"it reaches {self.end_m - at_m:.0f} m past {signal.id}, whose route gives no proceed"
                    yield Flaw(text, at_m, truth.withdrawn_us.get(signal.id))
            elif knows_the_line and (since_us := truth.at_stop_us(signal.id)) is not None:
                yield Flaw(f"it reaches {self.end_m - at_m:.0f} m past {signal.id}, at stop", at_m, since_us or None)

    def _routes_going(self, from_m: float) -> Iterator[Flaw]:
        truth = self._truth
        if not truth.failing_us:
            return
        for start_m, stretch in self._covered.path:
            for lock, locked in truth.locks_over(stretch):
                at_m = start_m + max(0.0, stretch.along_m(locked.low_m if locked.up else locked.high_m))
                is_ahead = at_m + stretch.overlap_m(locked) > from_m + SLACK_M and self.end_m > from_m + SLACK_M
                if locked.up == stretch.up and is_ahead and lock.id in truth.failing_us:
                    why = (
                        "is being released" if lock.phase is not RoutePhase.IN_USE else "is no longer detected and safe"
                    )
                    yield Flaw(f"route {lock.id} {why}", max(at_m, from_m), truth.failing_us[lock.id])


class Authorities:
    def __init__(self, truth: Truth, hazards: Hazards, promises: Promises, through: ThroughSignalling) -> None:
        self._truth, self._hazards, self._promises, self._through = truth, hazards, promises, through
        self._given: dict[str, AuthorityIsSound] = {}
        self._restrictions: dict[str, list[tuple[int, Allowance]]] = {}
        """By train: the temporary speed restrictions that it has been given, by id, on its true odometer."""

    def sent(self, now_us: int, reckoning: Reckoning, message: Message) -> None:
        """By the RBC."""
        truth, train = self._truth, reckoning.train
        if (values := message.packet(3)) and (
            text := next(lax_national_speeds(truth.plant.national_values, values), None)
        ):
            self._hazards.add(
                Rule.FALSE_AUTHORITY, now_us, (train.id, "national values"), f"train {train.id} is given {text}"
            )
        alone = message.packet(15) is None
        for nominal in (True, False) if any(map(message.packet, _DESCRIBING if alone else (65, 66))) else ():
            reference = reference_of(truth, train, message, now_us, nominal)
            if reference and reference.origin_m is not None:
                packets = for_direction(message.packets, nominal)
                self.restrict(train.id, packets, reference.origin_m)
                if alone and (given := self._given.get(train.id)):
                    from_m = reference.origin_m - given.origin_m
                    permission = redescribed(given.laid.permission, packets, message["NID_LRBG"], from_m)
                    self._judge_track(
                        now_us, train, given.laid._replace(permission=permission), given.usable_from_m(now_us)
                    )
        if message.nid == Told.UNCONDITIONAL_STOP:
            self.withdraw(train.id)
        elif message.nid == Told.CONDITIONAL_STOP and (given := self._given.get(train.id)):
            reference = reference_of(truth, train, message, now_us, message["Q_DIR"] != 0)
            if reference and reference.origin_m is not None:
                given.end_m = min(given.end_m, reference.origin_m + metres(message, "D_EMERGENCYSTOP") - given.origin_m)
        elif message.nid in (Told.AUTHORITY, Told.SHIFTED_AUTHORITY) and train.mode is not Mode.TR:
            self._send_authority(now_us, reckoning, message)

    def read(self, now_us: int, reckoning: Reckoning, laid: LaidAuthority) -> None:
        """A balise cannot take its MA back, so that is judged only as it is read."""
        key, promise = ("level 1 MA", reckoning.train.id), AuthorityIsSound(self._truth, reckoning, laid, now_us)
        self._promises.make(now_us, key, promise)
        self._promises.withdraw(key)
        self._judge_description(now_us, reckoning, laid, 0.0)

    def restrict(self, train: str, packets: Iterable[Packet], origin_m: float) -> None:
        for packet in (each for each in packets if each.nid in (65, 66)):
            nid, before = packet["NID_TSR"], self._restrictions.get(train, [])
            kept = self._restrictions[train] = [each for each in before if each[0] != nid or nid == _NOT_REVOCABLE]
            if packet.nid == 65:
                new = restriction_of(packet)
                kept.append((nid, new._replace(from_m=origin_m + new.from_m, to_m=origin_m + new.to_m)))

    def withdraw(self, train: str) -> None:
        self._given.pop(train, None)
        self._promises.withdraw(("MA", train))

    def forget(self, train: str) -> None:
        """It has turned, or left."""
        self.withdraw(train)
        self._restrictions.pop(train, None)
        self._through.forget(train)

    def judge_freed(self, now_us: int, reckoning: Reckoning, route: str, freed: Iterable[Stretch]) -> None:
        """The track circuits that a train is on keep others off, and its berth never had a route."""
        train = reckoning.train
        for held in (each for each in (reckoning.held, reckoning.waiting) if each):
            ahead = self._beyond_its_sections(now_us, train, held).stretches
            if any(a.up == b.up and a.overlap_m(b) > SLACK_M for a in ahead for b in freed):
                end = held.path.place(held.end_m - held.origin_m)
                text = f"route {route} was freed while train {train.id} may hold an MA over it, to {end}"
                self._hazards.add(Rule.ROUTE_FREED, now_us, (route, train.id), text)

    def judge_delivered(self, now_us: int, reckoning: Reckoning) -> None:
        """An MA that was sound when it was sent may have been long on its way."""
        train = reckoning.train
        for held in (each for each in (reckoning.held, reckoning.waiting) if each and each.since_us == now_us):
            ahead = self._beyond_its_sections(now_us, train, held)
            if unlocked := self._truth.first_unlocked(ahead, track.along(self._truth.plant, ahead).sections, SLACK_M):
                text = f"train {train.id} has an MA, but section {unlocked[1]} is not locked for it"
                self._hazards.add(Rule.FALSE_AUTHORITY, now_us, (train.id,), text)
        given = self._given.get(train.id)
        if given and given.was_moot:
            self._promises.judge(now_us, ("MA", train.id))

    def _beyond_its_sections(self, now_us: int, train: Vehicle, held: Holding) -> Path:
        from_m = max(train.odometer_m(now_us), train.berth_m) - held.origin_m
        for span in track.along(self._truth.plant, held.path).sections:
            if span.section.id in train.sections and span.from_m <= from_m + TOLERANCE_M:
                from_m = max(from_m, span.to_m)
        return held.path.cut(from_m, held.end_m - held.origin_m)

    def _send_authority(self, now_us: int, reckoning: Reckoning, message: Message) -> None:
        train = reckoning.train
        laid = lay_message(self._truth, train, message, now_us)
        if laid is None:
            text = f"the MA for train {train.id} refers to a balise group that is not in the plant"
            self._hazards.add(Rule.FALSE_AUTHORITY, now_us, (train.id,), text)
        elif laid.origin_m is None:
            self.withdraw(train.id)
        else:
            before = self._given.get(train.id)
            given = self._given[train.id] = AuthorityIsSound(self._truth, reckoning, laid, now_us)
            self._promises.make(now_us, ("MA", train.id), given)
            if before is None or before.laid is not laid:
                self._judge_description(now_us, reckoning, laid, given.usable_from_m(now_us))
            if not train.level.by_radio or self._truth.is_on_a_line(train.front(now_us)):
                self._through.offer(train.id, message["T_TRAIN"], laid, train.odometer_m(now_us) - laid.origin_m)

    def _judge_track(self, now_us: int, train: Vehicle, laid: LaidAuthority, from_m: float) -> None:
        origin_m, check = laid.origin_m or 0.0, DescriptionCheck(self._truth, laid, from_m)
        restrictions = [
            each._replace(from_m=each.from_m - origin_m, to_m=each.to_m - origin_m)
            for _, each in self._restrictions.get(train.id, ())
        ]
        speeds = check.speeds(restrictions, train.state.length_m)
        self._report(
            Rule.FALSE_DESCRIPTION, now_us, train, speed=speeds, gradient=check.gradients(), linking=check.linking()
        )

    def _report(self, rule: Rule, now_us: int, train: Vehicle, **findings: Iterator[str]) -> None:
        for what, found in findings.items():
            if text := next(found, None):
                self._hazards.add(rule, now_us, (train.id, what), f"the MA for train {train.id} {text}")

    def _judge_description(self, now_us: int, reckoning: Reckoning, laid: LaidAuthority, from_m: float) -> None:
        train, origin_m, check = reckoning.train, laid.origin_m or 0.0, DescriptionCheck(self._truth, laid, from_m)
        self._judge_track(now_us, train, laid, from_m)
        self._report(Rule.FALSE_AUTHORITY, now_us, train, mode=check.mode(), end=check.end())
        if beyond := check.run_on():
            end_m = laid.permission.end_m + beyond.length_m
            longer = LaidAuthority(laid.permission._replace(end_m=end_m), laid.path + beyond.stretches, origin_m)
            if flaw := next(AuthorityIsSound(self._truth, reckoning, longer, now_us).flaws(now_us), None):
                speed = f"{laid.permission.end_mps / KMH:.0f} km/h"
                text = (
                    f"the MA for train {train.id} ends at {speed}, not at a stand, though to stop from that {flaw.text}"
                )
                self._hazards.add(Rule.FALSE_AUTHORITY, now_us, (train.id, "limit of authority"), text)
