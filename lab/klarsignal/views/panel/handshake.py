"""How far a train has come in its handshake at a boundary."""

from typing import Final

from msgspec import Struct

from klarsignal.messages.train import Level
from klarsignal.messages.units import SECOND, seconds
from klarsignal.scenario.compile.boundaries import Boundary, Milestone
from klarsignal.scenario.direct.milestones import Progress

_STAYS_US: Final = 90 * SECOND
_NAMES: Final = {
    Milestone.RE: "RE group",
    Milestone.SESSION: "Session",
    Milestone.TAF: "TAF group",
    Milestone.MA_REQUEST: "MA request",
    Milestone.MA_RECEIVED: "MA",
    Milestone.MA_ACK: "Acknowledged",
    Milestone.THROUGH_SIGNAL: "ATC coder",
    Milestone.RFSI: "Rfsi passed",
    Milestone.ACK_REQUEST: "Driver is asked",
    Milestone.DRIVER_ACK: "Driver answers",
    Milestone.LTO: "LTO",
}


class Handshake(Struct, frozen=True):
    train: str
    title: str
    steps: list[tuple[str, float | None, bool]]
    """Each step's name, its time, and whether it begins a chain. The others are timed from the one that does."""


def handshake_of(progress: Progress, now_us: int) -> Handshake | None:
    """`None` before its first step, and a while after the change of level."""
    boundary, reached_us = progress.boundary, dict(progress.reached_us)
    if boundary is None or boundary.level is None or now_us > reached_us.get(Milestone.LTO, now_us) + _STAYS_US:
        return None
    steps = []
    for first, *others in _chains(boundary):
        start_us = reached_us.get(first)
        steps.append((_NAMES[first], None if start_us is None else seconds(start_us), True))
        for milestone in others:
            at_us = reached_us.get(milestone)
            after_s = None if at_us is None or start_us is None else seconds(at_us - start_us)
            steps.append((_NAMES[milestone], after_s, False))
    if all(time_s is None for _, time_s, _ in steps):
        return None
    way = "enters from" if boundary.inbound else "leaves for"
    return Handshake(progress.train, f"{way} {boundary.neighbour} at {boundary.signal}", steps)


def _chains(boundary: Boundary) -> list[list[Milestone]]:
    if not boundary.inbound:
        asked = [[Milestone.ACK_REQUEST, Milestone.DRIVER_ACK]] * (boundary.level is not Level.L1)
        return [*asked, [Milestone.LTO]]
    dialogue = [Milestone.TAF, Milestone.MA_REQUEST, Milestone.MA_RECEIVED, Milestone.MA_ACK]
    dialogue += [Milestone.THROUGH_SIGNAL, Milestone.RFSI] * bool(boundary.lifted_at)
    return [[Milestone.RE, Milestone.SESSION], dialogue, [Milestone.LTO]]
