"""A plant file as the plant model."""

import itertools
from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from klarsignal.etcs import CodecError, decode_telegram
from klarsignal.etcs.shaping import user_data
from klarsignal.inputs.schema.auxiliaries import with_auxiliaries
from klarsignal.inputs.schema.coherence import check_coherence
from klarsignal.inputs.schema.limits import check_counts, check_crowding, check_ways
from klarsignal.inputs.schema.one_round import with_hidden_problems
from klarsignal.inputs.schema.places import Places
from klarsignal.inputs.schema.plant_file import BaliseEntry, PlantFile
from klarsignal.inputs.schema.problem_list import ProblemList, known
from klarsignal.inputs.schema.topology import read_topology
from klarsignal.inputs.schema.trackwork import with_slips_as_points, with_trackwork
from klarsignal.inputs.yaml import Document, InputError
from klarsignal.messages.track import Place, Stretch
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import (
    AtcGroup,
    BaliseGroup,
    Board,
    Dwarf,
    Line,
    Section,
    Signal,
    SpeedRestriction,
)
from klarsignal.railway.plant.path import TOLERANCE_M

DEFAULT_CONTROLLER = "OC"
_MOST_RESTRICTIONS = 128


class PlantSource(Struct, frozen=True):
    """A plant, with the file that it came from."""

    plant: Plant
    file: PlantFile
    document: Document


def read_plant(document: Document) -> PlantSource:
    """Raises `InputError`."""
    try:
        return _read(document)
    except InputError as error:
        raise with_hidden_problems(document, error, _read_for_check) from None


def _read_for_check(document: Document) -> None:
    """With the places that a run has no need of."""
    file, problems = _read(document).file, ProblemList(document)
    read_marked_places(file, problems)
    problems.raise_any()


def read_marked_places(file: PlantFile, problems: ProblemList) -> tuple[dict[str, Place], dict[str, list[Stretch]]]:
    """The halts, and what is to be kept clear."""
    places, halts, keep_clear = Places(file.tracks), {}, {}
    for name, text in file.halts.items():
        with problems.at("halts", name):
            halts[name] = Place(*places.position(text, f"halt {name}"), True)
    for name, pieces in file.keep_clear.items():
        with problems.at("keep_clear", name):
            keep_clear[name] = [places.stretch(piece, f"an end of {name}") for piece in pieces]
    return halts, keep_clear


def _read(document: Document) -> PlantSource:
    problems = ProblemList(document)
    check_counts(problems)
    file = with_slips_as_points(problems.convert(PlantFile), problems)
    tracks, points = read_topology(file, problems)
    places = Places(file.tracks)
    plant = Plant(
        file.name,
        tracks,
        points,
        {section.id: section for section in _sections(file, places, problems)},
        {signal.id: signal for signal in _signals(file, places, problems)},
        {group.id: group for group in _balises(file, places, problems)},
        {group.id: group for group in _atc(file, places, problems)},
        {board.id: board for board in _boards(file, places, problems)},
        dwarfs={dwarf.id: dwarf for dwarf in _dwarfs(file, places, problems)},
        restrictions=dict(_restrictions(file, places, problems)),
        timing=file.timing,
        distances=file.distances,
        equipment=file.equipment,
        rbc=file.rbc,
        national_values=file.national_values,
    )
    problems.raise_any()
    check_crowding(plant, problems)
    plant = with_trackwork(plant, file, places, problems)
    plant = with_auxiliaries(plant, file, places, problems)
    plant = replace(plant, lines={line.id: line for line in _lines(file, plant, problems)})
    problems.raise_any()
    check_ways(plant, problems)
    check_coherence(plant, problems)
    problems.raise_any()
    return PlantSource(plant, file, document)


def _sections(file: PlantFile, places: Places, problems: ProblemList) -> Iterator[Section]:
    owners: dict[str, tuple[str, str]] = {}
    groups = [("controllers", name, members) for name, members in file.controllers.items()]
    for key, owner, members in [*groups, *(("lines", name, line.sections) for name, line in file.lines.items())]:
        for member in members:
            with problems.at(key, owner):
                if (member if member in file.sections else known(member, file.sections, "section")) in owners:
                    raise ValueError(f"section {member} already belongs to {owners[member][1]}. List it once.")
                owners[member] = (key, owner)
    for name, pieces in file.sections.items():
        with problems.at("sections", name):
            stretches = tuple(places.stretch(piece, f"an end of section {name}") for piece in pieces)
            if not stretches:
                raise ValueError(f'section {name} has no track. Write it as in "line@0..1200".')
            key, owner = owners.get(name, ("controllers", DEFAULT_CONTROLLER))
            yield Section(name, stretches, line=owner) if key == "lines" else Section(name, stretches, controller=owner)


def _signals(file: PlantFile, places: Places, problems: ProblemList) -> Iterator[Signal]:
    for name, entry in file.signals.items():
        with problems.at("signals", name, "at"):
            yield Signal(
                name,
                entry.kind,
                places.place(entry.at, f"signal {name}"),
                entry.expect == "stop",
                entry.expect != "nothing",
                entry.plate,
                entry.dwarf,
                entry.two_light,
                entry.line_block,
                entry.sight_m,
                tuple(entry.holds.items()),
            )


