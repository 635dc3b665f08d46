"""A movement authority with its track description: packets 12 or 15, 5, 21, 27 and 80.

Every distance is from the LRBG, in the direction of travel.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Final, NamedTuple, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from klarsignal.etcs import Packet, Values, packet, values
from klarsignal.messages.train import Brake
from klarsignal.semantics import codes

_NO_TIMEOUT: Final = 1023
_NATIONAL_SPEED: Final = 127
_SPEEDS_END: Final = 127
_GRADIENTS_END: Final = 255
_ON_SIGHT: Final = 0

Element = dict[str, int | None]


class MaSection(NamedTuple):
    end_m: float
    timeout_s: float | None = None
    timer_stop_m: float = 0.0


class SpeedStep(NamedTuple):
    from_m: float
    speed_mps: float
    length_delay: bool = True
    """The limit holds until the train's rear has left it."""


class GradientStep(NamedTuple):
    from_m: float
    gradient: float


class OnSight(NamedTuple):
    from_m: float
    to_m: float
    speed_mps: float | None
    """`None` is the national value."""
    acknowledge_m: float


class LinkedGroup(NamedTuple):
    at_m: float
    nid_lrbg: int
    nominal: bool
    accuracy_m: float
    reaction: Brake = Brake.NONE
    """If the group is not found where it should be."""


class Authority(Struct, frozen=True):
    sections: tuple[MaSection, ...]
    end_speed_mps: float = 0.0
    """Above 0, the end is a limit of authority."""
    danger_m: float = 0.0
    """How far beyond the end the supervised location lies."""
    release_mps: float | None = 0.0
    """`None` is the national value."""
    speeds: tuple[SpeedStep, ...] = ()
    speeds_end_m: float = 0.0
    gradients: tuple[GradientStep, ...] = ()
    gradients_end_m: float = 0.0
    on_sight: tuple[OnSight, ...] = ()
    linking: tuple[LinkedGroup, ...] = ()
    signal_mps: float | None = None
    """V_MAIN, which only a level 1 MA has. 0 is a signal at stop."""

    @property
    def end_m(self) -> float:
        return self.sections[-1].end_m

    @property
    def is_coarse(self) -> bool:
        """It is too long to be stated in metres."""
        ends_m = (self.end_m, self.speeds_end_m, self.gradients_end_m)
        return any(codes.LONGEST < end_m < math.inf for end_m in ends_m)


def capped(speeds: Sequence[SpeedStep], from_m: float, highest_mps: float) -> tuple[SpeedStep, ...]:
    """A speed profile that is nowhere above this speed from a place on."""
    before = [step for step in speeds if step.from_m <= from_m]
    onward = [before[-1]._replace(from_m=from_m), *speeds[len(before) :]]
    steps = [
        *(s for s in before if s.from_m < from_m),
        *(s._replace(speed_mps=min(s.speed_mps, highest_mps)) for s in onward),
    ]
    return tuple(step for index, step in enumerate(steps) if index == 0 or step.speed_mps != steps[index - 1].speed_mps)


@lru_cache(maxsize=256)
def authority_packets(authority: Authority, nominal: bool, lrbg: int) -> tuple[Packet, ...]:
    scale = codes.IN_TENS if authority.is_coarse else codes.IN_METRES
    authority = _in_tens(authority) if authority.is_coarse else authority

    def listing(nid: int, elements: Sequence[Element]) -> Packet:
        further = [values(**element) for element in elements[1:]]
        return packet(nid, Q_DIR=int(nominal), Q_SCALE=scale, **elements[0], further=further)

    *sections, end_section = _section_elements(authority.sections)
    release = _NATIONAL_SPEED if authority.release_mps is None else codes.speed_code(authority.release_mps)
    packets = [
        packet(
            15 if authority.signal_mps is None else 12,
            Q_DIR=int(nominal),
            Q_SCALE=scale,
            V_MAIN=None if authority.signal_mps is None else codes.speed_code(authority.signal_mps),
            V_EMA=codes.speed_code(authority.end_speed_mps),
            T_EMA=_NO_TIMEOUT,
            sections=[values(**section) for section in sections],
            L_ENDSECTION=end_section.pop("L_SECTION"),
            **end_section,
            Q_ENDTIMER=0,
            Q_DANGERPOINT=1,
            D_DP=codes.down(authority.danger_m),
            V_RELEASEDP=release,
            Q_OVERLAP=0,
        )
    ]
    lists = {
        21: list(_gradient_elements(authority)),
        27: list(_speed_elements(authority)),
        5: list(_linking_elements(authority.linking[: codes.MOST_ITERATIONS], lrbg)),
        80: list(_on_sight_elements(authority.on_sight)),
    }
    return (*packets, *(listing(nid, elements) for nid, elements in lists.items() if elements))


