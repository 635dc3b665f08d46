"""Variations on a scenario's file, for the shrinker and the budget."""

from collections.abc import Collection
from typing import TypeVar

from msgspec.structs import replace

from klarsignal.inputs.schema.scenario_file import ScenarioFile

T = TypeVar("T")


def with_only(file: ScenarioFile, trains: Collection[str]) -> ScenarioFile:
    """Without the other trains, and without all that names one of them."""

    def by_id(entries: dict[str, T]) -> dict[str, T]:
        return {name: entry for name, entry in entries.items() if name in trains}

    def kept(entries: tuple[T, ...]) -> tuple[T, ...]:
        return tuple(entry for entry in entries if getattr(entry, "train", None) in (None, *trains))

    radio = file.radio
    radio = replace(
        radio,
        trains=by_id(radio.trains),
        faults=kept(radio.faults),
        outages=kept(radio.outages),
        handovers=kept(radio.handovers),
        drops=kept(radio.drops),
    )
    return replace(
        file,
        trains=by_id(file.trains),
        expect=by_id(file.expect),
        commands=kept(file.commands),
        faults=kept(file.faults),
        radio=radio,
    )
