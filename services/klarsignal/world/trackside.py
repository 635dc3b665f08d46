"""The state of the track itself: blades, lamps, coded groups, and which wheels are on which track circuit."""

from klarsignal.messages.field import (
    Aspect,
    CoderState,
    Occupancy,
    PointsDetected,
    PointsState,
    SetCoder,
    ShowAspect,
    SignalState,
    ThrowPoints,
)
from klarsignal.messages.track import Lie
from klarsignal.messages.train import SetBalises
from klarsignal.messages.units import micros
from klarsignal.railway.signalling.lamps import Lit, most_restrictive, pictures
from klarsignal.service import Context, Timer
from klarsignal.world.config import WorldConfig


class BladesArrive(Timer, frozen=True):
    points: str


class Trackside:
    def __init__(self, config: WorldConfig) -> None:
        self.config = config
        self.plant = config.plant
        self.lies: dict[str, Lie | None] = {points.id: points.lie for points in config.plant.movables.values()}
        self.aspects: dict[str, Aspect] = {}
        self.atc_telegrams = dict(config.atc_telegrams)
        self._heading: dict[str, Lie] = {}
        self._trains_on = dict.fromkeys(config.section_owners, 0)

    def start(self, ctx: Context) -> None:
        for points, lie in self.lies.items():
            ctx.publish(PointsState(points, lie))

    def report(self, ctx: Context, owner: str | None = None) -> None:
        """Tells an owner, or all of them, what its track circuits and point machines sense."""
        for section, address in self.config.section_owners.items():
            if owner in (None, address):
                ctx.send(address, Occupancy(section, self._trains_on[section] > 0))
        for points, address in self.config.points_owners.items():
            if owner in (None, address):
                ctx.send(address, PointsDetected(points, self.lies[points]))

    def count(self, ctx: Context, section: str, change: int) -> None:
        """A train's front has run onto the section (+1), or its rear has left it (-1)."""
        before = self._trains_on[section]
        self._trains_on[section] += change
        if (before > 0) != (before + change > 0):
            ctx.send(self.config.section_owners[section], Occupancy(section, before == 0))

    def show(self, ctx: Context, order: ShowAspect) -> None:
        self.aspects[order.signal] = order.aspect
        lamps = pictures(self._signal(order.signal)).get(order.aspect, ())
        ctx.publish(SignalState(order.signal, order.aspect, lamps, order.legend))

    def at_rest(self, owner: str) -> list[ShowAspect | SetCoder | SetBalises]:
        """What its lamps and coders fall to when it no longer drives them."""
        config = self.config
        return [
            *(ShowAspect(name, most_restrictive(self._signal(name))) for name in _of(owner, config.signal_owners)),
            *(SetCoder(name, config.atc_telegrams[name]) for name in _of(owner, config.coder_owners)),
            *(SetBalises(name, config.telegrams[name]) for name in _of(owner, config.balise_owners)),
        ]

    def code(self, ctx: Context, order: SetCoder) -> None:
        self.atc_telegrams[order.group] = order.telegram
        ctx.publish(CoderState(order.group, order.telegram))

    def throw(self, ctx: Context, order: ThrowPoints) -> None:
        """The machine obeys whatever stands on the points: keeping it from that is the interlocking's job."""
        if self._heading.get(order.points, self.lies[order.points]) is not order.lie:
            self._heading[order.points] = order.lie
            self._set_blades(ctx, order.points, None)
            ctx.set_timer(BladesArrive(order.points), ctx.now_us + micros(self.plant.movables[order.points].throw_s))

    def arrive(self, ctx: Context, timer: BladesArrive) -> None:
        self._set_blades(ctx, timer.points, self._heading.pop(timer.points))

    def way_taken(self, points: str) -> Lie:
        """Which way a train goes at facing points. Between the end positions it would derail; here it goes on."""
        return self.lies[points] or self._heading[points]

    def _signal(self, name: str) -> Lit:
        return self.plant.signals.get(name) or self.plant.dwarfs.get(name) or self.plant.auxiliaries[name]

    def _set_blades(self, ctx: Context, points: str, lie: Lie | None) -> None:
        if self.lies[points] is not lie:
            self.lies[points] = lie
            ctx.publish(PointsState(points, lie))
            ctx.send(self.config.points_owners[points], PointsDetected(points, lie))


def _of(owner: str, owners: dict[str, str]) -> list[str]:
    return [name for name, address in owners.items() if address == owner]
