"""Carries out the dispatcher's commands. Each returns what stands in its way; with nothing there, it is done."""

from collections.abc import Container
from functools import cached_property
from typing import Final

from klarsignal.interlocking.areas import Areas
from klarsignal.interlocking.movables import Movables
from klarsignal.interlocking.routes import Routes
from klarsignal.interlocking.yard import Flag, Yard
from klarsignal.messages.routes import Command, Obstacle, Restriction, RouteKind, Verb
from klarsignal.messages.track import Lie
from klarsignal.service import Context
from klarsignal.service.sets import include

_FLAGS: Final = {
    verb: (flag, verb is on)
    for flag, on, off in (
        (Flag.BLOCKED, Verb.BLOCK_SECTION, Verb.UNBLOCK_SECTION),  # 0632-6.1a, 0632-6.1c
        (Flag.BLOCKED, Verb.BLOCK_SIGNAL, Verb.UNBLOCK_SIGNAL),  # 0632-6.2, 0632-6.3
        (Flag.BLOCKED, Verb.BLOCK_LINE, Verb.UNBLOCK_LINE),  # 0632-6.4
        (Flag.BLOCKED, Verb.BLOCK_POINTS, Verb.UNBLOCK_POINTS),  # 0632-6.5
        (Flag.MARKED, Verb.MARK_SECTION, Verb.UNMARK_SECTION),  # 0632-7.1.12
        (Flag.INHIBITED, Verb.INHIBIT_RELEASE, Verb.ALLOW_RELEASE),  # 0632-9.2.1x
        (Flag.LOCAL, Verb.RELEASE_POINTS, Verb.TAKE_BACK_POINTS),
        (Flag.HELD, Verb.HOLD_LINE, Verb.LEAVE_LINE),
    )
    for verb in (on, off)
}
_KINDS: Final = {Verb.SET_SPECIAL_ROUTE: RouteKind.SPECIAL, Verb.SET_SIMPLIFIED_ROUTE: RouteKind.SIMPLIFIED}


class Commands:
    def __init__(self, yard: Yard, routes: Routes, areas: Areas, movables: Movables) -> None:
        self._yard, self._routes, self._areas, self._movables = yard, routes, areas, movables
        config = yard.config
        self._targets: dict[str, Container[str]] = {
            "route": config.routes,
            "section": config.section_owners,
            "signal": config.signal_owners,
            "line": config.lines,
            "area": config.areas,
            "points": config.movables,
        }

    def carry_out(self, ctx: Context, sender: str, command: Command) -> tuple[Obstacle, ...]:
        yard, verb, target = self._yard, command.verb, command.target
        if yard.locked_out:
            return (Obstacle("0632 9.3.3", target, "the interlocking takes no commands this soon after a cold start"),)
        if target not in self._targets[verb.takes]:
            return (Obstacle("", target, f"the interlocking has no {verb.takes} {target}"),)
        match verb:
            case Verb.SET_ROUTE | Verb.SET_SPECIAL_ROUTE | Verb.SET_SIMPLIFIED_ROUTE:
                route = yard.config.routes[target]
                if verb in _KINDS and route.kind is RouteKind.SHUNTING:
                    return (Obstacle("", target, f"{target} is a shunting route"),)
                return self._routes.set(route, _KINDS.get(verb, route.kind))
            case Verb.RESUME_ROUTE:
                return self._routes.resume(yard.config.routes[target])
            case Verb.RELEASE_ROUTE:
                if target not in yard.locks:
                    return (Obstacle("0632 9.3", target, f"route {target} is not locked"),)
                self._routes.manual.request(ctx, yard.locks[target], sender, command)
                return ()
            case Verb.ACKNOWLEDGE_ROUTE:
                return self._routes.acknowledge(target)
            case Verb.THROW_NORMAL | Verb.THROW_REVERSE:
                return self._movables.throw(ctx, target, Lie.NORMAL if verb is Verb.THROW_NORMAL else Lie.REVERSE)
            case Verb.THROW_LOCALLY:
                return self._movables.throw_locally(ctx, target)
            case Verb.EXCHANGE_PROTECTION:
                return self._routes.exchange(target)
            case Verb.SET_AREA:
                return self._areas.set(ctx, yard.config.areas[target])
            case Verb.RELEASE_AREA:
                return self._areas.release(ctx, yard.config.areas[target])
            case Verb.BLOCK_SECTION if target not in self._blockable:
                return (Obstacle("0632 6.1", target, f"blocking section {target} would prevent no locking"),)
            case Verb.RELEASE_POINTS if found := tuple(dict.fromkeys(self._movables.against_local_release(target))):
                return found
        self._flag(ctx, verb, target)
        return ()

    def _flag(self, ctx: Context, verb: Verb, target: str) -> None:
        yard, kind = self._yard, verb.takes
        flag, on = _FLAGS[verb]
        for name in yard.config.movables[target].group if flag is Flag.LOCAL else (target,):
            include(yard.flags, ((kind, name), flag), on)
            yard.touch(kind, name)
            ctx.publish(Restriction(f"{kind} {name}", tuple(each.value for each in Flag if yard.has(kind, name, each))))

    @cached_property
    def _blockable(self) -> set[str]:
        """The sections whose blocking prevents some locking (0632-6.1b)."""
        config = self._yard.config
        sections = {section for area in config.areas.values() for section in area.sections}
        for route in config.routes.values():
            sections.update(route.sections, *(each.sections for each in (*route.flanks, route.beyond.front)))
        return sections
