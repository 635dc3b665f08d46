"""Routes: the dispatcher's commands, and what the interlocking and the RBC tell each other."""

from enum import StrEnum

from msgspec import Struct

from klarsignal.messages.base import Message, Record
from klarsignal.messages.field import Aspect
from klarsignal.messages.track import Place, Stretch


class Verb(StrEnum):
    SET_ROUTE = "set_route"
    SET_SPECIAL_ROUTE = "set_special_route"
    SET_SIMPLIFIED_ROUTE = "set_simplified_route"
    RELEASE_ROUTE = "release_route"
    INHIBIT_RELEASE = "inhibit_release"
    ALLOW_RELEASE = "allow_release"
    BLOCK_SECTION = "block_section"
    UNBLOCK_SECTION = "unblock_section"
    MARK_SECTION = "mark_section"
    UNMARK_SECTION = "unmark_section"
    BLOCK_SIGNAL = "block_signal"
    UNBLOCK_SIGNAL = "unblock_signal"
    BLOCK_LINE = "block_line"
    UNBLOCK_LINE = "unblock_line"
    HOLD_LINE = "hold_line"
    LEAVE_LINE = "leave_line"
    BLOCK_POINTS = "block_points"
    UNBLOCK_POINTS = "unblock_points"
    THROW_NORMAL = "throw_normal"
    THROW_REVERSE = "throw_reverse"
    RELEASE_POINTS = "release_points"
    TAKE_BACK_POINTS = "take_back_points"
    THROW_LOCALLY = "throw_locally"
    EXCHANGE_PROTECTION = "exchange_protection"
    SET_AREA = "set_area"
    RELEASE_AREA = "release_area"
    ACKNOWLEDGE_ROUTE = "acknowledge_route"
    RESUME_ROUTE = "resume_route"
    """Locks a route as in use, for the train that stands inside it."""

    @property
    def takes(self) -> str:
        """What its target is: a route, section, signal, line, area or points. A derailer counts as points."""
        noun = self.rpartition("_")[2]
        return (
            "route"
            if noun == "release"
            else noun
            if noun in ("route", "section", "signal", "line", "area")
            else "points"
        )


class RouteKind(StrEnum):
    TRAIN = "train"
    SPECIAL = "special"
    """Run on sight."""
    SIMPLIFIED = "simplified"
    """Run in Staff Responsible."""
    SHUNTING = "shunting"


class RoutePhase(StrEnum):
    FREE = "free"
    SETTING = "setting"
    """Accepted. It waits for its points or its line."""
    LOCKED = "locked"
    """Locked, but no authority may be given over it."""
    PROCEED = "proceed"
    """Locked and clear: an authority may be given from its start."""
    IN_USE = "in use"
    """A train has passed its start."""
    RELEASING = "releasing"
    """Released by hand, and waiting out its delay."""


class Obstacle(Struct, frozen=True, gc=False):
    """Why something cannot be done now."""

    clause: str
    object: str
    text: str
    route: str = ""
    """The locked route that is behind it, if one is."""

    def __str__(self) -> str:
        return f"{self.clause}: {self.text}" if self.clause else self.text


class Command(Message, frozen=True):
    """To the interlocking, through the dispatcher."""

    verb: Verb
    target: str
    reference: str = ""
    """Comes back in the reply."""
    train: str = ""
    """The train that automatic route setting gives it for."""


class CommandReply(Message, frozen=True):
    """The command was accepted if there are no obstacles."""

    command: Command
    obstacles: tuple[Obstacle, ...] = ()


class PlanTrain(Message, frozen=True):
    """To the dispatcher: set these routes for this train, in this order."""

    train: str
    routes: tuple[str, ...]
    not_before_us: tuple[int, ...] = ()
    """The timetable: for each route, the earliest time at which it may be set."""
    length_m: float = 0.0
    has_left: bool = False
    """With no routes: the train has left the plant."""
    movement: int = 0
    """Which of the train's movements it is, counted from 0."""


