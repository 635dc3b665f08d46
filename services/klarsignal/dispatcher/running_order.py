"""Finds an order of moves that gets the trains through, or the trains that bar each other.

Trains are taken in groups. A group is searched as if it were alone, and grows by each train that turns out to be in its
way. If a group has no order even alone, then the whole traffic has none.
"""

from collections.abc import Container, Iterable

from klarsignal.dispatcher.group_search import GroupSearch, Impasse
from klarsignal.dispatcher.traffic_board import Move, Positions, TrafficBoard


class OrderSearch:
    def __init__(self, board: TrafficBoard, lost: Container[str]) -> None:
        """`lost` are trains that need not arrive. They may be moved out of the way."""
        self._board, self._lost = board, lost
        self._search = GroupSearch(board, lost).order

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
                return self._narrowed(found.trains) if found.is_proved else found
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

    def _narrowed(self, trains: tuple[str, ...]) -> Impasse:
        """Leaves out each train that the others bar each other without."""
        for train in reversed(trains):
            if train in trains:
                found = self._search({each: self._board.pieces[each].at for each in trains if each != train})
                if isinstance(found, Impasse) and found.is_proved:
                    trains = found.trains
        return Impasse(trains, True)


def brought_forward(board: TrafficBoard, order: list[Move], train: str) -> list[Move] | None:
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
