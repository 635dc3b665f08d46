"""The lamps that a controller or a line block drives, with the auxiliary signals that follow them (0625 8.2, 10)."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Final

from klarsignal.messages.field import Aspect, FailLamp, LampAlarm
from klarsignal.messages.units import micros
from klarsignal.railway.plant.objects import Auxiliary, AuxiliaryKind
from klarsignal.railway.signalling.aspect_meanings import FAST_MPS, SLOW_MPS, announced_mps
from klarsignal.railway.signalling.lamps import Lit, lit
from klarsignal.railway.signalling.lineside import Outputs
from klarsignal.service import Context, Timer

DEPARTURE_S: Final = 10.0
_DISTANTS: Final = {FAST_MPS: Aspect.DISTANT_80, SLOW_MPS: Aspect.DISTANT_40}
_AT_SITES: Final = {
    # Kind: (while the site is safe, otherwise)
    AuxiliaryKind.LEVEL_CROSSING: (Aspect.PASS, Aspect.STOP),  # 0625-10.4
    AuxiliaryKind.LEVEL_CROSSING_DISTANT: (Aspect.PASS, Aspect.DISTANT_STOP),  # 0625-10.4
    AuxiliaryKind.BRIDGE: (Aspect.PASS, Aspect.STOP),  # 0625-10.5a
    AuxiliaryKind.LANDSLIDE: (Aspect.DARK, Aspect.STOP),  # 0625-10.2
    AuxiliaryKind.LANDSLIDE_DISTANT: (Aspect.DARK, Aspect.DISTANT_STOP),  # 0625-10.2
}
_WITH_A_PROCEED: Final = {
    AuxiliaryKind.REPEATER: Aspect.REPEAT,  # 0625-10.3a
    AuxiliaryKind.DIRECTION: Aspect.DIRECTION,  # 0625-10.6.3
}


class DepartureEnds(Timer, frozen=True):
    signal: str


class Masts:
    def __init__(self, signals: Iterable[Lit], outputs: Outputs) -> None:
        self._signals, self._outputs = {signal.id: signal for signal in signals}, outputs
        self.failed: defaultdict[str, dict[str, None]] = defaultdict(dict)
        """Each signal's failed lamps."""
        self._ordered: dict[str, tuple[Aspect, str]] = {}
        self._ending: set[str] = set()
        """The departure signals whose A is on its last seconds."""
        self._followers: defaultdict[str | None, list[Auxiliary]] = defaultdict(list)
        for signal in self._signals.values():
            if isinstance(signal, Auxiliary):
                self._followers[signal.of].append(signal)

    def show(self, ctx: Context, name: str, ordered: Aspect, legend: str = "") -> Aspect:
        """Returns what the lamps show. `legend` is the route's end. With stop, its proceed has been withdrawn."""
        self._ordered[name] = ordered, legend
        aspect = lit(self._signals[name], ordered, self.failed[name])
        self._outputs.show(ctx, name, aspect, legend if aspect is Aspect.DIRECTION else "")
        for follower in self._followers[name]:
            self._follow(ctx, follower, aspect, legend)
        return aspect

    def follow_site(self, ctx: Context, site: str, is_safe: bool) -> None:
        for follower in self._followers[site]:
            self.show(ctx, follower.id, _AT_SITES[follower.kind][not is_safe])

    def fail(self, ctx: Context, fault: FailLamp) -> None:
        failed = self.failed[fault.signal]
        if fault.failed:
            failed[fault.lamp] = None
        else:
            failed.pop(fault.lamp, None)
        ctx.publish(LampAlarm(fault.signal, bool(failed)))
        self.show(ctx, fault.signal, *self._ordered.get(fault.signal, (Aspect.DARK, "")))

    def expire(self, ctx: Context, timer: DepartureEnds) -> None:
        self._ending.discard(timer.signal)
        self.show(ctx, timer.signal, Aspect.DARK)

    def _follow(self, ctx: Context, follower: Auxiliary, main: Aspect, legend: str) -> None:
        name, speed_mps = follower.id, announced_mps(main)
        if follower.kind is AuxiliaryKind.DEPARTURE:
            self._depart(ctx, name, speed_mps > 0, bool(legend))
        elif follower.kind in _WITH_A_PROCEED:
            self.show(ctx, name, _WITH_A_PROCEED[follower.kind] if speed_mps else Aspect.DARK, legend)
        else:
            self.show(ctx, name, _DISTANTS.get(speed_mps, Aspect.DISTANT_STOP))  # 0625-8.2

    def _depart(self, ctx: Context, name: str, proceeds: bool, has_route: bool) -> None:
        """0625-10.6.1. The A outlasts a proceed that its train has used. One that is withdrawn turns it to red."""
        before, _ = self._ordered.get(name, (Aspect.DARK, ""))
        if proceeds or (has_route and before is not Aspect.DARK):
            self._ending.discard(name)
            ctx.cancel_timer(DepartureEnds(name))
            self.show(ctx, name, Aspect.DEPART if proceeds else Aspect.STOP)
        elif before is not Aspect.DEPART:
            self.show(ctx, name, Aspect.DARK)
        elif name not in self._ending:
            self._ending.add(name)
            ctx.set_timer(DepartureEnds(name), ctx.now_us + micros(DEPARTURE_S))