def read_authority(packets: Mapping[int, Packet], lrbg: int) -> Authority | None:
    """From the packets that are valid in the train's direction."""
    ma = packets.get(15) or packets.get(12)
    if ma is None:
        return None
    unit_m = codes.scale_m(ma)
    sections = []
    start_m = 0.0
    for section, length in [*((each, each["L_SECTION"]) for each in ma.each("sections")), (ma, ma["L_ENDSECTION"])]:
        timeout = section.get("T_SECTIONTIMER")
        if timeout is None or timeout == _NO_TIMEOUT:
            sections.append(MaSection(start_m + length * unit_m))
        else:
            stop_m = start_m + section["D_SECTIONTIMERSTOPLOC"] * unit_m
            sections.append(MaSection(start_m + length * unit_m, float(timeout), stop_m))
        start_m = sections[-1].end_m
    danger, release = (ma["D_OL"], ma["V_RELEASEOL"]) if "D_OL" in ma else (ma.get("D_DP"), ma.get("V_RELEASEDP"))
    speeds, speeds_end_m = _read_profile(packets.get(27), "D_STATIC", lambda step: step["V_STATIC"] == _SPEEDS_END)
    slopes, gradients_end_m = _read_profile(packets.get(21), "D_GRADIENT", lambda step: step["G_A"] == _GRADIENTS_END)
    return Authority(
        tuple(sections),
        codes.speed_of(ma["V_EMA"]),
        (danger or 0) * unit_m,
        None if (release or 0) > 120 else codes.speed_of(release or 0),
        tuple(SpeedStep(m, codes.speed_of(step["V_STATIC"]), step["Q_FRONT"] == 0) for m, step in speeds),
        speeds_end_m,
        tuple(GradientStep(m, (step["G_A"] if step["Q_GDIR"] else -step["G_A"]) / 1000) for m, step in slopes),
        gradients_end_m,
        tuple(_read_on_sight(packets.get(80))),
        tuple(_read_linking(packets.get(5), lrbg)),
        codes.speed_of(ma["V_MAIN"]) if "V_MAIN" in ma else None,
    )


def _in_tens(authority: Authority) -> Authority:
    """Q_LOCACC stays in metres, and takes up what rounding a linked group's place costs."""
    return replace(
        authority,
        sections=tuple(MaSection(s.end_m / 10, s.timeout_s, s.timer_stop_m / 10) for s in authority.sections),
        danger_m=authority.danger_m / 10,
        speeds=tuple(step._replace(from_m=step.from_m / 10) for step in authority.speeds),
        speeds_end_m=authority.speeds_end_m / 10,
        gradients=tuple(step._replace(from_m=step.from_m / 10) for step in authority.gradients),
        gradients_end_m=authority.gradients_end_m / 10,
        on_sight=tuple(
            OnSight(a.from_m / 10, a.to_m / 10, a.speed_mps, a.acknowledge_m / 10) for a in authority.on_sight
        ),
        linking=tuple(g._replace(at_m=g.at_m / 10, accuracy_m=g.accuracy_m + 5) for g in authority.linking),
    )


def _section_elements(sections: Sequence[MaSection]) -> Iterator[Element]:
    start = 0
    for section in sections:
        end = codes.down(section.end_m)
        yield {
            "L_SECTION": end - start,
            "Q_SECTIONTIMER": int(section.timeout_s is not None),
            "T_SECTIONTIMER": None if section.timeout_s is None else int(section.timeout_s),
            "D_SECTIONTIMERSTOPLOC": None if section.timeout_s is None else codes.up(section.timer_stop_m - start),
        }
        start = end


Step = TypeVar("Step", SpeedStep, GradientStep)


def _fitted(steps: Sequence[Step]) -> Iterator[tuple[int, Step]]:
    """As many steps as a packet holds, each with its distance from the one before. A lower value always gains."""
    kept: list[Step] = list(steps)
    while len(kept) > codes.MOST_ITERATIONS:
        lower = min(kept.pop(), kept[-1], key=lambda step: step[1])
        kept[-1] = lower._replace(from_m=kept[-1].from_m)
    last = 0
    for index, step in enumerate(kept):
        rises = index > 0 and step[1] > kept[index - 1][1]
        start = max(last, codes.up(step.from_m) if rises else codes.down(step.from_m))
        yield start - last, step
        last = start


