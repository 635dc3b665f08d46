"""A plant as railML 3.2, in the manner of Trafikverket's profile for ERTMS interlockings.

What railML has no place for, such as a group's roles, goes into designators of our own register, as JSON.
"""

import json
import re
import uuid
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Final
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from klarsignal.engineering.railml.network import REGISTER
from klarsignal.inputs.schema.plant import PlantSource
from klarsignal.inputs.schema.plant_file import PlantFile
from klarsignal.inputs.yaml.shapes import StructShape
from klarsignal.inputs.yaml.writing import to_plain
from klarsignal.messages.field import AtcKind
from klarsignal.messages.track import Place, Stretch
from klarsignal.messages.units import KMH
from klarsignal.railway.plant.objects import (
    AuxiliaryKind,
    BoardKind,
    BufferStop,
    Join,
    OpenEnd,
    Role,
    Signal,
    SignalKind,
    SiteKind,
    Steps,
    Track,
)

_NAMESPACE: Final = "https://www.railml.org/schemas/3.2"
_NOT_XML: Final = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_IN_RAILML: Final = ("format", "tracks", "sections", "slips", "crossings", "sites", "derailers")
_LINESIDE: Final = ("signals", "dwarfs", "auxiliaries", "boards", "balises", "atc")
_LEVELS: Final = {Role.LTO_STM: ("NTC", ""), Role.LTO_E1: ("ETCS", "1"), Role.LTO_0: ("ETCS", "0")}
_FUNCTIONS: Final = {SignalKind.BLOCK: "block", SignalKind.EXIT_BLOCK: "exit"}
_FOLLOWERS: Final = {AuxiliaryKind.DISTANT: "distant", AuxiliaryKind.REPEATER: "repeater"}
_FIRST: Final = ("name", "areaLocation", "linearLocation", "spotLocation", "designator")
_SLIP_WAYS: Final = (("a", "c"), ("b", "d"), ("a", "d"), ("b", "c"))


def export_railml(source: PlantSource) -> bytes:
    root = _Writer(source).root()
    ElementTree.indent(root)
    text = ElementTree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()


def _id(*names: object, layer: str = "IS") -> str:
    """The same for the same object in every export."""
    return f"{layer}:{uuid.uuid5(uuid.NAMESPACE_OID, repr(tuple(map(str, names))))}"


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    texts = {
        key: f"{value:.15f}".rstrip("0").rstrip(".") if isinstance(value, float) else _NOT_XML.sub(" ", str(value))
        for key, value in attributes.items()
    }
    return ElementTree.SubElement(parent, tag, texts)


