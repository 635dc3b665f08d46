"""The telegrams that a balise group's roles give (TDOK 2013:0629 chapter 3)."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from klarsignal.etcs import CodecError, Packet, decode_telegram, encode_telegram, telegram
from klarsignal.messages.train import Brake, Level
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import ANNOUNCES, EXIT_LEVELS, announcement, entry_at, order_group
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import (
    BALISE_ACCURACY_M,
    BaliseGroup,
    BufferStop,
    Role,
    Signal,
    SignalKind,
    System,
)
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.routes.beyond import danger_distance_m, least_danger_distance_m
from klarsignal.railway.routes.level_1 import level_1_reach_m
from klarsignal.railway.routes.ways import branches
from klarsignal.railway.signalling.advance import approach_speed_mps, warning_distance_m
from klarsignal.railway.signalling.balises import BaliseCoder, choice
from klarsignal.semantics import codes, orders
from klarsignal.semantics.authority import (
    Authority,
    GradientStep,
    LinkedGroup,
    MaSection,
    SpeedStep,
    authority_packets,
)
from klarsignal.semantics.orders import LevelOrder, National

_FITS_ALL = 255
"""M_MCOUNT of a telegram that goes with any other of its group."""
_COUNTERS = 253
"""Beside 0. The next, 254, goes with no other."""
_MOST_STEPS = 8
"""Of a profile in a level 1 MA, so that it fits a balise."""
_MOST_LINKS = 7
"""The nearest groups. Their 373 bits at most leave room in the first balise for the packets of every other role."""
_RUN_OUT_M = 10_000.0


def telegrams_of(plant: Plant, group: BaliseGroup) -> tuple[bytes, ...]:
    """What a fixed group says, and a controlled one whose signal is at stop."""
    return group.telegrams or _encoded(group, list(_packets(plant, group, 0, 0.0, group.signal is None)), 0)


def balise_coder(plant: Plant, group: BaliseGroup) -> BaliseCoder:
    assert group.signal is not None
    signal = plant.signals[group.signal]
    lto = order_group(plant, group, Role.LTO)
    entry = entry_at(plant, lto[0]) if lto else None
    to_marker = survey.find(plant, signal.place, Signal, lambda other: entry is not None and other.id == entry.marker)
    behind = plant.section_behind(signal.place)
    spans = survey.sections(plant, to_marker[1]) if to_marker else []
    onward = survey.next_signal(plant, signal)
    marker = onward[0].id if onward and onward[0].kind is SignalKind.MARKER else None
    messages = {
        choice(blocks, through_mps, free): list(_packets(plant, group, blocks, through_mps, free))
        for blocks in (1, 2)
        for through_mps in ((0.0, *plant.rbc.through_speeds, math.inf) if marker else (0.0,))
        for free in (False, True)
    }
    # Equal messages get one counter, and 0 is that of the message at stop.
    listed = list(messages.values())
    choices = {name: _encoded(group, each, 1 + listed.index(each) % _COUNTERS) for name, each in messages.items()}
    sections = tuple(span.section.id for span in spans if span.section is not behind)
    return BaliseCoder(group.id, signal.id, sections, marker, {"stop": telegrams_of(plant, group), **choices})


def _encoded(group: BaliseGroup, packets: Sequence[Packet], counter: int) -> tuple[bytes, ...]:
    """Two balises, so that a train can tell its direction. The second has a level 1 MA but for its linking.

    Both are then switched, and their counter keeps halves of two messages from passing as one (3.16.2.4.5).
    """
    both_switched = group.signal is not None and Role.MA in group.roles
    shares = ([p for p in packets if p.nid not in (12, 21, 27)], [p for p in packets if p.nid in (12, 21, 27)])
    return tuple(
        encode_telegram(
            telegram(
                *share,
                Q_UPDOWN=1,
                M_VERSION=codes.VERSION_2_0,
                Q_MEDIA=0,
                N_PIG=position,
                N_TOTAL=1,
                M_DUP=0,
                M_MCOUNT=counter if both_switched else _FITS_ALL,
                NID_C=group.nid_c,
                NID_BG=group.nid_bg,
                Q_LINK=1,
            )
        )
        for position, share in enumerate(shares)
    )


def _packets(plant: Plant, group: BaliseGroup, blocks: int, through_mps: float, is_free: bool) -> Iterator[Packet]:
    """In a controlled group the LTA goes with the TAF: both need the way to be free (0629-9.1a, 0629-10.1c).

    A fixed group always gives them, and leaves the check of the way to the RBC (0629-9.1b).
    """
    rbc, own = plant.rbc, Level(plant.rbc.level)
    if _gives_national_values(plant, group):
        yield orders.national_values_packet(national_of(plant), rbc.nid_c)
    for role in dict.fromkeys(group.roles):
        match role:
            case Role.RE | Role.RT:  # 0629-7.1k
                yield orders.session_packet(role is Role.RE, rbc.nid_c, rbc.nid_rbc)
            case Role.NETWORK:
                yield orders.network_packet(rbc.network)
            case Role.LTO | Role.LTD_EXIT:
                yield orders.level_order_packet(LevelOrder(own, None), rbc.nid_ntc)
            case Role.LTD:
                yield orders.level_order_packet(LevelOrder(Level.NTC, None), rbc.nid_ntc)
            case Role.CHECK | Role.CHECK_STM:
                yield orders.conditional_order_packet(own if role is Role.CHECK else Level.NTC, rbc.nid_ntc)
            case Role.CHECK_E1:
                yield orders.conditional_order_packet(Level.L1, rbc.nid_ntc)
            case Role.ATAF | Role.CTAF if is_free and (found := order_group(plant, group, Role.LTO)):
                yield orders.track_ahead_free_packet(group.nid_c, found[0].nid_c, found[0].nid_bg)
            case Role.MA:  # 0629-10.2b
                yield from authority_packets(_level_1(plant, group, blocks, through_mps), True, group.nid_lrbg)
            case _ if role in EXIT_LEVELS:
                yield orders.level_order_packet(LevelOrder(EXIT_LEVELS[role], None), rbc.nid_ntc)
            case _ if role in ANNOUNCES and (is_free or role is not Role.LTA):
                if found := order_group(plant, group, ANNOUNCES[role]):
                    level = EXIT_LEVELS.get(ANNOUNCES[role], own)
                    yield orders.level_order_packet(LevelOrder(level, *announcement(plant, found[1])), rbc.nid_ntc)


def _gives_national_values(plant: Plant, group: BaliseGroup) -> bool:
    """A train can enter from E1 on its level 1 MA with no word from the RBC, and must then supervise T_NVCONTACT."""
    section = plant.section_behind(group.place)
    is_on_e1 = section is not None and section.line is not None and plant.lines[section.line].system is System.E1
    return (
        is_on_e1
        and Role.MA not in group.roles
        and not {Role.RE, Role.LTO, Role.ATAF, Role.CTAF}.isdisjoint(group.roles)
    )


def _level_1(plant: Plant, group: BaliseGroup, blocks: int, through_mps: float) -> Authority:
    """Past the first marker board it reaches as far as a stop from the through-signalled speed takes (0629-10.1a)."""
    passed: set[str] = set()
    path, beyond_m = Path([plant.rest_of_track(group.place).part(0.0, 0.0)]), 0.0
    for _ in range(blocks + 1):
        found = survey.find(plant, path.end, Signal, lambda signal: signal.id not in passed)
        path += found[1].stretches if found else plant.walk(path.end)
        if found is None or found[0].kind is SignalKind.MARKER:
            beyond_m = _RUN_OUT_M if found is None else 0.0
            break
        passed.add(found[0].id)
    known = path.cut(0.0, _known_m(plant, path))
    ways = _ways(plant, known, path.length_m)
    speeds = survey.lowest(*(survey.speed_limits(plant, way) for way in ways))
    if through_mps > 0 and found:
        # The RBC through-signals no speed that the route does not allow all that way.
        speed_mps = min(through_mps, survey.speeds(plant, path)[-1][1])
        speeds += ((path.length_m, speed_mps),) if speed_mps != speeds[-1][1] else ()
        beyond_m = level_1_reach_m(plant, found[0].id, speed_mps)
    end_m = path.length_m + beyond_m
    ways = _ways(plant, known, end_m + plant.distances.overlap_m)
    danger_m = _danger_m(plant, ways, end_m)
    slopes = survey.lowest(*(survey.gradients(plant, way) for way in ways))
    return Authority(
        (MaSection(end_m),),
        danger_m=danger_m,
        release_mps=_release_mps(plant, known, end_m),
        speeds=tuple(SpeedStep(*step) for step in _at_most(speeds)),
        speeds_end_m=end_m + danger_m + 2,
        gradients=tuple(GradientStep(*step) for step in _at_most([s for s in slopes if s[0] < end_m + danger_m])),
        gradients_end_m=end_m + danger_m + 2,
        linking=tuple(islice(_linked_groups(plant, group, known), _MOST_LINKS)),
        signal_mps=max(speed_mps for _, speed_mps in speeds) if blocks else 0.0,
    )


def _known_m(plant: Plant, path: Path) -> float:
    """Up to the interlocking's first points: a coder does not know how those lie."""
    thrown_m = (
        at_m
        for at_m, points, _ in survey.points(plant, path)
        if any(plant.sections[section].controller for section in plant.sections_at(points))
    )
    return min((path.length_m, *thrown_m))


