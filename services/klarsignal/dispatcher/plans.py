"""Each train's path, how far it has come, and the track that it has or will want."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

from klarsignal.railway.routes.model import Route


class Use(NamedTuple):
    """A part of a route, run in one direction along one of its tracks."""

    section: str
    track: str
    up: bool

    @property
    def opposite(self) -> "Use":
        return Use(self.section, self.track, not self.up)


def uses_of(route: Route, from_m: float = 0.0) -> Iterator[Use]:
    for part in route.parts:
        if part.to_m > from_m:
            yield from (Use(section, s.track, s.up) for section in part.sections for s in part.stretches if s.length_m)


class TrainPlan:
    def __init__(self, train: str, routes: list[Route], not_before_us: tuple[int, ...], length_m: float) -> None:
        self.train, self.routes, self.length_m = train, routes, length_m
        self.not_before_us = not_before_us + (0,) * (len(routes) - len(not_before_us))
        self.starts_m = [0.0, *accumulate(route.length_m for route in routes)]
        self.entered = 0
        """How many of its routes the train has run onto."""
        self.set = 0
        """How many have been locked for it."""
        self.reserved = 0
        """How many it has been promised. No train is let onto those in the other direction."""
        self.asked = False
        self.locked: dict[int, tuple[str, ...]] = {}
        """The sections that are still locked, of each route that it has run onto."""
        self.claims: set[Use] = set()

    def berth(self, count: int) -> list[Use]:
        """The track under the train when it stands at the end of that many routes."""
        uses: list[Use] = []
        rear_m = self.starts_m[count] - max(self.length_m, 1.0)
        while count > 0 and self.starts_m[count] > rear_m:
            count -= 1
            uses += uses_of(self.routes[count], rear_m - self.starts_m[count])
        first = self.routes[0]
        if rear_m < 0 and first.section_before:
            uses.append(Use(first.section_before, first.stretches[0].track, first.stretches[0].up))
        return uses

    def present_claims(self) -> set[Use]:
        """Where the train is, and what it has been promised."""
        claims = {use for route in self.routes[self.entered : self.reserved] for use in uses_of(route)}
        for index, sections in self.locked.items():
            claims.update(use for use in uses_of(self.routes[index]) if use.section in sections)
        last = self.routes[-1]
        has_left = self.entered == len(self.routes) and (last.runs_out or last.end == last.line)
        return claims if has_left else claims.union(self.berth(self.entered))


class TrackUsage:
    """Who has, and who will want, each piece of track."""

    def __init__(self) -> None:
        self._claims: defaultdict[Use, dict[TrainPlan, None]] = defaultdict(dict)
        self._wants: defaultdict[Use, dict[TrainPlan, int]] = defaultdict(dict)

    def add(self, plan: TrainPlan) -> None:
        for index, route in enumerate(plan.routes):
            for use in uses_of(route):
                self._wants[use][plan] = index
        self.refresh(plan)

    def remove(self, plan: TrainPlan) -> None:
        for use in (use for route in plan.routes for use in uses_of(route)):
            self._wants[use].pop(plan, None)
        for use in plan.claims:
            del self._claims[use][plan]
        plan.claims = set()

    def refresh(self, plan: TrainPlan) -> None:
        claims = plan.present_claims()
        for use in plan.claims - claims:
            del self._claims[use][plan]
        for use in claims - plan.claims:
            self._claims[use][plan] = None
        plan.claims = claims

    def having(self, uses: Iterable[Use], but: TrainPlan) -> list[TrainPlan]:
        return [plan for use in uses for plan in self._claims.get(use, ()) if plan is not but]

    def wanting(self, uses: Iterable[Use], but: TrainPlan) -> list[TrainPlan]:
        """Those that have yet to run onto it."""
        return [p for use in uses for p, last in self._wants.get(use, {}).items() if p is not but and last >= p.entered]
