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
    set_special_route: str | None = None
    set_simplified_route: str | None = None
    release_route: str | None = None
    inhibit_release: str | None = None
    allow_release: str | None = None
    block_section: str | None = None
    unblock_section: str | None = None
    mark_section: str | None = None
    unmark_section: str | None = None
    block_signal: str | None = None
    unblock_signal: str | None = None
    block_line: str | None = None
    unblock_line: str | None = None
    hold_line: str | None = None
    leave_line: str | None = None
    block_points: str | None = None
    unblock_points: str | None = None
    throw_normal: str | None = None
    throw_reverse: str | None = None
    release_points: str | None = None
    take_back_points: str | None = None
    throw_locally: str | None = None
    exchange_protection: str | None = None
    set_area: str | None = None
    release_area: str | None = None
    acknowledge_route: str | None = None
    resume_route: str | None = None


class Spell(Settings, frozen=True, kw_only=True):
    from_: When = "0 s"
    for_s: Annotated[Seconds | None, Meta(description="By default, to the end of the run.")] = None
    train: Whose = None


class FaultEntry(Spell, frozen=True, kw_only=True):
    """One fault in the lineside equipment."""

    shows_occupied: Annotated[str | None, Meta(description="A track circuit.")] = None
    shows_clear: Annotated[str | None, Meta(description="A track circuit that loses its train.")] = None
    points_stick: Annotated[str | None, Meta(description="Points or a derailer that will not move.")] = None
    no_detection: Annotated[str | None, Meta(description="Points or a derailer.")] = None
    lamp_fails: Annotated[str | None, Meta(description='A signal, or one of its lamps, such as "21 green 2".')] = None
    site_fails: Annotated[str | None, Meta(description="A site that is not proved safe, or a slide.")] = None
    brake_test: Annotated[str | None, Meta(description='A brake test signal and its letter, such as "B1 T".')] = None
    broken_wire: Annotated[str | None, Meta(description='A line and a wire, such as "H want out".')] = None
    stuck_relay: Annotated[
        str | None, Meta(description='A line and a wire whose relay does not drop, such as "H through".')
    ] = None
    restart: Annotated[
        str | None, Meta(description="interlocking, rbc, objects/OC or lineblock/H. With `for` it is down that long.")
    ] = None
    cut_link: Annotated[
        str | None, Meta(description="The interlocking's link to this address, such as rbc or objects/OC.")
    ] = None
