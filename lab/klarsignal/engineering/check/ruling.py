"""How a rule is declared, and what it can say. "Ska" and the plain present give errors, and "bör" a warning."""

import math
from collections.abc import Callable, Iterable
from typing import Final, NamedTuple, TypeVar

from klarsignal.engineering.check import cures
from klarsignal.engineering.check.checked_plant import CheckedPlant, Shown
from klarsignal.engineering.check.cures import Addition, Cure, Gap, Missing, Prescribed, Setting
from klarsignal.engineering.check.findings import Finding, Severity
from klarsignal.engineering.check.ways import CheckedWay, ObjectOnWay, Spot, Thing, nearest, within
from klarsignal.inputs.schema.places import shown_m
from klarsignal.inputs.schema.plant_file import Plate
from klarsignal.railway.plant.objects import AtcGroup, Auxiliary, BaliseGroup, Board, BoardKind, Dwarf, Signal, Site
from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.railway.routes.model import Route

ADVANCE: Final = ("distances.advance_lead", "distances.advance_braking", "distances.advance_least")
_KEYS: Final = {
    Signal: "signals",
    Dwarf: "dwarfs",
    Auxiliary: "auxiliaries",
    BaliseGroup: "balises",
    AtcGroup: "atc",
    Board: "boards",
    Site: "sites",
}
_ONE_TO_A_WAY: Final = (BoardKind.RADIO_SIGNALLING, BoardKind.REPEATER_BALISES, BoardKind.DISTANT_BALISES)
Subject = TypeVar("Subject")


class Keyed(NamedTuple):
    """Anything else that a plant file names."""

    key: str
    id: str


Named = Signal | Dwarf | Auxiliary | BaliseGroup | AtcGroup | Board | Site | Route | Keyed


