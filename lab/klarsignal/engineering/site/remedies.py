"""Remedies that hold together: each place is the one that `check --fix` would choose."""

import math
import re
from collections.abc import Sequence
from typing import Final

from msgspec.structs import replace

from klarsignal.engineering.check.checked_plant import CheckedPlant
from klarsignal.engineering.check.checker import examine
from klarsignal.engineering.check.cures import Missing
from klarsignal.engineering.check.findings import Finding, Report
from klarsignal.engineering.check.ways import ways_to
from klarsignal.engineering.site.boundaries import complete
from klarsignal.engineering.site.draft import Draft
from klarsignal.engineering.site.mending import free_place, mend
from klarsignal.inputs.schema.places import shown_m
from klarsignal.messages.track import Place
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import AtcGroup, BaliseGroup, Board, Role

_MOST_NAMED: Final = 8
_ADDS: Final = re.compile(r"((?:Add|Put) (?:one|a distant|a group)(?: with the role \S+)?) (?:at .*|on that track\.)")
_ANY_TAF: Final[dict[str, str]] = {Role.ATAF: "a?TAF", Role.CTAF: "c?TAF"}


def _moves_something(finding: Finding) -> bool:
    return finding.remedy.startswith(f"Move {finding.object} ")


def _adds_something(finding: Finding) -> re.Match[str] | None:
    return _ADDS.fullmatch(finding.remedy)


def with_joint_remedies(report: Report, plant: str, overrides: Sequence[str]) -> Report:
    """A rule alone names the nearest place that it allows, which another rule may forbid."""
    if not any(_moves_something(each) or _adds_something(each) for each in report.findings):
        return report
    joint = _JointRemedies(Draft.read(plant, overrides))
    return replace(report, findings=[replace(each, remedy=joint.remedy(each)) for each in report.findings])


class _JointRemedies:
    def __init__(self, given: Draft) -> None:
        self._checked = CheckedPlant(given.source)
        cures = reversed(examine(given.source, self._checked)[1])
        self._missing = {
            (each.requirement, each.cure.text): each.cure for each in cures if isinstance(each.cure, Missing)
        }
        mended = mend(given, complete=complete)
        self._left = {(each.requirement, each.object) for each in mended.report.findings}
        self._old, self._new = given.given.plant, mended.draft.source.plant
        self._steps = {name: text for name in _things(self._old) if (text := _move(self._old, self._new, name))}
        """Every change, by the name of what it moves or else by its key."""
        others = [each for each in mended.draft.changes() if each.action != "move"]
        self._steps |= {each.key: f"{each.action} {each.key}: {each.value}" for each in others}
        self._added = [each.key for each in others if each.action == "add" and not each.key.startswith("sections.")]

    def remedy(self, finding: Finding) -> str:
        name, is_left = finding.object, (finding.requirement, finding.object) in self._left
        adds, missing = _adds_something(finding), self._missing.get((finding.requirement, finding.text))
        if adds and missing and (found := self._addition(missing)):
            return self._told(f"{adds[1]} at {_where(self._old, found[1])}", but=found[0])
        if adds and missing and is_left:
            key = "boards" if "board" in finding.text else "balises"
            place = free_place(self._checked, key, missing.way, missing.m) if " at " in finding.remedy else None
            return f"{adds[1]} at {_where(self._old, place)}." if place else finding.remedy
        if _moves_something(finding) and name in _things(self._old):
            if is_left:
                return f"No place for {name} meets this and the other rules. Move a signal, or lower the speed."
        elif not adds or is_left:
            return finding.remedy
        first = name if name in self._steps else next(iter(self._steps), None)
        return self._told(self._steps[first], but=first) if first else finding.remedy

    def _told(self, step: str, but: str) -> str:
        first, rest = step[0].upper() + step[1:], [text for key, text in self._steps.items() if key != but]
        if len(rest) > _MOST_NAMED:
            return f"{first}. `check --fix` makes this and {len(rest)} more changes."
        return f"{first}." + (f" With it, {'; '.join(rest)}." if rest else "")

    def _addition(self, missing: Missing) -> tuple[str, Place] | None:
        """Of the new objects on that way whose kind or role the finding names, the nearest to where it was missed."""
        way, found = missing.way, []
        what = missing.text.partition(" no ")[2]
        for key in self._added:
            part, _, name = key.partition(".")
            thing = getattr(self._new, part)[name]
            kinds = (thing.roles or ["balise group"]) if isinstance(thing, BaliseGroup) else [thing.kind]
            is_named = any(re.search(rf"\b{_ANY_TAF.get(kind, kind)}\b", what) for kind in kinds)
            if is_named and (at_m := way.path.distance_m(thing.place)) is not None:
                found.append((abs(at_m + way.start_m - missing.m), key, thing.place))
        return min(found, key=lambda each: each[0])[1:] if found else None


def _things(plant: Plant) -> dict[str, BaliseGroup | AtcGroup | Board]:
    return {**plant.boards, **plant.atc, **plant.balises}


def _where(plant: Plant, place: Place) -> str:
    written = f"{place.track}@{place.m:.10g} {'up' if place.up else 'down'}"
    return f"km {kilometre} ({written})" if (kilometre := plant.kilometre(place)) else written


def _move(old: Plant, new: Plant, name: str) -> str | None:
    here, there = _things(old)[name].place, _things(new)[name].place
    if here == there:
        return None
    where = _where(old, there)
    for way in ways_to(old, here, 10_000.0, onward_m=10_000.0):
        if (at_m := way.path.distance_m(there)) is not None:
            by_m = at_m + way.start_m
            return f"move {name} {shown_m(math.ceil(abs(by_m) - 1e-3))} {'back' if by_m < 0 else 'onward'}, to {where}"
    return f"move {name} to {where}"
