"""The train's interfaces: odometry, antennas, brakes and the cab. Distances are readings of its odometer."""

from enum import StrEnum

from msgspec import Struct

from klarsignal.messages.base import Message, Record
from klarsignal.messages.field import AtcTelegram
from klarsignal.messages.track import Segment, Stretch


class Level(StrEnum):
    L0 = "0"
    NTC = "NTC"
    """Level STM: ATC supervises."""
    L1 = "1"
    L2 = "2"
    L3 = "3"

    @property
    def by_radio(self) -> bool:
        """The RBC gives the authorities."""
        return self is Level.L2 or self is Level.L3

    @property
    def has_authorities(self) -> bool:
        return self is not Level.NTC and self is not Level.L0


class Mode(StrEnum):
    SB = "SB"
    SN = "SN"
    FS = "FS"
    OS = "OS"
    SR = "SR"
    SH = "SH"
    UN = "UN"
    TR = "TR"
    PT = "PT"


class Brake(StrEnum):
    NONE = "none"
    SERVICE = "service brake"
    EMERGENCY = "emergency brake"
    TRIP = "trip"


class Purpose(StrEnum):
    """What a target or a braking is for."""

    SPEED_LIMIT = "speed limit"
    SIGNAL = "signal"
    END_OF_AUTHORITY = "end of authority"
    ON_SIGHT = "on sight"
    NO_RADIO = "no radio"
    NO_ACKNOWLEDGEMENT = "no acknowledgement"
    NO_AUTHORITY = "no authority"
    END_OF_TRACK = "end of track"
    VEHICLE = "vehicle ahead"
    DESTINATION = "destination"
    LINKING = "balise group missed"
    EMERGENCY_STOP = "emergency stop"
    NOT_READY = "ATC not ready"
    TIMETABLE = "timetabled stop"


class Status(StrEnum):
    """The last supervision limit that the train has passed (SUBSET-026 3.13.10)."""

    NORMAL = "normal"
    INDICATION = "indication"
    OVERSPEED = "overspeed"
    WARNING = "warning"
    INTERVENTION = "intervention"


class Target(Struct, frozen=True, gc=False):
    """Be down to this speed by this odometer reading."""

    odometer_m: float
    speed_mps: float
    purpose: Purpose
    release_mps: float = 0.0
    """The speed at which a stop target may be approached and passed, once the driver sees its signal clear."""
    approach: tuple[tuple[float, float], ...] = ()
    """Points (odometer, speed) of the permitted speed on the way there, as the cab's dial will show it."""
    place_m: float | None = None
    """Where the limit itself begins, if the unit wants the speed met before that."""

    @property
    def meant_m(self) -> float:
        return self.odometer_m if self.place_m is None else self.place_m


class DriverInput(StrEnum):
    START = "start"
    ACKNOWLEDGE = "acknowledge"
    ACKNOWLEDGE_TRIP = "acknowledge trip"
    TRACK_AHEAD_FREE = "track ahead free"
    OVERRIDE = "override"
    """To pass a signal at stop. ATC has the same button."""
    SHUNT = "shunt"
    CLOSE_DESK = "close desk"
    OPEN_DESK = "open desk"
    OPEN_OTHER_DESK = "open other desk"
    CALL_RBC = "call the RBC"


class Odometry(Message, frozen=True):
    """World to a train's units, whenever the acceleration changes."""

    motion: Segment


class BalisesRead(Message, frozen=True):
    """World to on-board unit: one group's telegrams, in the order that the antenna passed them."""

    telegrams: tuple[bytes, ...]
    odometer_m: float


class SetBalises(Message, frozen=True):
    """A controlled balise group's new telegrams, in its nominal direction."""

    group: str
    telegrams: tuple[bytes, ...]


class AtcGroupRead(Message, frozen=True):
    telegram: AtcTelegram
    odometer_m: float


class MissGroup(Message, frozen=True):
    """A person at the panel to the world: from now on the train fails to read this group, or reads it again."""

    train: str
    group: str
    missed: bool


class SetOdometer(Message, frozen=True):
    """A person at the panel to the world: from now on the train's odometer reads too high by this share."""

    train: str
    error: float


class AtcGroupMissed(Record, frozen=True):
    """Truth, keyed by train: it has passed this group without reading it."""

    group: str
    telegram: AtcTelegram


class DriverAction(Message, frozen=True):
    input: DriverInput


class SelectLevel(Message, frozen=True):
    """Driver to on-board unit, at a stand (SUBSET-026 5.10.3.15)."""

    level: Level


class EtcsCab(Message, frozen=True):
    """On-board unit to world: all that the driver can see of it. In level NTC it shows no speeds."""

    level: Level
    mode: Mode
    radio: bool
    """A session with the RBC, on a call that is up."""
    ceiling_mps: float | None = None
    targets: tuple[Target, ...] = ()
    asks: DriverInput | None = None
    status: Status = Status.NORMAL


class AtcCab(Message, frozen=True):
    """ATC to world. It shows nothing while it does not supervise."""

    ceiling_mps: float | None = None
    targets: tuple[Target, ...] = ()


class BrakeOrder(Message, frozen=True):
    """On-board unit or ATC to the brakes. It holds until the same sender's next order."""

    brake: Brake
    target: Target | None = None


class LevelReport(Message, frozen=True):
    """On-board unit to ATC."""

    level: Level
    announced: Level | None = None
    mode: Mode | None = None


class EnterTrain(Message, frozen=True):
    """Director to world: put this train on the track."""

    train: str


class Braking(Struct, frozen=True, gc=False):
    """Who brakes a train, and for what. `by` is `driver`, `ATC`, or the on-board unit's kind of brake."""

    by: str
    brake: Brake
    target: Target | None


class TrainState(Record, frozen=True):
    """Truth: where a train is and how it moves. `motion` is its front's, and holds until the next record."""

    motion: Segment
    length_m: float
    path: tuple[Stretch, ...]
    """Whole tracks, from the one under the rear to the one under the front. Empty once the train has left."""
    path_from_m: float
    """The odometer reading at the start of `path`."""
    braking: Braking | None = None
    turns: int = 0
    """How often the driver has changed ends. At each turn, at a stand, the rear becomes the front."""
    on_sight: bool = False
    """The driver has the dispatcher's word to pass a signal at stop, and runs on sight to the next."""


STOP_BY_HAND = "a stop by hand"
"""The name of a stop that no timetable has."""


class Dwell(Record, frozen=True):
    """A train has come to a timetabled stop."""

    stop: str
    until_us: int


class FromOutsideUnit(Message, frozen=True):
    """An input to an outside unit's address. It is wrapped, so that nothing counts it before it is passed on."""

    encoded: bytes


class BrakeCurve(Struct, frozen=True, gc=False):
    """Where a unit brakes for one target."""

    points: tuple[tuple[float, float], ...]
    """(odometer, speed), from the target backwards. Under the first speed it does not brake."""


class InterventionLimits(Record, frozen=True):
    """Keyed by a unit's address: where it would apply the service brake. No cab shows this."""

    ceiling_mps: float | None = None
    curves: tuple[BrakeCurve, ...] = ()


class UnitState(Record, frozen=True):
    """What an on-board unit believes."""

    level: Level
    mode: Mode
    session: str
    end_of_authority_m: float | None
    buffered: int
    """Messages that wait for the level transition."""
