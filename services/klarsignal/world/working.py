"""A driver's working: the movements to make, the answers to give in the cab, and the signals to pass at stop."""

import math
from enum import Enum, auto

from msgspec.structs import replace

from klarsignal.messages import addresses
from klarsignal.messages.routes import Assistance, Help, Instruction, PlanTrain
from klarsignal.messages.track import Segment
from klarsignal.messages.train import STOP_BY_HAND, DriverAction, DriverInput, Dwell, EtcsCab, Mode, SelectLevel
from klarsignal.messages.units import micros
from klarsignal.service import Context
from klarsignal.world.config import Movement, TimetabledStop, TrainSetup
from klarsignal.world.driver import Driver
from klarsignal.world.way_ahead import WayAhead

ARRIVED_WITHIN_M = 150.0
"""A train that stands this close before a signal stands at it."""
_CALLS_FOR_LEAVE = 2
_ENDS_HERE_M = 50.0
_TURNS_BY_HAND_S = 60.0


class Waiting(Enum):
    FOR_NEXT_MOVEMENT = auto()
    FOR_PERMISSION = auto()


class Working:
    def __init__(self, train: str, setup: TrainSetup) -> None:
        self.passing: str | None = None
        """The signal that the driver has leave to pass at stop."""
        self.on_sight = False
        """From that leave until the next signal."""
        self.due_us: int | None = None
        self.dwells_until_us: int | None = None
        self._stops = setup.movements[0].stops
        """Those that the movement has yet to leave."""
        self._train, self._setup = train, setup
        self._index = 0
        self.by_hand: tuple[Movement, ...] = ()
        """Its movements, once a person has had it change ends. The odometer then no longer tells its planned way."""
        self._waiting: Waiting | None = None
        self._may_pass = set(setup.passes_stop_at)
        self._instructed: set[Instruction] = set()
        """What a person has told the driver, and is yet to be done."""
        self._asked: DriverInput | None = None
        self._has_asked_for_ma = self._has_waited_with_radio = False
        self._calls = (0.0, 0)
        """Where the driver last called from, and how often."""
        self._left_from_m: float | None = None
        self._is_leaving = False
        """The cab has yet to show the override."""

    @property
    def _movements(self) -> tuple[Movement, ...]:
        return self.by_hand or self._setup.movements

    @property
    def movement(self) -> Movement:
        return self._movements[self._index]

    @property
    def stop_m(self) -> float | None:
        """Where the driver stops whatever the signals say."""
        is_last = self._index == len(self._movements) - 1
        return None if is_last and not self.movement.shunting else self.movement.end_m

    @property
    def next_stop_m(self) -> float | None:
        return self._stops[0].target_m if self._stops else None

    def add_stop(self, target_m: float, dwell_s: float) -> None:
        """Any stand before that place counts. If another stop comes first, this one is made there, after it."""
        stops = self._stops
        first = stops[:1] if stops and (self.dwells_until_us is not None or stops[0].target_m <= target_m) else ()
        added = TimetabledStop(STOP_BY_HAND, first[0].target_m if first else target_m, math.inf, dwell_s)
        self._stops = (*first, added, *stops[len(first) :])

    def dwell(self, ctx: Context, now: Segment) -> None:
        """A stop lasts for its dwell, and at least until its departure time."""
        if self.dwells_until_us is not None and self.dwells_until_us <= now.at_us:
            self._stops, self.dwells_until_us = self._stops[1:], None
        if self._stops and self.dwells_until_us is None and now.speed_mps == 0:
            stop = self._stops[0]
            if stop.target_m - now.odometer_m <= stop.within_m:
                self.dwells_until_us = max(now.at_us + max(1, micros(stop.dwell_s)), stop.departs_us)
                ctx.publish(Dwell(self._train, stop.name, self.dwells_until_us))

    @property
    def is_paused(self) -> bool:
        return self._waiting is Waiting.FOR_NEXT_MOVEMENT

    def is_there(self, now: Segment) -> bool:
        end_m = self.movement.end_m
        return end_m is not None and end_m - now.odometer_m <= ARRIVED_WITHIN_M

    def wants_to_go_on(self, now: Segment) -> bool:
        is_meant_to_stand = self.is_there(now) or self.is_paused or self.dwells_until_us is not None
        return bool(self.movement.routes) and not is_meant_to_stand

    def seek_radio(self, ctx: Context, cab: EtcsCab, driver: Driver, now: Segment) -> None:
        """A unit that has missed a group may never call the RBC, or never ask it for the MA into level 2."""
        waits = driver.waits_to_enter(now)
        if not cab.radio and (waits or (cab.level.by_radio and cab.mode not in (Mode.SH, Mode.TR))):
            self._press(ctx, DriverInput.CALL_RBC)
        elif waits and self._has_waited_with_radio:
            self._press(ctx, DriverInput.OVERRIDE)
            driver.get_leave_to_enter()
            ctx.publish(Assistance(self._train, Help.OVERRIDE))
        self._has_waited_with_radio = waits and (cab.radio or self._has_waited_with_radio)

    def seek_leave(self, ctx: Context, cab: EtcsCab, now: Segment, ahead: WayAhead, is_on_a_line: bool) -> bool:
        """A unit that has missed groups may be left in the wrong level, or with no MA where no RBC gives one.

        Returns whether the driver now goes on, on sight. That takes two calls from one stand, and is tried once.
        """
        calls = self._calls[1] + 1 if self._calls[0] == now.odometer_m else 1
        self._calls = (now.odometer_m, calls)
        if calls < _CALLS_FOR_LEAVE or self._left_from_m == now.odometer_m or cab.mode in (Mode.TR, Mode.SH, Mode.SB):
            return False
        due = next((level for from_m, level in reversed(self._setup.levels) if from_m < now.odometer_m), cab.level)
        is_wrong = due is not cab.level and (not ahead.has_lamps if due.by_radio else is_on_a_line)
        ends_here = any(not each.speed_mps and each.odometer_m - now.odometer_m < _ENDS_HERE_M for each in cab.targets)
        is_between_signals = is_on_a_line and ahead.signal_m - now.odometer_m > ARRIVED_WITHIN_M
        has_overrun = cab.mode is Mode.PT and is_on_a_line and ahead.has_lamps
        is_left = has_overrun or (ends_here and is_between_signals)
        if not is_wrong and not (is_left and (cab.radio or not cab.level.by_radio)):
            return False
        self._left_from_m, self.on_sight, self._is_leaving = now.odometer_m, True, True
        self._press(ctx, DriverInput.OVERRIDE)
        if is_wrong:
            ctx.send(addresses.obu(self._train), SelectLevel(due))
        ctx.publish(Assistance(self._train, Help.SELECT_LEVEL if is_wrong else Help.GO_ON_SIGHT))
        return True

    def get_leave_to_pass(self, ctx: Context, signal: str) -> None:
        if signal not in self._may_pass and signal != self.passing:
            self._may_pass.add(signal)
            ctx.publish(Assistance(self._train, Help.PASS_BOARD))

    def instruct(self, instruction: Instruction) -> None:
        self._instructed.add(instruction)

    @property
    def is_told_to_turn(self) -> bool:
        return Instruction.TURN in self._instructed

    def turn_here(self, front_m: float) -> None:
        """The movement ends here, and one the other way follows. An order during a change of ends is that change."""
        self._instructed.discard(Instruction.TURN)
        if self.movement.end_m is None:
            back = Movement(shunting=self.movement.shunting, turn=True, after_s=_TURNS_BY_HAND_S)
            self.by_hand = (*self.by_hand[: self._index], replace(self.movement, end_m=front_m), back)

    def begin(self, ctx: Context) -> None:
        """A later movement with no routes is announced too, which ends the plan of the one before."""
        movement = self.movement
        if movement.routes or (self._index > 0 and not self.by_hand):
            routes, length_m = movement.routes, self._setup.stock.length_m
            plan = PlanTrain(self._train, routes, movement.not_before_us, length_m, movement=self._index)
            ctx.send(addresses.DISPATCHER, plan)

    def answer(self, ctx: Context, cab: EtcsCab, sees_vehicle: bool) -> None:
        """Each question is answered once. A driver does not call the track free while a vehicle is in sight."""
        asks, driver = cab.asks, self._setup.driver
        self._is_leaving &= cab.mode is Mode.FS
        if cab.mode is not Mode.TR:
            self._instructed.discard(Instruction.RECOVER)
        if asks is None or self._withholds(asks, sees_vehicle):
            self._asked = None
        elif asks is not self._asked:
            self._asked = asks
            if asks is DriverInput.START:
                self._press(ctx, DriverInput.SHUNT if self.movement.shunting else asks)
            else:
                self._press(ctx, asks, driver.permission_s if asks in _AFTER_A_CALL else driver.acknowledges_after_s)
        if self.on_sight and cab.mode is Mode.FS and self.passing is None and not self._is_leaving:
            self.on_sight = False

    def pass_signal(self, signal: str) -> None:
        self.on_sight &= signal == self.passing
        self.passing = None

    def attend(self, ctx: Context, now: Segment, held_at: str | None, cab: EtcsCab | None) -> bool:
        """`held_at` is the signal at stop that the train stands at. Returns whether the next movement begins now."""
        waiting = self._reason_to_wait(now, held_at)
        if waiting is not self._waiting:
            self._waiting, self.due_us = waiting, None
            if waiting is Waiting.FOR_PERMISSION:
                self.due_us = now.at_us + micros(self._setup.driver.permission_s)
            elif waiting:
                following = self._movements[self._index + 1]
                self.due_us = now.at_us + max(1, micros(following.after_s))
                self._press(ctx, DriverInput.CLOSE_DESK)
        can_ask = cab is not None and cab.mode is Mode.SR and (cab.radio or not cab.level.by_radio)
        wants_ma = held_at is not None and waiting is None and can_ask
        if wants_ma and not self._has_asked_for_ma:
            self._press(ctx, DriverInput.START)
        self._has_asked_for_ma = wants_ma
        if self.due_us is None or self.due_us > now.at_us:
            return False
        self._waiting = self.due_us = None
        if waiting is Waiting.FOR_PERMISSION:
            self.passing, self.on_sight = held_at, True
            self._may_pass.discard(held_at or "")
            self._instructed.discard(Instruction.PASS)
            self._press(ctx, DriverInput.OVERRIDE)
            ctx.send(addresses.atc(self._train), DriverAction(DriverInput.OVERRIDE))
            return False
        self._index += 1
        self._stops = self.movement.stops
        self._press(ctx, DriverInput.OPEN_OTHER_DESK if self.movement.turn else DriverInput.OPEN_DESK)
        if self.movement.turn and not self._setup.etcs:
            ctx.send(addresses.atc(self._train), DriverAction(DriverInput.OPEN_OTHER_DESK))
        self.begin(ctx)
        return True

    def _withholds(self, answer: DriverInput, sees_vehicle: bool) -> bool:
        if answer is DriverInput.TRACK_AHEAD_FREE:
            return sees_vehicle
        return answer is DriverInput.ACKNOWLEDGE_TRIP and not (
            self._setup.recovers or Instruction.RECOVER in self._instructed
        )

    def _reason_to_wait(self, now: Segment, held_at: str | None) -> Waiting | None:
        end_m = self.movement.end_m
        if now.speed_mps > 0 or self.dwells_until_us is not None:
            return None
        has_arrived = end_m is not None and 0 <= end_m - now.odometer_m <= ARRIVED_WITHIN_M
        if has_arrived and self._index + 1 < len(self._movements):
            return Waiting.FOR_NEXT_MOVEMENT
        may_pass = held_at in self._may_pass or (held_at is not None and Instruction.PASS in self._instructed)
        return Waiting.FOR_PERMISSION if may_pass else None

    def _press(self, ctx: Context, action: DriverInput, after_s: float = 0.0) -> None:
        if self._setup.etcs:
            ctx.send(addresses.obu(self._train), DriverAction(action), micros(after_s))


_AFTER_A_CALL = (DriverInput.ACKNOWLEDGE_TRIP,)
