"""The entry dialogue of TDOK 2013:0629: the MA into level 2, and the through-signalling that its answer allows."""

from msgspec.structs import replace

from klarsignal.messages.addresses import INTERLOCKING
from klarsignal.messages.routes import ThroughSignal
from klarsignal.messages.track import Place
from klarsignal.messages.train import Level, Mode
from klarsignal.messages.units import micros
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import Entry, order_group
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import BaliseGroup, Role, Signal, SignalKind
from klarsignal.railway.routes.ways import branches
from klarsignal.rbc.area import RbcArea
from klarsignal.rbc.journey import Journey
from klarsignal.rbc.through_signalling import follows_routes, through_speed_mps
from klarsignal.semantics import clock
from klarsignal.semantics.authority import Authority, MaSection, SpeedStep
from klarsignal.semantics.position import Position
from klarsignal.service import Context

_APPROACH_M = 12_000.0
"""No more of the way to a boundary is looked along."""
_ODOMETRY_M, _ODOMETRY_SHARE = 5.0, 0.05
"""The most that a unit may be wrong by: 5 m, and 5 % of the distance from its last group (SUBSET-041 5.3.1.1)."""
_LAST_METRES_M = 3.0
"""Enough to outlast rounding, and less than a unit's doubt about its position, so no train can use the higher speed."""


def is_proved_clear(area: RbcArea, entry: Entry, position: Position, has_asked: bool = True) -> bool:
    """Asked once, at the request: later the train itself is on the entry area (0629-8.1f, 0629-8.1C).

    A controlled TAF group speaks only while all the track up to the boundary is clear, so it is proof (0629-8.1e).
    So is full supervision in level 1 past the last signal, whose proceed implies a clear way (0629-10.1e).
    """
    group = area.plant.balise_by_nid.get(position.lrbg)
    if (position.level, position.mode) == (Level.L1, Mode.FS) and (place := area.placing.reference(position)):
        ahead = survey.find(area.plant, place, Signal)
        if ahead and ahead[0].id == entry.marker:
            return True
    return (has_asked and group is not None and Role.CTAF in group.roles) or area.entry_clear.get(entry.marker, False)


def past_the_taf(plant: Plant, group: Place, taf: Role = Role.ATAF) -> BaliseGroup | None:
    """The LTO ahead, if the group at this place is such a TAF group, or lies between one and that LTO."""
    behind = survey.lineside(plant, plant.path(plant.path(group, 1.0).end.turned(), _APPROACH_M))
    groups = (p.thing for p in behind if not p.facing and isinstance(p.thing, BaliseGroup))
    last = next((each for each in groups if not {taf, Role.LTO}.isdisjoint(each.roles)), None)
    found = order_group(plant, last, Role.LTO) if last and Role.LTO not in last.roles else None
    return found[0] if found else None


def leads_in(plant: Plant, group: Place) -> bool:
    """Whether any way on from the group at this place passes an LTO, or has marker boards."""
    for way in branches(plant, group, _APPROACH_M):
        for _, thing, facing in survey.lineside(plant, way):
            is_order = isinstance(thing, BaliseGroup) and Role.LTO in thing.roles
            if facing and (is_order or (isinstance(thing, Signal) and thing.kind is SignalKind.MARKER)):
                return True
        if way.length_m >= _APPROACH_M:
            return True
    return False


