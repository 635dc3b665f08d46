"""Carries out the remedies of `check` together. All moves are one problem, so that none undoes another."""

import math
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from itertools import groupby
from typing import Final, NamedTuple

from klarsignal.engineering.check.checked_plant import CheckedPlant
from klarsignal.engineering.check.checker import examine
from klarsignal.engineering.check.cures import Addition, Cure, Gap, Prescribed, Setting
from klarsignal.engineering.check.findings import Report
from klarsignal.engineering.check.ways import CheckedWay, Spot, ways_to
from klarsignal.engineering.site.draft import Draft, obstacles, place_on
from klarsignal.engineering.site.placement import Bound, Hole, Placement, shortfall_m
from klarsignal.inputs.yaml import InputError
from klarsignal.messages.field import AtcKind
from klarsignal.messages.track import Place
from klarsignal.railway.plant.objects import AtcGroup, BaliseGroup, Board, Role, Signal

_MOVABLE: Final[dict[type, str]] = {BaliseGroup: "balises", AtcGroup: "atc", Board: "boards"}
_OF_PLACE: Final = ("0625-6.1b", "plan-1")
"""They say where an object may not lie, which is a hole and no bound."""
_ROUNDS: Final = 14
_REACH_M: Final = 8000.0
Movable = BaliseGroup | AtcGroup | Board


class Mended(NamedTuple):
    draft: Draft
    report: Report


def mend(
    draft: Draft,
    lines: Collection[str] | None = None,
    own_only: bool = False,
    complete: Callable[[Draft], None] = lambda _: None,
) -> Mended:
    """The best that the rounds came to. With `own_only`, a warning changes nothing that the user wrote.

    `complete` adds what a boundary lacks. `lines` are as for `CheckedPlant`.
    """
    best: Mended | None = None
    for _ in range(_ROUNDS):
        checked = CheckedPlant(draft.source, lines)
        report, cures = examine(draft.source, checked)
        if best is None or _faults(report) < _faults(best.report):
            best = Mended(draft, report)
        if not report.findings:
            break
        if own_only:
            own = {path[1] for path in draft.edits} | {each.signal.name for each in checked.inbound}
            cures = [each for each in cures if each.is_error or each.object in own]
        for step in (_move, _add, lambda tried, *_: complete(tried)):
            tried = draft.copy()
            step(tried, checked, report, cures)
            with suppress(InputError):
                if tried.edits != draft.edits and tried.source:
                    draft = tried
                    break
        else:
            break
    assert best is not None
    return best


def _faults(report: Report) -> tuple[int, int]:
    return sum(each.severity == "error" for each in report.findings), len(report.findings)


def _add(draft: Draft, checked: CheckedPlant, report: Report, cures: list[Prescribed]) -> None:
    """Settings first, then signals, then the rest: each may make one of the next needless."""

    def turn(cure: Cure) -> int:
        return 0 if isinstance(cure, Setting) else 1 if isinstance(cure, Addition) and cure.key == "auxiliaries" else 2

    before = dict(draft.edits)
    for _, same in groupby(sorted(cures, key=lambda each: turn(each.cure)), key=lambda each: turn(each.cure)):
        if draft.edits == before:
            _carry_out(draft, checked, same)


def _carry_out(draft: Draft, checked: CheckedPlant, cures: Iterable[Prescribed]) -> None:
    for requirement, _, _, cure in cures:
        clause = requirement.replace("-", " ", 1)
        if isinstance(cure, Setting):
            draft.set(cure.path, cure.value, clause)
        elif isinstance(cure, Addition) and cure.way.start_m <= cure.m <= cure.way.end_m:
            place = free_place(checked, cure.key, cure.way, cure.m)
            if place and cure.key == "sections":
                draft.split(place, clause)
            elif place:
                draft.add(cure.key, cure.stem, place, cure.keys, clause)


def free_place(checked: CheckedPlant, key: str, way: CheckedWay, wanted_m: float) -> Place | None:
    """The nearest where an object of this part of the file may lie, and rather before than after."""
    blocked = list(obstacles(way, key, checked.keep_clear))
    choices = (wanted_m, *(m for each in blocked for m in each[:2]))
    free = (m for m in choices if not any(low < m < high for low, high, _ in blocked))
    m = min(free, key=lambda m: abs(m - wanted_m) + (m > wanted_m) * checked.just_m)
    return way.whole_metre(m, m <= wanted_m)


