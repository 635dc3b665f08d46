"""Puts a plant file together from a railML file, and reads it back, so that what is written can be run."""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, Final

from msgspec import Struct
from msgspec.structs import replace

from klarsignal.engineering.railml.detection import SectionBuilder
from klarsignal.engineering.railml.neighbours import neighbours
from klarsignal.engineering.railml.network import Network, ObjectKind, RailmlObject, Range, own_keys
from klarsignal.engineering.railml.tracks import Names, TrackDivider, TrackPiece
from klarsignal.engineering.railml.version2 import read_version_2
from klarsignal.engineering.railml.version3 import read_version_3
from klarsignal.engineering.railml.xml import XmlNode, read_xml
from klarsignal.inputs.schema import plant_file as entries
from klarsignal.inputs.schema.plant import read_plant
from klarsignal.inputs.yaml import Document, InputError, Problem, to_yaml
from klarsignal.inputs.yaml.shapes import StructShape
from klarsignal.inputs.yaml.writing import to_plain
from klarsignal.messages.field import AtcKind
from klarsignal.messages.track import Place, Stretch
from klarsignal.messages.units import KMH
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import AuxiliaryKind, BoardKind, Role, Signal, SignalKind, SiteKind

_BOARDS: Final = {
    ObjectKind.SPEED: BoardKind.SPEED,
    ObjectKind.SPEED_ORIENTATION: BoardKind.SPEED_ORIENTATION,
    ObjectKind.RADIO_SIGNALLING: BoardKind.RADIO_SIGNALLING,
}
_ORDERS: Final = {"2": Role.LTO, "3": Role.LTO, "1": Role.LTO_E1, "0": Role.LTO_0}
_UNDIRECTED: Final = ("derailers", "sites")
_AT_A_GROUP_M: Final = 10.0
_FOLLOWERS: Final = {ObjectKind.DISTANT: AuxiliaryKind.DISTANT, ObjectKind.REPEATER: AuxiliaryKind.REPEATER}
_HSI_M: Final = 5.0
_POSITION_GROUP_M: Final = 20.0


class Summary(Struct, frozen=True):
    """Tracks, points and signals are counted as the railML file has them. The plant divides a track at its points."""

    tracks: int
    points: int
    signals: int
    length_m: float
    sections: int
    balise_groups: int
    skipped: list[str]
    assumed: list[str]
    boards: int = 0
    """How many of the signals are boards, which railML counts among them. Marker boards stay signals."""


class Imported(Struct, frozen=True):
    text: str
    summary: Summary


def import_railml(path: Path, speed_mps: float = 80 * KMH, level_2: bool = False) -> Imported:
    """`speed_mps` holds where the file has none. `level_2` makes main signals marker boards. Raises `InputError`."""
    root = read_xml(path)
    if (network := _read(root)).areas:
        try:
            return _imported(path, root, network, speed_mps, level_2, as_given=True)
        except InputError as error:
            if network.own is not None:
                raise
            network = _read(root)
            network.assumed.append(
                f"joints are added to the track circuits, since {error.problems[0].text.rstrip('.')}"
            )
    return _imported(path, root, network, speed_mps, level_2, as_given=False)


def _imported(path: Path, root: XmlNode, network: Network, speed_mps: float, level_2: bool, as_given: bool) -> Imported:
    """With `as_given`, the file's track circuits are the plant's sections, and its names are kept by kind."""
    switches = [link.switch for link in network.links if link.switch]
    names = Names(
        [*switches, *(item.node for item in network.items), *(node for node, _, _ in network.crossings)], as_given
    )
    tracks = TrackDivider(network, names)
    builder = _PlantBuilder(path, network, names, tracks, level_2)
    file = builder.build(speed_mps, as_given)
    network.skipped += root.unread() if network.own is None else ()  # An export says the rest in its designators.
    rails = [rail for rail in network.rails.values() if not rail.is_assumed]
    summary = Summary(
        len(rails),
        tracks.points,
        len(file.signals) + len(file.dwarfs) + len(file.auxiliaries) + len(file.boards),
        round(sum(rail.length_m for rail in rails), 3),
        len(file.sections),
        len(file.balises),
        network.skipped,
        network.assumed,
        len(file.boards),
    )
    remarks = ["Imported from railML.", *(f"Assumed: {each}" for each in summary.assumed)]
    remarks += (f"Skipped: {each}" for each in summary.skipped)
    head = "".join(f"# {''.join(char if char.isprintable() else ' ' for char in each)}\n" for each in remarks)
    return Imported(head + to_yaml(file), summary)


