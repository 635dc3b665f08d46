"""The relay interface (0629 8.2). Each wire ends in a relay, which takes time to pick up and to drop."""

from collections.abc import Iterator

from klarsignal.messages.addresses import INTERLOCKING
from klarsignal.messages.field import Relay, RelayStuck, StickRelay, Wire
from klarsignal.messages.units import micros
from klarsignal.railway.plant.settings import Equipment
from klarsignal.service import Context, Timer
from klarsignal.service.sets import include


class Armature(Timer, frozen=True):
    """A relay, and the time that it takes to follow its coil."""

    wire: Wire
    of: str
    indication: bool
    """Its contact is read by the interlocking; otherwise by the line block."""


class RelayInterface:
    """A pulse shorter than a relay's time does not move it."""

    def __init__(self, equipment: Equipment, in_service: bool = True) -> None:
        self._pick_up_us, self._drop_us = micros(equipment.relay_pick_up_s), micros(equipment.relay_drop_s)
        self._coils: dict[Armature, bool] = {}
        self._contacts: dict[Armature, bool] = {}
        self._fed: dict[Armature, bool] = {}
        """What is put on each wire, which a broken one does not bring to its coil."""
        self._broken: set[Wire] = set()
        self._stuck: set[tuple[Wire, str]] = set()
        self._wrongly_up: set[Armature] = set()
        line_open = Armature(Wire.LINE_OPEN, "", False)
        self._fed[line_open] = self._coils[line_open] = self._contacts[line_open] = in_service

    def order(self, ctx: Context, relay: Relay) -> None:
        self._feed(ctx, Armature(relay.wire, relay.of, False), relay.energised)

    def indicate(self, ctx: Context, wire: Wire, energised: bool, of: str = "") -> None:
        self._feed(ctx, Armature(wire, of, True), energised)

    def move(self, ctx: Context, armature: Armature) -> None:
        picked_up = self._contacts[armature] = self._coils[armature]
        if armature.indication:
            ctx.send(INTERLOCKING, Relay(armature.wire, picked_up, armature.of))

    def picked_up(self, wire: Wire) -> Iterator[str]:
        """Which of the orders of this kind are up."""
        return (relay.of for relay, up in self._contacts.items() if up and relay.wire is wire)

    def is_up(self, wire: Wire) -> bool:
        return self._contacts.get(Armature(wire, "", False), False)

    def cut(self, ctx: Context, only: Wire | None = None) -> None:
        """The cable from the interlocking is dead, or its wires of one kind."""
        for armature in list(self._fed):
            if not armature.indication and only in (None, armature.wire):
                self._feed(ctx, armature, False)

    def break_wire(self, ctx: Context, wire: Wire, broken: bool) -> None:
        include(self._broken, wire, broken)
        self._feed_again(ctx)

    def stick(self, ctx: Context, fault: StickRelay) -> None:
        include(self._stuck, (fault.wire, fault.of), fault.failed)
        self._feed_again(ctx)

    def repeat(self, ctx: Context) -> None:
        for armature, picked_up in self._contacts.items():
            if armature.indication:
                ctx.send(INTERLOCKING, Relay(armature.wire, picked_up, armature.of))

    def _feed_again(self, ctx: Context) -> None:
        for armature, energised in list(self._fed.items()):
            self._feed(ctx, armature, energised)

    def _is_stuck_up(self, armature: Armature) -> bool:
        """As a welded contact is: it has to pick up first."""
        sticks = (armature.wire, "") in self._stuck or (armature.wire, armature.of) in self._stuck
        return sticks and self._contacts.get(armature, False)

    def _feed(self, ctx: Context, armature: Armature, energised: bool) -> None:
        self._fed[armature] = energised
        energised = energised and armature.wire not in self._broken
        is_stuck_up = not energised and self._is_stuck_up(armature)
        if is_stuck_up != (armature in self._wrongly_up):
            include(self._wrongly_up, armature, is_stuck_up)
            ctx.report(RelayStuck(f"{armature.wire} {armature.of}".strip(), armature.wire, armature.of, is_stuck_up))
        energised = energised or is_stuck_up
        if self._coils.get(armature, False) == energised:
            return
        self._coils[armature] = energised
        if self._contacts.get(armature, False) == energised:
            ctx.cancel_timer(armature)
        else:
            ctx.set_timer(armature, ctx.now_us + (self._pick_up_us if energised else self._drop_us))
