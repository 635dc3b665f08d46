"""Names the wrong-side failure that a hazard comes of. That one was set somewhere in the run is not enough.

| A failure | Misleads | On this track |
| --- | --- | --- |
| A track circuit that shows clear | While wheels are on it | Itself, and each route or line that changes meanwhile |
| A relay that is stuck up | While its coil is dead | Its line and the routes onto it. A `clear` relay is as above |
| A missed ATC group | If it restricts | That train's, up to a braking distance past the group's target |

A hazard comes of it if its rule is one that such a failure can break, and one of its objects bears on that track at
that time. A train that was misled stays so afterwards, until it stands or has left that track behind.
"""

from typing import Final

from msgspec import Struct, field
from msgspec.structs import replace

from klarsignal.messages.addresses import id_of
from klarsignal.messages.control import Start, Stop
from klarsignal.messages.field import LineState, LoseShunt, Occupancy, PointsState, RelayStuck, Wire
from klarsignal.messages.radio import AuthorityState
from klarsignal.messages.routes import RouteState
from klarsignal.messages.train import AtcGroupMissed, TrainState
from klarsignal.messages.units import micros
from klarsignal.railway.signalling.advance import warning_distance_m
from klarsignal.runtime.event import Event
from klarsignal.scenario.compile.load import Scenario
from klarsignal.service.sets import include
from klarsignal.verdict.causes.hazard_track import HazardTrack
from klarsignal.verdict.monitor import Hazard, Monitor, Rule

_OF_A_TRAIN: Final = frozenset(
    (
        *(Rule.COLLISION, Rule.SHARED_TRACK, Rule.POINTS_MOVED, Rule.POINTS_RUN_THROUGH, Rule.DERAILED, Rule.OVERRUN),
        *(Rule.AGAINST_BLOCK, Rule.END_PASSED, Rule.SIGNAL_PASSED, Rule.DANGER_POINT),
    )
)
_OF_A_PERMISSION: Final = _OF_A_TRAIN | {Rule.FALSE_ASPECT, Rule.FALSE_AUTHORITY, Rule.FALSE_THROUGH_SIGNAL}
_OF_DETECTION: Final = _OF_A_PERMISSION | {Rule.ROUTE_FREED, Rule.OPEN_FLANK, Rule.PROTECTION_DISTANCE}
_OF_A_SPEED: Final = _OF_A_PERMISSION | {Rule.OVERSPEED, Rule.FALSE_DESCRIPTION}
_FOLLOWED: Final = frozenset(
    (TrainState, AuthorityState, PointsState, Occupancy, LoseShunt, RelayStuck, AtcGroupMissed, Start, Stop)
) | {RouteState, LineState}


class Deception(Struct):
    """One spell in which a failure hides the truth."""

    text: str
    rules: frozenset[Rule]
    from_us: int
    track: set[str] = field(default_factory=set)
    hidden: str | None = None
    """The track circuit whose train is not seen."""
    until_us: int | None = None
    """When the last of what it caused should have been taken back."""
    misled: set[str] = field(default_factory=set)
    endangered: set[str] = field(default_factory=set)
    """The trains that have had a hazard of it. Even a stand does not put them right."""
    reach_m: float | None = None
    """Of a missed group: its train's odometer reading where it no longer matters."""

    def lasts(self, at_us: int) -> bool:
        return self.from_us <= at_us and (self.until_us is None or at_us <= self.until_us)


