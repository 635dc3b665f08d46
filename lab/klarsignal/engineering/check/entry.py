"""The way into level 2: what all boundaries share, and systems M, S and E1 (TDOK 2013:0629 7.1, 10.1, 11.1)."""

from collections.abc import Callable, Iterator
from typing import Final

from klarsignal.engineering.check.checked_plant import CheckedPlant, WayToSignal
from klarsignal.engineering.check.cures import Addition, Missing, Setting, group
from klarsignal.engineering.check.ruling import ADVANCE, Ruling, rule
from klarsignal.engineering.check.ways import (
    CheckedWay,
    ObjectOnWay,
    Spot,
    first,
    last,
    nearest,
    spot,
    ways_from,
    within,
)
from klarsignal.inputs.schema.places import shown_m
from klarsignal.messages.field import AtcKind
from klarsignal.messages.units import KMH
from klarsignal.railway.plant.objects import BaliseGroup, Board, BoardKind, Lineside, Role, Signal, System
from klarsignal.railway.plant.path import TOLERANCE_M

_REGISTRATION_S: Final = 40.0
_ON_SIGHT_MPS: Final = 40 * KMH
_REACH_M: Final = 30_000.0


def inbound(*systems: System) -> Callable[[CheckedPlant], Iterator[WayToSignal]]:
    return lambda checked: (each for each in checked.inbound if each.system in systems)


_ALL: Final = inbound(*System)
_MANUAL: Final = inbound(System.M, System.S)
_WITH_ATC: Final = inbound(System.M, System.S, System.H)


def leading_away(
    to: WayToSignal, from_m: float, to_m: float, goal: Role, *cures: Role
) -> Iterator[tuple[Spot, CheckedWay]]:
    """Each way that leaves this one at facing points and meets no group with the role `goal`, as far as its cure."""

    def ends(thing: Lineside) -> bool:
        return isinstance(thing, BaliseGroup) and any(role in thing.roles for role in (goal, *cures))

    for fork in to.way.forks():
        if from_m <= fork.m <= to_m:
            yield from (
                (fork, way) for way in ways_from(to.way.plant, fork.thing, _REACH_M, ends) if not way.groups(goal)
            )


def radio_board(to: WayToSignal) -> ObjectOnWay[Board] | None:
    return last(within(to.way.boards(BoardKind.RADIO_ORIENTATION), to.way.start_m, 0.0))


def session_before(to: WayToSignal, say: Ruling, *needs: Spot | None) -> None:
    """T_RE before the earliest of these, and 40 s more where the train must first register with the network."""
    needed = min((each for each in needs if each), key=lambda each: each.m, default=None)
    t_re_s = say.plant.timing.t_re_s
    if needed and (re := first(to.groups(Role.RE))):
        say.ahead_s(to.way, re, needed, t_re_s, "T_RE", ["timing.t_re"])
    if needed and (network := first(to.groups(Role.NETWORK))):
        say.ahead_s(to.way, network, needed, t_re_s + _REGISTRATION_S, "T_RE and 40 s to register", ["timing.t_re"])


def fixed_stop(to: WayToSignal, say: Ruling) -> Spot | None:
    """The Hsi before the first marker board, and the OTG and GMO after it."""
    way, just_m = to.way, say.checked.just_m
    since_m = to.last_signal.m + just_m if to.last_signal else way.start_m
    fixed = [each for each in within(way.atc(AtcKind.HSI), since_m, just_m) if each.thing.signal is None]
    if hsi := say.present(way, nearest(fixed, 0.0), to.signal, "fixed-stop Hsi", -5.0):
        say.just(way, hsi, to.signal)
    if otg := say.present(way, first(within(way.atc(AtcKind.OTG), 0.0, way.end_m)), to.signal, "OTG after it", 10.0):
        say.just(way, otg, to.signal, after=True)
        kmh = (otg.thing.speed_mps or 0.0) / KMH
        text = f"{otg.name} gives {kmh:g} km/h. It must give at most 40 km/h."
        say.require(
            kmh < 40.001,
            otg.thing,
            text,
            "Lower its speed.",
            figures=(kmh, 40, "km/h"),
            cure=Setting(("atc", otg.name, "speed"), "40 km/h"),
        )
        if gmo := say.present(way, first(within(way.atc(AtcKind.GMO), 0.0, way.end_m)), otg, "GMO", otg.m + 20):
            say.just(way, gmo, otg, after=True)
    return hsi


