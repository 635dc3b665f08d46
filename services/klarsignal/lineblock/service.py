"""The line block, as we assume TDOK 2014:0694 to be.

It has one direction at a time, and turns only with the line clear and no route towards it.
"""

import math
from typing import ClassVar

from msgspec import Struct

from klarsignal.lineblock.config import LineBlockConfig
from klarsignal.lineblock.relays import Armature, RelayInterface
from klarsignal.messages.base import Message
from klarsignal.messages.control import LinkDown, LinkUp
from klarsignal.messages.field import (
    LINE_SPEED,
    Aspect,
    BreakWire,
    Direction,
    FailLamp,
    FailSection,
    LineState,
    LoseShunt,
    NeighbourRequest,
    Occupancy,
    Relay,
    Wire,
)
from klarsignal.messages.units import KMH
from klarsignal.service import Context, Timer
from klarsignal.signalling.aspects import main_aspect
from klarsignal.signalling.lineside import Outputs, TrackCircuits, TrackRelay


class LineBlock:
    Config: ClassVar[type[Struct]] = LineBlockConfig

    def __init__(self, config: LineBlockConfig) -> None:
        self._config = config
        self._circuits = TrackCircuits(config.sections, config.equipment)
        self._relays = RelayInterface(config.equipment)
        self._outputs = Outputs(config.equipment)
        self._direction = config.direction
        self._neighbour_wants_in = False
        self._failed_lamps: set[str] = set()

    def start(self, ctx: Context) -> None:
        self._settle(ctx)

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        match message:
            case Occupancy() | FailSection() | LoseShunt():
                self._circuits.sense(ctx, message)
            case Relay():
                self._relays.order(ctx, message)
            case NeighbourRequest(wanted):
                self._neighbour_wants_in = wanted
                self._settle(ctx)
            case BreakWire(wire, failed):
                self._relays.break_wire(ctx, wire, failed)
            case FailLamp(signal, failed):
                (self._failed_lamps.add if failed else self._failed_lamps.discard)(signal)
                self._settle(ctx)
            case LinkDown():
                self._relays.cut(ctx)
            case LinkUp():
                self._relays.repeat(ctx)

    def expire(self, ctx: Context, timer: Timer) -> None:
        match timer:
            case TrackRelay(section):
                self._relays.indicate(ctx, Wire.CLEAR, self._circuits.follow(ctx, timer), section)
                self._settle(ctx)
            case Armature():
                self._relays.move(ctx, timer)
                if not timer.indication:
                    self._settle(ctx)

    def _settle(self, ctx: Context) -> None:
        self._turn()
        through = self._through_mps()
        allowed_mps = self._signal(ctx, through)
        locked_out = self._direction is Direction.OUT and self._relays.is_up(Wire.WANT_OUT)
        first_out = self._config.first_out
        self._relays.indicate(ctx, Wire.LOCKED_OUT, locked_out)
        self._relays.indicate(ctx, Wire.NEXT_PROCEED, first_out is None or allowed_mps[first_out] > 0)
        ctx.publish(LineState(self._config.id, self._direction, locked_out, through > 0))

    def _turn(self) -> None:
        """Whoever has the direction keeps it for as long as they want it. That also settles two requests at once."""
        if not all(self._circuits.clear.values()) or not self._relays.is_up(Wire.LINE_OPEN):
            return
        wants_out = self._relays.is_up(Wire.WANT_OUT)
        if wants_out and not self._neighbour_wants_in:
            self._direction = Direction.OUT
        elif self._neighbour_wants_in and not wants_out and self._relays.is_up(Wire.CONSENT_IN):
            self._direction = Direction.IN

    def _through_mps(self) -> float:
        """The speed at which the first marker board may be passed. Two wires at once count as the lower."""
        speeds = (math.inf if of == LINE_SPEED else int(of) * KMH for of in self._relays.picked_up(Wire.THROUGH))
        return min(speeds, default=0.0) if self._direction is Direction.IN else 0.0

    def _signal(self, ctx: Context, through_mps: float) -> dict[str, float]:
        """Sets the lamps and the coders. Returns the speed at which each signal may be passed."""
        config, clear = self._config, self._circuits.clear
        allowed_mps = {config.marker: through_mps} if config.marker else {}
        aspects: dict[str | None, Aspect] = {}
        for block in config.blocks:
            may_proceed = block.direction is self._direction and all(clear[section] for section in block.sections)
            is_barred = block.signal.id == config.first_in and not self._relays.is_up(Wire.LINE_OPEN)
            may_proceed = may_proceed and not is_barred and block.signal.id not in self._failed_lamps
            next_proceeds = block.next_signal is None or allowed_mps.get(block.next_signal, 0.0) > 0
            aspect = aspects[block.signal.id] = main_aspect(block.signal, may_proceed, next_proceeds)
            allowed_mps[block.signal.id] = math.inf if may_proceed else 0.0
            self._outputs.show(ctx, block.signal.id, aspect)
        for coder in config.coders:
            target_mps = allowed_mps.get(coder.target or "", 0.0)
            telegram = coder.telegram(
                aspects.get(coder.group.signal, Aspect.STOP), None if target_mps == math.inf else target_mps
            )
            self._outputs.code(ctx, coder.group.id, telegram)
        for balises in config.balises:
            is_free = bool(balises.sections) and all(clear[section] for section in balises.sections)
            aspect = aspects.get(balises.signal, Aspect.STOP)
            self._outputs.transmit(ctx, balises.group, balises.telegrams(aspect, through_mps, is_free))
        return allowed_mps
