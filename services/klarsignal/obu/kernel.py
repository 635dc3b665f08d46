"""The unit's level and mode, and what follows from them and from its authority for the cab and the brakes."""

import math
from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import Final, NamedTuple

from klarsignal.messages.train import Brake, BrakeCurve, BrakeOrder, Level, Mode, Purpose, Status, Target
from klarsignal.messages.units import SECOND, micros
from klarsignal.obu import modes
from klarsignal.obu.acceptance import Filtered, Information, Situation, filtered
from klarsignal.obu.authority import HeldAuthority
from klarsignal.obu.config import ObuConfig
from klarsignal.obu.curves import Curves
from klarsignal.obu.location import LocationEstimate, Locator
from klarsignal.obu.modes import Cause
from klarsignal.obu.supervision import RELEASED, SupervisedLimits, end_of, intervention, under_authority
from klarsignal.obu.track_description import TrackDescription
from klarsignal.obu.transition import EmergencyStop, Received, Storable, Transition
from klarsignal.railway.motion.roots import TOLERANCE_MPS, reaches_speed_us
from klarsignal.semantics.authority import OnSight
from klarsignal.semantics.codes import StopAnswer
from klarsignal.semantics.orders import DEFAULT_NATIONAL

T_ACK_US: Final = 5 * SECOND
"""How long a driver may take to acknowledge after a change of level or mode (A.3.1)."""
_AT_REST: Final = (Mode.SB, Mode.PT)


class Question(Enum):
    LEVEL = auto()
    ON_SIGHT = auto()
    STAFF_RESPONSIBLE = auto()


class Override(NamedTuple):
    until_us: int
    until_m: float


class Decision(NamedTuple):
    order: BrakeOrder
    ceiling_mps: float | None
    targets: tuple[Target, ...] = ()
    status: Status = Status.NORMAL
    curves: tuple[BrakeCurve, ...] = ()


