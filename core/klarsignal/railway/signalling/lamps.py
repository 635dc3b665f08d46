"""An aspect is a set of lamps, each steady or flashing. One that lacks a lamp is never shown in part (0625 6.4)."""

from collections.abc import Collection
from typing import Final

from klarsignal.messages.field import Aspect
from klarsignal.railway.plant.objects import Auxiliary, AuxiliaryKind, Dwarf, Signal, SignalKind

Lit = Signal | Dwarf | Auxiliary
Pictures = dict[Aspect, tuple[str, ...]]

FLASHING: Final = " flashing"
EVERY_PROCEED: Final = ""
"""Among a signal's failed lamps, this stands for all that its most restrictive aspect does not use."""

_RED: Final[Pictures] = {Aspect.STOP: ("red",)}
_MAIN_LIGHT: Final[Pictures] = {
    **_RED,
    Aspect.PROCEED: ("green 1",),
    Aspect.EXPECT_PROCEED: ("green 1", "white flashing"),
    Aspect.EXPECT_40: ("green 1", "green 2 flashing", "green 3 flashing"),
    Aspect.EXPECT_STOP: ("green 1", "green 2 flashing"),
    Aspect.CAUTION_40: ("green 1", "green 2"),
    Aspect.SHORT_ROUTE: ("green 1", "green 2", "green 3"),
}
_TWO_LIGHT: Final[Pictures] = {
    **_RED,
    Aspect.PROCEED_40: ("green",),
    Aspect.CAUTION_40: ("green flashing",),
    Aspect.ON_SIGHT: ("red flashing",),
}
_DWARF_40: Final[Pictures] = {**_RED, Aspect.PROCEED_40: ("green left",), Aspect.CAUTION_40: ("green left flashing",)}
_MAIN_DWARF: Final[Pictures] = {
    **_DWARF_40,
    Aspect.PROCEED: ("green right",),
    Aspect.CAUTION_80: ("green right flashing",),
}
_TWO_LIGHT_DWARF: Final[Pictures] = {**_DWARF_40, Aspect.ON_SIGHT: ("red flashing",)}
_DWARF: Final[Pictures] = {
    Aspect.STOP: ("lower left", "lower right"),
    Aspect.SHUNT: ("upper right", "lower right"),
    Aspect.SLANT_LEFT: ("upper left", "lower right"),
    Aspect.SLANT_RIGHT: ("upper right", "lower left"),
}
_DISTANT: Final[Pictures] = {
    Aspect.DISTANT_STOP: ("green 1 flashing",),
    Aspect.DISTANT_40: ("green 1 flashing", "green 2 flashing"),
    Aspect.DISTANT_80: ("white flashing",),
}
_AUXILIARIES: Final[dict[AuxiliaryKind, Pictures]] = {
    AuxiliaryKind.DISTANT: _DISTANT,
    AuxiliaryKind.REPEATING_DISTANT: _DISTANT,
    AuxiliaryKind.REPEATER: {Aspect.REPEAT: ("lamp",)},
    AuxiliaryKind.LEVEL_CROSSING: {**_RED, Aspect.PASS: ("white",)},
    AuxiliaryKind.LEVEL_CROSSING_DISTANT: {Aspect.DISTANT_STOP: ("orange flashing",), Aspect.PASS: ("orange",)},
    AuxiliaryKind.BRIDGE: {**_RED, Aspect.PASS: ("white",)},
    AuxiliaryKind.LANDSLIDE: _RED,
    AuxiliaryKind.LANDSLIDE_DISTANT: {Aspect.DISTANT_STOP: ("yellow flashing",)},
    AuxiliaryKind.DEPARTURE: {Aspect.DEPART: ("A flashing",), Aspect.STOP: ("red flashing",)},
    AuxiliaryKind.BRAKE_TEST: {Aspect.APPLY_BRAKE: ("T",), Aspect.RELEASE_BRAKE: ("L",), Aspect.BRAKE_TESTED: ("K",)},
    AuxiliaryKind.DIRECTION: {Aspect.DIRECTION: ("lamp",)},
}


def pictures(signal: Lit) -> Pictures:
    """Each aspect that it has, apart from dark."""
    if isinstance(signal, Auxiliary):
        return _AUXILIARIES[signal.kind]
    if isinstance(signal, Dwarf):
        return _DWARF
    if not signal.is_main:
        return _RED if signal.kind is SignalKind.STOP_LAMP else {}
    if signal.dwarf:
        return _TWO_LIGHT_DWARF if signal.two_light else _MAIN_DWARF
    return _TWO_LIGHT if signal.two_light else _MAIN_LIGHT


def most_restrictive(signal: Lit) -> Aspect:
    return next((each for each in (Aspect.STOP, Aspect.DISTANT_STOP) if each in pictures(signal)), Aspect.DARK)


def lamps_of(signal: Lit) -> list[str]:
    return list(dict.fromkeys(lamp.removesuffix(FLASHING) for lamps in pictures(signal).values() for lamp in lamps))


def can_show(signal: Lit, aspect: Aspect, failed: Collection[str]) -> bool:
    if EVERY_PROCEED in failed and aspect not in (Aspect.STOP, Aspect.DISTANT_STOP):
        return False
    return not any(lamp.removesuffix(FLASHING) in failed for lamp in pictures(signal).get(aspect, ()))


def lit(signal: Lit, ordered: Aspect, failed: Collection[str]) -> Aspect:
    """What the lamps make of an order, on the spot (0625-6.4). The signal's owner may then order a lesser proceed."""
    if not failed or ordered is Aspect.DARK:
        return ordered
    if ordered is Aspect.DEPART:  # Its red would stop a train that may go.
        return ordered if can_show(signal, ordered, failed) else Aspect.DARK
    lesser = (Aspect.SLANT_LEFT,) if ordered is Aspect.SHUNT else ()
    own = (ordered, *(each for each in (*lesser, Aspect.STOP, Aspect.DISTANT_STOP) if each in pictures(signal)))
    return next((aspect for aspect in own if can_show(signal, aspect, failed)), Aspect.DARK)
