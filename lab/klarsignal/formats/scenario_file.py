"""A scenario file, as it is typed."""

from typing import Annotated, Literal

from msgspec import Meta, field

from klarsignal.formats.order_file import CommandEntry, FaultEntry, Spell
from klarsignal.formats.train_file import TrainEntry
from klarsignal.messages.radio import Way
from klarsignal.messages.train import Mode
from klarsignal.messages.units import Seconds, Settings, Speed
from klarsignal.radio import RadioSettings

Outcome = Literal["clean", "slowed", "stopped", "tripped"]


class OutageEntry(Spell, frozen=True, kw_only=True):
    """An outage that begins at a train's milestone or place is that train's alone."""

    way: Annotated[Way | None, Meta(description="By default both.")] = None


class RadioEntry(RadioSettings, frozen=True, kw_only=True):
    profile: Annotated[
        Literal["nominal", "degraded", "harsh"] | None, Meta(description="Gives every value that is not set here.")
    ] = None
    outages: tuple[OutageEntry, ...] = ()


class Expectation(Settings, frozen=True, kw_only=True):
    """It holds for each of the train's crossings. No hazard is always expected."""

    outcome: Annotated[tuple[Outcome, ...], Meta(description="One of these.")] = ()
    mode: Annotated[Mode | None, Meta(description="Just after the change of level.")] = None
    min_speed_mps: Annotated[Speed | None, Meta(description="Just after the change of level.")] = None
    within_budgets: bool | None = None
    arrives: Annotated[bool | None, Meta(description="It leaves the plant, or stands at its destination.")] = None


class Limits(Settings, frozen=True, kw_only=True):
    time_s: Annotated[Seconds, Meta(description="The run ends at this simulated time.")] = 4 * 3600.0
    idle_s: Annotated[Seconds, Meta(description="It ends when nothing has moved or been due for this long.")] = 120.0


class ScenarioFile(Settings, frozen=True, kw_only=True):
    format: int
    description: str = ""
    plant: Annotated[str, Meta(description="A path from this file's folder, or a bundled example's name.")]
    seed: Annotated[int, Meta(ge=0, le=(1 << 63) - 1)] = 0
    trains: dict[str, TrainEntry] = field(default_factory=dict)
    commands: tuple[CommandEntry, ...] = ()
    faults: tuple[FaultEntry, ...] = ()
    radio: RadioEntry = field(default_factory=RadioEntry)
    expect: dict[str, Expectation] = field(default_factory=dict)
    limits: Limits = field(default_factory=Limits)