def _dwarfs(file: PlantFile, places: Places, problems: ProblemList) -> Iterator[Dwarf]:
    for name, entry in file.dwarfs.items():
        with problems.at("dwarfs", name):
            if name in file.signals:
                raise ValueError(f'a signal is also called "{name}". Give the dwarf another name.')
            yield Dwarf(name, places.place(entry.at, f"dwarf {name}"), entry.consent, entry.caution, entry.sight_m)


def _balises(file: PlantFile, places: Places, problems: ProblemList) -> Iterator[BaliseGroup]:
    telegrams, identities = {}, {}
    for name, entry in file.balises.items():
        with problems.at("balises", name, "telegrams"):
            telegrams[name] = tuple(map(_hex, entry.telegrams))
            identities[name] = _identity(entry, telegrams[name], file.rbc.nid_c)
    taken = {nid_bg for _, nid_bg in identities.values()}
    free = (nid_bg for nid_bg in itertools.count(1) if nid_bg not in taken)
    holders: dict[tuple[int, int], str] = {}
    for name, (nid_c, given) in identities.items():
        with problems.at("balises", name):
            nid_bg = next(free) if given is None else given
            if nid_bg > 16382:
                raise ValueError("there are more balise groups than NID_BG can number. Give some another nid_c.")
            if holders.setdefault((nid_c, nid_bg), name) != name:
                raise ValueError(f"group {holders[nid_c, nid_bg]} already has NID_BG {nid_bg}. Give {name} another.")
            place = places.place(file.balises[name].at, f"balise group {name}")
            entry = file.balises[name]
            signal = entry.signal if entry.signal is None else known(entry.signal, file.signals, "signal")
            yield BaliseGroup(name, place, nid_c, nid_bg, entry.roles, telegrams[name], signal)


def _hex(text: str) -> bytes:
    try:
        return user_data(bytes.fromhex(text))
    except CodecError as error:
        raise ValueError(f"a telegram cannot be read: {error}. Copy it again.") from None
    except ValueError:
        raise ValueError(f'"{text[:24]}" is not a telegram. Write its bits as pairs of hex digits.') from None


def _identity(entry: BaliseEntry, telegrams: tuple[bytes, ...], nid_c: int) -> tuple[int, int | None]:
    """A group with its own telegrams is known to the RBC by the id in them."""
    if not telegrams:
        return nid_c if entry.nid_c is None else entry.nid_c, entry.nid_bg
    try:
        (nid_c, nid_bg), *others = {(each["NID_C"], each["NID_BG"]) for each in map(decode_telegram, telegrams)}
    except CodecError as error:
        raise ValueError(f"a telegram cannot be read: {error}. Check it with `klarsignal decode --balise`.") from None
    if others or entry.nid_c not in (None, nid_c) or entry.nid_bg not in (None, nid_bg):
        raise ValueError("the group's telegrams, nid_c and nid_bg disagree about its id. Make them the same.")
    return nid_c, nid_bg


def _atc(file: PlantFile, places: Places, problems: ProblemList) -> Iterator[AtcGroup]:
    for name, entry in file.atc.items():
        with problems.at("atc", name):
            if entry.signal is not None and entry.signal not in file.signals:
                known(entry.signal, file.signals, "signal")
            place = places.place(entry.at, f"ATC group {name}")
            yield AtcGroup(name, entry.kind, place, entry.signal, entry.speed_mps, entry.linked is not False)


def _boards(file: PlantFile, places: Places, problems: ProblemList) -> Iterator[Board]:
    for name, entry in file.boards.items():
        with problems.at("boards", name, "at"):
            yield Board(name, entry.kind, places.place(entry.at, f"board {name}"))


def _restrictions(file: PlantFile, places: Places, problems: ProblemList) -> Iterator[tuple[str, SpeedRestriction]]:
    for index, (name, entry) in enumerate(file.restrictions.items()):
        with problems.at("restrictions", name):
            if index == _MOST_RESTRICTIONS:
                raise ValueError(f"an RBC can number only {_MOST_RESTRICTIONS} restrictions. Put some in the speeds.")
            yield name, SpeedRestriction(places.stretch(entry.over, f"an end of restriction {name}"), entry.speed_mps)


def _lines(file: PlantFile, plant: Plant, problems: ProblemList) -> Iterator[Line]:
    for name, entry in file.lines.items():
        stretches = [stretch for section in entry.sections for stretch in plant.sections[section].stretches]
        ends = [Place(s.track, m, up) for s in stretches for m, up in ((s.low_m, False), (s.high_m, True))]
        edges = [end for end in ends if _meets_interlocking(plant, end)]
        if name in file.signals:
            problems.add(("lines", name), f'a signal is also called "{name}". Give the line another name.')
        elif len(edges) == 1:
            yield Line(name, edges[0], entry.direction, entry.system)
        else:
            text = (
                f"line {name} meets the interlocking's sections at {len(edges)} places. It must do so at exactly one."
            )
            problems.add(("lines", name), text)


def _meets_interlocking(plant: Plant, end: Place) -> bool:
    beyond = plant.section_ahead(end)
    return beyond is not None and beyond.line is None and plant.path(end, 1.0).length_m > TOLERANCE_M
