"""What each balise group says: the user's own telegrams, and orders that lie where they do not belong."""

from collections.abc import Iterator
from typing import Final

from klarsignal.engineering.check.checked_plant import CheckedPlant, is_marker
from klarsignal.engineering.check.cures import Addition, Setting
from klarsignal.engineering.check.ruling import Ruling, rule
from klarsignal.engineering.check.ways import ways_from, ways_to
from klarsignal.etcs import Packet, decode_telegram
from klarsignal.railway.plant.objects import AtcGroup, BaliseGroup, Board, Lineside, Role, Signal, SignalKind, System
from klarsignal.semantics.balise_group import read_group

_PACKETS: Final = {Role.RE: 42, Role.RT: 42, Role.NETWORK: 45, Role.ATAF: 90}
_PACKETS_OF_CHECKS: Final = {Role.CHECK: 46, Role.CHECK_STM: 46, Role.CHECK_E1: 46}
_AT_ONCE: Final = 32767
_ORDERS: Final = {0: Role.LTO_0, 1: Role.LTO_STM, 2: Role.LTO_E1}
_CHECKS: Final = {1: Role.CHECK_STM, 2: Role.CHECK_E1, 3: Role.CHECK, 4: Role.CHECK}
"""Both by M_LEVELTR."""
_OUT_OF_LEVEL_2: Final = (*_ORDERS.values(), Role.CHECK_STM, Role.CHECK_E1)
_REACH_M: Final = 30_000.0
_FITS_ALL, _FITS_NONE = 255, 254


def _with_telegrams(checked: CheckedPlant) -> Iterator[BaliseGroup]:
    return (group for group in checked.plant.balises.values() if group.telegrams)


def _packets(group: BaliseGroup) -> tuple[Packet, ...]:
    """Those of its own telegrams, for a train that passes it the way that it faces."""
    reading = read_group(group.telegrams)
    return reading.packets if reading else ()


def _orders(group: BaliseGroup) -> set[Role]:
    if not group.telegrams:
        return set(group.roles)
    found = [_CHECKS.get(each["M_LEVELTR"]) for each in _packets(group) if each.nid == 46]
    found += (_ORDERS.get(e["M_LEVELTR"]) for e in _packets(group) if e.nid == 41 and e["D_LEVELTR"] in (0, _AT_ONCE))
    return set(filter(None, found))


@rule("026-3.16.2", _with_telegrams)
def one_whole_message(group: BaliseGroup, say: Ruling) -> None:
    headers, name, count = [decode_telegram(each) for each in group.telegrams], group.id, len(group.telegrams)
    totals = [each["N_TOTAL"] + 1 for each in headers]
    text = f"{name} has {count} telegrams, which say that it has {' and '.join(map(str, totals))} balises."
    say.require(set(totals) == {count}, group, text, f"Give each N_TOTAL {count - 1}.")
    places = [each["N_PIG"] for each in headers]
    text = f"The telegrams of {name} have N_PIG {', '.join(map(str, places))}."
    say.require(places in ([*range(count)], [*range(count)][::-1]), group, text, "Number them from 0, in order.")
    counters = {each["M_MCOUNT"] for each in headers} - {_FITS_ALL}
    text = f"The telegrams of {name} have M_MCOUNT {' and '.join(map(str, sorted(counters)))}, so they are no message."
    say.require(len(counters) < 2 and _FITS_NONE not in counters, group, text, "Give them one counter, or 255.")
    text = f"The telegrams of {name} disagree on whether it is linked."
    say.require(len({each["Q_LINK"] for each in headers}) == 1, group, text, "Give them one Q_LINK.")


@rule("026-3.16.2", _with_telegrams)
def says_what_its_roles_promise(group: BaliseGroup, say: Ruling) -> None:
    """The other rules go by the roles."""
    for role in group.roles:
        nid = (_PACKETS | _PACKETS_OF_CHECKS).get(role, 41)
        text = f"{group.id} has the role {role}, but its telegrams give a train in that direction no packet {nid}."
        say.require(any(each.nid == nid for each in _packets(group)), group, text, "Add it, or remove the role.")


