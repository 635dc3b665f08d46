"""The telegrams that a balise group's roles give (TDOK 2013:0629 chapter 3)."""

from collections.abc import Iterator

from klarsignal.etcs import Packet, encode_telegram, telegram
from klarsignal.meaning import codes
from klarsignal.meaning.orders import LevelOrder, level_order_packet, session_packet, track_ahead_free_packet
from klarsignal.messages.train import Level
from klarsignal.plant import survey
from klarsignal.plant.boundaries import order_group
from klarsignal.plant.model import Plant
from klarsignal.plant.objects import BaliseGroup, Role

_FITS_ALL = 255
"""M_MCOUNT of a fixed telegram."""


def telegrams_of(plant: Plant, group: BaliseGroup) -> tuple[bytes, ...]:
    """Two balises, so that a train can tell its direction. The first carries the packets."""
    return group.telegrams or tuple(
        encode_telegram(
            telegram(
                *packets,
                Q_UPDOWN=1,
                M_VERSION=codes.VERSION_2_0,
                Q_MEDIA=0,
                N_PIG=position,
                N_TOTAL=1,
                M_DUP=0,
                M_MCOUNT=_FITS_ALL,
                NID_C=group.nid_c,
                NID_BG=group.nid_bg,
                Q_LINK=1,
            )
        )
        for position, packets in enumerate((list(_packets(plant, group)), []))
    )


def _packets(plant: Plant, group: BaliseGroup) -> Iterator[Packet]:
    rbc = plant.rbc
    for role in dict.fromkeys(group.roles):
        match role:
            case Role.RE | Role.RT:
                yield session_packet(role is Role.RE, rbc.nid_c, rbc.nid_rbc)
            case Role.LTO | Role.LTO_STM:
                yield level_order_packet(LevelOrder(Level.L2 if role is Role.LTO else Level.NTC, None), rbc.nid_ntc)
            case Role.LTA:
                yield _announcement(plant, group, Role.LTO, Level.L2)
            case Role.LTA_STM:
                yield _announcement(plant, group, Role.LTO_STM, Level.NTC)
            case Role.ATAF if found := order_group(plant, group, Role.LTO):
                yield track_ahead_free_packet(group.nid_c, found[0].nid_c, found[0].nid_bg)


def _announcement(plant: Plant, group: BaliseGroup, order: Role, level: Level) -> Packet:
    """The distance has a margin, so that the level does not change early. The driver is asked T_ack before (7.2)."""
    found = order_group(plant, group, order)
    assert found is not None
    way, margin_m = found[1], plant.distances.announce_margin_m
    acknowledge_m = plant.timing.t_ack_s * max(speed_mps for _, speed_mps in survey.speeds(plant, way)) + margin_m
    announced = LevelOrder(level, way.length_m + margin_m, min(acknowledge_m, codes.LONGEST))
    return level_order_packet(announced, plant.rbc.nid_ntc)
