"""The traffic as a board game: each train is a piece on its own path, and moves a step when the track is free.

A train's position is the number of steps that it has made. A set of claims is the bits of an integer.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from itertools import accumulate
from operator import or_
from typing import NamedTuple

from klarsignal.dispatcher.config import TrainPath

Positions = dict[str, int]
Move = tuple[str, int]
"""A train, and the position that it runs to."""


class ClaimedPath:
    """A train's path, with its claims as bits. `bits` numbers them for all trains."""

    def __init__(self, path: TrainPath, bits: dict[str, int]) -> None:
        def mask(claims: Iterable[str]) -> int:
            return reduce(or_, (bits.setdefault(claim, 1 << len(bits)) for claim in claims), 0)

        self.end = len(path.steps)
        self.takes = [mask(step.takes) for step in path.steps]
        self.needs = [mask(step.needs) for step in path.steps]
        self.clear = [mask((*step.needs, *step.clear)) for step in path.steps]
        self.berths = [mask(path.body), *(mask(step.berth) for step in path.steps)]
        self.wants = [*accumulate(reversed(self.clear), or_, initial=0)][::-1]
        """By position: all that the train has yet to need."""
        self.has = reduce(or_, (*self.takes, *self.berths))


class Piece(NamedTuple):
    way: ClaimedPath
    at: int = 0
    given: int = 0
    """How many of its steps it has been given. Those it makes as soon as the track is clear."""
    queue: str = ""
    """Its first signal. Trains on their way up to the same one follow each other."""
    after: tuple[tuple[int, Move], ...] = ()
    """Steps that it can make only once another train has come so far."""

    def stands_on(self, at: int) -> int:
        return self.way.berths[at] if at or self.given else 0

    def holds(self, at: int) -> int:
        return reduce(or_, self.way.takes[at : self.given], self.stands_on(at))


class TrafficBoard(NamedTuple):
    """Its methods take `positions`, and see only the trains that are in it."""

    pieces: Mapping[str, Piece]
    rivals: Mapping[str, tuple[str, ...]]
    """By train: those whose paths touch its own."""

    def others(self, train: str, positions: Positions) -> list[str]:
        return [other for other in self.rivals[train] if other in positions]

    def reach(self, train: str, positions: Positions, limit: int | None = None) -> int:
        """How far the train can run while the others stand."""
        piece, at = self.pieces[train], positions[train]
        way = piece.way
        limit = way.end if limit is None else limit
        for step, (other, position) in piece.after:
            if step >= at and positions.get(other, position) < position:
                limit = min(limit, step)
        if at >= limit:
            return at
        stood = held = in_queue = 0
        for other in self.others(train, positions):
            theirs, there = self.pieces[other], positions[other]
            held |= theirs.holds(there)
            if not there and theirs.queue == piece.queue != "":
                in_queue |= theirs.stands_on(there)
            else:
                stood |= theirs.stands_on(there)
        while at < limit:
            if way.clear[at] & (stood | in_queue if at else stood) or (at >= piece.given and way.needs[at] & held):
                break
            at += 1
        return at

    def in_the_way(self, train: str, to: int, positions: Positions) -> Iterator[str]:
        """The trains that keep it from running that far."""
        for other in self.others(train, positions):
            if self.reach(train, {train: positions[train], other: positions[other]}, to) < to:
                yield other

    def wanted_by_others(self, train: str, positions: Positions) -> int:
        return reduce(or_, (self.pieces[o].way.wants[positions[o]] for o in self.others(train, positions)), 0)

    def is_harmless(self, train: str, positions: Positions) -> bool:
        """Whether every other train has to wait for this one's next step before it can want where that ends."""
        piece, at = self.pieces[train], positions[train]
        here, there = piece.stands_on(at) if at else 0, piece.way.berths[at + 1]
        for other in self.others(train, positions):
            way = self.pieces[other].way
            if way.wants[positions[other]] & there:
                first = next(claims for claims in way.clear[positions[other] :] if claims & (here | there))
                if not first & here:
                    return False
        return True

    def settle(self, positions: Positions, to_refuges: bool = False) -> list[Move]:
        """Makes the moves that can harm nobody: steps that are given, and runs to a berth that no other train wants."""
        moves: list[Move] = []
        due = dict.fromkeys(reversed(positions))
        while due:
            train = due.popitem()[0]
            piece, at = self.pieces[train], positions[train]
            if at >= (piece.way.end if to_refuges else piece.given):
                continue
            to = self.reach(train, positions, None if to_refuges else piece.given)
            if to > max(at, piece.given):
                wanted = self.wanted_by_others(train, positions)
                while to > max(at, piece.given) and piece.way.berths[to] & wanted:
                    to -= 1
            if to > at:
                positions[train] = to
                moves.append((train, to))
                due.update(dict.fromkeys(self.others(train, positions)))
        return moves
