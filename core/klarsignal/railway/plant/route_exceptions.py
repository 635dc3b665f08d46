"""What a plant says about one route, in place of what its topology would give."""

from enum import StrEnum
from typing import Annotated, Literal

from msgspec import Meta, field

from klarsignal.messages.track import Lie
from klarsignal.messages.units import KMH, Metres, Seconds, Settings, bounded


class Release(StrEnum):
    """The ways in which a route part may release by itself (0632 9.2)."""

    PASSAGE = "passage"
    """9.2.1.1, 9.2.3.1.1, 9.2.3.2.5 and 9.2.3.2.6."""
    TIMED = "timed"
    """9.2.1.2, 9.2.3.1.2 and 9.2.3.2.7."""
    STANDSTILL = "standstill"
    """9.2.1.3."""
    UNENTERED = "unentered"
    """9.2.1.4 and 9.2.3.1.4."""
    TURNED_BACK = "turned back"
    """9.2.1.5 and 9.2.3.1.3."""
    POSITION = "position"
    """9.2.1, under an on-sight MA."""


def _doc(text: str) -> Meta:
    return Meta(description=text)


class Guards(Settings, frozen=True, kw_only=True):
    points: Annotated[dict[str, Lie], _doc("Points and derailers, each as it must lie.")] = field(default_factory=dict)
    signals: Annotated[tuple[str, ...], _doc("Signals and dwarfs that must show stop.")] = ()
    sections: Annotated[tuple[str, ...], _doc("The area between them and the route.")] = ()


class RouteException(Settings, frozen=True, kw_only=True):
    omit: Annotated[bool, _doc("The interlocking does not have this route.")] = False
    parts: Annotated[tuple[str, ...], _doc("The section that begins each part. By default, every section does.")] = ()
    release: Annotated[
        dict[str, tuple[Release, ...]], _doc("The ways in which a part releases, by the section that begins it.")
    ] = field(default_factory=dict)
    standstill: Annotated[
        tuple[Metres, Metres] | None, _doc("Where a reported standstill releases a part, from the route's start.")
    ] = None
    flank: Annotated[dict[str, Guards], _doc("The flank protection, by the points or crossing that needs it.")] = field(
        default_factory=dict
    )
    front: Annotated[Guards | None, _doc("The front protection.")] = None
    overlap_m: Metres | None = None
    protection_m: Annotated[Metres | None, _doc("The protection distance beyond its end.")] = None
    approach: Annotated[
        tuple[str, ...] | None, _doc("The sections of its approach. With none, a manual release always waits.")
    ] = None
    release_delay_s: Annotated[Seconds | None, _doc("After a manual release. No less than the standard's.")] = None
    trial_delay_s: Annotated[Seconds | None, _doc("The same, but it may be less: to study what that would risk.")] = (
        None
    )
    mean_speed_mps: Annotated[float, bounded("speed", 5 * KMH, 70 * KMH, "In the formulas of 0632 9.3.1.")] = 70 * KMH
    emergency_braking_s: Annotated[Seconds, _doc("In the formula of 0632 9.3.1 for a boundary.")] = 60.0
    last_part_at_once: Annotated[bool, _doc("A timed release of its last part has no delay (0632 9.2.4).")] = False
    end_point: Annotated[
        Metres | Literal["off"] | None, _doc("A standstill this near its end releases the last part (0632 9.2.6).")
    ] = None
    end_point_clear: Annotated[str | None, _doc("A section that must be clear for that.")] = None
    end_of_mission: Annotated[bool, _doc("It releases when its train ends its mission (0632 9.2.6).")] = True
    meets_shunting: Annotated[bool, _doc("A shunting route may start where it ends (0632 7.2, 7.3).")] = False
    speed_boards: Annotated[
        bool | None, _doc("Boards give its speeds (0625 7.3.3.1). By default they do unless it passes reversed points.")
    ] = None
