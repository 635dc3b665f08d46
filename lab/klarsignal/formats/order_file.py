"""A scenario's commands and equipment faults, as they are typed."""

from typing import Annotated

from msgspec import Meta

from klarsignal.messages.units import Seconds, Settings

When = Annotated[
    str, Meta(description='A time ("40 s"), a milestone ("taf", "ma_ack + 2 s") or a place ("line@4000").')
]
Whose = Annotated[str | None, Meta(description="The train whose milestone or place is meant. By default, any.")]


class CommandEntry(Settings, frozen=True, kw_only=True):
    """One dispatcher's command."""

    at: When = "0 s"
    train: Whose = None
    set_route: str | None = None
    release_route: str | None = None


class Spell(Settings, frozen=True, kw_only=True):
    from_: When = "0 s"
    for_s: Annotated[Seconds | None, Meta(description="By default, to the end of the run.")] = None
    train: Whose = None


class FaultEntry(Spell, frozen=True, kw_only=True):
    """One fault in the lineside equipment."""

    shows_occupied: Annotated[str | None, Meta(description="A track circuit.")] = None
    cut_link: Annotated[
        str | None, Meta(description="The interlocking's link to this address, such as rbc or objects/OC.")
    ] = None