class OfferTrain(Message, frozen=True):
    """To the dispatcher, from beyond the plant's edge: this train is due. A later offer replaces an earlier one."""

    train: str
    ahead_of: tuple[str, ...] = ()
    """The trains that have yet to pass the place where it would appear."""
    ready: bool = True
    """Otherwise something else keeps it from appearing, and it needs no answer yet."""


class AcceptTrain(Message, frozen=True):
    """The dispatcher's answer to an offer, once the train can come without barring another."""

    train: str


class TrainAppears(Message, frozen=True):
    """To the dispatcher: the train is there now, whether or not it was offered."""

    train: str
    ahead_of: tuple[str, ...] = ()


class Hold(StrEnum):
    IN_THE_WAY = "in the way"
    """The others have the track, or come first at the signal."""
    DEADLOCK = "deadlock"
    """If it went now, no order would get it and the others through."""
    CAUTION = "caution"
    """Too many trains are involved to know whether one would."""


class HeldBack(Record, frozen=True):
    """Keyed by train: the dispatcher holds it back for these others. With none, it no longer does."""

    trains: tuple[str, ...] = ()
    route: str = ""
    """The route that it is not given. Empty if it is kept from appearing."""
    reason: Hold | None = None


class Deadlock(Record, frozen=True):
    """Keyed by a train that no order of moves gets through: the trains that bar each other, itself among them.

    With none, it can get through after all.
    """

    trains: tuple[str, ...] = ()


class Arrival(Message, frozen=True):
    """Driver to dispatcher: the train stands here, at the end of its movement."""

    train: str
    front: Place


class DriverCall(Message, frozen=True):
    """Driver to dispatcher: the train stands here, and has done for a while. It goes on to an RBC that has asked."""

    train: str
    front: Place
    signal: str
    """The next one ahead, if there is one."""
    by_radio: bool
    """It needs an MA from the RBC to move."""
    again_us: int = 0
    """When the driver will call again, unless the train has moved by then."""
    has_no_ma: bool = False
    """It has a session, and runs in Staff Responsible."""


class Unplaced(Message, frozen=True):
    """RBC to dispatcher: a train stands beyond facing points, and its reports do not tell on which track."""

    train: str


class LeaveToPass(Message, frozen=True):
    """Dispatcher to driver: the route from this marker board is set, so pass it with no MA, and go on, on sight."""

    train: str
    signal: str


class Instruction(StrEnum):
    RECOVER = "recover"
    """Acknowledge the trip, and ask to go on."""
    PASS = "pass"
    """Pass the next signal at stop, once the train stands at it."""
    TURN = "turn"
    """Change ends, once the train stands clear of any line. For a train with no destination."""


class Instruct(Message, frozen=True):
    """A person at the panel to a driver."""

    train: str
    instruction: Instruction


class StopTrain(Message, frozen=True):
    """A person at the panel to a driver: brake to a stand as for a timetabled stop, and stay this long."""

    train: str
    dwell_s: float


class EntryCleared(Message, frozen=True):
    """RBC to dispatcher, and on to the driver, who cannot see it: the train has acknowledged its MA into level 2."""

    train: str


class Help(StrEnum):
    RELEASE = "the dispatcher released a route that was left locked"
    RESUME = "the dispatcher locked the route that the train stood in"
    SET_AGAIN = "the dispatcher tried the route's points again"
    SET_ANEW = "the dispatcher set a shunting route that had released unused"
    OVERRIDE = "the driver got leave to enter level 2 with no MA"
    CALL_RBC = "the driver called the RBC by hand"
    PASS_BOARD = "the driver got leave to pass a marker board, since the RBC could not place the train"
    PLACE = "the dispatcher told the RBC which track the train stood on"
    SELECT_LEVEL = "the driver selected the level that the track has"
    GO_ON_SIGHT = "the driver got leave to go on to the next signal with no MA"


class Assistance(Record, frozen=True):
    """Keyed by train: what a person did to get it going again."""

    help: Help
    route: str = ""