def _read(root: XmlNode) -> Network:
    network = Network()
    infrastructure = root if root.tag == "infrastructure" else root.one("infrastructure")
    if infrastructure is None:
        root.refuse(f"<{root.tag}> holds no <infrastructure>. Export the layout as railML 2.2-2.5 or 3.1-3.3.")
    if infrastructure.one("topology"):
        read_version_3(root, infrastructure, network)
    else:
        read_version_2(infrastructure, network)
    if not network.rails:
        infrastructure.refuse("the infrastructure has no tracks or net elements. Export it at the level of tracks.")
    for other in root.all("infrastructure")[1:]:
        network.skip(other, "only the first is read")
    return network


class _PlantBuilder:
    def __init__(self, path: Path, network: Network, names: Names, tracks: TrackDivider, level_2: bool) -> None:
        self._path, self._network, self._names, self._tracks, self._level_2 = path, network, names, tracks, level_2
        self._items = [item._replace(place=tracks.place(item.place)) for item in network.items]
        self._as_given = False
        self._protected: dict[str, str] = {}
        """Signals, by the id of a group that protects them."""
        self._detection = SectionBuilder(network, tracks)
        self._file = entries.PlantFile(format=1, name=path.stem.encode(errors="replace").decode(), tracks={})

    def build(self, speed_mps: float, as_given: bool) -> entries.PlantFile:
        self._as_given = as_given
        self._add_tracks(speed_mps)
        joints = [*(item.place for item in self._of(ObjectKind.DETECTOR)), *self._ends_of_areas()]
        for place in joints:
            self._detection.add_joint(place)
        self._add_signals(quietly=not joints)
        if not joints and not as_given:
            self._detection.around_points()
            self._network.assumed.append("the file has no train detection: joints lie at signals and around points")
        self._add_trackwork()
        self._add_balises()
        for item in self._of(*_BOARDS):
            self._file.boards[self._names.of(item.node, "boards")] = entries.BoardEntry(
                at=_at(item.place), kind=_BOARDS[item.kind]
            )
        if self._network.own is not None:
            self._add_own(self._network.own)
        else:
            self._add_lines(self._read_back())
            self._equip(self._read_back())
            self._add_transitions()
        self._read_back()
        return self._file

    def _area(self, stretches: list[Stretch]) -> list[Stretch]:
        return [piece for each in stretches for piece in self._tracks.stretches(each)]

    def _ends_of_areas(self) -> Iterator[Place]:
        """But for those where the same track circuit goes on into another track."""
        met = {end: ends for ends in self._tracks.junctions for end in ends}
        for _, stretches in self._network.areas:
            pieces = self._area(stretches)
            ends = [Place(s.track, m, up) for s in pieces for m, up in ((s.low_m, False), (s.high_m, True))]
            for end in ends:
                if not any(other in ends for other in (*met.get(end, ()), end.turned()) if other != end):
                    yield end

    def _add_balises(self) -> None:
        groups, taken = self._of(ObjectKind.BALISE), set[tuple[int, int]]()
        for item in groups:
            ids = _identity(item.node)
            if ids in taken:
                self._network.assumed.append(f"{item.node} repeats a group's id, and gets a new one")
            nid_c, nid_bg = (None, None) if ids is None or ids in taken else ids
            taken |= {ids} if ids else set()
            entry = entries.BaliseEntry(at=_at(item.place), nid_c=nid_c, nid_bg=nid_bg)
            self._file.balises[self._names.of(item.node, "balises")] = entry
        for nid_c, _ in Counter(each for each, _ in sorted(taken)).most_common(1):
            self._file = replace(self._file, rbc=replace(self._file.rbc, nid_c=nid_c))
        if groups:
            self._network.assumed.append("a balise group only gives a position, unless a level transition lies at it")

    def _add_transitions(self) -> None:
        """Each gives its role to the balise group that lies at it."""
        plant, balises = self._read_back(), self._file.balises
        for item in self._of(ObjectKind.TRANSITION):
            level, place = item.node.one("switchToLevel"), item.place
            role = level and (Role.LTO_STM if level["levelType"] == "NTC" else _ORDERS.get(level["levelValue"]))
            near = [g for g in plant.balises.values() if g.place.track == place.track and not balises[g.id].roles]
            group = min(near, key=lambda each: abs(each.place.m - place.m), default=None)
            if not role or group is None or abs(group.place.m - place.m) > _AT_A_GROUP_M:
                self._network.skip(item.node, "it names no level, or no balise group lies at it")
            elif role is Role.LTO and not ((found := survey.find(plant, place, Signal)) and not found[0].is_main):
                self._network.skip(item.node, "the next signal is not a marker board")
            else:
                at = _at(Place(place.track, group.place.m, place.up))
                balises[group.id] = replace(balises[group.id], at=at, roles=(role,))

    def _add_lines(self, plant: Plant) -> None:
        file, blocks = self._file, self._network.block_signals
        signs = [item.place for item in self._items if item.node in blocks or item.kind is ObjectKind.TRANSITION]
        for marker, sections, block_signals, exit_signals in neighbours(plant, signs):
            name, before = self._names.new(f"H{marker}", "signals"), dict(file.signals)
            file.lines[name] = entries.LineEntry(sections=tuple(sections))
            for names, kind in ((block_signals, SignalKind.BLOCK), (exit_signals, SignalKind.EXIT_BLOCK)):
                file.signals.update({each: replace(file.signals[each], kind=kind) for each in names})
            with suppress(InputError):
                self._read_back()
                self._network.assumed.append(f"the track outside {marker} is line {name}, of system H")
                continue
            del file.lines[name]
            file.signals.update(before)

    def _add_own(self, own: dict[str, Any]) -> None:
        """An export says in the plant's own keys what each object is. Its place and its id are railML's."""
        plain: Any = to_plain(self._file, StructShape(entries.PlantFile))
        plain |= own
        for item in self._of(ObjectKind.OWN):
            part, keys = own_keys(item.node) or ("", {})
            keys = {"at": _position(item.place) if part in _UNDIRECTED else _at(item.place)} | keys
            keys |= dict(zip(("nid_c", "nid_bg"), _identity(item.node) or (), strict=False))
            if not isinstance(plain.setdefault(part, {}), dict):
                item.node.refuse(f"the designator of {item.node} names no part of a plant. Remove it.")
            plain[part][self._names.of(item.node, part)] = keys
        text = json.dumps(plain, ensure_ascii=False, indent=1)
        with self._as_a_plant():
            self._file = Document.parse(text, "plant").convert(entries.PlantFile)

    def _of(self, *kinds: ObjectKind) -> list[RailmlObject]:
        return [item for item in self._items if item.kind in kinds]

    def _add_tracks(self, speed_mps: float) -> None:
        tracks, unknown = self._tracks, []
        for name, piece in tracks.pieces.items():
            speeds = _profile(piece, piece.rail.speeds)
            unknown += [name] * (None in speeds.values())
            self._file.tracks[name] = entries.TrackEntry(
                length_m=piece.length_m,
                speed=_filled(speeds, speed_mps),
                gradient=_filled(_profile(piece, piece.rail.gradients), 0.0),
                from_=tracks.ends[piece.end(False)],
                to=tracks.ends[piece.end(True)],
                km=_kilometres(piece),
                km_runs="rising" if piece.rail.km_rises else "falling",
            )
        rails, assumed = self._network.rails.values(), self._network.assumed
        if unknown:
            where = "the file has no speeds" if not any(rail.speeds for rail in rails) else ", ".join(unknown)
            assumed.append(f"{speed_mps / KMH:g} km/h holds where no speed is given: {where}")
        if any(rail.speeds for rail in rails):
            assumed.append("where directions or kinds of train differ in speed, the lowest holds for all")
        if not all(rail.gradients for rail in rails):
            assumed.append("track with no gradient is level")
        for name, is_double in tracks.slips.items():
            self._file.slips[name] = entries.SlipEntry(kind="double" if is_double else "single")

    def _add_signals(self, quietly: bool) -> None:
        taken: set[tuple[Place, bool]] = set()
        for item in self._of(ObjectKind.MAIN, ObjectKind.MARKER, ObjectKind.DWARF):
            name, is_dwarf = self._names.of(item.node, "signals"), item.kind is ObjectKind.DWARF
            place = item.place if self._as_given else self._detection.at_a_joint(item.place, name, quietly)
            self._protected |= {ref["ref"]: name for ref in item.node.all("protectedByBaliseGroup")}
            if (place, is_dwarf) in taken:
                self._network.skip(item.node, "another signal stands at the same place")
            elif is_dwarf:
                self._file.dwarfs[name] = entries.DwarfEntry(at=_at(place), sight_m=item.sight_m)
            else:
                kind = SignalKind.MARKER if self._level_2 or item.kind is ObjectKind.MARKER else SignalKind.MAIN
                self._file.signals[name] = entries.SignalEntry(at=_at(place), kind=kind, sight_m=item.sight_m)
            taken |= {(each, is_dwarf) for each in self._detection.twins(place)}

    def _add_trackwork(self) -> None:
        detection, file = self._detection, self._file
        crossings = [
            (node, detection.inside(self._tracks.place(one)), detection.inside(self._tracks.place(other)))
            for node, one, other in self._network.crossings
        ]
        detection.crossings = [(one, other) for _, one, other in crossings]
        areas = [(node, self._area(stretches)) for node, stretches in self._network.areas]
        for number, stretches in enumerate([each for _, each in areas] if self._as_given else detection.sections(), 1):
            owners = (node for node, area in areas if any(a.overlap_m(b) > 0.1 for a in area for b in stretches))
            owner = areas[number - 1][0] if self._as_given else next(owners, None)
            name = self._names.new((owner and owner.name) or f"S{number}", "sections")
            file.sections[name] = tuple(map(self._piece_text, stretches))
        for item in self._of(ObjectKind.LEVEL_CROSSING):
            at = _position(detection.inside(item.place))
            file.sites[self._names.of(item.node, "sites")] = entries.SiteEntry(at=at, kind=SiteKind.LEVEL_CROSSING)
        for node, one, other in crossings:
            if one == other or detection.is_joint(one) or detection.is_joint(other):
                self._network.skip(node, "it lies at a joint, or on itself")
            else:
                file.crossings[self._names.of(node)] = entries.CrossingEntry(at=(_position(one), _position(other)))
        for item in self._of(ObjectKind.DERAILER):
            if detection.is_joint(place := detection.inside(item.place)):
                self._network.skip(item.node, "it lies at a joint")
            else:
                file.derailers[self._names.of(item.node)] = entries.DerailerEntry(at=_position(place))

    def _piece_text(self, stretch: Stretch) -> str:
        is_whole = stretch.length_m == self._tracks.pieces[stretch.track].length_m
        return stretch.track if is_whole else f"{stretch.track}@{_metres(stretch.low_m)}..{_metres(stretch.high_m)}"

    def _equip(self, plant: Plant) -> None:
        """What follows a signal, and what a train needs in order to obey it."""
        file, assumed = self._file, self._network.assumed
        for item in self._of(*_FOLLOWERS):
            if (found := survey.find(plant, item.place, Signal)) and found[0].is_main:
                entry = entries.AuxiliaryEntry(at=_at(item.place), kind=_FOLLOWERS[item.kind], sight_m=item.sight_m)
                file.auxiliaries[self._names.of(item.node)] = entry
            else:
                self._network.skip(item.node, "no main signal follows it")
        has_balises = bool(file.balises)
        for item in self._of(ObjectKind.ATC):
            protected = plant.signals.get(self._protected.get(item.node["id"], ""))
            place = protected and Place(item.place.track, item.place.m, protected.place.up)
            if protected and place and (ahead := survey.find(plant, place, Signal)) and ahead[0] is protected:
                coded = protected.id if protected.is_main else None
                file.atc[self._names.of(item.node, "atc")] = entries.AtcEntry(
                    at=_at(place), kind=AtcKind.HSI, signal=coded
                )
            else:
                self._network.skip(item.node, "it is an ATC group that protects no signal, so its kind is not known")
        for signal in plant.signals.values():
            if any(each.signal == signal.id for each in file.atc.values()):
                continue
            if signal.is_main:
                at = _at(self._before(signal.place, _HSI_M))
                file.atc[self._names.new(f"H_{signal.id}", "atc")] = entries.AtcEntry(
                    at=at, kind=AtcKind.HSI, signal=signal.id
                )
            elif not has_balises:
                at = _at(self._before(signal.place, _POSITION_GROUP_M))
                file.balises[self._names.new(f"P_{signal.id}", "balises")] = entries.BaliseEntry(at=at)
        if file.atc:
            assumed.append("each main signal is Swedish, with a built-in distant and an ATC group")
        if file.balises and not has_balises:
            assumed.append(f"a position balise group lies {_POSITION_GROUP_M:g} m before each marker board")

    def _before(self, place: Place, distance_m: float) -> Place:
        m = place.m - distance_m if place.up else place.m + distance_m
        return Place(place.track, min(max(0.0, m), self._tracks.pieces[place.track].length_m), place.up)

    def _read_back(self) -> Plant:
        with self._as_a_plant():
            return read_plant(Document.parse(to_yaml(self._file), "plant")).plant

    @contextmanager
    def _as_a_plant(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(
                Problem(str(self._path), None, f"the layout cannot be a plant: {each.text}") for each in error.problems
            ) from None


def _identity(node: XmlNode) -> tuple[int, int] | None:
    """NID_C and NID_BG, of a railML 3 group or a railML 2 balise."""
    holder = node.one("isEurobaliseGroup") or node
    country, group = holder["countryID"], holder["groupID"]
    is_given = all(each.isascii() and each.isdigit() and len(each) < 6 for each in (country, group))
    return (int(country), int(group)) if is_given and int(country) < 1024 and int(group) < 16383 else None


def _kilometres(piece: TrackPiece) -> str | dict[float, str] | None:
    """Only railML 3 has them, and its net elements are not divided."""
    if piece.length_m != piece.rail.length_m:
        return None
    posts = {}
    for m, line_m in piece.rail.posts:
        km, rest_m = divmod(round(line_m, 3), 1000)
        whole, point, part = _metres(rest_m).partition(".")
        posts[m] = f"{km:.0f}+{whole:0>3}{point}{part}"
    return posts if len(posts) > 1 else posts.get(0.0)


def _profile(piece: TrackPiece, ranges: list[Range]) -> dict[float, float | None]:
    """The lowest value from each position on, or `None`."""
    own = [Range(round(low - piece.from_m, 3), round(high - piece.from_m, 3), value) for low, high, value in ranges]
    own = [each for each in own if each.to_m > 0 and each.from_m < piece.length_m]
    edges_m = sorted({0.0, piece.length_m, *(m for each in own for m in each[:2] if 0 < m < piece.length_m)})
    return {
        low_m: min((each.value for each in own if each.from_m <= low_m < each.to_m), default=None)
        for low_m in edges_m[:-1]
    }


def _filled(profile: dict[float, float | None], default: float) -> float | dict[float | str, float]:
    steps = [(m, default if value is None else value) for m, value in profile.items()]
    changes: dict[float | str, float] = dict(
        [steps[0], *(step for before, step in pairwise(steps) if step[1] != before[1])]
    )
    return changes if len(changes) > 1 else steps[0][1]


def _metres(m: float) -> str:
    return f"{m:.3f}".rstrip("0").rstrip(".")


def _position(place: Place) -> str:
    return f"{place.track}@{_metres(place.m)}"


def _at(place: Place) -> str:
    return f"{_position(place)} {'up' if place.up else 'down'}"