class _Writer:
    def __init__(self, source: PlantSource) -> None:
        self._plant, self._file = source.plant, source.document.convert(PlantFile)
        self._plain: Any = to_plain(self._file, StructShape(PlantFile))
        self._tracks = [self._plant.tracks[name] for name in self._file.tracks]
        self._lists: defaultdict[str, list[Element]] = defaultdict(list)
        self._relations, self._worked = Element("netRelations"), Element("signalsIL")

    def root(self) -> Element:
        root = Element("railML", xmlns=_NAMESPACE, version="3.2")
        common = _add(root, "common", id="common")
        _add(_add(common, "speedProfiles"), "speedProfile", id="sp", influence="increasing")
        measures = [m for track in self._tracks for _, m in _posts(track)] or [0.0]
        systems = _add(_add(common, "positioning"), "linearPositioningSystems")
        span = {"startMeasure": min(measures), "endMeasure": max(measures)}
        system = _add(
            systems, "linearPositioningSystem", id="km", linearReferencingMethod="absolute", units="m", **span
        )
        _add(system, "isValid")
        infrastructure = _add(root, "infrastructure", id=_id("infrastructure", self._plant.name))
        self._ends()
        self._topology(_add(infrastructure, "topology"))
        self._profiles(_add(_add(infrastructure, "geometry"), "gradientCurves"))
        self._trackwork()
        self._groups()
        self._signals()
        rest = {key: value for key, value in self._plain.items() if key not in (*_IN_RAILML, *_LINESIDE)}
        sites = self._plain.get("sites", {})
        rest["sites"] = {
            name: sites[name] for name, s in self._plant.sites.items() if s.kind != SiteKind.LEVEL_CROSSING
        }
        self._own(self._object("operationalPoints", "operationalPoint", "", self._plant.name or "plant"), "", rest)
        functional = _add(infrastructure, "functionalInfrastructure")
        for tag in sorted(self._lists):
            _add(functional, tag).extend(map(_in_order, self._lists[tag]))
        if len(self._worked):
            assets = _add(_add(root, "interlocking"), "assetsForInterlockings")
            _add(assets, "assetsForInterlocking", id=_id("assets", layer="IL")).append(self._worked)
        return root

    def _object(self, among: str, tag: str, part: str, name: str, **attributes: object) -> Element:
        element = _add(Element(among), tag, id=_id(part or tag, name), **attributes)
        self._lists[among].append(element)
        _add(element, "name", name=name, language="sv")
        if part:
            keys = {
                key: value for key, value in self._plain[part][name].items() if key not in ("at", "nid_c", "nid_bg")
            }
            self._own(element, part, keys)
        return element

    def _own(self, element: Element, part: str, keys: object) -> None:
        _add(element, "designator", register=REGISTER, entry=json.dumps({"part": part, "keys": keys}))

    def _spot(self, element: Element, place: Place, is_directed: bool = True) -> None:
        direction = ("normal" if place.up else "reverse") if is_directed else "both"
        share, track = place.m / self._plant.tracks[place.track].length_m, _id("track", place.track)
        own_id = _id(element.get("id"), len(element))
        _add(
            element,
            "spotLocation",
            id=own_id,
            netElementRef=track,
            intrinsicCoord=share,
            applicationDirection=direction,
        )

    def _over(self, element: Element, tag: str, *stretches: Stretch) -> None:
        location = _add(element, tag, id=_id(element.get("id"), tag))
        for each in stretches:
            length_m, track = self._plant.tracks[each.track].length_m, _id("track", each.track)
            shares = {"intrinsicCoordBegin": each.low_m / length_m, "intrinsicCoordEnd": each.high_m / length_m}
            _add(location, "associatedNetElement", netElementRef=track, **shares, keepsOrientation="true")

    def _topology(self, topology: Element) -> None:
        elements = _add(topology, "netElements")
        for track in self._tracks:
            element = _add(elements, "netElement", id=_id("track", track.id), length=track.length_m)
            _add(element, "name", name=track.id, language="sv")
            system = _add(element, "associatedPositioningSystem", id=_id("system", track.id))
            for index, (m, measure) in enumerate(_posts(track) or [(0.0, 0.0), (track.length_m, 0.0)]):
                point = _add(system, "intrinsicCoordinate", id=_id(track.id, index), intrinsicCoord=m / track.length_m)
                if track.posts:
                    _add(point, "linearCoordinate", positioningSystemRef="km", measure=measure)
        if len(self._relations):
            topology.append(self._relations)
        network = _add(_add(topology, "networks"), "network", id=_id("network"))
        level = _add(network, "level", id=_id("level"), descriptionLevel="Micro")
        for each in (*elements, *self._relations):
            _add(level, "networkResource", ref=each.get("id"))

    def _relation(self, one: Place, other: Place, navigability: str = "Both") -> str:
        own_id, sides = _id(one, one.up, other, other.up), {"positionOnA": int(one.up), "positionOnB": int(other.up)}
        relation = _add(self._relations, "netRelation", id=own_id, navigability=navigability, **sides)
        for tag, end in (("elementA", one), ("elementB", other)):
            _add(relation, tag, ref=_id("track", end.track))
        return own_id

    def _ends(self) -> None:
        """A plant does not say which hand its points are of, so the normal leg is written as the right one."""
        plant, joined = self._plant, set[Place]()
        for end in (Place(t.id, m, up) for t in self._tracks for m, up in ((0.0, False), (t.length_m, True))):
            match plant.end_ahead(end):
                case BufferStop(name):
                    self._spot(self._object("bufferStops", "bufferStop", "", name), end, False)
                case OpenEnd(name):
                    self._spot(self._object("borders", "border", "", name, isOpenEnd="true", type="area"), end, False)
                case Join(onward) if end not in joined:
                    joined.add(onward.turned())
                    self._relation(end, onward.turned())
        in_slips = {name for slip in plant.slips.values() for name in (slip.near, slip.far)}
        for points in (each for each in plant.points.values() if each.id not in in_slips):
            tip, normal, reverse = (each.turned() for each in (points.tip, points.normal, points.reverse))
            courses = {"type": "ordinarySwitch", "continueCourse": "right", "branchCourse": "left"}
            switch = self._object("switchesIS", "switchIS", "", points.id, **courses)
            self._spot(switch, tip, False)
            _add(switch, "leftBranch", netRelationRef=self._relation(tip, reverse))
            _add(switch, "rightBranch", netRelationRef=self._relation(tip, normal))
            self._relation(normal, reverse, "None")
        for slip in plant.slips.values():
            legs = self._slip_legs(slip.id)
            kind = "doubleSwitchCrossing" if slip.double else "singleSwitchCrossing"
            switch = self._object("switchesIS", "switchIS", "", slip.id, type=kind)
            self._spot(switch, legs["a"], False)
            for index, (one, other) in enumerate(_SLIP_WAYS[: 3 + slip.double]):
                tag = "straightBranch" if index < 2 else "turningBranch"
                _add(switch, tag, netRelationRef=self._relation(legs[one], legs[other]))

    def _slip_legs(self, slip: str) -> dict[str, Place]:
        ends = (
            (text.strip().rpartition(" "), Place(name, track.length_m * up, up))
            for name, track in self._file.tracks.items()
            for text, up in ((track.from_, False), (track.to, True))
        )
        return {leg.lower(): place for (owner, _, leg), place in ends if owner.strip() == slip}

    def _profiles(self, gradients: Element) -> None:
        for track in self._tracks:
            for over, mps in _stretches(track, track.speeds):
                name, kmh = f"{track.id} from {over.low_m:g} m", round(mps / KMH, 6)
                section = self._object("speeds", "speedSection", "", name, maxSpeed=kmh)
                self._over(section, "linearLocation", over)
                _add(section, "validForSpeedProfile", ref="sp")
            for over, slope in _stretches(track, track.gradients):
                own_id, permille = _id("gradient", track.id, over.low_m), round(slope * 1000, 6)
                curve = _add(gradients, "gradientCurve", id=own_id, curveType="straight", gradient=permille)
                self._over(curve, "linearLocation", over)

    def _trackwork(self) -> None:
        plant = self._plant
        for section in plant.sections.values():
            circuit = self._object(
                "trainDetectionElements", "trainDetectionElement", "", section.id, type="trackCircuit"
            )
            self._over(circuit, "areaLocation", *(s for s in section.stretches if s.track in self._file.tracks))
        for crossing in plant.crossings.values():
            element = self._object("crossings", "crossing", "", crossing.id)
            for place in crossing.places:
                self._spot(element, place, False)
        for derailer in plant.derailers.values():
            self._spot(self._object("derailersIS", "derailerIS", "derailers", derailer.id), derailer.place, False)
        for site in (each for each in plant.sites.values() if each.kind is SiteKind.LEVEL_CROSSING):
            self._spot(self._object("levelCrossingsIS", "levelCrossingIS", "sites", site.id), site.place, False)

    def _group(self, part: str, name: str, place: Place, application: str, count: int) -> Element:
        way = "nominal" if place.up else "reverse"
        element = self._object(
            "baliseGroups", "baliseGroup", part, name, mileageDirection=way, numberOfBalisesInGroup=count
        )
        self._spot(element, place, False)
        _add(element, "applicationType", value=application)
        return element

    def _groups(self) -> None:
        rbc = self._plant.rbc
        levels = {Role.LTO: ("ETCS", rbc.level), **_LEVELS}
        for group in self._plant.balises.values():
            element = self._group("balises", group.id, group.place, "ETCS", len(group.telegrams) or 2)
            _add(element, "isEurobaliseGroup", countryID=group.nid_c, groupID=group.nid_bg)
            for kind, level in (levels[role] for role in group.roles if role in levels):
                transition = self._object("etcsLevelTransitions", "etcsLevelTransition", "", group.id)
                self._spot(transition, group.place)
                _add(transition, "switchToLevel", levelType=kind, levelValue=level or rbc.nid_ntc, priority=0)
        for coded in self._plant.atc.values():
            self._group("atc", coded.id, coded.place, "NTC", 2)

    def _signal(self, part: str, name: str, place: Place, is_light: bool, *kinds: str, function: str = "") -> None:
        element = self._object("signalsIS", "signalIS", part, name, isSwitchable=str(is_light).lower())
        self._spot(element, place)
        for kind in kinds:
            _add(element, kind)
        for coded in self._plant.atc.values() if part == "signals" else ():
            if (coded.signal, coded.kind) == (name, AtcKind.HSI):
                _add(element, "protectedByBaliseGroup", ref=_id("atc", coded.id))
        _add(element, "signalConstruction", type="light" if is_light else "board")
        if function:
            wired = str(not is_light).lower()
            worked = _add(self._worked, "signalIL", id=_id(part, name, layer="IL"), function=function, isNotWired=wired)
            _add(worked, "assetName", name=name, language="sv")
            _add(worked, "refersTo", ref=element.get("id"))

    def _function(self, signal: Signal) -> str:
        behind = self._plant.section_behind(signal.place)
        return _FUNCTIONS.get(signal.kind) or ("entry" if behind and behind.line else "main")

    def _signals(self) -> None:
        plant, moves = self._plant, "isTrainMovementSignal"
        for signal in plant.signals.values():
            is_light = signal.kind is not SignalKind.MARKER
            kinds = [moves] if is_light else ["isEtcsSignal", moves]
            self._signal("signals", signal.id, signal.place, is_light, *kinds, function=self._function(signal))
        for name in self._file.dwarfs:
            self._signal("dwarfs", name, plant.dwarfs[name].place, True, moves, function="shunting")
        for each in plant.auxiliaries.values():
            function = _FOLLOWERS.get(each.kind, "")
            kind = moves if function else "isInformationSignal"
            self._signal("auxiliaries", each.id, each.place, True, kind, function=function)
        for board in plant.boards.values():
            kinds = ["isSpeedSignal" if board.kind is BoardKind.SPEED else "isInformationSignal"]
            if board.kind is BoardKind.RADIO_SIGNALLING:
                kinds = ["isAnnouncementSignal", "isEtcsSignal"]
            self._signal("boards", board.id, board.place, False, *kinds)


def _in_order(element: Element) -> Element:
    """The schema wants an object's name first, then where it lies, then its designators, and then what is its own."""
    element[:] = sorted(element, key=lambda child: _FIRST.index(child.tag) if child.tag in _FIRST else len(_FIRST))
    return element


def _stretches(track: Track, steps: Steps) -> Iterator[tuple[Stretch, float]]:
    for (low_m, value), (high_m, _) in pairwise((*steps, (track.length_m, 0.0))):
        yield Stretch(track.id, low_m, high_m), value


def _posts(track: Track) -> list[tuple[float, float]]:
    """Both ends of each stretch of unbroken chainage."""
    sign = 1 if track.km_rises else -1
    return [
        post
        for over, line_m in _stretches(track, track.posts)
        for post in ((over.low_m, float(line_m)), (over.high_m, round(line_m + sign * over.length_m, 3)))
    ]
