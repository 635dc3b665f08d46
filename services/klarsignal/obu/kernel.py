"""The unit's level, mode and authority, and what follows from them for the cab and the brakes."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import Final, NamedTuple

from klarsignal.meaning.authority import OnSight
from klarsignal.messages.train import Brake, BrakeOrder, Level, Mode, Purpose, Target
from klarsignal.messages.units import SECOND, micros
from klarsignal.motion.roots import TOLERANCE_MPS, reaches_speed_us
from klarsignal.obu import modes
from klarsignal.obu.authority import Held, hold
from klarsignal.obu.config import ObuConfig
from klarsignal.obu.location import Locator, Outlook
from klarsignal.obu.modes import Cause
from klarsignal.obu.supervision import RELEASED, Supervised, intervention, supervised
from klarsignal.obu.transition import Received, Transition

T_ACK_US: Final = 5 * SECOND
"""How long a driver may take to acknowledge after a change of level or mode (A.3.1)."""


class Question(Enum):
    LEVEL = auto()
    ON_SIGHT = auto()


class Verdict(NamedTuple):
    order: BrakeOrder
    ceiling_mps: float | None
    targets: tuple[Target, ...] = ()


class Kernel:
    def __init__(self, config: ObuConfig, locator: Locator) -> None:
        self.level = config.level
        self.mode = Mode.SN if config.level is Level.NTC else Mode.SB
        self.national = config.national
        self.transition = Transition()
        self.held: Held | None = None
        self.questions: dict[Question, int | None] = {}
        """What the driver is asked to acknowledge, and by when."""
        self.contact_us = 0
        """The stamp of the RBC's last message."""
        self.description_deleted = False
        self.exit_border_m: float | None = None
        self._config, self._locator = config, locator
        self._on_sight_accepted = False
        self._trip = self._intervention = RELEASED

    def offer(self, received: Received, now_us: int) -> bool:
        """An MA counts in level 2, waits if that level is announced, and is rejected otherwise (4.8.3)."""
        announced = self.transition.announced
        if self.level is Level.L2:
            return self._accept(received, now_us)
        if announced and announced.level is Level.L2:
            self.transition.buffer.append(received)
        return announced is not None

    def acknowledge(self) -> None:
        self._on_sight_accepted |= Question.ON_SIGHT in self.questions
        self.questions.clear()

    def look(self, outlook: Outlook) -> Verdict:
        self._follow_transition(outlook)
        if self.mode is not Mode.TR and self.held:
            self._follow_authority(outlook, self.held)
        watched = self._watch(outlook, self.held) if self.mode is not Mode.TR and self.held else None
        self._intervention = intervention(outlook, watched, self._intervention) if watched else RELEASED
        orders = [self._intervention, *self._reactions(outlook)]
        if self.mode is Mode.TR:
            return Verdict(self._trip, 0.0)
        order = next((order for order in orders if order is not RELEASED), RELEASED)
        if watched:
            return Verdict(order, watched.ceiling.speed_mps, tuple(limits.target for limits in watched.limits))
        return Verdict(order, None if self.mode is Mode.SN else 0.0)

    def _accept(self, received: Received, now_us: int) -> bool:
        new, lrbg_m, stamped_us = received
        held = hold(new, lrbg_m, stamped_us, self.held, self._config.stock.length_m, self.national.release_mps)
        if self.mode is Mode.TR or not held.covers(self._locator.motion.at(now_us).odometer_m):
            return False
        self.held = held
        self._locator.linked_accuracy_m.update((group.nid_lrbg, group.accuracy_m) for group in new.linking)
        return True

    def _follow_transition(self, outlook: Outlook) -> None:
        now = outlook.now
        if self.transition.asks_now(outlook):
            self.questions[Question.LEVEL] = None
        done = self.transition.take_place(outlook)
        if done is None:
            return
        self.level = done.level
        if Question.LEVEL in self.questions:
            self.questions[Question.LEVEL] = now.at_us + T_ACK_US
        if done.level is Level.NTC:
            self.held, self.exit_border_m = None, done.border_m
            self.mode = modes.after(self.mode, Cause.LEVEL_NTC)
            return
        while self.transition.buffer:
            self._accept(self.transition.buffer.popleft(), now.at_us)
        if self.held is None:
            self._trip_for(Target(done.border_m, 0.0, Purpose.NO_AUTHORITY))

    def _follow_authority(self, outlook: Outlook, held: Held) -> None:
        self.held = held.with_timers_run(outlook, self.national.release_mps)
        self.description_deleted |= self.held.end_m != held.end_m
        if outlook.min_safe_passed(self.held.end_m):
            self._trip_for(Target(self.held.end_m, 0.0, Purpose.END_OF_AUTHORITY))

    def _watch(self, outlook: Outlook, held: Held) -> Supervised:
        area = next((area for area in held.on_sight if not outlook.min_safe_passed(area.to_m)), None)
        if area is None:
            self._on_sight_accepted = False
            self.mode = modes.after(self.mode, Cause.AUTHORITY)
            return supervised(self._config, outlook, held, None, None)
        speed_mps = self.national.on_sight_mps if area.speed_mps is None else area.speed_mps
        if self._is_on_sight(outlook, area, speed_mps):
            self.mode = modes.after(self.mode, Cause.ON_SIGHT)
            return supervised(self._config, outlook, held, speed_mps, None)
        self.mode = modes.after(self.mode, Cause.AUTHORITY)
        return supervised(self._config, outlook, held, None, area.from_m)

    def _is_on_sight(self, outlook: Outlook, area: OnSight, speed_mps: float) -> bool:
        """Inside the area the mode changes at once (5.9.2). Before it, only when the driver acknowledges (5.9.3)."""
        now = outlook.now
        if self._on_sight_accepted:
            return True
        if outlook.max_safe_passed(area.from_m):
            if self.mode is not Mode.OS:
                self.questions[Question.ON_SIGHT] = now.at_us + T_ACK_US
            return True
        outlook.wake_at(reaches_speed_us(now, speed_mps))
        if outlook.front_passed(area.from_m - area.acknowledge_m) and now.speed_mps <= speed_mps + TOLERANCE_MPS:
            self.questions.setdefault(Question.ON_SIGHT, None)
        return False

    def _reactions(self, outlook: Outlook) -> Iterator[BrakeOrder]:
        """To a driver who does not acknowledge (5.10.4.2), and to an RBC that is silent (3.16.3.4)."""
        now, national = outlook.now, self.national
        if any(by_us is not None and outlook.is_time(by_us) for by_us in self.questions.values()):
            yield BrakeOrder(Brake.SERVICE, Target(0.0, 0.0, Purpose.NO_ACKNOWLEDGEMENT))
        if self.held is None or national.contact_s is None or national.contact_reaction is Brake.NONE:
            return
        if not outlook.is_time(self.contact_us + micros(national.contact_s)):
            return
        silence = Target(0.0, 0.0, Purpose.NO_RADIO)
        if national.contact_reaction is Brake.TRIP:
            self._trip_for(silence)
        elif now.speed_mps > 0:
            yield BrakeOrder(Brake.SERVICE, silence)
        elif self.held.end_m > now.odometer_m:
            danger_m = now.odometer_m + self._locator.doubt_m(now.odometer_m)
            self.held, self.description_deleted = self.held.withdrawn_to(now.odometer_m, danger_m, 0.0), True
            outlook.wake_at(now.at_us)

    def _trip_for(self, target: Target) -> None:
        self.mode, self.held = modes.after(self.mode, Cause.TRIP), None
        self._trip = BrakeOrder(Brake.TRIP, target)