def _ways(plant: Plant, known: Path, length_m: float) -> list[Path]:
    """Each that a train may take, for that far."""
    start = known.cut(0.0, max(0.0, known.length_m - TOLERANCE_M))
    return [start + way.stretches for way in branches(plant, start.end, length_m - start.length_m)]


def _danger_m(plant: Plant, ways: list[Path], end_m: float) -> float:
    """Within the protection of whichever route the MA ends in, and never beyond a buffer stop."""
    danger_m = danger_distance_m(plant)
    for way in ways:
        passed = survey.lineside(plant, way)
        ends = (p.thing.id for p in passed if p.facing and isinstance(p.thing, Signal) and p.distance_m > end_m - 1)
        danger_m = min(danger_m, least_danger_distance_m(plant, *ends))
        if isinstance(plant.end_ahead(way.end), BufferStop) and plant.rest_of_track(way.end).length_m < TOLERANCE_M:
            danger_m = min(danger_m, max(0.0, way.length_m - end_m))
    return danger_m


def _release_mps(plant: Plant, known: Path, end_m: float) -> float:
    """A train gets its next MA only at the signal, and must then be able to meet a lower limit just beyond it."""
    rules, national_mps = plant.distances, plant.national_values.v_nvrel_mps
    ways = _ways(plant, known, end_m + warning_distance_m(rules, national_mps, 0.0))
    limits = (limit for way in ways for limit in survey.speed_limits(plant, way.cut(end_m, way.length_m)))
    return min((national_mps, *(approach_speed_mps(rules, at_m, speed_mps, 0.0) for at_m, speed_mps in limits)))