class WrongSide:
    def __init__(self, scenario: Scenario, monitor: Monitor) -> None:
        """The monitor must be shown each event first."""
        self._plant, self._routes, self._monitor = scenario.plant, scenario.routes, monitor
        self._where = HazardTrack(scenario.plant, scenario.routes)
        self._named: list[Hazard] = []
        self._deceptions: list[Deception] = []
        self._open: dict[tuple[str, str], Deception] = {}
        """By the failed object's owner and name."""
        self._occupied: set[str] = set()
        self._unshunted: set[tuple[str, str]] = set()
        self._directions = {line.id: line.direction for line in scenario.plant.lines.values()}

    @property
    def hazards(self) -> list[Hazard]:
        return [*self._named, *(_named(hazard, self._cause(hazard)) for hazard in self._new())]

    def observe(self, event: Event) -> None:
        if type(event.body) in _FOLLOWED:
            if self._deceptions:
                self._name_the_new()
            self._follow(event)
            if self._deceptions:
                self._deceptions = [each for each in self._deceptions if self._still_matters(each, event.at_us)]

    def _new(self) -> list[Hazard]:
        return self._monitor.hazards[len(self._named) :]

    def _name_the_new(self) -> None:
        for hazard in self._new():
            if cause := self._cause(hazard):
                cause.endangered.update(self._where.trains.keys() & hazard.objects)
            self._named.append(_named(hazard, cause))

    def _cause(self, hazard: Hazard) -> Deception | None:
        at_us = micros(hazard.time_s)
        for each in self._deceptions:
            # A hazard's time is rounded to the millisecond.
            if hazard.rule in each.rules and at_us >= each.from_us - 500:
                track = each.track if each.lasts(max(at_us, each.from_us)) else set()
                for name in hazard.objects:
                    is_misled = name in each.misled and self._is_in_reach(each, name, at_us)
                    if is_misled or name in each.endangered or track & self._where.of(name, at_us):
                        return each
        return None

    def _follow(self, event: Event) -> None:
        now_us, owner = event.at_us, event.receiver
        match event.body:
            case TrainState() | AuthorityState() | PointsState() as state:
                self._where.follow(state)
            case Occupancy(section, occupied):
                include(self._occupied, section, occupied)
                self._detect(now_us, owner, section)
            case LoseShunt(section, failed):
                include(self._unshunted, (owner, section), failed)
                self._detect(now_us, owner, section)
            case RelayStuck(name, _, _, False):
                self._close(now_us, (event.sender, f"relay {name}"))
            case RelayStuck(name) as relay:
                self._begin((event.sender, f"relay {name}"), self._of_relay(now_us, id_of(event.sender), relay))
            case AtcGroupMissed() as missed:
                self._miss(now_us, missed)
            case Start() | Stop():  # A restart ends its service's faults.
                self._unshunted = {key for key in self._unshunted if key[0] != owner}
                for key in [key for key in self._open if key[0] == owner]:
                    self._close(now_us, key)
            case RouteState(route) if self._deceptions:
                self._spread(now_us, self._where.of_routes((route,)))
            case LineState(line, direction) if direction is not self._directions[line]:
                self._directions[line] = direction
                self._spread(now_us, self._where.of_line(line))

    def _detect(self, now_us: int, owner: str, section: str) -> None:
        key = (owner, section)
        if key not in self._unshunted or section not in self._occupied:
            self._close(now_us, key)
        elif key not in self._open:
            text = f"track circuit {section} showed clear under a train"
            self._begin(key, Deception(text, _OF_DETECTION, now_us, {section}, section))

    def _of_relay(self, now_us: int, line: str, relay: RelayStuck) -> Deception:
        text = f'relay "{relay.id}" of line {line} was stuck up'
        if relay.wire is Wire.CLEAR:
            return Deception(text, _OF_DETECTION, now_us, {relay.of}, relay.of)
        track = self._where.of_line(line)
        if relay.wire is not Wire.THROUGH:
            track |= self._where.of_routes(route.id for route in self._routes.values() if route.end == line)
            return Deception(text, _OF_A_PERMISSION, now_us, track)
        if beyond := self._plant.section_ahead(self._plant.lines[line].edge):
            track.add(beyond.id)
        return Deception(text, _OF_A_SPEED, now_us, track)

    def _miss(self, now_us: int, missed: AtcGroupMissed) -> None:
        telegram, now = missed.telegram, self._where.trains[missed.id].motion.at(now_us)
        if telegram.speed_mps is not None or telegram.target_speed_mps is not None:
            braking_m = warning_distance_m(self._plant.distances, now.speed_mps, 0.0)
            text, rules = f"train {missed.id} missed ATC group {missed.group}", _OF_A_TRAIN | {Rule.OVERSPEED}
            reach_m = now.odometer_m + telegram.target_distance_m + braking_m
            self._deceptions.append(
                Deception(text, rules, now_us, until_us=now_us, misled={missed.id}, reach_m=reach_m)
            )

    def _begin(self, key: tuple[str, str], deception: Deception) -> None:
        self._open[key] = deception
        self._deceptions.append(deception)

    def _close(self, now_us: int, key: tuple[str, str]) -> None:
        if deception := self._open.pop(key, None):
            deception.until_us = now_us + micros(self._plant.equipment.reaction_s)

    def _spread(self, now_us: int, sections: set[str]) -> None:
        """A route may be set or freed, or a line turned, because a train on it is not seen."""
        for each in self._deceptions:
            if each.hidden in sections and each.lasts(now_us):
                each.track |= sections

    def _is_in_reach(self, deception: Deception, train: str, at_us: int) -> bool:
        if deception.reach_m is None:
            return not deception.track.isdisjoint(self._where.of_train(train, at_us))
        return self._where.trains[train].motion.at(at_us).odometer_m <= deception.reach_m

    def _still_matters(self, deception: Deception, now_us: int) -> bool:
        """Brings its trains up to date."""
        trains = self._where.trains
        moving = {name for name, state in trains.items() if state.path and not state.motion.is_standing}
        lasts = deception.lasts(now_us)
        candidates = moving if lasts and deception.track else deception.misled & moving
        deception.misled = {name for name in candidates if self._is_in_reach(deception, name, now_us)}
        deception.endangered = {
            name
            for name in deception.endangered
            if (name in moving and trains[name].braking) or self._is_in_reach(deception, name, now_us)
        }
        return lasts or bool(deception.misled or deception.endangered)


def _named(hazard: Hazard, cause: Deception | None) -> Hazard:
    return replace(hazard, wrong_side=cause.text) if cause else hazard
