"""Finds an order of moves that gets the trains through, or the trains that bar each other.

Trains are taken in groups. A group is searched as if it were alone, and grows by each train that turns out to be in its
way. If a group has no order even alone, then the whole traffic has none.
"""

from collections.abc import Container, Iterable
from typing import Final, NamedTuple

from klarsignal.dispatcher.board import Board, Move, Positions

EXACT_UP_TO: Final = 6
"""A group of this many trains is searched to the end."""
_TRIES: Final = 300
"""The search of a larger group is given up after this many positions."""


class Impasse(NamedTuple):
    trains: tuple[str, ...]
    is_proved: bool
    """Then they have no order, and would have one without any one of them. Otherwise the search was given up."""


class OrderSearch:
    def __init__(self, board: Board, lost: Container[str]) -> None:
        """`lost` are trains that need not arrive. They may be moved out of the way."""
        self._board, self._lost = board, lost
        self._pairs: dict[tuple[Move, Move], bool] = {}

    def order(self, first: Iterable[str] = ()) -> list[Move] | Impasse:
        positions = {train: piece.at for train, piece in self._board.pieces.items()}
        order = self._board.settle(positions)
        for train in (*first, *list(positions)):
            if train in positions and train not in self._lost:
                found = self._clear_away(train, positions)
                if isinstance(found, Impasse):
                    return found
                order += found
        return order

    def _clear_away(self, train: str, positions: Positions) -> list[Move] | Impasse:
        """Gets the train's group through, and takes it off the board."""
        group = [train]
        while True:
            found = self._search({each: positions[each] for each in group})
            if isinstance(found, Impasse):
                return self._narrowed(group) if found.is_proved else found
            joining = self._affected(group, found, dict(positions))
            if not joining:
                for each in group:
                    del positions[each]
                return found
            group += joining

    def _affected(self, group: list[str], order: list[Move], positions: Positions) -> list[str]:
        """Another train that is in the way of this order, or else those in whose way the group would be left."""
        board = self._board
        for train, to in order:
            if (reach := board.reach(train, positions, to)) < to:
                return [next(board.in_the_way(train, reach + 1, positions))]
            positions[train] = to
        found = (
            other
            for train in group
            for other in board.others(train, positions)
            if other not in group and self._is_left_in_the_way(train, other, positions)
        )
        return list(dict.fromkeys(found))

    def _is_left_in_the_way(self, train: str, other: str, positions: Positions) -> bool:
        theirs, at = self._board.pieces[other], positions[train]
        is_awaited = any(ahead == train and at < position for _, (ahead, position) in theirs.after)
        return is_awaited or bool(self._board.pieces[train].holds(at) & theirs.way.wants[positions[other]])

    def _narrowed(self, group: list[str]) -> Impasse:
        """It starts from where the trains really are, since a train that is left out may have let others move."""
        for train in reversed(list(group)):
            found = self._search({each: self._board.pieces[each].at for each in group if each != train})
            if isinstance(found, Impasse) and found.is_proved:
                group.remove(train)
        return Impasse(tuple(group), True)

    def _search(self, start: Positions) -> list[Move] | Impasse:
        """Depth first. A train that has moved is moved on first, so that an order has few changes of train."""
        board, trains = self._board, tuple(start)
        ends = [(train, board.pieces[train].way.end) for train in trains if train not in self._lost]
        seen: set[tuple[int, ...]] = set()
        stack: list[tuple[Positions, list[Move], Move | None]] = [(start, [], None)]
        while stack:
            positions, order, move = stack.pop()
            positions = {**positions, move[0]: move[1]} if move else dict(positions)
            moves = ([move] if move else []) + board.settle(positions, to_refuges=True)
            if all(positions[train] == end for train, end in ends):
                return _joined(order + moves)
            if (key := tuple(positions.values())) in seen:
                continue
            seen.add(key)
            if len(trains) > EXACT_UP_TO and len(seen) > _TRIES:
                return Impasse(trains, False)
            if len(trains) > 2 and not self._each_pair_passes(move[:1] if move else trains, positions):
                continue
            order = order + moves
            for train in reversed(dict.fromkeys((*(move[:1] if move else ()), *trains))):
                at = positions[train]
                if at < board.pieces[train].way.end and board.reach(train, positions, at + 1) > at:
                    stack.append((positions, order, (train, at + 1)))
        return Impasse(trains, True)

    def _each_pair_passes(self, trains: Iterable[str], positions: Positions) -> bool:
        """Most wrong moves show in two trains alone, long before the others have run out of moves."""
        for train in trains:
            for other in self._board.others(train, positions):
                pair = ((train, positions[train]), (other, positions[other]))
                if pair not in self._pairs:
                    self._pairs[pair] = not isinstance(self._search(dict(pair)), Impasse)
                if not self._pairs[pair]:
                    return False
        return True


def brought_forward(board: Board, order: list[Move], train: str) -> list[Move] | None:
    """The order with the train's given steps first, if it can run on to where it harms no move that was before its own.

    The order's own next move always passes, so trains get through even if every search is given up.
    """
    positions = {each: piece.at for each, piece in board.pieces.items()}
    moves, piece = board.settle(positions), board.pieces[train]
    order = [(each, to) for each, to in order if to > positions.get(each, to)]
    rivals, wanted, index = set(board.rivals[train]), 0, 0
    reach = board.reach(train, positions) if positions[train] >= piece.given else 0
    for stop in range(piece.given, reach + 1):
        while index < len(order) and (order[index][0] != train or order[index][1] <= stop):
            other, to = order[index]
            if other in rivals:
                for claims in board.pieces[other].way.clear[positions[other] : to]:
                    wanted |= claims
            index += 1
        if not piece.way.berths[stop] & wanted:
            return [*moves, (train, stop), *order]
    return None


def _joined(order: list[Move]) -> list[Move]:
    return [move for move, following in zip(order, [*order[1:], ("", 0)], strict=False) if move[0] != following[0]]