class Ruling:
    """What is found under one requirement. Where several ways find the same fault, the worst figure is kept."""

    def __init__(self, requirement: str, checked: CheckedPlant) -> None:
        self.requirement, self.checked, self.plant = requirement, checked, checked.plant
        self.applies = False
        self.unchecked: dict[str, dict[str, None]] = {}
        self.cures: list[Prescribed] = []
        self._found: dict[tuple[str, str], Finding] = {}

    @property
    def findings(self) -> list[Finding]:
        return list(self._found.values())

    def lacks(self, name: str, what: str) -> None:
        self.unchecked.setdefault(what, {})[name] = None

    def prescribe(self, thing: Named, cure: Cure, severity: Severity = "error") -> None:
        if severity != "note":
            self.cures.append(Prescribed(self.requirement, thing.id, severity == "error", cure))

    def where(self, way: CheckedWay, m: float, earlier: bool = True) -> str:
        """As a plant file has it, and as the track plan does where there are line kilometres."""
        place, written = way.whole_metre(m, earlier), way.where(m, earlier)
        kilometre = place and self.plant.kilometre(place)
        return f"km {kilometre} ({written})" if kilometre else written

    def add_at(self, way: CheckedWay, m: float) -> str:
        if way.whole_metre(m, True):
            return f"Add one at {self.where(way, m)}."
        return f"It would lie at {way.where(m)}. Extend the plant that far, or lower the speed."

    def require(
        self,
        holds: object,
        thing: Named,
        text: str,
        remedy: str,
        severity: Severity = "error",
        assumed: Iterable[str] = (),
        figures: tuple[float, float, str] | None = None,
        topic: str | None = None,
        cure: Cure | None = None,
    ) -> bool:
        """`figures` are the actual one, the required one and their unit. `assumed` are keys of the plant, or words."""
        self.applies = True
        if holds:
            return True
        if cure:
            self.prescribe(thing, cure, severity)
        if isinstance(cure, Addition):
            self.prescribe(thing, Missing(text, cure.way, cure.m), severity)
        document = self.checked.document
        place = document.problem(self._path(thing), "")
        actual, required, unit = (round(figures[0], 3), round(figures[1], 3), figures[2]) if figures else (None,) * 3
        open_figures = tuple(key for key in assumed if not document.has(tuple(key.split("."))))
        found = Finding(
            self.requirement, severity, thing.id, place.file, place.line, text, remedy, actual, required, unit,
            open_figures,
        )  # fmt: skip
        key = thing.id, topic or text
        self._found[key] = max(self._found.get(key, found), found, key=_shortfall)
        return False

    def present(
        self,
        way: CheckedWay,
        mark: ObjectOnWay[Thing] | None,
        owner: ObjectOnWay[Named],
        what: str,
        m: float,
        kind: BoardKind | None = None,
    ) -> ObjectOnWay[Thing] | None:
        """`m` is where it could lie. A board has its `kind`."""
        text = f"{owner.name} has no {what}."
        cure = cures.board(kind, owner.name, way, m) if kind else Missing(text, way, m)
        self.require(mark, owner.thing, text, self.add_at(way, m), cure=cure)
        return mark

    def apart(
        self,
        way: CheckedWay,
        mark: ObjectOnWay[Named],
        other: Spot,
        least_m: float = 0.0,
        most_m: float = math.inf,
        why: str = "",
        assumed: Iterable[str] = (),
        severity: Severity = "error",
        after: bool = False,
    ) -> bool:
        """It lies that far before the other, or after it."""
        sign, side = (1, "after") if after else (-1, "before")
        actual_m = sign * (mark.m - other.m)
        low_m, high_m = sorted((sign * least_m, sign * most_m))
        self.prescribe(mark.thing, Gap(way, mark, other, low_m, high_m), severity)
        limit_m = min(max(actual_m, least_m), most_m)
        if abs(limit_m - actual_m) < TOLERANCE_M:
            self.applies = True
            return True
        bound, to_m = "at least" if actual_m < limit_m else "at most", other.m + sign * limit_m
        text = (
            f"{mark.name} lies {_relative(mark.m - other.m, _metres)} {other.name}. "
            f"It {_verb(severity)} lie {bound} {_metres(limit_m)} {side} it{f' ({why})' if why else ''}."
        )
        figures, topic = (actual_m, limit_m, "m"), f"{other.name} {why} {bound}"
        return self.require(False, mark.thing, text, self._move(way, mark, to_m), severity, assumed, figures, topic)

    def ahead_s(
        self,
        way: CheckedWay,
        mark: ObjectOnWay[Named],
        other: Spot,
        least_s: float,
        why: str,
        assumed: Iterable[str] = (),
        severity: Severity = "error",
    ) -> bool:
        """It lies that long before the other, at line speed."""
        actual_s, to_m = way.run_s(mark.m, other.m), way.earlier_m(other.m, least_s)
        self.prescribe(mark.thing, Gap(way, mark, other, -math.inf, to_m - other.m), severity)
        text = (
            f"{mark.name} lies {_relative(-actual_s, _seconds)} {other.name} at line speed. "
            f"It {_verb(severity)} lie at least {least_s:g} s before it ({why})."
        )
        holds, figures, topic = mark.m < to_m + TOLERANCE_M, (actual_s, least_s, "s"), f"{other.name} {why}"
        return self.require(holds, mark.thing, text, self._move(way, mark, to_m), severity, assumed, figures, topic)

    def just(self, way: CheckedWay, mark: ObjectOnWay[Named], other: Spot, after: bool = False) -> bool:
        why = "just after" if after else "just before"
        return self.apart(way, mark, other, 0.0, self.checked.just_m, why, ["distances.just"], after=after)

    def about(
        self,
        way: CheckedWay,
        mark: ObjectOnWay[Named],
        other: Spot,
        m: float,
        after: bool = False,
        severity: Severity = "error",
    ) -> bool:
        spare_m, why = m * self.plant.distances.about, f"about {m:g} m"
        return self.apart(way, mark, other, m - spare_m, m + spare_m, why, ["distances.about"], severity, after)

    def board_at(
        self, way: CheckedWay, owner: ObjectOnWay[Named], kind: BoardKind, **keys: str
    ) -> ObjectOnWay[Board] | None:
        near = within(way.boards(kind), owner.m - self.checked.just_m, owner.m + self.checked.just_m)
        text, remedy = f'{owner.name} has no "{kind}" board at it.', f"Put one at {self.where(way, owner.m)}."
        is_single = kind in _ONE_TO_A_WAY and len(way.boards(kind)) == 1
        if board := nearest(way.boards(kind) if is_single else near, owner.m):
            just_m, kept_m = self.checked.just_m, board.m - owner.m if near else 0.0
            self.prescribe(owner.thing, Gap(way, board, owner, -just_m, just_m))
            self.prescribe(owner.thing, Gap(way, board, owner, kept_m, kept_m, is_binding=False))
        cure = None if board else cures.board(kind, owner.name, way, owner.m, **keys)
        self.require(near, owner.thing, text, remedy, assumed=["distances.just"], cure=cure)
        return nearest(near, owner.m)

    def plate(self, thing: Shown, plate: Plate, why: str) -> None:
        plates = self.checked.mounting(thing).plates
        if plates is None:
            self.lacks(thing.id, '"plates"')
        else:
            self.require(
                plate in plates,
                thing,
                f'{thing.id} lacks the "{plate}" plate, {why}.',
                "Add it to its plates.",
                cure=Setting((*self._path(thing), "plates"), [*plates, plate]),
            )

    def distance_plate(self, thing: Shown, distance_m: float, why: str) -> None:
        entry = self.checked.mounting(thing)
        if entry.plates is None and entry.distance_m is None:
            self.lacks(thing.id, '"plates"')
        else:
            remedy = f'Give it "distance: {hundreds_m(distance_m):g} m".'
            self.require(
                entry.distance_m is not None,
                thing,
                f"{thing.id} lacks a distance plate, {why}.",
                remedy,
                cure=Setting((*self._path(thing), "distance"), f"{hundreds_m(distance_m):g} m"),
            )

    def _move(self, way: CheckedWay, mark: Spot, to_m: float) -> str:
        back = to_m < mark.m
        by_m, where = math.ceil(abs(to_m - mark.m) - TOLERANCE_M), self.where(way, to_m, back)
        return f"Move {mark.name} {shown_m(by_m)} {'back' if back else 'onward'}, to {where}."

    def _path(self, thing: Named) -> tuple[str, ...]:
        if isinstance(thing, Keyed):
            return thing
        if not isinstance(thing, Route):
            return _KEYS[type(thing)], thing.id
        if thing.id in self.plant.route_exceptions:
            return "routes", thing.id
        return "signals" if thing.start in self.plant.signals else "dwarfs", thing.start


