"""The position report: packet 0, or packet 1."""

from msgspec import Struct

from klarsignal.etcs import Message, Packet, packet
from klarsignal.messages.train import Level, Mode
from klarsignal.messages.units import KMH
from klarsignal.semantics import codes


class Position(Struct, frozen=True, gc=False):
    lrbg: int
    nominal: bool
    """The train faces the group's nominal direction."""
    ahead_m: float
    """From the group to the estimated front, in the direction that the train faces."""
    over_reading_m: float
    under_reading_m: float
    speed_mps: float
    level: Level | None
    mode: Mode | None
    """`None` for a level or mode that is not modelled."""
    stamp: int = 0
    """Of the message that brought it."""

    @property
    def by_radio(self) -> bool:
        """It is in level 2 or 3."""
        return self.level is not None and self.level.by_radio

    @property
    def min_safe_m(self) -> float:
        return self.ahead_m - self.over_reading_m


def position_packet(position: Position, nid_ntc: int) -> Packet:
    assert position.level is not None and position.mode is not None
    scale, unit_m = (2, 10.0) if abs(position.ahead_m) > codes.LONGEST else (codes.IN_METRES, 1.0)
    direction = 2 if position.lrbg == codes.UNKNOWN_LRBG else int(position.nominal)
    return packet(
        0,
        Q_SCALE=scale,
        NID_LRBG=position.lrbg,
        D_LRBG=min(codes.LONGEST, round(abs(position.ahead_m) / unit_m)),
        Q_DIRLRBG=direction,
        Q_DLRBG=direction if position.ahead_m >= 0 or direction == 2 else 1 - direction,
        L_DOUBTOVER=min(codes.LONGEST, codes.up(position.over_reading_m / unit_m)),
        L_DOUBTUNDER=min(codes.LONGEST, codes.up(position.under_reading_m / unit_m)),
        Q_LENGTH=0,
        V_TRAIN=min(120, codes.up(position.speed_mps / KMH / 5)),
        Q_DIRTRAIN=direction,
        M_MODE=codes.MODE_CODES[position.mode],
        M_LEVEL=codes.LEVEL_CODES[position.level],
        NID_NTC=nid_ntc if position.level is Level.NTC else None,
    )


def read_position(message: Message) -> Position | None:
    """`None` if the message has no report, or one that does not say where the train is and which way it faces."""
    report = message.packet(0)
    if report is None or report["NID_LRBG"] == codes.UNKNOWN_LRBG or max(report["Q_DIRLRBG"], report["Q_DLRBG"]) > 1:
        return None
    unit_m = codes.scale_m(report)
    side = 1 if report["Q_DLRBG"] == report["Q_DIRLRBG"] else -1
    return Position(
        report["NID_LRBG"],
        report["Q_DIRLRBG"] == 1,
        side * report["D_LRBG"] * unit_m,
        report["L_DOUBTOVER"] * unit_m,
        report["L_DOUBTUNDER"] * unit_m,
        codes.speed_of(report["V_TRAIN"]),
        codes.LEVELS.get(report["M_LEVEL"]),
        codes.MODES.get(report["M_MODE"]),
        message["T_TRAIN"],
    )