class EntryDialogue:
    def __init__(self, area: RbcArea, entry: Entry, journey: Journey) -> None:
        self._plant, self._entry, self._journey = area.plant, entry, journey
        self.lto_m = journey.path.distance_m(area.plant.balises[entry.lto].place) or 0.0
        self._offers: dict[int, float | None] = {}
        """By stamp: the speed at which each MA that was sent lets the train pass the marker board."""
        self._signalled_mps: float | None = 0.0

    @property
    def is_approaching(self) -> bool:
        """Until the train reports that it has stopped the section timer, the MA is repeated (0629-7.1q)."""
        return self._journey.fix.min_safe_m < self._journey.first_signal_m + self._plant.rbc.timer_stops_m

    @property
    def earliest_change_m(self) -> float:
        """A unit whose odometer reads high changes level before the LTO, so an on-sight profile must start sooner."""
        return self.lto_m - _ODOMETRY_M - _ODOMETRY_SHARE * max(0.0, self.lto_m - self._journey.fix.reference_m)

    def shape(self, authority: Authority) -> Authority:
        """An MA into level 2 has two sections, the second timed (0629-7.1p), and a slow transition (0629-7.1o)."""
        journey, settings = self._journey, self._plant.rbc
        marker_m = journey.first_signal_m - journey.fix.reference_m
        if self.is_approaching and 0 < marker_m < authority.end_m - 1:
            routes = MaSection(authority.end_m, settings.section_timer_s, marker_m + settings.timer_stops_m)
            authority = replace(authority, sections=(MaSection(marker_m), routes))
        slow_to_m = self.lto_m - journey.fix.reference_m - settings.transition_speed_ends_m
        if slow_to_m > 0:
            authority = replace(authority, speeds=_slowed(authority.speeds, slow_to_m, settings.transition_speed_mps))
        return authority

    def sent(self, ctx: Context, stamp: int, shortened: bool) -> None:
        if follows_routes(self._plant, self._entry):
            return
        speed_mps = self._through_speed_mps()
        if shortened:
            self._offers.clear()
        self._offers[stamp] = speed_mps
        if self._plant.rbc.through_signal_on == "request" or (shortened and _lower(speed_mps, self._signalled_mps)):
            self._signal(ctx, speed_mps)

    def acknowledged(self, ctx: Context, stamp: int, train_clock: int) -> None:
        """The last step of the dialogue: the neighbour may raise its aspects (0629-6.1b, 0629-8.1g)."""
        # Raise the aspects only now: a train that has not acknowledged may have no MA, and would be tripped at the LTO.
        age_us = clock.ticks_between(stamp, train_clock) * clock.TICK_US
        is_outside = self._journey.fix.front_m < self.lto_m
        if is_outside and stamp in self._offers and age_us < micros(self._plant.rbc.section_timer_s):
            self._signal(ctx, self._offers[stamp])
            self._offers = {sent: speed for sent, speed in self._offers.items() if clock.is_newer(sent, stamp)}

    def lapsed(self) -> None:
        self._signalled_mps = 0.0

    def withdraw(self, ctx: Context) -> None:
        self._offers.clear()
        self._signal(ctx, 0.0)

    def _signal(self, ctx: Context, speed_mps: float | None) -> None:
        if speed_mps != self._signalled_mps and self.is_approaching and not self._journey.is_past_first_signal:
            self._signalled_mps = speed_mps
            ctx.send(INTERLOCKING, ThroughSignal(self._entry.marker, speed_mps))

    def _through_speed_mps(self) -> float | None:
        """Only over routes that are run in full supervision."""
        journey = self._journey
        marker_m = journey.first_signal_m
        end_m = next((leg.start_m for leg in journey.onward if leg.on_sight), journey.end_m)
        if journey.on_sight or end_m <= marker_m:
            return 0.0
        return through_speed_mps(self._plant, self._entry.marker, journey.path.cut(marker_m, end_m), end_m - marker_m)


def _slowed(speeds: tuple[SpeedStep, ...], to_m: float, slow_mps: float) -> tuple[SpeedStep, ...]:
    """The transition's speed has no train-length delay, but the track's own limits under it keep theirs.

    A profile has one speed at each place. So a limit above the transition's speed is stated over its last metres only.
    """
    before = [step for step in speeds if step.from_m <= to_m]
    steps: list[SpeedStep] = []
    for step, after in zip(before, [*before[1:], None], strict=True):
        slow = step if step.speed_mps <= slow_mps else SpeedStep(step.from_m, slow_mps, False)
        if not steps or steps[-1][1:] != slow[1:]:
            steps.append(slow)
        if after and slow_mps < step.speed_mps < after.speed_mps:
            steps.append(step._replace(from_m=max(step.from_m, after.from_m - _LAST_METRES_M)))
    return (*steps, before[-1]._replace(from_m=to_m), *speeds[len(before) :])


def _lower(speed_mps: float | None, than_mps: float | None) -> bool:
    return speed_mps is not None and (than_mps is None or speed_mps < than_mps)