def _linked_groups(plant: Plant, start: BaliseGroup, path: Path) -> Iterator[LinkedGroup]:
    """Without linking, a group on the way narrows the confidence interval but leaves the odometer's error in the MA.

    A missed group has no reaction.
    """
    known_m = min(codes.LONGEST, path.length_m)
    for at_m, thing, facing in survey.lineside(plant, path):
        if isinstance(thing, BaliseGroup) and thing.id != start.id and 0 < at_m < known_m and _is_linked(thing):
            yield LinkedGroup(at_m, thing.nid_lrbg, facing, BALISE_ACCURACY_M)


def _is_linked(group: BaliseGroup) -> bool:
    """The user's own telegrams may make a group that is no reference for a position."""
    try:
        return not group.telegrams or (len(group.telegrams) > 1 and decode_telegram(group.telegrams[0])["Q_LINK"] == 1)
    except CodecError:
        return False


def _at_most(steps: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """The steps that do not fit count as the lowest of them."""
    kept, rest = list(steps[: _MOST_STEPS - 1]), steps[_MOST_STEPS - 1 :]
    return [*kept, (rest[0][0], min(value for _, value in rest))] if rest else kept


def national_of(plant: Plant) -> National:
    values = plant.national_values
    return National(
        values.v_nvonsight_mps,
        values.v_nvrel_mps,
        values.t_nvcontact_s,
        Brake(values.m_nvcontact),
        values.q_nvlocacc_m,
        values.v_nvstff_mps,
        values.v_nvshunt_mps,
        values.v_nvunfit_mps,
        values.d_nvovtrp_m,
        values.t_nvovtrp_s,
    )
