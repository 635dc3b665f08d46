"""What a plant needs in order to run at all. Whether it follows the design rules is another question."""

from itertools import pairwise

from klarsignal.inputs.schema.places import shown_m
from klarsignal.inputs.schema.problem_list import ProblemList, known
from klarsignal.inputs.schema.route_exceptions import check_route_exceptions
from klarsignal.messages.field import AtcKind
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import ANNOUNCES, entry_at, order_group
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import (
    AtcGroup,
    BaliseGroup,
    Board,
    BoardKind,
    BufferStop,
    OpenEnd,
    Role,
    Signal,
    SignalKind,
    System,
)
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.plant.shunting import ENDING_BOARDS, beside
from klarsignal.semantics.codes import LONGEST


def check_coherence(plant: Plant, problems: ProblemList) -> None:
    for track, pieces in plant.sections_on.items():
        for (one, first), (other, second) in pairwise(pieces):
            if one.overlap_m(other) > TOLERANCE_M:
                text = (
                    f'sections {first.id} and {second.id} overlap on track "{track}". End one where the other begins.'
                )
                problems.add(("sections", second.id), text)
    for points in plant.points.values():
        around = [plant.section_ahead(place) for place in (points.tip, points.normal, points.reverse)]
        if None in around or len({section.line for section in around if section}) > 1:
            text = f"points {points.id} need a track circuit on all three legs, all of one owner. Mend the sections."
            problems.add(("tracks", points.tip.track), text)
    for signal in plant.signals.values():
        with problems.at("signals", signal.id):
            _check_signal(plant, signal)
            _check_form(plant, signal)
    for dwarf in plant.dwarfs.values():
        if (section := plant.section_protected_by(dwarf)) is None or section.controller is None:
            text = f"none of the interlocking's sections begins just after dwarf {dwarf.id}. Move it to a joint."
            problems.add(("dwarfs", dwarf.id), text)
    for board in plant.boards.values():
        with problems.at("boards", board.id):
            _check_board(plant, board)
    for group in plant.balises.values():
        with problems.at("balises", group.id):
            _check_balises(plant, group)
    for coded in plant.atc.values():
        with problems.at("atc", coded.id):
            _check_atc(plant, coded)
    if plant.route_exceptions:
        problems.raise_any()
        check_route_exceptions(plant, problems)


def _check_signal(plant: Plant, signal: Signal) -> None:
    protected = plant.section_protected_by(signal)
    if protected is None:
        raise ValueError(
            f"no track circuit begins within {shown_m(plant.distances.just_m)} after signal {signal.id}. "
            "Move the signal to a joint, or divide the section there."
        )
    ends_area = signal.kind is SignalKind.MARKER and protected.line and plant.lines[protected.line].system is System.S
    if (signal.kind is SignalKind.BLOCK) != (protected.line is not None) and not ends_area:
        wanted = "a line's section" if signal.kind is SignalKind.BLOCK else "an interlocking's section"
        raise ValueError(
            f'{signal.id} is of the kind "{signal.kind}", so it must lead into {wanted}, not {protected.id}.'
        )
    twin = survey.next_signal(plant, signal)
    if twin and twin[1].length_m < TOLERANCE_M:
        raise ValueError(
            f"signals {signal.id} and {twin[0].id} stand at the same place and face the same way. Move one."
        )


def _check_form(plant: Plant, signal: Signal) -> None:
    if signal.dwarf and signal.kind is not SignalKind.MAIN:
        raise ValueError(f'only a signal of the kind "main" can be a main dwarf (0625 7.2.2). Mend {signal.id}.')
    if signal.two_light and not signal.is_main:
        raise ValueError(f'a {signal.kind} has no two-light form. Remove "two_light" from {signal.id}.')
    if not signal.line_block and signal.kind not in (SignalKind.BLOCK, SignalKind.EXIT_BLOCK):
        raise ValueError(f'"line_block" is for block and exit block signals. Remove it from {signal.id}.')
    if signal.holds and signal.kind is not SignalKind.MAIN:
        raise ValueError(f'only a signal of the kind "main" holds points behind it. Remove "holds" from {signal.id}.')
    for points, _ in signal.holds:
        ours = (name for name in plant.points if not any(plant.sections[s].line for s in plant.sections_at(name)))
        known(points, list(ours), "interlocking's set of points")