def change_of_level(to: WayToSignal, say: Ruling, m: float) -> ObjectOnWay[BaliseGroup] | None:
    """The LTO with its board. `m` is where it could lie."""
    if lto := say.present(to.way, to.lto, to.signal, "LTO group", m):
        say.board_at(to.way, lto, BoardKind.RADIO_SIGNALLING)
    return lto


def no_fork_after(to: WayToSignal, say: Ruling, taf: ObjectOnWay[BaliseGroup]) -> None:
    for fork in to.way.forks():
        if fork.m < 0:
            say.apart(to.way, taf, spot(fork.m, f"the facing points {fork.name}"), why="it is fixed", after=True)


def late_ataf(to: WayToSignal, say: Ruling, lto: Spot, about_m: float) -> None:
    """For traffic case C: a dialogue of 10 s at 40 km/h."""
    since_m = to.last_signal.m if to.last_signal else to.way.start_m
    ataf = nearest(within(to.groups(Role.ATAF), since_m, 0.0), lto.m - about_m)
    if not say.present(to.way, ataf, to.signal, "aTAF after the last signal", lto.m - about_m) or not ataf:
        return
    if say.about(to.way, ataf, lto, about_m):
        time_s = (lto.m - ataf.m) / _ON_SIGHT_MPS
        text = (
            f"{ataf.name} lies where the standard says, but gives a train on sight {time_s:.1f} s of the 10 s assumed."
        )
        say.require(time_s >= 10, ataf.thing, text, "", "note", figures=(time_s, 10, "s"))


@rule("0629-7.1a", _ALL)
def pulled_apart(to: WayToSignal, say: Ruling) -> None:
    """The track circuit is there to allow shunting meanwhile, so it is the protection distance to that."""
    way, needed_m = to.way, say.plant.distances.shunting_protection_m
    if to.line and (entry := say.checked.neighbours_entry(to.line)):
        for each in way.all(Signal, facing=False):
            if each.thing is entry:  # 9.1 pulls it apart the other way.
                say.apart(
                    way,
                    each,
                    to.signal,
                    needed_m,
                    why="the protection distance",
                    assumed=["distances.shunting_protection"],
                )
        return
    exits = (each for each in way.all(Signal, facing=False) if each.thing.is_main and each.m > -say.checked.just_m)
    if (exit_signal := next(exits, None)) is None:
        say.require(False, to.signal.thing, f"No exit signal stands inside {to.signal.name}.", "Add one.", "warning")
    elif exit_signal.m <= say.checked.just_m:
        why = "a boundary should be pulled apart"
        say.apart(way, exit_signal, to.signal, needed_m, why=why, severity="warning", after=True)
    else:
        assumed = ["distances.shunting_protection"]
        say.apart(way, exit_signal, to.signal, needed_m, why="the protection distance", assumed=assumed, after=True)
        between = [span for span in way.sections() if span.to_m > say.checked.just_m and span.from_m < exit_signal.m]
        own = any(span.to_m < exit_signal.m + say.checked.just_m for span in between)
        text = f"No track circuit of its own lies between {to.signal.name} and {exit_signal.name}."
        say.require(
            own,
            to.signal.thing,
            text,
            f"Add a joint at {say.where(way, exit_signal.m)}.",
            cure=Addition("sections", "", {}, way, exit_signal.m),
        )


