"""What a scenario leaves to its seed, as it is typed."""

from typing import Annotated

from msgspec import Meta, field

from klarsignal.inputs.schema.order_file import FaultEntry
from klarsignal.messages.units import Settings, Share
from klarsignal.radio import Duration


class Traffic(Settings, frozen=True, kw_only=True):
    """More trains, one after another."""

    like: Annotated[tuple[str, ...], Meta(min_length=1, description="Each is a copy of one of these trains.")]
    trains: Annotated[int, Meta(ge=1, le=1000, description="How many.")]
    headway_s: Annotated[Duration, Meta(description="From one start to the next.")]


class Value(Settings, frozen=True, kw_only=True):
    """How one value is drawn."""

    one_of: Annotated[tuple[str, ...], Meta(description="Each is as likely.")] = ()
    between: Annotated[tuple[str, str] | None, Meta(description="Any value between two is as likely.")] = None
    time_s: Annotated[Duration | None, Meta(description="A distribution of times.")] = None

    def __post_init__(self) -> None:
        if [bool(self.one_of), self.between is not None, self.time_s is not None].count(True) != 1:
            raise ValueError("a drawn value needs exactly one of: one_of, between, time.")


class Mishap(Settings, frozen=True, kw_only=True):
    """An equipment fault that some runs have."""

    fault: FaultEntry
    chance: Share = 1.0
    after_s: Annotated[Duration | None, Meta(description='Added to the time or milestone in its "from".')] = None
    lasts_s: Annotated[Duration | None, Meta(description='In place of its "for".')] = None


class Draws(Settings, frozen=True, kw_only=True):
    traffic: tuple[Traffic, ...] = ()
    values: Annotated[dict[str, Value], Meta(description="By key, as for --set. trains.* is each train.")] = field(
        default_factory=dict
    )
    faults: tuple[Mishap, ...] = ()
