"""Throws points and derailers, for a route or by hand, and releases them for local operation."""

from collections.abc import Iterator

from klarsignal.interlocking.yard import Flag, Yard
from klarsignal.messages.field import ThrowPoints
from klarsignal.messages.routes import Obstacle
from klarsignal.messages.track import Lie
from klarsignal.messages.units import micros
from klarsignal.service import Context, Timer

_PATIENCE_S = 5.0
"""Beyond the throw time, until an order is given up. It is given again when anything is next heard from the object."""


class ThrowIsOver(Timer, frozen=True):
    movable: str


class Movables:
    def __init__(self, yard: Yard) -> None:
        self._yard = yard
        self._given_up: dict[str, Lie] = {}

    def drive(self, ctx: Context, name: str, lie: Lie) -> None:
        """Throws it, if it lies otherwise and nothing stands against that."""
        yard = self._yard
        waiting = name in yard.ordered or self._given_up.get(name) is lie
        if not waiting and yard.detected[name] is not lie and not any(self.against_throwing(name, lie)):
            self._order(ctx, name, lie)

    def throw(self, ctx: Context, name: str, lie: Lie) -> tuple[Obstacle, ...]:
        found = tuple(dict.fromkeys(self.against_throwing(name, lie)))
        if not found:
            self._order_group(ctx, name, lie)
        return found

    def throw_locally(self, ctx: Context, name: str) -> tuple[Obstacle, ...]:
        """Someone on the spot presses the button. It throws the object over, if its track is clear."""
        yard = self._yard
        if not self._is_free_locally(name):
            return (Obstacle("", name, f"{name} is not released for local operation"),)
        found = tuple(dict.fromkeys(self._blocked_or_occupied(name)))
        if not found:
            self._order_group(ctx, name, (yard.ordered.get(name) or yard.detected[name] or Lie.REVERSE).other)
        return found

    def against_throwing(self, name: str, lie: Lie) -> Iterator[Obstacle]:
        """What is in a locked route, protects one, or is blocked cannot be moved (0632-7.6.1, 0632-7.6.2, 0632-6.5)."""
        yard = self._yard
        if yard.config.movables[name].local:
            yield Obstacle("", name, f"{name} is thrown only on the spot")
        for each in yard.config.movables[name].group:
            if yard.is_local(each):
                yield Obstacle("", each, f"{each} is released for local operation")
        for lock, held, clause in yard.holders(name):
            if held is not lie:
                yield Obstacle(clause, name, f"{name} is held {held} by route {lock.id}", lock.id)
        for area, held in yard.guarded_areas(name):
            if held is not lie:
                yield Obstacle("0632 7.6.2", name, f"{name} is held {held} by local-release area {area.id}")
        yield from self._blocked_or_occupied(name)

    def against_local_release(self, name: str) -> Iterator[Obstacle]:
        """A simplified route does not prevent it (0632-7.6.1)."""
        yard = self._yard
        for each in yard.config.movables[name].group:
            if yard.has("points", each, Flag.BLOCKED):
                yield Obstacle("0632 6.5", each, f"{each} is blocked")
        for lock, _, clause in yard.holders(name):
            if not lock.is_simplified:
                yield Obstacle(clause, name, f"{name} is held by route {lock.id}", lock.id)
        for area, _ in yard.guarded_areas(name):
            yield Obstacle("0632 7.6.2", name, f"{name} is held by local-release area {area.id}")

    def heard(self, ctx: Context, name: str) -> None:
        yard = self._yard
        self._given_up.pop(name, None)
        if name in yard.ordered and yard.ordered[name] is yard.detected[name]:
            del yard.ordered[name]
            ctx.cancel_timer(ThrowIsOver(name))

    def give_up(self, name: str) -> None:
        self._given_up[name] = self._yard.ordered.pop(name)
        self._yard.touch("points", name)

    def try_again(self, name: str) -> None:
        self._given_up.pop(name, None)

    def _is_free_locally(self, name: str) -> bool:
        yard = self._yard
        areas = yard.areas_at(("points", name))
        return yard.has("points", name, Flag.LOCAL) or any(name in a.points and yard.areas[a.id] for a in areas)

    def _blocked_or_occupied(self, name: str) -> Iterator[Obstacle]:
        yard = self._yard
        for each in yard.config.movables[name].group:
            if yard.has("points", each, Flag.BLOCKED):
                yield Obstacle("0632 6.5", each, f"{each} is blocked")
            for section in yard.config.movables[each].sections:
                if not yard.clear[section]:
                    yield Obstacle("", section, f"section {section}, at {each}, is occupied")

    def _order_group(self, ctx: Context, name: str, lie: Lie) -> None:
        for each in self._yard.config.movables[name].group:
            if self._yard.lie(each) is not lie:
                self._order(ctx, each, lie)

    def _order(self, ctx: Context, name: str, lie: Lie) -> None:
        yard, movable = self._yard, self._yard.config.movables[name]
        yard.ordered[name] = lie
        yard.touch("points", name)
        ctx.send(movable.owner, ThrowPoints(name, lie))
        ctx.set_timer(ThrowIsOver(name), ctx.now_us + micros(movable.throw_s + _PATIENCE_S))
