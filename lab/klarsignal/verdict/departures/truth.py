"""What was true of one train: where it was from the groups that it read, and what its cab showed."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Final, NamedTuple

from klarsignal.etcs import CodecError, Packet, Values, decode_telegram
from klarsignal.messages.track import Segment
from klarsignal.messages.train import EtcsCab, TrainState
from klarsignal.verdict.history.journal import Journal

BOTH_WAYS: Final = 2
DEFAULT_ACCURACY_M: Final = 12
"""Q_NVLOCACC (SUBSET-026 A.3.2)."""


class Group(NamedTuple):
    nid: int
    nominal: bool | None
    """The way that it was passed. One balise alone does not tell."""
    is_linked: bool
    packets: tuple[Packet, ...]
    """Those that hold for that way."""


class Passage(NamedTuple):
    group: Group
    at_us: int
    behind_m: float = 0.0
    """How far past the group the front was then. It is not 0 for the position that a train starts with."""


class Relative(NamedTuple):
    """The train, as seen from a group."""

    ahead_m: float
    """From the group to the front, the way that the train faces."""
    nominal: bool | None
    travelled_m: float


@lru_cache(maxsize=1024)
def group_of(telegrams: tuple[bytes, ...]) -> Group | None:
    try:
        read = [decode_telegram(telegram) for telegram in telegrams]
    except CodecError:
        return None
    if not read:
        return None
    first = read[0]
    nominal = None if len(read) == 1 else first["N_PIG"] < read[-1]["N_PIG"]
    ways = (BOTH_WAYS,) if nominal is None else (BOTH_WAYS, int(nominal))
    packets = tuple(packet for telegram in read for packet in telegram.packets if packet.get("Q_DIR") in ways)
    return Group(first["NID_C"] << 14 | first["NID_BG"], nominal, first["Q_LINK"] == 1, packets)


class Truth:
    def __init__(self, journal: Journal, nid_ntc: int, end_us: int) -> None:
        self.train, self.nid_ntc, self.end_us = journal.train, nid_ntc, end_us
        self.passages: list[Passage] = []
        """So far."""
        self.may_be_lost_from = 0
        """How many of them came before the last start of mission, at which a unit may delete its position."""
        self._states, self._cabs = journal.states, journal.cabs
        self._misses = bool(self.train.entry.misses or journal.missed.values)
        self.odometer_error = journal.odometer_error(end_us)
        self._given: list[tuple[int, Packet]] = []
        self._turns: list[tuple[int, TrainState, TrainState]] = []
        if self._states.values and self._states.values[-1].turns:
            changes = zip(self._states.times_us[1:], pairwise(self._states.values), strict=True)
            self._turns = [(at_us, old, new) for at_us, (old, new) in changes if old.turns != new.turns]
        if (stored := self.train.position) and self._states.times_us:
            group = Group(stored.lrbg, stored.nominal, True, ())
            self.passages.append(Passage(group, self._states.times_us[0], stored.behind_m))
            self.may_be_lost_from = 1

    def give(self, at_us: int, packets: Iterable[Packet]) -> None:
        """What the track has told the unit, by balise or by radio."""
        self._given += [(at_us, packet) for packet in packets if packet.nid in (3, 5)]

    def motion(self, at_us: int) -> Segment:
        states = self._states
        index = max(0, bisect_right(states.times_us, at_us) - 1)
        return states.values[index].motion.at(max(at_us, states.times_us[0]))

    def speeds_mps(self, from_us: int, to_us: int) -> tuple[float, float]:
        """The lowest and the highest."""
        instants = (from_us, to_us, *(at_us for at_us, _ in self._states.between(from_us, to_us)))
        speeds = [self.motion(at_us).speed_mps for at_us in instants]
        return min(speeds), max(speeds)

    def has_turned(self, from_us: int, to_us: int) -> bool:
        return any(from_us <= at_us <= to_us for at_us, _, _ in self._turns)

    def relative(self, passage: Passage, at_us: int) -> Relative:
        nominal, from_m = passage.group.nominal, self.motion(passage.at_us).odometer_m
        ahead_m, travelled_m = passage.behind_m, abs(passage.behind_m)
        for turned_us, old, new in self._turns:
            if passage.at_us < turned_us <= at_us:
                run_m = old.motion.at(turned_us).odometer_m - from_m
                ahead_m, travelled_m = new.length_m - ahead_m - run_m, travelled_m + run_m
                nominal, from_m = None if nominal is None else not nominal, new.motion.odometer_m
        run_m = self.motion(max(at_us, passage.at_us)).odometer_m - from_m
        return Relative(ahead_m + run_m, nominal, travelled_m + run_m)

    def cabs(self, from_us: int, to_us: int) -> list[EtcsCab]:
        """All that were shown in that time."""
        times_us = self._cabs.times_us
        return self._cabs.values[max(0, bisect_right(times_us, from_us) - 1) : bisect_right(times_us, to_us)]

    def accuracies_m(self) -> list[int]:
        """All that the unit has been given for the place of a group."""
        elements = (each.variables for _, packet in self._given for each in _elements(packet))
        given = (each[name] for each in elements for name in ("Q_LOCACC", "Q_NVLOCACC") if name in each)
        return [DEFAULT_ACCURACY_M, *given]

    def must_take(self, passage: Passage) -> bool:
        """Whether a group has to become the LRBG. Linking lets a unit reject one that it did not expect there."""
        if not passage.group.is_linked or passage.group.nominal is None:
            return False
        linking = [packet for at_us, packet in self._given if packet.nid == 5 and at_us < passage.at_us]
        if not linking:
            return True
        is_named = all(any(each["NID_BG"] == passage.group.nid & 0x3FFF for each in _elements(p)) for p in linking[-2:])
        return is_named and not self.odometer_error and not self._misses and not self._turns


def _elements(packet: Packet) -> Iterator[Values]:
    yield packet
    yield from packet.each("further")
