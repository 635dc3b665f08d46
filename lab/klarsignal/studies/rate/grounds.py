"""What a rate rests on: the figures that its draws come from, and where those end."""

from collections.abc import Iterator, Sequence
from typing import Any, Final

from msgspec import Struct

from klarsignal.radio import Measured
from klarsignal.run.execution import parameters_of
from klarsignal.scenario.compile.load import Scenario
from klarsignal.studies.rate.ways import Way
from klarsignal.verdict.results.result import Parameter

_REPEATS: Final = ("frame_burst", "frame_repeat", "link_timeout")
_SETTINGS: Final = {
    "lose": ("loss", "burst"),
    **dict.fromkeys(("repeat", "repeat again"), ("frame_loss", "frame_bytes", *_REPEATS)),
    **dict.fromkeys(("spell", "spell again", "memory", "memory again"), ("burst", *_REPEATS)),
    "delay": ("delay",),
    "corrupt": ("corruption",),
    "duplicate": ("duplication", "duplicate_after"),
    "reorder": ("reordering", "reorder_by"),
    "setup": ("setup",),
    "setup_failure": ("setup_failure", "setup"),
    "drop_call": ("drops_per_hour", "setup"),
    "handover": ("handovers_per_hour", "handover_break"),
    "break": ("handovers_per_hour", "handover_break"),
    "handover_break": ("handover_break",),
    "registration": ("registration",),
    "registration_failure": ("registration_failure", "registration"),
}
"""By class of draw."""


def rests_on(scenario: Scenario, ways: Sequence[Way]) -> list[Parameter]:
    wanted = {setting for way in ways for name, _ in way.classes for setting in _SETTINGS.get(name, ())}
    listed = parameters_of(scenario)
    return [each for each in listed if each.key.startswith("radio.") and wanted & set(each.key.split("."))]


def notes_on(scenario: Scenario) -> Iterator[str]:
    yield from scenario.notes
    drawn = scenario.undrawn.draws if scenario.undrawn else None
    for key, measured in (*_measured(scenario.radio, "radio"), *_measured(drawn, "draws")):
        count, longest_s = len(measured.samples_s), max(measured.samples_s)
        yield (
            f"{key} is a measured sample of {count} times, and has no tail beyond its longest, {longest_s:g} s. "
            f"A real one is longer about once in {count + 1} times, and the rate leaves that out."
        )
    if scenario.file.radio.drive_test:
        yield "A drive test has no tail beyond the longest delay of each stretch, and no loss where it saw none."
    assumed = sum(each.source == "assumed" for each in parameters_of(scenario))
    yield f"The rate is of the model. In all, {assumed} of its figures are assumed: the result lists them."


def _measured(value: Any, key: str) -> Iterator[tuple[str, Measured]]:
    if isinstance(value, Measured):
        yield key, value
    elif isinstance(value, Struct):
        for name, shown in zip(value.__struct_fields__, value.__struct_encode_fields__, strict=True):
            yield from _measured(getattr(value, name), f"{key}.{shown}")
    elif isinstance(value, dict | tuple):
        for index, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _measured(item, f"{key}.{index}")
