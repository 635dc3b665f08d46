"""The entry dialogue of TDOK 2013:0629: the MA into level 2, and the through-signalling that its answer allows."""

from itertools import pairwise

from msgspec.structs import replace

from klarsignal.meaning import clock
from klarsignal.meaning.authority import Authority, MaSection, OnSight, SpeedStep
from klarsignal.messages.addresses import INTERLOCKING
from klarsignal.messages.routes import ThroughSignal
from klarsignal.messages.units import micros
from klarsignal.plant import survey
from klarsignal.plant.boundaries import Entry
from klarsignal.rbc.journey import Journey
from klarsignal.rbc.layout import Layout
from klarsignal.service import Context
from klarsignal.signalling.advance import approach_speed_mps

_ACKNOWLEDGE_ON_SIGHT_M = 300.0


class EntryDialogue:
    def __init__(self, layout: Layout, entry: Entry, journey: Journey) -> None:
        self._plant, self._entry, self._journey = layout.plant, entry, journey
        self._lto_m = journey.path.distance_m(layout.plant.balises[entry.lto].place) or 0.0
        # Checked once: later the train itself is on that track circuit (8.1, alternative 2).
        self.on_sight = not layout.entry_clear.get(entry.marker, False)
        self._offers: dict[int, float | None] = {}
        """By stamp: the speed at which each MA that was sent lets the train pass the marker board."""
        self._signalled_mps: float | None = 0.0

    @property
    def is_approaching(self) -> bool:
        """Until the train reports that it has stopped the section timer, the MA is repeated (7.1)."""
        return self._journey.fix.min_safe_m < self._journey.first_signal_m + self._plant.rbc.timer_stops_m

    def shape(self, authority: Authority) -> Authority:
        """Adds what 7.1 and 8.1 ask of an MA into level 2."""
        journey, settings = self._journey, self._plant.rbc
        marker_m = journey.first_signal_m - journey.fix.lrbg_m
        lto_m = self._lto_m - journey.fix.lrbg_m
        if self.is_approaching and 0 < marker_m < authority.end_m - 1:
            routes = MaSection(authority.end_m, settings.section_timer_s, marker_m + settings.timer_stops_m)
            authority = replace(authority, sections=(MaSection(marker_m), routes))
        slow_to_m = lto_m - settings.transition_speed_ends_m
        if slow_to_m > 0:
            before = [step for step in authority.speeds if step.from_m <= slow_to_m]
            slow = SpeedStep(0.0, min(settings.transition_speed_mps, *(step.speed_mps for step in before)), False)
            speeds = (slow, before[-1]._replace(from_m=slow_to_m), *authority.speeds[len(before) :])
            authority = replace(authority, speeds=speeds)
        # A vehicle that may be in the entry area may also get to the first route before this train does.
        on_sight_to_m = (journey.legs[0].end_m if journey.legs else journey.first_signal_m) - journey.fix.lrbg_m
        if self.on_sight and on_sight_to_m > 0:
            area = OnSight(max(0.0, lto_m), on_sight_to_m, None, _ACKNOWLEDGE_ON_SIGHT_M)
            authority = replace(authority, on_sight=(area,))
        return authority

    def sent(self, ctx: Context, stamp: int, shortened: bool) -> None:
        speed_mps = self._through_speed_mps()
        if shortened:
            self._offers.clear()
        self._offers[stamp] = speed_mps
        if self._plant.rbc.through_signal_on == "request" or (shortened and _lower(speed_mps, self._signalled_mps)):
            self._signal(ctx, speed_mps)

    def acknowledged(self, ctx: Context, stamp: int, train_clock: int) -> None:
        # Raise the aspects only now: a train that has not acknowledged may have no MA, and would be tripped at the LTO.
        age_us = clock.ticks_between(stamp, train_clock) * clock.TICK_US
        if stamp in self._offers and age_us < micros(self._plant.rbc.section_timer_s):
            self._signal(ctx, self._offers[stamp])
            self._offers = {sent: speed for sent, speed in self._offers.items() if clock.is_newer(sent, stamp)}

    def withdraw(self, ctx: Context) -> None:
        self._offers.clear()
        self._signal(ctx, 0.0)

    def _signal(self, ctx: Context, speed_mps: float | None) -> None:
        if speed_mps != self._signalled_mps and self.is_approaching:
            self._signalled_mps = speed_mps
            ctx.send(INTERLOCKING, ThroughSignal(self._entry.marker, speed_mps))

    def _through_speed_mps(self) -> float | None:
        """The highest speed on the relay interface from which the train can meet all that its MA holds."""
        plant, journey = self._plant, self._journey
        if self.on_sight or not journey.legs:
            return 0.0
        marker_m = journey.first_signal_m
        ahead = journey.path.cut(marker_m, journey.path.length_m)
        line_mps = survey.speeds(plant, journey.path.cut(self._lto_m, marker_m))[-1][1]
        steps = pairwise(((0.0, line_mps), *survey.speeds(plant, ahead)))
        targets = [step for (_, before_mps), step in steps if step[1] < before_mps]
        allowed_mps = min(
            approach_speed_mps(plant.distances, at_m, speed_mps, survey.mean_gradient(plant, ahead.cut(0.0, at_m)))
            for at_m, speed_mps in [*targets, (journey.end_m - marker_m, 0.0)]
        )
        if allowed_mps >= line_mps:
            return None
        return max((step for step in plant.rbc.through_speeds if step <= allowed_mps), default=0.0)


def _lower(speed_mps: float | None, than_mps: float | None) -> bool:
    return speed_mps is not None and (than_mps is None or speed_mps < than_mps)
