"""An outside unit's state, as the messages that our own unit would send to the train and to ATC."""

from collections.abc import Iterator

from klarsignal.connect.gateway.train_side import Goal, UnitReport
from klarsignal.messages.base import Message
from klarsignal.messages.train import Brake, BrakeOrder, EtcsCab, Level, LevelReport, Mode, Purpose, Target
from klarsignal.semantics.balise_group import read_group
from klarsignal.semantics.orders import read_level_order

_BRAKES = {"none": Brake.NONE, "service": Brake.SERVICE, "emergency": Brake.EMERGENCY}


class Display:
    def __init__(self) -> None:
        self.state: UnitReport | None = None
        self._announced: Level | None = None
        self._last_end: Target | None = None
        self._last_mode = Mode.SB
        self._told: dict[type[Message], Message] = {BrakeOrder: BrakeOrder(Brake.NONE)}

    def read(self, telegrams: tuple[bytes, ...]) -> None:
        """ATC starts up at the announcement, which a foreign unit has no way to pass on."""
        group = read_group(telegrams)
        if group and (packet := group.packet(41)) and (order := read_level_order(packet)):
            self._announced = order.level

    def changes(self, radio: bool, front_m: float) -> Iterator[Message]:
        state = self.state
        if state is None:
            return
        if self._announced is state.level:
            self._announced = None
        targets = tuple(map(_target, state.targets))
        cab = EtcsCab(state.level, state.mode, radio, state.permitted_mps, targets, state.asks)
        for message in (cab, self._order(state, front_m), LevelReport(state.level, self._announced, state.mode)):
            if self._told.get(type(message)) != message:
                self._told[type(message)] = message
                yield message
        if state.mode is not Mode.TR:
            self._last_end = next((target for target in targets if target.speed_mps == 0), None)
            self._last_mode = state.mode

    def _order(self, state: UnitReport, front_m: float) -> BrakeOrder:
        brake, before = _BRAKES[state.brake], self._told[BrakeOrder]
        if brake is Brake.EMERGENCY and state.mode is Mode.TR:
            brake = Brake.TRIP
        if brake is Brake.NONE or state.brakes_for:
            return BrakeOrder(brake, _target(state.brakes_for) if state.brakes_for else None)
        if isinstance(before, BrakeOrder) and before.brake is brake:
            return before
        return BrakeOrder(brake, self._tripped_by(state, front_m) if brake is Brake.TRIP else None)

    def _tripped_by(self, state: UnitReport, front_m: float) -> Target | None:
        """Only what its own states prove: it has passed the stop that it showed, or changed level into a trip."""
        if self._last_end and self._last_end.odometer_m <= front_m:
            return self._last_end
        has_entered = self._last_mode in (Mode.SN, Mode.UN) and state.level not in (Level.NTC, Level.L0)
        return Target(front_m, 0.0, Purpose.NO_AUTHORITY) if has_entered else None


def _target(goal: Goal) -> Target:
    purpose = goal.purpose or (Purpose.SPEED_LIMIT if goal.speed_mps else Purpose.END_OF_AUTHORITY)
    return Target(goal.distance_m, goal.speed_mps, purpose, goal.release_mps, goal.approach, goal.place_m)