Rule = Callable[[Ruling], None]
RULES: Final[dict[str, list[Rule]]] = {}


def rule(
    requirement: str, over: Callable[[CheckedPlant], Iterable[Subject]]
) -> Callable[[Callable[[Subject, Ruling], None]], Callable[[Subject, Ruling], None]]:
    """Declares a function that judges one subject, for each that `over` finds."""

    def declare(judge: Callable[[Subject, Ruling], None]) -> Callable[[Subject, Ruling], None]:
        def run(ruling: Ruling) -> None:
            for subject in over(ruling.checked):
                judge(subject, ruling)

        RULES.setdefault(requirement, []).append(run)
        return judge

    return declare


def hundreds_m(distance_m: float) -> float:
    """As a distance plate gives it (0625 11.5.6)."""
    return (distance_m + TOLERANCE_M) // 100 * 100


def _shortfall(finding: Finding) -> float:
    return abs((finding.actual or 0.0) - (finding.required or 0.0))


def _verb(severity: Severity) -> str:
    return "must" if severity == "error" else "should"


def _metres(m: float) -> str:
    return shown_m(round(m, 1))


def _seconds(s: float) -> str:
    return f"{math.floor(s * 100 + 1e-6) / 100:g} s"


def _relative(offset: float, shown: Callable[[float], str]) -> str:
    return f"{shown(abs(offset))} {'after' if offset > 0 else 'before'}"