def _speed_elements(authority: Authority) -> Iterator[Element]:
    start = 0
    for distance, step in _fitted(authority.speeds):
        start += distance
        yield {
            "D_STATIC": distance,
            "V_STATIC": codes.speed_code(step.speed_mps),
            "Q_FRONT": int(not step.length_delay),
        }
    if authority.speeds:
        yield {"D_STATIC": codes.up(authority.speeds_end_m - start), "V_STATIC": _SPEEDS_END, "Q_FRONT": 0}


def _gradient_elements(authority: Authority) -> Iterator[Element]:
    start = 0
    for distance, step in _fitted(authority.gradients):
        start += distance
        per_mille = math.floor(step.gradient * 1000 + 1e-9)
        yield {"D_GRADIENT": distance, "Q_GDIR": int(per_mille >= 0), "G_A": abs(per_mille)}
    if authority.gradients:
        yield {"D_GRADIENT": codes.up(authority.gradients_end_m - start), "Q_GDIR": 1, "G_A": _GRADIENTS_END}


def _linking_elements(groups: Sequence[LinkedGroup], lrbg: int) -> Iterator[Element]:
    last, country = 0, lrbg >> 14
    for group in groups:
        abroad = group.nid_lrbg >> 14 != country
        country = group.nid_lrbg >> 14
        yield {
            "D_LINK": round(group.at_m) - last,
            "Q_NEWCOUNTRY": int(abroad),
            "NID_C": country if abroad else None,
            "NID_BG": group.nid_lrbg & 0x3FFF,
            "Q_LINKORIENTATION": int(group.nominal),
            "Q_LINKREACTION": codes.REACTIONS.index(group.reaction),
            "Q_LOCACC": codes.up(group.accuracy_m),
        }
        last = round(group.at_m)


def _on_sight_elements(areas: Sequence[OnSight]) -> Iterator[Element]:
    last = 0
    for area in areas:
        start = codes.down(area.from_m)
        yield {
            "D_MAMODE": start - last,
            "M_MAMODE": _ON_SIGHT,
            "V_MAMODE": _NATIONAL_SPEED if area.speed_mps is None else codes.speed_code(area.speed_mps),
            "L_MAMODE": codes.up(area.to_m - start),
            "L_ACKMAMODE": codes.up(area.acknowledge_m),
            "Q_MAMODE": 0,
        }
        last = start


def _located(listing: Packet | None, distance: str) -> Iterator[tuple[float, Values]]:
    if listing is not None:
        total = 0
        for element in codes.elements(listing):
            total += element[distance]
            yield total * codes.scale_m(listing), element


def _read_profile(
    listing: Packet | None, distance: str, is_end: Callable[[Values], bool]
) -> tuple[list[tuple[float, Values]], float]:
    """The steps, and where the profile ends. One that states no end holds until further notice (3.6.3.2.2)."""
    steps: list[tuple[float, Values]] = []
    for at_m, step in _located(listing, distance):
        if is_end(step):
            return steps, at_m
        steps.append((at_m, step))
    return steps, math.inf if steps else 0.0


def _read_on_sight(listing: Packet | None) -> Iterator[OnSight]:
    for from_m, area in _located(listing, "D_MAMODE"):
        if listing is not None and area["M_MAMODE"] == _ON_SIGHT:
            unit_m = codes.scale_m(listing)
            speed_mps = None if area["V_MAMODE"] > 120 else codes.speed_of(area["V_MAMODE"])
            yield OnSight(from_m, from_m + area["L_MAMODE"] * unit_m, speed_mps, area["L_ACKMAMODE"] * unit_m)


def _read_linking(listing: Packet | None, lrbg: int) -> Iterator[LinkedGroup]:
    country = lrbg >> 14
    for at_m, link in _located(listing, "D_LINK"):
        country = link["NID_C"] if link["Q_NEWCOUNTRY"] else country
        nid, reaction = country << 14 | link["NID_BG"], codes.REACTIONS[min(2, link["Q_LINKREACTION"])]
        yield LinkedGroup(at_m, nid, link["Q_LINKORIENTATION"] == 1, float(link["Q_LOCACC"]), reaction)