def _check_board(plant: Plant, board: Board) -> None:
    if board.kind in ENDING_BOARDS:
        ends = (end for track in plant.tracks.values() for end in (track.low_end, track.high_end))
        edges = [end.name for end in ends if isinstance(end, OpenEnd | BufferStop)]
        if any(board.id in names for names in (plant.signals, plant.dwarfs, plant.lines, edges)):
            raise ValueError(f'something else that can end a route is also called "{board.id}". Rename the board.')
    elif board.kind is BoardKind.SHUNTING_CONSENT:
        lights = (each for each in plant.signals.values() if each.is_main and not each.dwarf)
        if not any(board in beside(plant, light.place) for light in lights):
            raise ValueError(f"consent board {board.id} stands at no main light signal (0625 11.6). Move it to one.")


def _check_balises(plant: Plant, group: BaliseGroup) -> None:
    if Role.LTO in group.roles and entry_at(plant, group) is None:
        raise ValueError(f"the next signal after LTO group {group.id} is not a marker board. Check its direction.")
    if (group.signal is not None) != bool({Role.CTAF, Role.MA}.intersection(group.roles)) or (
        group.signal and group.telegrams
    ):
        raise ValueError(f'a cTAF or MA group needs a "signal", and no other group has one. Mend {group.id}.')
    if group.signal and plant.signals[group.signal].kind not in (SignalKind.BLOCK, SignalKind.EXIT_BLOCK):
        raise ValueError(f"group {group.id} can be controlled only by a block signal or an exit block signal.")
    if Role.MA in group.roles and not survey.find(plant, group.place, Signal, lambda each: each.id == group.signal):
        raise ValueError(f"signal {group.signal} is not ahead of MA group {group.id}. Put the group just before it.")
    if group.signal:
        _check_coder(plant, group, plant.signals[group.signal])
    for role, needs in (*ANNOUNCES.items(), (Role.ATAF, Role.LTO)):
        found = order_group(plant, group, needs) if role in group.roles else None
        if role in group.roles and found is None and not _may_lead_elsewhere(plant, group):
            raise ValueError(f"{role} group {group.id} leads to no {needs} group. Check the direction of both.")
        if found and found[1].length_m + plant.distances.announce_margin_m > LONGEST:
            raise ValueError(f"{role} group {group.id} is over {shown_m(LONGEST)} from its {needs}. Move it closer.")
    orders = {*ANNOUNCES, *ANNOUNCES.values(), Role.LTD, Role.LTD_EXIT}.intersection(group.roles)
    if len(orders) > 1 or {Role.RE, Role.RT} <= set(group.roles):
        raise ValueError(f"group {group.id} has roles that contradict each other. Give each its own group.")


def _check_coder(plant: Plant, group: BaliseGroup, signal: Signal) -> None:
    """Its coder proves the track from its signal to the first marker board, and has only its own line's circuits."""
    lto = order_group(plant, group, Role.LTO)
    entry = entry_at(plant, lto[0]) if lto else None
    found = survey.find(plant, signal.place, Signal, lambda other: other.id == entry.marker) if entry else None
    for span in survey.sections(plant, found[1]) if found else ():
        if entry and span.section.line is None:
            raise ValueError(
                f"the coder of group {group.id} cannot prove section {span.section.id}, which is the interlocking's "
                f"and lies before {entry.marker}. Put a marker board where the line ends, and the LTO before it."
            )


def _may_lead_elsewhere(plant: Plant, group: BaliseGroup) -> bool:
    """A controlled group is silent while the neighbour's points lead away from the boundary."""
    return group.signal is not None and any(survey.points(plant, Path(plant.walk(group.place))))


def _check_atc(plant: Plant, group: AtcGroup) -> None:
    if (group.speed_mps is not None) != (group.kind in (AtcKind.HT, AtcKind.OTG)):
        raise ValueError(f"an HT or OTG group needs a speed, and no other kind has one. Mend {group.id}.")
    if group.signal is None:
        return
    if group.kind not in (AtcKind.HSI, AtcKind.FSI, AtcKind.RFSI):
        raise ValueError(f'an {group.kind} group is fixed. Remove "signal" from {group.id}.')
    if survey.find(plant, group.place, Signal, lambda signal: signal.id == group.signal) is None:
        raise ValueError(f"signal {group.signal} is not ahead of ATC group {group.id}. Check the direction of both.")
    if group.kind is AtcKind.HSI and plant.signals[group.signal].kind is SignalKind.MARKER:
        raise ValueError(f'the Hsi at a marker board is fixed (0629 8.1). Remove "signal" from {group.id}.')
