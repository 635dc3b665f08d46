"""What a proceed or an MA rests on: the track that it covers is locked, detected, clear and safe."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from klarsignal.messages.routes import RouteKind, RoutePhase
from klarsignal.messages.track import Lie
from klarsignal.railway.plant.objects import AtPoints, Derailer, Site
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.verdict.monitor import track
from klarsignal.verdict.monitor.truth import Truth

Areas = tuple[tuple[float, float], ...]


class Flaw(NamedTuple):
    text: str
    at_m: float
    since_us: int | None
    """When it came about. `None` if it has always been so."""


class Covered:
    """The track that one promise covers."""

    def __init__(self, truth: Truth, path: Path, on_sight: Areas = (), length_m: float = float("inf")) -> None:
        """`length_m` is how far it was meant to reach."""
        self.path, self.survey = path, track.along(truth.plant, path)
        self._truth, self._on_sight = truth, on_sight
        end = truth.plant.end_ahead(path.end)
        is_short = path.length_m < length_m - TOLERANCE_M and truth.plant.rest_of_track(path.end).length_m < TOLERANCE_M
        is_moving = is_short and isinstance(end, AtPoints) and truth.lies[end.points] is None
        self._stops_at = end.points if is_moving and isinstance(end, AtPoints) else None
        """Points that were moving when it was given, so that nobody can tell where it leads."""

    def flaws(self, now_us: int, from_m: float = 0.0, locked_from_m: float = 0.0, train: str = "") -> Iterator[Flaw]:
        """From `from_m` on. Up to `locked_from_m` the track needs no route, and `train` may be on it."""
        truth, plant, survey, changed_us = self._truth, self._truth.plant, self.survey, self._truth.changed_us
        if self._stops_at:
            yield Flaw(f"points {self._stops_at} are moving", self.path.length_m, None)
        if unlocked := truth.first_unlocked(self.path, survey.sections, locked_from_m):
            yield Flaw(f"section {unlocked[1]} is not locked for it", unlocked[0], changed_us.get(unlocked[1]))
        for at_m, points, lie in survey.points:
            if at_m > from_m and truth.lies[points] is not lie:
                yield Flaw(f"points {points} do not lie {lie}", at_m, changed_us.get(plant.sections_at(points)[0]))
        for at_m, thing, _ in survey.lineside if plant.derailers else ():
            if isinstance(thing, Derailer) and at_m > from_m and truth.lies[thing.id] is not Lie.REVERSE:
                since_us = changed_us.get(plant.sections_at(thing.id)[0])
                yield Flaw(f"derailer {thing.id} is not off the rail", at_m, since_us)
        for span in survey.sections:
            if span.to_m > from_m + TOLERANCE_M:
                yield from self._section_flaws(now_us, span, from_m, train)

    def unsafe_sites(self, from_m: float = 0.0) -> Iterator[Flaw]:
        truth = self._truth
        for at_m, site, _ in self.survey.lineside if truth.plant.sites else ():
            if isinstance(site, Site) and at_m > from_m and site.id not in truth.safe_sites:
                yield Flaw(f"{site.kind} {site.id} is not safe", at_m, truth.unsafe_us.get(site.id))

    def shown_occupied(self, from_m: float = 0.0, on_the_line: bool = False) -> Iterator[Flaw]:
        """Track circuits that ought to have taken the proceed away, whatever is on them."""
        truth = self._truth
        for span in self.survey.sections if truth.occupied_us else ():
            section, since_us = span.section, truth.occupied_us.get(span.section.id)
            if since_us is not None and span.from_m >= from_m and any(_outside(span.from_m, span.to_m, self._on_sight)):
                locks = (lock for stretch in section.stretches for lock, _ in truth.locks_over(stretch))
                is_signalled = any(lock.phase is RoutePhase.PROCEED and lock.kind is RouteKind.TRAIN for lock in locks)
                if on_the_line if section.line else is_signalled:
                    yield Flaw(f"section {section.id} shows occupied", span.from_m, since_us)

    def _section_flaws(self, now_us: int, span: track.SectionSpan, from_m: float, train: str) -> Iterator[Flaw]:
        truth, section = self._truth, span.section
        since_us = truth.changed_us.get(section.id)
        if (line := section.line) and truth.heading(line, self.path.place(span.to_m)) is not truth.directions[line]:
            yield Flaw(f'the direction of line {line} is "{truth.directions[line]}"', span.from_m, since_us)
        for other in truth.in_section[section.id].values():
            body = other.body(now_us).stretches if other.id != train else ()
            for start_m, end_m in _outside(max(from_m, span.from_m), span.to_m, self._on_sight) if body else ():
                if any(a.overlap_m(b) > 0 for a in self.path.cut(start_m, end_m).stretches for b in body):
                    yield Flaw(f"train {other.id} is in section {section.id}", start_m, since_us)


def _outside(from_m: float, to_m: float, areas: Areas) -> Iterable[tuple[float, float]]:
    for low_m, high_m in areas:
        if min(low_m, to_m) > from_m + TOLERANCE_M:
            yield from_m, min(low_m, to_m)
        from_m = max(from_m, high_m)
    if to_m > from_m + TOLERANCE_M:
        yield from_m, to_m
