"""What counts as worse than an earlier run. The structs hold only what is compared, so any release can read them.

A field that is added here has the default `UNSET`. A baseline that lacks it is then "not compared" in that respect.
"""

from collections.abc import Iterator, Sequence

from msgspec import UNSET, Struct, UnsetType, field

from klarsignal.inputs.schema.scenario_file import Outcome, WholeWay
from klarsignal.verdict.results.result import OUTCOMES, WHOLE_WAYS, Budget


class ComparedCrossing(Struct, frozen=True):
    from_: str = field(name="from")
    to: str
    outcome: Outcome
    cause: str | None
    budgets: dict[str, Budget] | UnsetType = UNSET


class ComparedTrain(Struct, frozen=True):
    id: str
    arrived: bool
    crossings: list[ComparedCrossing]
    outcome: WholeWay | UnsetType = UNSET
    cause: str | UnsetType | None = UNSET
    back_in_ntc: bool | UnsetType = UNSET


def not_compared(before: Sequence[ComparedTrain], after: Sequence[ComparedTrain]) -> list[str]:
    """The fields and budgets that this run has, and the baseline has nothing to set against."""
    ids = {train.id for train in before}
    known = set(_names(before))
    return [name for name in dict.fromkeys(_names([each for each in after if each.id in ids])) if name not in known]


def _names(trains: Sequence[ComparedTrain]) -> Iterator[str]:
    for train in trains:
        yield from _set_fields(train, "")
        for crossing in train.crossings:
            yield from _set_fields(crossing, "crossings.")
            yield from (f"crossings.budgets.{name}" for name in crossing.budgets or ())


def _set_fields(value: Struct, prefix: str) -> Iterator[str]:
    keys = zip(value.__struct_fields__, value.__struct_encode_fields__, strict=True)
    return (prefix + key for name, key in keys if getattr(value, name) is not UNSET)


def regressions(before: Sequence[ComparedTrain], after: Sequence[ComparedTrain], tolerance_s: float) -> Iterator[str]:
    """Trains are matched by id, and crossings by their order among those between the same two systems."""
    trains = {train.id: train for train in after}
    for was in before:
        if (now := trains.get(was.id)) is None:
            yield f"train {was.id}: the baseline has it, and the scenario no longer does"
            continue
        if was.arrived and not now.arrived:
            yield f"train {was.id}: it arrived, and no longer does"
        is_told = any(each.outcome == now.outcome and each.cause == now.cause for each in now.crossings)
        if was.outcome and now.outcome and WHOLE_WAYS.index(now.outcome) > WHOLE_WAYS.index(was.outcome):
            told = f"its whole way was {was.outcome}, and is {now.outcome}. {now.cause or ''}".rstrip()
            yield from [] if is_told and any(_is_worse(was, now)) else [f"train {was.id}: {told}"]
        if was.back_in_ntc is False and now.back_in_ntc:
            yield f"train {was.id}: it now goes back to level NTC where no exit lies"
        left = list(now.crossings)
        for old in was.crossings:
            where = f"train {was.id}, {old.from_} to {old.to}"
            if (new := next((each for each in left if (each.from_, each.to) == (old.from_, old.to)), None)) is None:
                yield f"{where}: it no longer makes this crossing"
                continue
            left.remove(new)
            yield from (f"{where}: {text}" for text in _worse(old, new, tolerance_s))


def _is_worse(was: ComparedTrain, now: ComparedTrain) -> Iterator[bool]:
    for old, new in zip(was.crossings, now.crossings, strict=False):
        yield OUTCOMES.index(new.outcome) > OUTCOMES.index(old.outcome)


def _worse(old: ComparedCrossing, new: ComparedCrossing, tolerance_s: float) -> Iterator[str]:
    if OUTCOMES.index(new.outcome) > OUTCOMES.index(old.outcome):
        yield f"the outcome was {old.outcome}, and is {new.outcome}. {new.cause or ''}".rstrip()
    for name, was in (old.budgets or {}).items():
        now = (new.budgets or {}).get(name, Budget(None, None))
        if was.used_s is not None and now.used_s is None:
            yield f"{name} took {was.used_s:g} s, and now never ends"
        elif was.margin_s is not None and now.margin_s is not None:
            shrank_s = round(was.margin_s - now.margin_s, 3)
            if shrank_s > tolerance_s:
                yield f"the margin of {name} shrank by {shrank_s:g} s, from {was.margin_s:g} s to {now.margin_s:g} s"
