"""Authorities that this RBC did not give: those from before its restart, and level 1 MAs past a first marker board."""

from typing import Final

from klarsignal.messages.routes import RouteKind
from klarsignal.messages.units import micros
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.objects import System
from klarsignal.railway.routes.level_1 import level_1_reach_m
from klarsignal.rbc.area import RbcArea
from klarsignal.service import Context, Timer
from klarsignal.service.sets import include

BEFORE_RESTART: Final = ("before the restart", "")


class OfferLapses(Timer, frozen=True):
    marker: str


class ForeignAuthorities:
    def __init__(self, area: RbcArea) -> None:
        self._area, plant = area, area.plant
        entries = (e for e in area.entry_at.values() if e.line and plant.lines[e.line].system is System.E1)
        self._offered: dict[str, dict[str, int | None]] = {entry.marker: {} for entry in entries}
        """By marker board: the routes that a level 1 MA can reach over, and until when a balise may still say so."""
        self._reach_m = {
            marker: level_1_reach_m(plant, marker, survey.speed_mps(plant, plant.signals[marker].place.turned()))
            for marker in self._offered
        }
        self._approached: set[str] = set()
        self._neared: set[str] = set()
        self._taken_over: set[str] = set()

    @property
    def routes(self) -> list[str]:
        holders = (BEFORE_RESTART, *map(_from_level_1, self._offered), *map(_being_read, self._offered))
        return [route for holder in holders for route in self._area.claims.routes_of(holder)]

    def inherit(self, ctx: Context, route: str) -> None:
        """It was locked when the RBC started."""
        self._area.claims.suspect(ctx, BEFORE_RESTART, (route,))
        for offered in self._offered.values():
            offered[route] = self._said_until_us(ctx)

    def approach(self, ctx: Context, marker: str, is_occupied: bool, is_neared: bool) -> None:
        """A train in the last block may have read a level 1 MA, which has no timer and no T_NVCONTACT (0629-10.1f)."""
        include(self._neared, marker, is_neared)
        if marker in self._offered and is_occupied:
            self._approached.add(marker)
        elif marker in self._approached:
            self._approached.remove(marker)
            self._taken_over.discard(marker)
            self._area.claims.contact(ctx, _from_level_1(marker))  # T_NVCONTACT starts with level 2.
            self._area.claims.give(ctx, _from_level_1(marker), ())

    def take_over(self, ctx: Context, marker: str) -> None:
        """The one train that can have read it now runs on our MA."""
        claims = self._area.claims
        if marker in self._offered:
            claims.clear(ctx, _from_level_1(marker), claims.routes_of(_from_level_1(marker)))
            if marker in self._approached:
                self._taken_over.add(marker)

    def review(self, ctx: Context) -> None:
        claims = self._area.claims
        for marker, offered in self._offered.items():
            for route, until_us in list(offered.items()):
                if until_us is None:
                    offered[route] = self._said_until_us(ctx)
                elif until_us < ctx.now_us:
                    del offered[route]
            offered.update(dict.fromkeys(self._within_reach(marker)))
            locked = [route for route in offered if self._area.is_locked(route)]
            if marker in self._approached and marker not in self._taken_over:
                claims.give(ctx, _from_level_1(marker), (*claims.routes_of(_from_level_1(marker)), *locked))
            self._hold_while_read(ctx, marker, locked if marker in self._neared else [])

    def _hold_while_read(self, ctx: Context, marker: str, routes: list[str]) -> None:
        """A train reads the group a moment before the last block shows it. So an offer is held until it has lapsed."""
        claims, holder = self._area.claims, _being_read(marker)
        claims.clear(ctx, holder, [route for route in claims.routes_of(holder) if route not in routes])
        claims.give(ctx, holder, routes)
        if ends_us := [until_us for route in routes if (until_us := self._offered[marker][route])]:
            ctx.set_timer(OfferLapses(marker), min(ends_us) + 1)

    def _said_until_us(self, ctx: Context) -> int:
        return ctx.now_us + 2 * micros(self._area.plant.equipment.reaction_s)

    def _within_reach(self, marker: str) -> list[str]:
        """As far as a stop from line speed takes."""
        area, left_m = self._area, self._reach_m[marker]
        routes, start = [], marker
        while left_m > 0 and (route := area.signalled(start, RouteKind.TRAIN)):
            routes.append(route.id)
            left_m, start = left_m - route.length_m, route.end
        return routes


def _from_level_1(marker: str) -> tuple[str, str]:
    return ("level 1", marker)


def _being_read(marker: str) -> tuple[str, str]:
    return ("before the last block", marker)