def _marker_ahead(group: BaliseGroup, say: Ruling) -> str | None:
    """One that a train comes to from here with no LTO on the way, and without having left by a line."""

    def ends(thing: Lineside) -> bool:
        return isinstance(thing, Signal) or (isinstance(thing, BaliseGroup) and Role.LTO in thing.roles)

    for way in ways_from(say.plant, group.place, _REACH_M, ends):
        markers = [each.name for each in way.all(Signal) if is_marker(each.thing)]
        if markers and not way.groups(Role.LTO) and not any(span.section.line for span in way.sections()):
            return markers[0]
    return None


def _stray(group: BaliseGroup, say: Ruling, role: Role, text: str, instead: list[str]) -> None:
    roles = [*(str(each) for each in group.roles if each is not role), *instead]
    remedy = f'Give it the role "{instead[0]}" instead.' if instead else "Remove that role."
    cure = None if group.telegrams else Setting(("balises", group.id, "roles"), list(dict.fromkeys(roles)))
    say.require(False, group, text, "Mend its telegrams." if group.telegrams else remedy, cure=cure)


def _groups(checked: CheckedPlant) -> Iterator[BaliseGroup]:
    return iter(checked.plant.balises.values())


@rule("0629-7.2d", _groups)
def orders_out_only_at_an_exit(group: BaliseGroup, say: Ruling) -> None:
    for role in _orders(group).intersection(_ORDERS.values()):
        if marker := _marker_ahead(group, say):
            text = (
                f"{group.id} orders a train out of level 2 ({role}) where no exit lies: marker board {marker} follows."
            )
            _stray(group, say, role, text, [])


@rule("0629-8.1r", _groups)
def checks_for_the_level_that_is_there(group: BaliseGroup, say: Ruling) -> None:
    line = say.checked.line_at(group.place)
    for role in sorted(_orders(group).intersection(_CHECKS.values())):
        if role in _OUT_OF_LEVEL_2 and not line and (marker := _marker_ahead(group, say)):
            text = f"{group.id} lies in level 2, before {marker}, and its conditional order ({role}) takes a train out."
            _stray(group, say, role, text, [str(Role.CHECK)])
        elif role is Role.CHECK and line and line.system in (System.H, System.E1) and _before_a_light(group, say):
            text = f"{group.id} lies on line {line.id}, and its conditional order takes a train to level 2 there."
            _stray(group, say, role, text, [str(Role.CHECK_E1 if line.system is System.E1 else Role.CHECK_STM)])


def _before_a_light(group: BaliseGroup, say: Ruling) -> bool:
    ways = ways_from(say.plant, group.place, _REACH_M, lambda thing: isinstance(thing, Signal))
    is_out = any(way.groups(*_ORDERS.values()) for way in ways)
    return not is_out and any(each.thing.is_main for way in ways for each in way.all(Signal))


def _level_1_signals(checked: CheckedPlant) -> Iterator[Signal]:
    for signal in checked.plant.signals.values():
        line = checked.line_at(signal.place)
        if signal.kind is SignalKind.BLOCK and line in checked.lines and line and line.system is System.E1:
            yield signal


@rule("plan-2", _level_1_signals)
def a_group_at_each_level_1_signal(signal: Signal, say: Ruling) -> None:
    """A train gets its next MA nowhere else, and is tripped at the end of the one that it has."""
    has_one = any(Role.MA in group.roles and group.signal == signal.id for group in say.plant.balises.values())
    way = ways_to(say.plant, signal.place, 100.0, onward_m=50.0)[0]
    text = f"{signal.id} has no group with the role MA, so a train in level 1 gets no authority there."
    cure = Addition("balises", f"G_{signal.id}", {"roles": [str(Role.MA)], "signal": signal.id}, way, -15.0)
    say.require(has_one, signal, text, say.add_at(way, cure.m), cure=cure)


@rule("plan-1", lambda checked: checked.keep_clear)
def nothing_where_nothing_may_go(name: str, say: Ruling) -> None:
    plant, say.applies = say.plant, True
    things: list[BaliseGroup | AtcGroup | Board] = [
        *plant.balises.values(),
        *plant.atc.values(),
        *plant.boards.values(),
    ]
    for thing in things:
        place = thing.place
        is_on = any(s.track == place.track and s.low_m <= place.m <= s.high_m for s in say.checked.keep_clear[name])
        say.require(
            not is_on, thing, f"{thing.id} lies on {name}, which is to be kept clear.", f"Move {thing.id} off it."
        )