class Kernel:
    def __init__(self, config: ObuConfig, locator: Locator) -> None:
        self.level = config.level
        self.mode = Mode.SN if config.level is Level.NTC else Mode.SB
        self.national = DEFAULT_NATIONAL
        self.stops_to_answer: list[tuple[int, StopAnswer]] = []
        self.transition = Transition()
        self.description = TrackDescription(config, locator)
        self.questions: dict[Question, int | None] = {}
        """What the driver is asked to acknowledge, and by when."""
        self.contact_us = 0
        """The stamp of the RBC's last message."""
        self.exit_border_m: float | None = None
        self.staff_until_m = math.inf
        self._config, self._locator = config, locator
        self._on_sight_accepted = False
        self._override: Override | None = None
        self._halt: Purpose | None = None
        """Why the train is being brought to a stand, where its MA will then end."""
        self._trip = self._intervention = RELEASED

    def change(self, cause: Cause) -> None:
        """Entering a mode deletes what 4.10 says."""
        before, self.mode = self.mode, modes.after(self.mode, cause)
        if self.mode is before or self.mode in (Mode.FS, Mode.OS):
            return
        self.description.delete()
        self._on_sight_accepted, self._halt = False, None
        self.questions.pop(Question.ON_SIGHT, None)
        if self.mode not in (Mode.TR, Mode.PT):
            self.description.emergencies.clear()
            self.transition = Transition()
        if self.mode in (Mode.SB, Mode.SH, Mode.SN):
            self.description.forget()
        if self.mode in (Mode.SB, Mode.SH):
            self.questions.clear()

    def trip(self, target: Target) -> None:
        if modes.after(self.mode, Cause.TRIP) is not self.mode:
            self._trip = BrakeOrder(Brake.TRIP, target)
        self.change(Cause.TRIP)

    def react(self, reaction: Brake, purpose: Purpose) -> None:
        if reaction is Brake.TRIP:
            self.trip(Target(0.0, 0.0, purpose))
        elif reaction is Brake.SERVICE:
            self._halt = purpose

    def offer(self, given: Storable, now: Situation, now_us: int) -> bool:
        """Takes, stores or rejects each part. Returns whether an MA was taken or stored.

        While an MA waits it is not shown (0629-6.1a).
        """

        def part(wanted: Filtered) -> Storable:
            def passes(information: Information) -> bool:
                return filtered(information, given.by_radio, now) is wanted

            is_conditional = given.stop is not None and given.stop.place_m is not None
            stop = Information.CONDITIONAL_STOP if is_conditional else Information.UNCONDITIONAL_STOP
            restricts = bool(given.temporary or given.revoked) and passes(Information.RESTRICTION)
            return Storable(
                given.by_radio,
                given.national if given.national and passes(Information.NATIONAL_VALUES) else None,
                given.authority if given.authority and passes(Information.AUTHORITY) else None,
                *((given.temporary, given.revoked) if restricts else ((), ())),
                given.stop if given.stop and passes(stop) else None,
            )

        if (stored := part(Filtered.STORED)) != Storable(given.by_radio):
            self.transition.buffer.append(stored)
        return self._take(part(Filtered.ACCEPTED), now_us) or stored.authority is not None

    def shorten(self, received: Received, estimate: LocationEstimate) -> bool:
        """The RBC's proposal is taken only by a train in rear of its indication limit, however slow (3.8.6.1)."""
        front_m = estimate.now.odometer_m
        held = self.description.prepared(received, front_m, self.national.release_mps)
        if held is None or self.description.held is None or front_m > held.end_m:
            return False
        limits = end_of(Curves.of(self._config, self._locator, held.gradients), held)
        if any(front_m > limit.odometer_m(estimate.now.speed_mps) for limit in limits.indication):
            return False
        self.description.take(held, received, front_m)
        return True

    def acknowledge(self) -> None:
        self._on_sight_accepted |= Question.ON_SIGHT in self.questions
        if Question.STAFF_RESPONSIBLE in self.questions:
            self.change(Cause.STAFF_RESPONSIBLE)
        self.questions.clear()

    def override(self, estimate: LocationEstimate) -> None:
        """It holds back a trip for a while. In levels NTC and 0 the mode changes only with the level (5.8.3.1)."""
        now, national = estimate.now, self.national
        if now.speed_mps == 0 and self.mode is not Mode.TR:
            self._override = Override(now.at_us + micros(national.override_s), now.odometer_m + national.override_m)
            self.staff_until_m = math.inf
            if self.level.has_authorities and self.mode is not Mode.SH:
                self.change(Cause.STAFF_RESPONSIBLE)

    def look(self, estimate: LocationEstimate, in_session: bool, situation: Callable[[], Situation]) -> Decision:
        override = self._override
        if override and (estimate.is_time(override.until_us) or estimate.front_passed(override.until_m)):
            self._override = None
        self._follow_transition(estimate, in_session, situation)
        self._follow_authority(estimate)
        mode, watched = self.mode, self._watch(estimate)
        if mode is Mode.PT and self.mode is not mode:
            estimate.wake_at(estimate.now.at_us)  # Only now can it be tripped, if the new MA ends behind it.
        self._intervention, status = intervention(estimate, watched, self._intervention) if watched else _UNWATCHED
        order = [*self._reactions(estimate), RELEASED][0]
        if self._intervention != RELEASED:
            order = self._intervention
        if self.mode is Mode.TR:
            return Decision(self._trip, 0.0, (), Status.INTERVENTION)
        if watched:
            targets = tuple(limits.target for limits in watched.limits)
            curves = tuple(curve for limits in watched.limits for curve in limits.drawn)
            return Decision(order, watched.ceiling.speed_mps, targets, status, curves)
        return Decision(order, None if self.mode is Mode.SN else 0.0)

    def _take(self, given: Storable, now_us: int) -> bool:
        front_m, description = self._locator.motion.at(now_us).odometer_m, self.description
        if given.national:
            self.national = given.national
            self._locator.default_accuracy_m = given.national.accuracy_m
        for restriction in given.temporary:
            description.restrict(restriction, front_m)
        for nid in given.revoked:
            description.revoke(nid)
        match given.stop:
            case EmergencyStop(nid, None):
                description.emergencies.add(nid)
                self.trip(Target(0.0, 0.0, Purpose.EMERGENCY_STOP))
                self.stops_to_answer.append((nid, StopAnswer.UNCONDITIONAL))
            case EmergencyStop(nid, float(place_m)):
                self.stops_to_answer.append((nid, description.stop_at(nid, place_m, front_m)))
        return given.authority is not None and self._accept(given.authority, front_m)

    def _accept(self, received: Received, front_m: float) -> bool:
        if received.authority.signal_mps == 0:
            if self._override is None:
                self.trip(Target(received.reference_m, 0.0, Purpose.SIGNAL))
            return False
        held = self.description.prepared(received, front_m, self.national.release_mps)
        if held:
            self.description.take(held, received, front_m)
            self.questions.pop(Question.STAFF_RESPONSIBLE, None)
            self._override = None
        return held is not None

    def _follow_transition(
        self, estimate: LocationEstimate, in_session: bool, situation: Callable[[], Situation]
    ) -> None:
        now = estimate.now
        if not in_session:
            self.transition.forget_radio()
        if self.transition.asks_now(estimate, self.level):
            self.questions[Question.LEVEL] = None
        done = self.transition.take_place(estimate)
        if done is None:
            return
        if self.level.by_radio and not done.level.by_radio:
            self.exit_border_m = done.border_m
        elif not self.level.by_radio and not in_session:
            self.contact_us = now.at_us  # 3.16.3.4.1.1
        self.level = done.level
        if Question.LEVEL in self.questions:
            self.questions[Question.LEVEL] = now.at_us + T_ACK_US
        if not done.level.has_authorities:
            self.change(Cause.LEVEL_NTC if done.level is Level.NTC else Cause.LEVEL_0)
            return
        while self.transition.buffer:  # In the order that they came (4.8.5.5, 0629-6.1a).
            self.offer(self.transition.buffer.popleft(), situation(), now.at_us)
        if self.description.held is None and self._override:
            self.change(Cause.STAFF_RESPONSIBLE)
        elif self.description.held is None and self.mode in (Mode.SN, Mode.UN):
            self.trip(Target(done.border_m, 0.0, Purpose.NO_AUTHORITY))  # 0629-6.1d, 0629-6.2b

    def _follow_authority(self, estimate: LocationEstimate) -> None:
        description = self.description
        for reaction in description.linking.overdue(estimate):
            self.react(reaction, Purpose.LINKING)
        if held := description.held:
            description.held = held.with_timers_run(estimate, self.national.release_mps)
            description.deleted |= description.held.end_m != held.end_m
            if estimate.min_safe_passed(description.held.end_m):
                self.trip(Target(description.held.end_m, 0.0, Purpose.END_OF_AUTHORITY))
        elif self.mode is Mode.SR and self.staff_until_m < math.inf and estimate.front_passed(self.staff_until_m):
            self.trip(Target(self.staff_until_m, 0.0, Purpose.END_OF_AUTHORITY))

    def _watch(self, estimate: LocationEstimate) -> SupervisedLimits | None:
        held, national = self.description.held, self.national
        if held:
            return self._watch_authority(estimate, held)
        speed_mps = {Mode.SR: national.staff_mps, Mode.SH: national.shunting_mps, Mode.UN: national.unfitted_mps}
        if self.mode not in speed_mps:
            return None
        highest_mps = min(self._config.stock.max_speed_mps, national.override_mps if self._override else math.inf)
        ceiling = Target(0.0, min(speed_mps[self.mode], highest_mps), Purpose.SPEED_LIMIT)
        if self.mode is not Mode.SR or self.staff_until_m == math.inf:
            return SupervisedLimits(ceiling, [])
        curves = Curves.of(self._config, self._locator, ())
        return SupervisedLimits(
            ceiling, [curves.to_stop(self.staff_until_m, self.staff_until_m, 0.0, Purpose.END_OF_AUTHORITY)]
        )

    def _watch_authority(self, estimate: LocationEstimate, held: HeldAuthority) -> SupervisedLimits | None:
        ceiling = Target(0.0, self._config.stock.max_speed_mps, Purpose.SPEED_LIMIT)
        area = next((area for area in held.on_sight if not estimate.min_safe_passed(area.to_m)), None)
        speed_mps = self.national.on_sight_mps if area is None or area.speed_mps is None else area.speed_mps
        if area and self._is_on_sight(estimate, area, speed_mps):
            if self.mode in _AT_REST and not self._on_sight_accepted:
                return None
            self.change(Cause.ON_SIGHT)
            ceiling, area = Target(0.0, min(speed_mps, ceiling.speed_mps), Purpose.ON_SIGHT), None
        else:
            if area is None:
                self._on_sight_accepted = False
                self.questions.pop(Question.ON_SIGHT, None)
            self.change(Cause.AUTHORITY)
        curves = Curves.of(self._config, self._locator, held.gradients)
        watched = under_authority(curves, estimate, held, self.description.temporary, ceiling)
        if area:
            watched.limits.append(curves.to_stop(area.from_m, held.danger_m, 0.0, Purpose.ON_SIGHT))
        return watched

    def _is_on_sight(self, estimate: LocationEstimate, area: OnSight, speed_mps: float) -> bool:
        """Inside the area the mode changes at once (5.9.2). Before it, only when the driver acknowledges (5.9.3)."""
        now = estimate.now
        if self._on_sight_accepted and estimate.front_passed(area.from_m - area.acknowledge_m):
            return True
        self._on_sight_accepted = False
        if estimate.max_safe_passed(area.from_m):
            if self.mode is not Mode.OS:
                self.questions[Question.ON_SIGHT] = None if self.mode in _AT_REST else now.at_us + T_ACK_US
            return True
        estimate.wake_at(reaches_speed_us(now, speed_mps))
        if estimate.front_passed(area.from_m - area.acknowledge_m) and now.speed_mps <= speed_mps + TOLERANCE_MPS:
            self.questions.setdefault(Question.ON_SIGHT, None)
        return False

    def _reactions(self, estimate: LocationEstimate) -> Iterator[BrakeOrder]:
        """To a driver who does not acknowledge (5.10.4.2), a silent RBC (3.16.3.4) and a missed group (3.16.2.6)."""
        now, national, halt = estimate.now, self.national, self._halt
        if any(by_us is not None and estimate.is_time(by_us) for by_us in self.questions.values()):
            yield BrakeOrder(Brake.SERVICE, Target(0.0, 0.0, Purpose.NO_ACKNOWLEDGEMENT))
        supervised = self.description.held and self.level.by_radio and national.contact_reaction is not Brake.NONE
        if supervised and national.contact_s and estimate.is_time(self.contact_us + micros(national.contact_s)):
            halt = Purpose.NO_RADIO
            if national.contact_reaction is Brake.TRIP:
                self.trip(Target(0.0, 0.0, halt))
        if halt and now.speed_mps > 0:
            yield BrakeOrder(Brake.SERVICE, Target(0.0, 0.0, halt))
        elif halt:
            self._halt = None
            self.description.cut_to(now.odometer_m)
            if self.description.deleted:
                # The brake holds until the next look, when the cab shows the new end of authority.
                estimate.wake_at(now.at_us)
                yield BrakeOrder(Brake.SERVICE, Target(0.0, 0.0, halt))


_UNWATCHED: Final = (RELEASED, Status.NORMAL)
