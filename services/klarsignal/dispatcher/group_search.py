"""Searches the moves of a few trains, depth first, as if there were no others.

A dead end is mostly the doing of two or three trains. So the search goes straight back past every position in which
those alone have no order, whatever the rest could have done there.
"""

from collections.abc import Container, Iterator
from typing import Final, NamedTuple

from klarsignal.dispatcher.traffic_board import Move, Positions, TrafficBoard

EXACT_UP_TO: Final = 6
_MOST_POSITIONS: Final = 20_000
"""So that the dispatcher always answers."""
_MOST_OF_A_LARGER_GROUP: Final = 1000


class Impasse(NamedTuple):
    trains: tuple[str, ...]
    is_proved: bool
    """Then they have no order. Otherwise the search was given up."""


class _Choice(NamedTuple):
    """A position on the way from the start, and what is left to try in it."""

    key: tuple[Move, ...]
    moves: list[Move]
    """Those that led to it."""
    positions: Positions
    untried: list[str]
    blamed: set[str]


class GroupSearch:
    def __init__(self, board: TrafficBoard, lost: Container[str]) -> None:
        self._board, self._lost = board, lost
        self._barring: dict[tuple[Move, ...], tuple[str, ...]] = {}
        """By position: trains that have no order from it. Empty if there is one."""
        self._left = 0

    def order(self, start: Positions) -> list[Move] | Impasse:
        self._left = _MOST_POSITIONS if len(start) <= EXACT_UP_TO else _MOST_OF_A_LARGER_GROUP
        return self._search(start, needs_moves=True)

    def _search(self, start: Positions, needs_moves: bool) -> list[Move] | Impasse:
        path: list[_Choice] = []
        choice = self._choice(start, None)
        while self._left > 0:
            self._left -= 1
            barring = self._barring.get(choice.key)
            if self._is_through(choice.positions) or (barring == () and not needs_moves):
                self._barring.update((each.key, ()) for each in path)
                return _joined([move for each in (*path, choice) for move in each.moves])
            if barring := barring or self._pair_that_bars(choice):
                choice.untried.clear()
            elif not choice.untried:
                barring = self._stuck(choice.positions)
            path.append(choice)
            while barring and path:
                self._barring[path.pop().key] = barring
                if path:
                    barring = self._after_failure(path[-1], barring)
            if barring:
                return Impasse(barring, True)
            choice = self._choice(path[-1].positions, path[-1].untried.pop())
        return Impasse(tuple(start), False)

    def _choice(self, before: Positions, mover: str | None) -> _Choice:
        """The train that has just moved is tried first, so that an order has few changes of train."""
        board, positions, moves = self._board, dict(before), []
        if mover is not None:
            positions[mover] += 1
            moves.append((mover, positions[mover]))
        moves += board.settle(positions, to_refuges=True)
        trains = dict.fromkeys((*([] if mover is None else [mover]), *positions))
        free = [train for train in trains if self._can_move(train, positions)]
        harmless = next(([train] for train in free if board.is_harmless(train, positions)), None)
        return _Choice(tuple(positions.items()), moves, positions, harmless or free[::-1], set())

    def _after_failure(self, choice: _Choice, barring: tuple[str, ...]) -> tuple[str, ...]:
        """The trains that have no order from this choice either. None, if another move is worth trying."""
        choice.blamed.update(barring)
        if found := self._alone(barring, choice.positions):
            return found
        return () if choice.untried else self._alone(choice.blamed, choice.positions) or tuple(choice.positions)

    def _alone(self, trains: Container[str], positions: Positions) -> tuple[str, ...]:
        """Trains among these few that are proved to have no order, even with the others gone."""
        few = {train: at for train, at in positions.items() if train in trains}
        key = tuple(few.items())
        if key not in self._barring and len(few) < len(positions):
            found = self._search(few, needs_moves=False)
            if not isinstance(found, Impasse):
                self._barring[key] = ()
            elif found.is_proved:
                self._barring[key] = found.trains
        return self._barring.get(key, ())

    def _pair_that_bars(self, choice: _Choice) -> tuple[str, ...]:
        """Most wrong moves show in two trains alone, long before the others have run out of moves."""
        positions = choice.positions
        pairs = ((train, other) for train, _ in choice.moves[:1] for other in self._board.others(train, positions))
        return next(filter(None, (self._alone(pair, positions) for pair in pairs)), ())

    def _stuck(self, positions: Positions) -> tuple[str, ...]:
        """Nothing can move. This is a train that should, the one in its way, the one in that one's, and so on."""
        chain: list[str] = []
        train: str | None = next(self._unfinished(positions))
        while train is not None and train not in chain:
            chain.append(train)
            is_there = positions[train] == self._board.pieces[train].way.end
            train = None if is_there else next(self._board.in_the_way(train, positions[train] + 1, positions))
        ring = chain[chain.index(train) :] if train else chain[-2:]
        return self._alone(ring, positions) or tuple(each for each in positions if each in chain)

    def _can_move(self, train: str, positions: Positions) -> bool:
        at = positions[train]
        return at < self._board.pieces[train].way.end and self._board.reach(train, positions, at + 1) > at

    def _unfinished(self, positions: Positions) -> Iterator[str]:
        pieces = self._board.pieces
        return (train for train, at in positions.items() if at < pieces[train].way.end and train not in self._lost)

    def _is_through(self, positions: Positions) -> bool:
        return next(self._unfinished(positions), None) is None


def _joined(order: list[Move]) -> list[Move]:
    return [move for move, following in zip(order, [*order[1:], ("", 0)], strict=False) if move[0] != following[0]]
