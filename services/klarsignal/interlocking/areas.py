"""Local-release areas. 0632 says what they bar; when one may lock is the mirror of that (7.6.4)."""

from collections.abc import Iterator

from klarsignal.interlocking.conditions import meet
from klarsignal.interlocking.movables import Movables
from klarsignal.interlocking.yard import Flag, Yard
from klarsignal.messages.addresses import DISPATCHER
from klarsignal.messages.routes import AreaState, Available, Obstacle, RouteKind
from klarsignal.messages.units import micros
from klarsignal.railway.routes.delays import SHUNTING_DELAY
from klarsignal.railway.routes.model import LocalArea
from klarsignal.service import Context, Timer


class AreaDelay(Timer, frozen=True):
    area: str


class Areas:
    def __init__(self, yard: Yard, movables: Movables) -> None:
        self._yard, self._movables = yard, movables
        self._releasing: set[str] = set()
        self._opened: set[str] = set()
        """Those that have allowed movement since they were set."""

    def set(self, ctx: Context, area: LocalArea) -> tuple[Obstacle, ...]:
        yard = self._yard
        found = () if area.id in yard.areas else tuple(dict.fromkeys(self._obstacles(area)))
        if not found:
            yard.areas.setdefault(area.id, False)
            self._releasing.discard(area.id)
            ctx.cancel_timer(AreaDelay(area.id))
            yard.touch("area", area.id)
        return found

    def release(self, ctx: Context, area: LocalArea) -> tuple[Obstacle, ...]:
        """Local operation ends at once. Routes are kept out for as long as after a shunting route (assumed)."""
        yard = self._yard
        if area.id not in yard.areas:
            return (Obstacle("", area.id, f"local-release area {area.id} is not locked"),)
        if area.id not in self._releasing:
            self._releasing.add(area.id)
            delay_s = SHUNTING_DELAY.seconds if area.id in self._opened else 0
            ctx.set_timer(AreaDelay(area.id), ctx.now_us + micros(delay_s))
            yard.touch("area", area.id)
        return ()

    def free(self, ctx: Context, name: str) -> None:
        del self._yard.areas[name]
        self._touch_sections(self._yard.config.areas[name])
        self._releasing.discard(name)
        self._opened.discard(name)
        ctx.publish(AreaState(name, False))
        ctx.send(DISPATCHER, Available())

    def update(self, ctx: Context, area: LocalArea) -> None:
        yard = self._yard
        guards = [(each, lie) for name, lie in area.guards for each in yard.config.movables[name].group]
        for name, lie in guards:
            self._movables.drive(ctx, name, lie)
        in_use = area.id not in self._releasing and all(yard.lie(name) is lie for name, lie in guards)
        if in_use != yard.areas[area.id]:
            yard.areas[area.id] = in_use
            for dwarf in area.dwarfs:
                yard.touch("signal", dwarf)
            self._touch_sections(area)
        if in_use:
            self._opened.add(area.id)
            ctx.publish(AreaState(area.id, True))

    def _touch_sections(self, area: LocalArea) -> None:
        """Its sites and stop lamps follow it."""
        for section in area.sections:
            self._yard.touch("section", section)

    def _obstacles(self, area: LocalArea) -> Iterator[Obstacle]:
        yard = self._yard
        for lock in yard.near_area(area):
            for conflict, text in (
                (any(section in area.sections for section in lock.sections), "runs through it"),
                (any(s in area.sections for flank in lock.flanks for s in flank.sections), "has its flank area in it"),
                (meet(area.stretches, lock.protection_from(RouteKind.SHUNTING)), "has its protection distance in it"),
                (meet(lock.stretches, area.protection), "is inside its protection distance"),
            ):
                if conflict:
                    yield Obstacle("0632 7.6.4", lock.id, f"route {lock.id} {text}", lock.id)
        for name in area.points:
            yield from self._movables.against_local_release(name)
        for name, lie in area.guards:
            if yard.lie(name) is not lie or yard.is_local(name):
                yield from self._movables.against_throwing(name, lie)
            for lock, held, clause in yard.holders(name):
                if held is not lie:
                    yield Obstacle(clause, name, f"{name} is held {held} by route {lock.id}", lock.id)
            for other, held in yard.guarded_areas(name):
                if held is not lie:
                    yield Obstacle("0632 7.6.2", name, f"{name} is held {held} by local-release area {other.id}")
        for section in area.sections:
            if yard.has("section", section, Flag.BLOCKED):
                yield Obstacle("0632 6.1", section, f"section {section} is blocked")
