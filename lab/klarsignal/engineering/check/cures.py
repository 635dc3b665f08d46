"""A remedy as data, so that `check --fix` can carry it out together with all the others."""

from collections.abc import Mapping
from typing import NamedTuple

from klarsignal.engineering.check.ways import CheckedWay, Spot
from klarsignal.inputs.yaml.editing import Value


class Gap(NamedTuple):
    """How far beyond `other` a rule wants `mark`. It is kept also where the rule is met."""

    way: CheckedWay
    mark: Spot
    other: Spot
    least_m: float
    most_m: float
    is_binding: bool = True


class Addition(NamedTuple):
    key: str
    """Its part of the plant file. Under "sections" it is a joint."""
    stem: str
    keys: Mapping[str, Value]
    way: CheckedWay
    m: float


class Missing(NamedTuple):
    """Where the rule alone would put what a finding's text says is missing. Another rule may forbid that."""

    text: str
    way: CheckedWay
    m: float


class Setting(NamedTuple):
    path: tuple[str, ...]
    value: Value


Cure = Gap | Addition | Setting | Missing


class Prescribed(NamedTuple):
    requirement: str
    object: str
    is_error: bool
    cure: Cure


def board(kind: str, owner: str, way: CheckedWay, m: float, **keys: str) -> Addition:
    """An owner that is a description, and no id, does not name it."""
    stem = f"{'O' if 'orientation' in kind else 'T'}_{owner if len(owner) < 20 else kind.split()[0]}"
    return Addition("boards", stem, {"kind": str(kind), **keys}, way, m)


def group(role: str, owner: str, way: CheckedWay, m: float) -> Addition:
    return Addition("balises", f"{role}_{owner}", {"roles": [str(role)]}, way, m)