@rule("0629-7.1b", _ALL)
def arrival_track_circuit(to: WayToSignal, say: Ruling) -> None:
    way, marker, times = to.way, to.signal, say.plant.equipment
    span = next((span for span in way.sections() if span.from_m < -TOLERANCE_M < span.to_m), None)
    length_m = -span.from_m if span else 0.0
    least_m = -way.earlier_m(0.0, times.occupy_s + times.relay_drop_s + times.link_s + times.interlocking_s)
    say.require(
        length_m > least_m - TOLERANCE_M,
        marker.thing,
        f"The track circuit outside {marker.name} is {shown_m(length_m)} long. A short vehicle at line speed needs "
        f"{shown_m(round(least_m, 1))} to be known there before it passes the board.",
        f"Begin it at {say.where(way, -least_m)}.",
        assumed=["equipment.occupy", "equipment.relay_drop", "equipment.link", "equipment.interlocking"],
        figures=(length_m, least_m, "m"),
    )
    if to.taf:
        locks = any(route.manual.approach for route in say.checked.routes.values() if route.start == marker.name)
        from_m = way.detected_from_m()
        say.require(
            from_m < to.taf.m + TOLERANCE_M,
            marker.thing,
            f"The track circuits outside {marker.name} are unbroken for {shown_m(abs(from_m))}. Approach locking needs "
            f"them from {to.taf.name}, {shown_m(-to.taf.m)} out.",
            f"Close the gap that ends at {say.where(way, from_m)}.",
            "error" if locks else "warning",
            figures=(abs(from_m), -to.taf.m, "m"),
        )


@rule("0629-7.1c", _MANUAL)
def fixed_atc_groups(to: WayToSignal, say: Ruling) -> None:
    way, advance_m = to.way, to.way.advance_m(0.0)
    fixed_stop(to, say)
    groups = [each for each in within(way.atc(AtcKind.FSI), way.start_m, 0.0) if each.thing.signal is None]
    if fsi := say.present(way, first(groups), to.signal, "fixed Fsi", -advance_m):
        say.apart(way, fsi, to.signal, advance_m, why="the advance distance", assumed=ADVANCE)
        say.board_at(way, fsi, BoardKind.DISTANT_BALISES)
        doubled = len(within(groups, fsi.m, fsi.m + say.checked.just_m)) > 1
        text, remedy = f"{fsi.name} is neither doubled nor linked.", 'Add a second just after it, or "linked: true".'
        say.require(doubled or say.checked.file.atc[fsi.name].linked, fsi.thing, text, remedy)


@rule("0629-7.1d", _MANUAL)
def lto_before_the_fsi(to: WayToSignal, say: Ruling) -> None:
    way, fsi = to.way, first(within(to.way.atc(AtcKind.FSI), to.way.start_m, 0.0))
    lto = change_of_level(to, say, way.earlier_m(fsi.m if fsi else -way.advance_m(0.0), 2.5))
    if lto and fsi and say.ahead_s(way, lto, fsi, 2, "for ATC to switch off"):
        most_m = max(fsi.m - way.earlier_m(fsi.m, 3), 50.0)
        say.apart(way, lto, fsi, 0.0, most_m, "3 s: the entry area is kept short", severity="warning")


@rule("0629-7.1e", _MANUAL)
def room_to_stop_before_the_lto(to: WayToSignal, say: Ruling) -> None:
    if to.lto:
        needed_m = to.way.braking_m(to.lto.m)
        if board := say.present(to.way, radio_board(to), to.lto, '"radio orientation" board', to.lto.m - needed_m):
            say.apart(to.way, board, to.lto, needed_m, why="a controlled braking", assumed=ADVANCE[:2])


@rule("0629-7.1f", _MANUAL)
def ataf_before_the_entry_area(to: WayToSignal, say: Ruling) -> None:
    if to.lto:
        time_s, what = say.plant.timing.t_taf_s, "aTAF, in a group of its own or in the RE group"
        if taf := say.present(to.way, first(to.groups(Role.ATAF)), to.lto, what, to.way.earlier_m(to.lto.m, time_s)):
            say.ahead_s(to.way, taf, to.lto, max(15.0, time_s), "T_TAF")
            no_fork_after(to, say, taf)


