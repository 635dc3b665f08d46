"""Judges the interlocking's locks by the monitor's own walk of the track, over the points as they really lie."""

from collections.abc import Iterator

from klarsignal.messages.routes import Restriction, RouteKind, RouteState
from klarsignal.messages.track import Lie, Place, Stretch
from klarsignal.railway.plant.objects import AtPoints, Derailer, Dwarf, OpenEnd, Signal
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.service.sets import include
from klarsignal.verdict.monitor import track
from klarsignal.verdict.monitor.hazards import Hazards, Rule
from klarsignal.verdict.monitor.shunting import ends_shunting_route
from klarsignal.verdict.monitor.truth import Truth


class Locks:
    def __init__(self, truth: Truth, hazards: Hazards) -> None:
        self._truth, self._hazards = truth, hazards
        self._blocked: set[str] = set()
        self._watchers: dict[str, dict[str, None]] = {name: {} for name in truth.plant.tracks}
        """By track: the routes whose path, flank or protection distance it has been part of."""

    def restrict(self, restriction: Restriction) -> None:
        """A blocking holds until it is lifted, even if the interlocking restarts and forgets it."""
        kind, _, name = restriction.id.partition(" ")
        if kind == "section":
            include(self._blocked, name, "blocked" in restriction.flags)

    def locked(self, now_us: int, state: RouteState) -> None:
        for span in track.along(self._truth.plant, Path(state.locked)).sections if self._blocked else ():
            if span.section.id in self._blocked and state.kind is RouteKind.TRAIN:
                text = f"route {state.id} is locked over section {span.section.id}, which is blocked"
                self._hazards.add(Rule.BLOCKED_TRACK, now_us, (state.id, span.section.id), text)
        self._judge(now_us, state)
        self.changed(now_us, *(stretch.track for stretch in state.locked), but=state.id)

    def changed(self, now_us: int, *tracks: str, but: str | None = None) -> None:
        watchers: dict[str, None] = {}
        for name in tracks:
            watchers |= self._watchers[name]
            self._watchers[name] = {but: None} if but and but in self._watchers[name] else {}
        for route in (route for route in watchers if route != but):
            if state := self._truth.locks.get(route):
                self._judge(now_us, state)

    def _judge(self, now_us: int, state: RouteState) -> None:
        """A simplified route has no flank protection (0632 7.5)."""
        pieces = list(self._unbroken(state.locked))
        for path in pieces:
            self._check_own_track(now_us, state, path)
            for what, name, leg in () if state.kind is RouteKind.SIMPLIFIED else self._side_tracks(path):
                if threat := self._threat(state, leg):
                    text = f"route {state.id} has an open flank at {what} {name}: {threat}"
                    self._hazards.add(Rule.OPEN_FLANK, now_us, (state.id, name), text)
        self._check_protection_distance(now_us, state, pieces[-1].end)

    def _unbroken(self, stretches: tuple[Stretch, ...]) -> Iterator[Path]:
        """A part in the middle of a route may have been released."""
        plant = self._truth.plant
        piece: list[Stretch] = []
        for stretch in stretches:
            if piece:
                end, start = piece[-1].place(piece[-1].length_m), stretch.place(0.0)
                follows = (end, *(plant.onward(end) if plant.rest_of_track(end).length_m < TOLERANCE_M else ()))
                if not any(each.track == start.track and abs(each.m - start.m) < TOLERANCE_M for each in follows):
                    yield Path(piece)
                    piece = []
            piece.append(stretch)
        yield Path(piece)

    def _side_tracks(self, path: Path) -> Iterator[tuple[str, str, Place]]:
        plant = self._truth.plant
        for _, points, lie in track.along(plant, path).points:
            yield "points", points, plant.points[points].leg(lie.other)
        for stretch in path.stretches:
            for crossing, here, there in plant.crossings_on[stretch.track]:
                if stretch.low_m <= here.m <= stretch.high_m:
                    yield from (("crossing", crossing, there), ("crossing", crossing, there.turned()))

    def _check_own_track(self, now_us: int, state: RouteState, path: Path) -> None:
        just_m = self._truth.plant.distances.just_m
        for stretch in path.stretches:
            self._watchers[stretch.track][state.id] = None
            # A dwarf may stand just before the signal at which the route that it continues ends.
            others = [
                f"route {other.id}"
                for other, piece in self._truth.locks_over(stretch)
                if other.id != state.id and (piece.up != stretch.up or piece.overlap_m(stretch) > just_m)
            ]
            for other in (*others, *self._areas_over(stretch)):
                text = f"route {state.id} and {other} are both locked on track {stretch.track}"
                self._hazards.add(Rule.DOUBLE_LOCK, now_us, (state.id, other.partition(" ")[2]), text)

    def _areas_over(self, stretch: Stretch) -> Iterator[str]:
        truth = self._truth
        for span in track.along(truth.plant, Path([stretch])).sections if truth.in_areas else ():
            yield from (f"area {area}" for area in truth.in_areas.get(span.section.id, ()))

    def _threat(self, state: RouteState, leg: Place) -> str | None:
        """Searches outwards from a leg, along every way by which a vehicle could come to it.

        A signal protects only while no route is locked past it, which the track before it would show.
        """
        truth, plant = self._truth, self._truth.plant
        branches, seen = [leg], {leg}
        while branches:
            whole = plant.rest_of_track(branches.pop())
            self._watchers[whole.track][state.id] = None
            guard = next((p for p in track.along(plant, Path([whole])).lineside if self._guards(p)), None)
            stretch = whole.part(0.0, max(0.0, guard.distance_m)) if guard else whole
            for other, piece in truth.locks_over(stretch):
                if other.id != state.id and piece.up != stretch.up:
                    return f"route {other.id} leads towards them"
            if area := next(self._areas_over(stretch), None):
                return f"{area} lies in it"
            end = plant.end_ahead(whole)
            if guard or (isinstance(end, AtPoints) and end.leg and truth.lies[end.points] is end.leg.other):
                continue
            if isinstance(end, OpenEnd):
                return f"nothing stops a vehicle from {end.name}"
            branches += [place for place in plant.onward(whole) if place not in seen]
            seen.update(branches)
        return None

    def _guards(self, passed: track.Sighted) -> bool:
        if isinstance(passed.thing, Derailer):
            return self._truth.lies[passed.thing.id] is Lie.NORMAL
        return isinstance(passed.thing, Signal | Dwarf) and not passed.facing

    def _check_protection_distance(self, now_us: int, state: RouteState, end: Place) -> None:
        truth, plant, distances = self._truth, self._truth.plant, self._truth.plant.distances
        shunting = state.kind is RouteKind.SHUNTING
        given = plant.route_exceptions.get(state.id)
        trains_m = distances.shunting_protection_m if shunting else distances.protection_m
        trains_m = trains_m if given is None or given.protection_m is None else given.protection_m
        beyond = plant.path(end, trains_m, truth.lie_of)
        signals = [p for p in track.along(plant, beyond).lineside if p.facing and isinstance(p.thing, Signal | Dwarf)]
        at_signal = any(p.distance_m < TOLERANCE_M and isinstance(p.thing, Signal) for p in signals)
        if not (ends_shunting_route(truth, end) if shunting else at_signal):
            return
        behind = track.along(plant, plant.path(end.turned(), distances.just_m, truth.lie_of)).lineside
        continuing = {p.thing.id for p in (*signals, *(p for p in behind if not p.facing))}
        for length_m, of_shunting in ((trains_m, False), (min(trains_m, distances.shunting_protection_m), True)):
            for stretch in beyond.cut(0.0, length_m).stretches:
                self._watchers[stretch.track][state.id] = None
                inside = [
                    f"route {other.id}"
                    for other, _ in truth.locks_over(stretch)
                    if other.id != state.id and other.start not in continuing
                    if (other.kind is RouteKind.SHUNTING) == of_shunting
                ]
                for other in (*inside, *(self._areas_over(stretch) if of_shunting else ())):
                    text = f"{other} is locked inside the protection distance of route {state.id}"
                    self._hazards.add(Rule.PROTECTION_DISTANCE, now_us, (state.id, other.partition(" ")[2]), text)
