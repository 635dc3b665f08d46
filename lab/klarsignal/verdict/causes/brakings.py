"""Why a train was braked: by what the braking was for."""

from collections.abc import Iterator
from itertools import islice
from typing import Final

from msgspec.structs import replace

from klarsignal.messages.radio import CallPhase
from klarsignal.messages.routes import RoutePhase, Verb
from klarsignal.messages.train import Brake, Level, Mode, Purpose, Target
from klarsignal.messages.units import KMH, SECOND, micros
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import EXIT_LEVELS
from klarsignal.railway.plant.objects import BaliseGroup, Role, Signal, SignalKind
from klarsignal.scenario.compile.boundaries import Milestone
from klarsignal.semantics import codes
from klarsignal.semantics.codes import Nid
from klarsignal.verdict.causes import obstacles, signals
from klarsignal.verdict.causes.chain import OFF_ITS_WAY, PLANNED, CauseLink, Chain, Kind, event, fact, given, then
from klarsignal.verdict.causes.entry import EntryInquiry
from klarsignal.verdict.causes.inquiry import JUST_CHANGED_US, LINGERS_US, Inquiry, SignalAhead
from klarsignal.verdict.causes.odometer import of_the_odometer
from klarsignal.verdict.causes.outside_rbc import by_the_rbc, stopped_short
from klarsignal.verdict.causes.radio import out_of_touch, rbc_cut_off
from klarsignal.verdict.history.journal import AT_THE_SIGNAL_M, Braked, CrossingLog

_TOLD_WITHIN_US: Final = 30 * SECOND
"""On a sound radio, a train under the RBC has its MA this long after the route, at most."""
_SEEN_WITHIN_US: Final = 2 * SECOND
_WARNED_FROM_M: Final = 6000.0
"""Signals and ATC groups tell of a stop from this far before it, at most."""
_TO_RESUME: Final = (*codes.AUTHORITIES, Nid.MA_REQUEST, Nid.ACKNOWLEDGEMENT)
_WHO: Final = {"driver": "the driver braked", "ATC": "ATC braked the train"}


def describe_target(inquiry: Inquiry, at_us: int, target: Target) -> str:
    speed = f"{target.speed_mps / KMH:.0f} km/h" if target.speed_mps else "stop"
    if target.odometer_m == 0:
        return f"{target.purpose}, {speed}" if target.speed_mps else str(target.purpose)
    if target.purpose is Purpose.NO_AUTHORITY:
        return str(target.purpose)
    return f"{speed} at {_where(inquiry, at_us, target)} ({target.purpose})"


def braked_link(inquiry: Inquiry, braked: Braked) -> CauseLink:
    motion, place, braking = braked
    who = _WHO.get(braking.by, f"the {braking.by} acted")
    if braking.brake is Brake.TRIP:
        who = f"{'ATC' if braking.by == 'ATC' else 'the unit'} tripped the train"
    target, aim = braking.target, ""
    if target and target.odometer_m and target.purpose not in (Purpose.NO_AUTHORITY, Purpose.NO_RADIO):
        where = _where(inquiry, motion.at_us, target)
        aim = f" for {target.speed_mps / KMH:.0f} km/h from {where}" if target.speed_mps else f" for a stop at {where}"
    link = event(Kind.HELD, f"{who}{aim}", motion.at_us)
    return replace(link, text=f"{link.text} ({inquiry.plant.shown(place)})")


def _where(inquiry: Inquiry, at_us: int, target: Target) -> str:
    signal, (from_m, way) = (
        inquiry.signal_at(at_us, target.meant_m),
        inquiry.way(inquiry.seen_us(target.meant_m, at_us)),
    )
    is_its_own = signal and (target.purpose is not Purpose.SPEED_LIMIT or abs(signal.odometer_m - target.meant_m) < 10)
    return signal.thing.id if signal and is_its_own else inquiry.plant.shown(way.place(target.meant_m - from_m))