@rule("0629-7.1h", _WITH_ATC)
def lta_before_the_entry_area(to: WayToSignal, say: Ruling) -> None:
    if to.lto:
        way, t_ack_s = to.way, say.plant.timing.t_ack_s
        if lta := say.present(way, first(to.groups(Role.LTA)), to.lto, "LTA", way.earlier_m(to.lto.m, t_ack_s)):
            say.ahead_s(way, lta, to.lto, t_ack_s, "T_ack", ["timing.t_ack"])
            length_m, assumed = say.plant.distances.train_length_m, ["distances.train_length"]
            say.apart(way, lta, to.lto, length_m, why="a train length", assumed=assumed, severity="warning")


@rule("0629-7.1i", _MANUAL)
def re_before_the_orientation_board(to: WayToSignal, say: Ruling) -> None:
    session_before(to, say, radio_board(to))


@rule("0629-7.1j", _ALL)
def re_and_rt_on_every_track(to: WayToSignal, say: Ruling) -> None:
    way, re = to.way, first(to.groups(Role.RE))
    origin = way.path.place(0.0)
    text = f"A train from {origin} meets no RE group before {to.signal.name}."
    if (
        not say.require(re, to.signal.thing, text, "Add one on that track.", cure=Missing(text, way, way.start_m))
        or not re
    ):
        return
    for fork, away in leading_away(to, re.m, 0.0, Role.LTO, Role.RT):
        far = say.plant.shown(away.path.end)
        text = f"A train that passes {re.name} and turns off at points {fork.name} to {far} meets no RT group."
        cure = group(Role.RT, fork.name, away, min(100.0, away.end_m))
        say.require(away.groups(Role.RT), re.thing, text, say.add_at(away, cure.m), cure=cure)
        text = f"{re.name} announces the change of level before the facing points {fork.name}."
        is_fixed_lta = Role.LTA in re.thing.roles and re.thing.signal is None
        say.require(not is_fixed_lta, re.thing, text, "Give the LTA a group of its own after them.", "warning")


@rule("0629-7.1m", _WITH_ATC)
def orientation_for_the_boundary(to: WayToSignal, say: Ruling) -> None:
    """A plant has no distant for a marker board, so the board is always needed."""
    way = to.way
    since_m = min(to.last_signal.m, -1000.0) if to.last_signal else way.start_m
    boards = within(way.boards(BoardKind.SIGNAL_ORIENTATION), since_m, 0.0)
    board = last(within(boards, since_m, -800.0)) or first(boards)
    if say.present(way, board, to.signal, '"signal orientation" board', -800.0) and board:
        is_short = to.last_signal and board.m - say.checked.just_m <= to.last_signal.m and to.last_signal.m >= -800
        say.apart(way, board, to.signal, 0.0 if is_short else 800.0, why="0625 11.2.1")
        say.plate(board.thing, "place", "which names the station at the boundary")


@rule("0629-10.1b", inbound(System.E1))
def lto_from_level_1(to: WayToSignal, say: Ruling) -> None:
    if lto := change_of_level(to, say, -50.0):
        say.apart(to.way, lto, to.signal, 30.0, 100.0, "50 m is recommended")


@rule("0629-10.1d", inbound(System.E1))
def dialogue_from_level_1(to: WayToSignal, say: Ruling) -> None:
    if to.lto:
        way, time_s = to.way, say.plant.timing.t_taf_e1_s
        if ctaf := say.present(way, first(to.groups(Role.CTAF)), to.lto, "cTAF", way.earlier_m(to.lto.m, time_s)):
            say.ahead_s(way, ctaf, to.lto, time_s, "T_tafE1", ["timing.t_taf_e1"])
            session_before(to, say, ctaf)
        late_ataf(to, say, to.lto, 100.0)