def _movable(spot: Spot) -> Movable | None:
    return spot.thing if isinstance(spot.thing, BaliseGroup | AtcGroup | Board) else None


def _move(draft: Draft, checked: CheckedPlant, report: Report, cures: list[Prescribed]) -> None:
    """Each point of the problem is how far an object moves, the way that it faces."""
    problem, ways, reasons = Placement(), dict[Movable, tuple[CheckedWay, float]](), dict[Movable, str]()
    broken: list[Bound] = []
    for requirement, _, is_error, gap in cures:
        if not isinstance(gap, Gap) or requirement in _OF_PLACE:
            continue
        mark, other, now_m = _movable(gap.mark), _movable(gap.other), gap.mark.m - gap.other.m
        if mark is None:
            continue
        if not gap.is_binding:
            problem.prefer(other, mark, gap.least_m - now_m, 3.0)
            continue
        for bound in (Bound(other, mark, gap.least_m - now_m), Bound(mark, other, now_m - gap.most_m)):
            if bound.least_m == -math.inf:
                continue
            if not shortfall_m(bound, {}):
                problem.bounds.append(bound if is_error else bound._replace(cost=300.0))
                continue
            broken.append(bound._replace(cost=10_000.0 if is_error else 100.0))
            for thing, spot in ((mark, gap.mark), (other, gap.other)):
                if thing and gap.way.path.length_m > 1000:
                    ways.setdefault(thing, (gap.way, spot.m))
            reasons.setdefault(mark, requirement)
    misplaced = {each.object: each.requirement for each in report.findings if each.requirement in _OF_PLACE}
    plant = checked.plant
    things: list[Movable] = [*plant.balises.values(), *plant.atc.values(), *plant.boards.values()]
    if not broken and not misplaced:
        return
    tied = {point for each in (*problem.bounds, *broken) for point in each[:2]}
    for thing in (each for each in things if each in tied or each.id in misplaced):
        if thing not in ways:
            ways[thing] = ways_to(plant, thing.place, _REACH_M, onward_m=_REACH_M)[0], 0.0
        key = _MOVABLE[type(thing)]
        # An object is cheaper to move than what it is measured from, which others may depend on unseen.
        problem.prefer(
            None, thing, 0, (0.2 if draft.is_added(key, thing.id) else 1) * (1 if thing in reasons else 1.01)
        )
        _confine(problem, thing, *ways[thing], checked, thing.id in misplaced)
    found = _solve(problem, broken)
    for thing, (way, at_m) in ways.items():
        if by_m := found.get(thing):
            why = (reasons.get(thing) or misplaced.get(thing.id, "with its neighbours")).replace("-", " ", 1)
            draft.set((_MOVABLE[type(thing)], thing.id, "at"), draft.at(place_on(way, at_m + by_m)), f"moved: {why}")


def _solve(problem: Placement, broken: Iterable[Bound]) -> dict[object, int]:
    """Nothing is moved part of the way for a rule that cannot be met."""
    wanted = list(broken)
    while found := Placement([*problem.bounds, *wanted], problem.holes).solve():
        met = [each for each in wanted if not shortfall_m(each, found)]
        if met == wanted:
            return dict(found.items())
        wanted = met
    return {}


def _confine(
    problem: Placement, thing: Movable, way: CheckedWay, at_m: float, checked: CheckedPlant, is_misplaced: bool
) -> None:
    """To its track, and to its side of the signal that it belongs to."""
    low_m, high_m = way.start_m - at_m, way.end_m - at_m
    signals = [(each.m - at_m, each.name) for each in way.all(Signal)]
    if not isinstance(thing, Board) and (own := [m for m, name in signals if name == thing.signal]):
        high_m = max(0.0, own[0])
        is_at_it = isinstance(thing, BaliseGroup) or thing.kind is AtcKind.HSI
        low_m = min(0.0, own[0] - checked.just_m) if is_at_it else low_m
    if isinstance(thing, BaliseGroup) and Role.LTO in thing.roles:
        low_m = max([low_m, *(m + 1 for m, _ in signals if m < -1)])
        high_m = min([high_m, *(m for m, _ in signals if m >= 0)])
    problem.bounds += (Bound(None, thing, low_m), Bound(thing, None, -high_m))
    for from_m, to_m, why in obstacles(way, _MOVABLE[type(thing)], checked.keep_clear, thing):
        if is_misplaced or not from_m < at_m < to_m:
            problem.holes.append(Hole(thing, from_m - at_m, to_m - at_m, why))