def why_braked(inquiry: Inquiry, braked: Braked) -> Iterator[Chain]:
    motion, _, braking = braked
    at_us, target = motion.at_us, braking.target
    entry, log = entry_of(inquiry, at_us), crossing_of(inquiry, at_us)
    if log and log.boundary and log.boundary.level is None and braking.by == "driver" and braked in log.brakings:
        yield (fact(Kind.PLANT, "a simplified boundary has no change of level, and trains stop there (0629 11.2)"),)
    match target.purpose if target else None:
        case Purpose.NO_RADIO if braking.by == "driver" and entry:
            board_us = log.board_us if log and log.board_us else at_us
            effect = event(Kind.NO_SESSION, "there was no radio connection at the orientation board", board_us)
            yield from then(entry.no_session(board_us), effect)
        case Purpose.NO_RADIO:
            from_us = at_us - micros(inquiry.plant.national_values.t_nvcontact_s)
            effect = fact(Kind.SILENCE, "nothing came from the RBC for T_NVCONTACT")
            yield from then(out_of_touch(inquiry, from_us, at_us), effect)
            yield from then(rbc_cut_off(inquiry, from_us, at_us), effect)
            yield from by_the_rbc(inquiry, "sent nothing for T_NVCONTACT", from_us, at_us)
        case Purpose.NO_AUTHORITY if entry:
            effect = fact(Kind.NO_MA, "the train changed level with no MA")
            yield from (_ending(chain, effect) for chain in entry.no_authority(at_us, "the change of level"))
        case Purpose.NO_AUTHORITY:
            yield from then(inquiry.missed(0, at_us), fact(Kind.NO_MA, "the train changed level with no MA"))
        case Purpose.NO_ACKNOWLEDGEMENT:
            yield (fact(Kind.DRIVER, "the driver did not acknowledge in time"),)
        case Purpose.LINKING:
            yield from _of_linking(inquiry, at_us)
        case Purpose.EMERGENCY_STOP:
            sent = fact(Kind.EMERGENCY_STOP, "the RBC sent an emergency stop")
            # With no call up it may have waited for long, while the train ran on from the route that it was for.
            calls = inquiry.journal.radio.calls.back(at_us)
            up_us = (time_us for time_us, call in calls if call.phase is CallPhase.UP)
            for ordered_us in range(at_us, min(at_us, next(islice(up_us, 1, None), at_us)) - 1, -_TOLD_WITHIN_US // 2):
                yield from then(of_the_routes(inquiry, ordered_us), sent)
            yield from by_the_rbc(inquiry, "sent an emergency stop with the routes in order", at_us, at_us)
        case Purpose.NOT_READY:
            yield from then(
                _of_a_cold_atc(inquiry, at_us), fact(Kind.LEVEL, "ATC had not started up when it took over")
            )
        case Purpose.VEHICLE if target:
            yield from inquiry.trains_ahead(at_us, target.odometer_m + 50)
        case Purpose.ON_SIGHT if target:
            yield from why_on_sight(inquiry, at_us, target.meant_m)
        case Purpose.SIGNAL | Purpose.END_OF_AUTHORITY if target and not target.speed_mps:
            yield from _of_a_stop(inquiry, braked, target)
        case Purpose.DESTINATION | Purpose.END_OF_TRACK if braking.by == "driver":
            yield (fact(Kind.DESTINATION, "its movement ended there"),)
        case None if inquiry.train.entry.external and braking.by not in _WHO:
            yield from _of_an_outside_unit(inquiry, at_us)
        case _:
            yield from _too_fast(inquiry, braked)


def _of_an_outside_unit(inquiry: Inquiry, at_us: int) -> Iterator[Chain]:
    """It has not said what it brakes for. What had happened to it is told, and no target is made up."""
    untold = fact(Kind.UNIT, "the outside unit intervened, and did not say for what")
    yield from then(out_of_touch(inquiry, at_us - micros(inquiry.plant.national_values.t_nvcontact_s), at_us), untold)
    yield from then(of_the_routes(inquiry, at_us), untold)
    yield (untold,)


def why_stopped_at(inquiry: Inquiry, signal: SignalAhead, at_us: int) -> Iterator[Chain]:
    """Why the train had no authority past this signal then."""
    name, cab, log = signal.thing.id, inquiry.cab(at_us), crossing_of(inquiry, at_us)
    if cab.level.by_radio or not (log and log.boundary and log.boundary.signal == name):
        passed_us = inquiry.passed_us(signal.odometer_m, at_us)
        if passed_us < at_us and signals.is_open(inquiry, name, inquiry.history.showing(name, passed_us)):
            # From then on the train itself closes it, but the interlocking may not have seen the train yet.
            yield from signals.closed(inquiry, name, passed_us, min(at_us, passed_us + _SEEN_WITHIN_US))
        at_us = passed_us
    entry = entry_of(inquiry, at_us) if log and log.boundary and log.boundary.signal == name else None
    if entry and not cab.level.by_radio:
        yield from entry.not_through(at_us)
    elif cab.level.by_radio and cab.mode is not Mode.SH:
        yield from _under_the_rbc(inquiry, signal, at_us)
    else:
        since_us = inquiry.passed_us(signal.odometer_m - _WARNED_FROM_M, at_us)
        # Every signal is at stop as the run begins, which is no reason while there is another.
        found = (*signals.closed(inquiry, name, since_us, at_us), *_misinformed(inquiry, signal, since_us, at_us))
        yield from sorted(found, key=lambda chain: chain[0].kind == Kind.START)


def why_on_sight(inquiry: Inquiry, at_us: int, from_m: float) -> Iterator[Chain]:
    """`from_m` is where that begins, or 0 if it is here."""
    from_m, log = from_m or inquiry.front_m(at_us), crossing_of(inquiry, at_us)
    effect = fact(Kind.ON_SIGHT, "the train was to run on sight")
    for each in reversed([each for each in inquiry.signals(at_us) if each.odometer_m < from_m + 200][-2:]):
        yield from then(signals.on_sight_route(inquiry, each.thing.id, at_us), effect)
    is_entering = (
        log and log.is_under_way(from_m) and (not log.was_in_fs or (log.changed and log.changed[1] is Mode.OS))
    )
    if is_entering and (entry := entry_of(inquiry, at_us)):
        yield from entry.on_sight(at_us)
    if all(cab.mode not in (Mode.FS, Mode.SN) for _, cab in inquiry.journal.cabs.back(at_us)):
        yield (fact(Kind.START, "a mission starts on sight"),)
    yield from then(out_of_touch(inquiry, at_us - 4 * _TOLD_WITHIN_US, at_us, _TO_RESUME), effect)
    yield from then(of_the_routes(inquiry, at_us), effect)
    yield from by_the_rbc(inquiry, "gave an MA on sight over a train route", at_us, at_us)


def why_level_ntc(inquiry: Inquiry, at_us: int) -> Iterator[Chain]:
    """Why the unit went back to level NTC where no exit lies."""
    from_m, way = inquiry.way(at_us)
    behind = survey.lineside(inquiry.plant, way.cut(0.0, inquiry.front_m(at_us) - from_m + 1))
    for _, group, facing in reversed(behind):
        if facing and isinstance(group, BaliseGroup) and {Role.CHECK_STM, Role.LTO_STM, Role.LTA_STM} & {*group.roles}:
            yield (fact(Kind.STRAY_ORDER, f"balise group {group.id} orders level NTC where no exit lies", group.id),)
    yield from inquiry.missed(0, at_us)
    if inquiry.train.entry.external:
        yield (fact(Kind.UNIT, "the unit changed level with no order to"),)
    yield from by_the_rbc(inquiry, "ordered level NTC where no exit lies", at_us, at_us)


def why_no_change(inquiry: Inquiry, log: CrossingLog) -> Iterator[Chain]:
    """Why a train that has arrived never changed level at a boundary on its way."""
    if not inquiry.train.entry.etcs:
        yield (fact(Kind.NO_ETCS, "the train has no ETCS"),)
    if inquiry.journal.was_turned_by_hand:
        yield (fact(Kind.DESTINATION, "it was told to change ends short of the boundary"),)
    yield from inquiry.missed(0, inquiry.records.end_us, Role.LTO, *EXIT_LEVELS)
    if log.boundary and inquiry.front_m(inquiry.records.end_us) < max(log.boundary.lto_m, log.boundary.signal_m):
        yield (fact(Kind.DESTINATION, "its movement ended short of the boundary"),)
    yield from signals.routed_off(inquiry, inquiry.records.end_us)
    if inquiry.train.entry.external:
        yield (fact(Kind.UNIT, "the unit did not follow the order to change level"),)


def crossing_of(inquiry: Inquiry, at_us: int) -> CrossingLog | None:
    """The last that the train had begun, or else the first."""
    logs, front_m = [log for log in inquiry.journal.crossings if log.boundary], inquiry.front_m(at_us)
    ahead = (log for log in logs if log.boundary and front_m < log.boundary.signal_m + 1000)
    return next(ahead, logs[-1] if logs else None)


def entry_of(inquiry: Inquiry, at_us: int) -> EntryInquiry | None:
    log = crossing_of(inquiry, at_us)
    is_entry = log and log.boundary and log.boundary.inbound and log.boundary.level is not None
    return EntryInquiry(inquiry, log, log.boundary) if is_entry and log and log.boundary else None


def _ending(chain: Chain, effect: CauseLink) -> Chain:
    """The effect keeps the kind of the step that failed."""
    return *chain, CauseLink(Kind.HELD.value, effect.text)


def _of_a_stop(inquiry: Inquiry, braked: Braked, target: Target) -> Iterator[Chain]:
    motion, _, braking = braked
    at_us = motion.at_us
    signal, log = inquiry.signal_at(at_us, target.meant_m), crossing_of(inquiry, at_us)
    is_marker = signal and log and log.boundary and log.boundary.signal == signal.thing.id
    if braking.by == "ATC" and braking.brake is Brake.TRIP and is_marker and (entry := entry_of(inquiry, at_us)):
        yield from then(entry.no_change(at_us), fact(Kind.LEVEL, "ATC was still on at the fixed group at stop"))
    if signal and _went_by_level_1(inquiry, at_us):
        yield from _of_a_silent_signal(inquiry, signal, at_us)
    if (
        signal
        and _went_by_level_1(inquiry, at_us)
        and signals.is_open(inquiry, signal.thing.id, inquiry.history.showing(signal.thing.id, at_us))
    ):
        before = [each for each in inquiry.signals(at_us) if motion.odometer_m < each.odometer_m < signal.odometer_m]
        if log and log.boundary and log.boundary.inbound and signal.odometer_m > log.boundary.signal_m + 1:
            yield from _of_a_cut_authority(inquiry, at_us, target)
        elif len(before) == 1:
            block = (
                f"the {signal.odometer_m - before[0].odometer_m:.0f} m from {before[0].thing.id} to {signal.thing.id}"
            )
            yield (
                fact(Kind.PLANT, f"a level 1 MA reaches two blocks, and {block} are too few to stop in at this speed"),
            )
    if signal is None:
        yield from _of_a_cut_authority(inquiry, at_us, target)
        return
    for chain in why_stopped_at(inquiry, signal, at_us):
        if chain[0].kind in PLANNED and braking.by != "driver":
            yield from _too_fast(inquiry, braked)
        yield chain
    if inquiry.cab(at_us).level.by_radio and inquiry.front_m(at_us) > signal.odometer_m:
        cut = fact(Kind.NO_MA, "the RBC cut the MA back to where it last knew the train to be")
        yield from then(of_the_routes(inquiry, at_us), cut)


def _of_a_silent_signal(inquiry: Inquiry, end: SignalAhead, at_us: int) -> Iterator[Chain]:
    """A level 1 MA is made longer at the signal before its end, or at the latest at that end."""
    last_two = [each.thing for each in inquiry.signals(at_us) if each.odometer_m <= end.odometer_m][-2:]
    coded = {group.signal for group in inquiry.plant.balises.values() if Role.MA in group.roles}
    for each in reversed(last_two):
        if isinstance(each, Signal) and each.kind is SignalKind.BLOCK and each.id not in coded:
            yield (fact(Kind.PLANT, f"signal {each.id} has no balise group that gives a level 1 MA"),)


def _went_by_level_1(inquiry: Inquiry, at_us: int) -> bool:
    """A driver acts on what the cab showed a reaction time ago."""
    seen_us = at_us - micros(inquiry.train.entry.driver.reaction_s)
    return Level.L1 in (inquiry.cab(at_us).level, inquiry.cab(seen_us).level)


def _of_a_cut_authority(inquiry: Inquiry, at_us: int, target: Target) -> Iterator[Chain]:
    """It ended between signals."""
    cut = fact(Kind.NO_MA, "the MA ended short of the next signal")
    log, entry = crossing_of(inquiry, at_us), entry_of(inquiry, at_us)
    if any(
        each.end_m is not None and abs(each.end_m - target.meant_m) < AT_THE_SIGNAL_M
        for each in inquiry.train.movements
    ):
        yield (fact(Kind.DESTINATION, "its movement ended there"),)
    if entry and log and log.progress.reached_us.get(Milestone.MA_RECEIVED, at_us + 1) > at_us:
        yield from then(entry.no_authority(at_us, "the train had to brake"), fact(Kind.NO_MA, "its level 1 MA ran out"))
    if entry and _went_by_level_1(inquiry, at_us) and log and log.boundary and target.meant_m > log.boundary.signal_m:
        yield from entry.short_in_level_1(at_us)
    yield from then(of_the_routes(inquiry, at_us), cut)
    yield from then(out_of_touch(inquiry, at_us - _TOLD_WITHIN_US, at_us, _TO_RESUME), cut)
    yield from then(stopped_short(inquiry, at_us), cut)
    onward = next((each for each in inquiry.signals(at_us) if each.odometer_m > target.meant_m), None)
    if onward:
        yield from then(why_stopped_at(inquiry, onward, at_us), cut)
    else:
        yield from then(signals.routed_off(inquiry, at_us), OFF_ITS_WAY)
    yield from then(inquiry.missed(inquiry.passed_us(inquiry.front_m(at_us) - _WARNED_FROM_M, at_us), at_us), cut)
    yield from by_the_rbc(inquiry, "gave an MA that ended between signals", at_us, at_us)


def _under_the_rbc(inquiry: Inquiry, signal: SignalAhead, at_us: int) -> Iterator[Chain]:
    name, log = signal.thing.id, inquiry.journal.radio
    for route in inquiry.history.showing(name, at_us).routes.values():
        if route.phase is RoutePhase.PROCEED:  # The train is asked to give it up before the interlocking lets go.
            yield from map(given, inquiry.spells.on(route.id, at_us, at_us, Verb.RELEASE_ROUTE))
    if not signals.is_open(inquiry, name, inquiry.history.showing(name, at_us)):
        yield from signals.closed(inquiry, name, at_us, at_us)
        return
    held = log.last_authority(at_us - micros(inquiry.train.entry.driver.reaction_s) - SECOND)
    timeout_s = (
        next((each.timeout_s for each in held[1].sections if each.timeout_s is not None), None) if held else None
    )
    if held and timeout_s is not None and held[0] + micros(timeout_s) - LINGERS_US < at_us:
        effect = fact(Kind.SECTION_TIMER, "no repeat of the MA came before its second section timed out")
        yield from then(out_of_touch(inquiry, held[0], at_us, codes.AUTHORITIES), effect)
        yield from stopped_short(inquiry, at_us)
        yield from by_the_rbc(inquiry, "did not repeat the MA before its second section timed out", held[0], at_us)
    if held and _is_second_on_a_line(inquiry, signal, at_us):
        short = fact(Kind.HAND_OVER, "its braking curve began before the level had changed")
        yield from then(
            inquiry.missed(inquiry.passed_us(signal.odometer_m - 2 * _WARNED_FROM_M, at_us), at_us, *EXIT_LEVELS), short
        )
        yield fact(Kind.HAND_OVER, f"the MA out of the RBC's area ends at {name}, whatever that shows"), short
    if held is None and inquiry.cab(at_us).mode is Mode.SR:
        unplaced = fact(Kind.NO_MA, "the RBC could not place the train, and gave it no MA")
        yield from then(inquiry.missed(0, at_us), unplaced)
        if inquiry.train.position is None and inquiry.train.level.by_radio:
            yield fact(Kind.PLANT, "no balise group lay between the train's start and its first marker board"), unplaced
    if (
        held is None
        and any(cab.level is Level.L1 for _, cab in inquiry.journal.cabs.back(at_us))
        and (entry := entry_of(inquiry, at_us))
    ):
        yield from then(entry.no_authority(at_us, "the train had to brake"), fact(Kind.NO_MA, "its level 1 MA ran out"))
    last = next(signals.closures(inquiry, name, inquiry.appeared_us, at_us), None)
    open_us = last.to_us if last else inquiry.appeared_us
    late = fact(Kind.NO_MA, f"the MA still ended at {signals.name_of(inquiry, name)}")
    since_us = max(open_us, held[0] if held else 0)
    yield from then(rbc_cut_off(inquiry, since_us, at_us), late)
    yield from then(out_of_touch(inquiry, since_us, at_us, _TO_RESUME, 2 * SECOND), late)
    yield from then(signals.closed(inquiry, name, at_us - _TOLD_WITHIN_US, at_us), late)
    yield from inquiry.trains_ahead(at_us, signal.odometer_m)
    yield from then(inquiry.held_back(at_us), late)  # The route that is open is still that train's.
    yield from then(signals.on_sight_route(inquiry, name, at_us), late)
    yield from then(_misinformed(inquiry, signal, since_us, at_us), late)
    yield from then(out_of_touch(inquiry, since_us, at_us), late)
    yield from then(rbc_cut_off(inquiry, at_us - 2 * _TOLD_WITHIN_US, at_us), late)
    for each in signals.closures(inquiry, name, at_us - LINGERS_US, at_us):  # Its lamps lag behind a flicker.
        yield from then(signals.closed(inquiry, name, each.from_us, each.to_us), late)
    before = next((cab.mode for _, cab in inquiry.journal.cabs.back(at_us) if cab.mode is not Mode.SR), None)
    if inquiry.cab(at_us).mode is Mode.SR and before is Mode.SB:
        yield (fact(Kind.START, "a movement that starts in Staff Responsible asks for its MA at the marker board"),)
    if (
        all(cab.mode is not Mode.FS for _, cab in inquiry.journal.cabs.back(at_us))
        and held
        and at_us - held[0] < _TOLD_WITHIN_US
    ):
        yield (fact(Kind.START, "a mission starts on sight"),)
    yield from stopped_short(inquiry, at_us)
    yield from by_the_rbc(
        inquiry, f"gave no MA past {signals.name_of(inquiry, name)}, which was clear", since_us, at_us
    )


def _is_second_on_a_line(inquiry: Inquiry, signal: SignalAhead, at_us: int) -> bool:
    """The relay interface tells of a line's first signal only, so no MA from the RBC leads past the next.

    Nor does one lead past the first, if the exit signal says nothing of that.
    """
    last_two = [each.thing for each in inquiry.signals(at_us) if each.odometer_m <= signal.odometer_m][-2:]
    on_the_line = [each for each in last_two if isinstance(each, Signal) and each.is_main]
    return len(on_the_line) == 2 and (on_the_line[0].kind is SignalKind.BLOCK or not on_the_line[0].has_distant)


def _misinformed(inquiry: Inquiry, signal: SignalAhead, since_us: int, at_us: int) -> Iterator[Chain]:
    """The signal was open, and the train had not learnt it."""
    front_m, is_level_1 = inquiry.front_m(at_us), inquiry.cab(at_us).level is Level.L1
    yield from inquiry.missed(since_us, at_us, atc=True)
    yield from inquiry.missed(since_us, at_us) if is_level_1 else ()
    before = [each.thing.id for each in inquiry.signals(since_us) if each.odometer_m < signal.odometer_m + 1]
    for name in reversed(before[-3:]):
        yield from obstacles.behind(inquiry, [obstacles.at(name)], since_us, at_us)
        if name in inquiry.owners.signals:
            yield from obstacles.unheard(inquiry, inquiry.owners.signals[name], since_us, at_us)
    section = inquiry.plant.section_behind(signal.thing.place)
    for spell in inquiry.spells.on(section.line, since_us, at_us) if section and section.line else ():
        yield from [given(spell)] if spell.detail == "next proceed" else ()
    started_m = inquiry.front_m(inquiry.appeared_us)
    if not inquiry.cab(at_us).level.by_radio and all(
        each.odometer_m <= started_m or each.odometer_m >= front_m for each in inquiry.signals(inquiry.appeared_us)
    ):
        yield (fact(Kind.START, "nothing had yet told the train what its first signal showed"),)


def of_the_routes(inquiry: Inquiry, at_us: int) -> Iterator[Chain]:
    """What had just befallen the routes under the train and ahead of it."""
    since_us, routes = at_us - 2 * _TOLD_WITHIN_US, inquiry.records.scenario.routes
    reported_us = (at_us, at_us - _TOLD_WITHIN_US // 2)  # The RBC goes by where the train last said that it was.
    under = [
        name for name, route in routes.items() if any(inquiry.is_on(route.stretches, each) for each in reported_us)
    ]
    under = [name for name in under if inquiry.history.phase(name, since_us) is not RoutePhase.FREE] or under
    for from_us in (at_us - LINGERS_US, since_us):
        for name in under:
            yield from map(given, inquiry.spells.on(name, from_us, at_us, Verb.RELEASE_ROUTE))
            yield from obstacles.upset(inquiry, name, from_us, at_us)
        yield from obstacles.cold(inquiry, from_us, at_us)
        yield from rbc_cut_off(inquiry, from_us, at_us)
    if signal := inquiry.next_signal(at_us):
        yield from (each for each in signals.closed(inquiry, signal.thing.id, since_us, at_us) if each[0].time_s)
    for name in under:
        yield from obstacles.upset(inquiry, name, inquiry.history.free_until_us(name, at_us), at_us)


def _of_linking(inquiry: Inquiry, at_us: int) -> Iterator[Chain]:
    effect = fact(Kind.LINKING, "the unit found no balise group where linking had announced one")
    yield from then(inquiry.missed(inquiry.passed_us(inquiry.front_m(at_us) - _WARNED_FROM_M, at_us), at_us), effect)
    if inquiry.journal.odometer_error(at_us):
        yield fact(Kind.ODOMETER, "the odometer's error was more than the unit allows for"), effect
    yield from then(by_the_rbc(inquiry, "gave linking that does not match the track", at_us, at_us), effect)


def _of_a_cold_atc(inquiry: Inquiry, at_us: int) -> Iterator[Chain]:
    if any(each.falls_back and at_us - each.at_us < JUST_CHANGED_US for each in inquiry.journal.episodes):
        yield from why_level_ntc(inquiry, at_us)
    yield from inquiry.missed(0, at_us, Role.LTA_STM)
    if inquiry.train.entry.external:
        yield (fact(Kind.UNIT, "the unit gave ATC no notice of the change of level"),)
    yield (fact(Kind.PLANT, "the exit is announced too late"),)


def _too_fast(inquiry: Inquiry, braked: Braked) -> Iterator[Chain]:
    """The unit or ATC stepped in for a limit that no fault had put there, unless one made it come as a surprise."""
    at_us, target = braked.motion.at_us, braked.braking.target
    yield from inquiry.missed(inquiry.passed_us(inquiry.front_m(at_us) - _WARNED_FROM_M, at_us), at_us, atc=True)
    cab = inquiry.cab(at_us)
    if target and target.odometer_m == 0 and cab.mode in (Mode.OS, Mode.SR):
        yield from why_on_sight(inquiry, at_us, 0.0)
    if target and target.purpose is Purpose.SIGNAL and (signal := inquiry.next_signal(at_us)):
        onward = [each for each in inquiry.signals(at_us) if each.odometer_m >= signal.odometer_m][:3]
        for each in onward:
            found = signals.beyond(inquiry, each.thing.id, at_us - 2 * _TOLD_WITHIN_US, at_us)
            yield from (chain for chain in found if chain[0].kind not in PLANNED)
    if target and target.speed_mps and cab.level.by_radio and _is_below_the_track(inquiry, at_us, target):
        text = f"gave a limit of {target.speed_mps / KMH:.0f} km/h that the track does not have"
        yield from by_the_rbc(inquiry, text, at_us, at_us)
    yield from of_the_odometer(inquiry, braked)
    if cab.level is not inquiry.cab(max(inquiry.appeared_us + SECOND, at_us - JUST_CHANGED_US)).level:
        yield (fact(Kind.HAND_OVER, "the curve that took over at the change of level lay before the driver's braking"),)
    yield (fact(Kind.DRIVER, "the driver did not keep under the braking curve"),)


def _is_below_the_track(inquiry: Inquiry, at_us: int, target: Target) -> bool:
    """A speed limit that is lower than the train's own, and than any from under the train to that place."""
    if target.purpose is not Purpose.SPEED_LIMIT or inquiry.plant.restrictions:
        return False
    (from_m, way), front_m, stock = inquiry.way(at_us), inquiry.front_m(at_us), inquiry.train.stock
    stretch = way.cut(front_m - stock.length_m - from_m, max(front_m, target.meant_m) + AT_THE_SIGNAL_M - from_m)
    limits_mps = [stock.max_speed_mps, *(each for _, each in survey.speed_limits(inquiry.plant, stretch))]
    return target.speed_mps < min(limits_mps) - 5 * KMH