class RouteStatus(Message, frozen=True):
    """Interlocking to RBC and dispatcher."""

    route: str
    phase: RoutePhase
    locked_parts: int = 0
    kind: RouteKind = RouteKind.TRAIN
    """What it is locked as."""
    intact: bool = True
    """Of a route in use: the points in the parts that are still locked, and their flanks, are detected,
    and the crossings, bridges and slopes there are safe."""
    sections: tuple[str, ...] = ()
    """Those that are still locked."""
    entered: bool = False
    occupied: bool = False
    """Some section that is still locked shows occupied."""


class LineStatus(Message, frozen=True):
    """Interlocking to dispatcher."""

    line: str
    locked_out: bool


class ColdStart(Message, frozen=True):
    """Interlocking to dispatcher: it has lost all its locks and blockings, and takes no commands yet (0632 9.3.3)."""

    at_us: int = 0
    """When. It is said again whenever the link comes back, since it may have been lost."""


class Available(Message, frozen=True):
    """Interlocking to dispatcher: something other than a route has been freed, so a refusal may no longer hold."""


class SectionStatus(Message, frozen=True):
    """Interlocking to an outside RBC: what it believes of a track circuit. Our own RBC goes by the routes."""

    section: str
    clear: bool


class EntryAreaStatus(Message, frozen=True):
    """Interlocking to RBC: whether the track circuits of the entry area before this marker board are clear."""

    marker: str
    clear: bool
    approached: bool = False
    """A track circuit between the last signal and the marker board shows occupied."""
    neared: bool = False
    """In system E1: so does one in the block before."""


class ExitStatus(Message, frozen=True):
    """Interlocking to RBC: the aspect of an exit block signal, which sets how far an MA reaches into system H.

    Where a route leads straight to a neighbouring station, it is what its marker board would show if it had lamps.
    """

    signal: str
    aspect: Aspect
    further: int = 0
    """Where the blocks are short: how many signals beyond the next are known to show proceed."""


class ThroughSignal(Message, frozen=True):
    """RBC to interlocking: the approaching train's MA lets it pass this marker board at this speed."""

    marker: str
    speed_mps: float | None
    """`None` is line speed, and 0 takes it back."""


class TrainReport(Message, frozen=True):
    """RBC to interlocking: where a train says that it is on a route in its MA. Metres are from the route's start."""

    train: str
    route: str
    front_m: float
    """Its estimated front."""
    rear_m: float
    """Its min safe rear end."""
    standing: bool
    on_sight: bool


class Untied(Message, frozen=True):
    """RBC to interlocking: something has run onto this route, and no MA ties a train to it (0629 10.1)."""

    route: str


class MissionEnded(Message, frozen=True):
    """RBC to interlocking: the train that had these routes in its MA stands still, with its cab closed."""

    train: str
    routes: tuple[str, ...]


class RouteHeld(Message, frozen=True):
    """RBC to interlocking: whether a train may hold an authority over this route, or be unable to stop short of it."""

    route: str
    held: bool


class RevokeRoute(Message, frozen=True):
    """Interlocking to RBC: ask the train that has this route in its MA to give it up (0632 9.3.1)."""

    route: str


class RevokeReply(Message, frozen=True):
    """RBC to interlocking. Granted if no train has the route any more. A silent train gives no reply."""

    route: str
    granted: bool


class RouteState(Record, frozen=True):
    """The interlocking's claim: this track is locked for the route, in its direction."""

    phase: RoutePhase
    start: str
    locked: tuple[Stretch, ...] = ()
    kind: RouteKind = RouteKind.TRAIN
    waits_for: tuple[Obstacle, ...] = ()
    """Why it does not lock yet, or why its start gives no proceed."""


class DelayRuns(Record, frozen=True):
    """The interlocking keeps this route locked at least until then. With no id, it takes no commands until then."""

    until_us: int


class AreaState(Record, frozen=True):
    """The interlocking's claim: this local-release area is locked, or is not."""

    locked: bool


class Restriction(Record, frozen=True):
    """What the dispatcher has put on one object. The id is its kind and name, as in `section T1`."""

    flags: tuple[str, ...]
    """Of `blocked`, `marked`, `local`, `held` and `inhibited`."""
