"""Fits an MA into one message within the engineering limits of SUBSET-040. What is left out errs on the safe side."""

from collections.abc import Sequence
from typing import Final

from msgspec.structs import replace

from klarsignal.etcs import Packet, encode_message, message
from klarsignal.rbc.journey import Fix
from klarsignal.semantics import codes
from klarsignal.semantics.authority import Authority, SpeedStep, authority_packets
from klarsignal.semantics.codes import Nid
from klarsignal.semantics.orders import Temporary, temporary_packet

_SURELY_FITS: Final = 60
"""Fewer steps, groups, areas and half restrictions than this, at 6 bytes each, leave 140 bytes for the rest."""
_SHIFT_BYTES: Final = 3
"""What message 33 has more than message 3."""


def fitted(
    authority: Authority, restrictions: list[Temporary], others: Sequence[Packet], fix: Fix
) -> tuple[list[Packet], bool]:
    """The packets, and whether they tell all. The nearest restrictions and groups come first."""
    nearest = sorted(restrictions, key=lambda each: each.from_m)
    told, further = nearest[: codes.MOST_RESTRICTIONS], nearest[codes.MOST_RESTRICTIONS :]
    rest = [*others, *(temporary_packet(each, fix.nominal) for each in told)]
    cut = replace(
        authority, speeds=_lowered(authority.speeds, further), linking=authority.linking[: codes.MOST_LINKED_GROUPS]
    )
    while True:
        packets = [*authority_packets(cut, fix.nominal, fix.lrbg), *rest]
        count = len(cut.speeds) + len(cut.gradients) + len(cut.linking) + len(cut.on_sight) + 2 * len(told)
        if count < _SURELY_FITS or not cut.linking or _bytes(packets) <= codes.MOST_MESSAGE_BYTES:
            return packets, cut == authority
        cut = replace(cut, linking=cut.linking[:-1])


def _lowered(speeds: tuple[SpeedStep, ...], restrictions: list[Temporary]) -> tuple[SpeedStep, ...]:
    """The track's speeds with these restrictions in them."""
    if not restrictions:
        return speeds
    steps: list[SpeedStep] = []
    for at_m in sorted(
        {step.from_m for step in speeds} | {m for each in restrictions for m in (each.from_m, each.to_m)}
    ):
        own = next(step for step in reversed(speeds) if step.from_m <= at_m)
        lowest_mps = min(
            (each.speed_mps for each in restrictions if each.from_m <= at_m < each.to_m), default=own.speed_mps
        )
        step = own._replace(from_m=at_m) if own.speed_mps <= lowest_mps else SpeedStep(at_m, lowest_mps)
        if not steps or step[1:] != steps[-1][1:]:
            steps.append(step)
    return tuple(steps)


def _bytes(packets: list[Packet]) -> int:
    built = message(Nid.MOVEMENT_AUTHORITY, *packets, T_TRAIN=0, M_ACK=1, NID_LRBG=0)
    return len(encode_message(built)) + _SHIFT_BYTES
