"""Keeps trains from barring each other: one is given a step only if an order remains that gets them all through.

Where there is no such order, as few trains as can be are counted as lost. These go on as far as they harm no other.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from operator import or_
from typing import Final

from klarsignal.dispatcher.config import TrainPath
from klarsignal.dispatcher.group_search import Impasse
from klarsignal.dispatcher.running_order import OrderSearch, brought_forward
from klarsignal.dispatcher.traffic_board import ClaimedPath, Move, Piece, TrafficBoard
from klarsignal.messages.routes import Deadlock, Hold
from klarsignal.service import Context

Refusal = tuple[Hold, tuple[str, ...]]
ALL_TRAINS: Final = ""


class TrafficControl:
    def __init__(self, timetable: dict[str, TrainPath]) -> None:
        self.changed: dict[str, None] = {}
        """The trains that have moved, or been given more or less. `ALL_TRAINS` if the order has been made anew."""
        self._timetable = timetable
        bits: dict[str, int] = {}
        ways = {train: ClaimedPath(path, bits) for train, path in timetable.items()}
        self._outside = {train: _outside(path, ways[train]) for train, path in timetable.items()}
        self._pieces = {train: piece for train, piece in self._outside.items() if timetable[train].is_offered}
        self._rivals = {
            train: tuple(o for o, w in ways.items() if o != train and (way.has & w.wants[0] or w.has & way.wants[0]))
            for train, way in ways.items()
        }
        self._appeared: set[str] = set()
        self._due: set[str] = set()
        self._queues: defaultdict[str, list[str]] = defaultdict(list)
        """By signal: the trains that have it as their first, in the order that they will come."""
        self._cut_off: dict[str, tuple[int, str]] = {}
        """By train: a step that it cannot finish yet, for the train that has appeared in it."""
        self._order: list[Move] | None = None
        self._lost: dict[str, Impasse] = {}
        self._told: dict[str, tuple[str, ...]] = {}

    def given(self, train: str) -> int | None:
        return self._pieces[train].given if train in self._pieces else None

    def offer(self, train: str, ahead_of: tuple[str, ...]) -> Refusal | None:
        """Without a refusal, the train has been given its first step."""
        self._due.add(train)
        piece, follows = self._pieces[train], self._timetable[train].follows
        if piece.given:
            if self._moved_in_queue(train, ahead_of):
                self._pieces.update(self._queued(train, self._queue_with(train, ahead_of)))
                self._queues[piece.queue], self._order = self._queue_with(train, ahead_of), None
            return None
        if follows and follows not in self._appeared:
            return Hold.IN_THE_WAY, (follows,)
        queue = self._queue_with(train, ahead_of)
        changes = self._queued(train, queue)
        overtakes = queue[-1] != train
        refusal = self._try(train, changes, may_keep_order=not overtakes)
        if refusal is None:
            self._queues[piece.queue] = queue
        return refusal

    def put_off(self, train: str) -> None:
        """It is due, but something else keeps it from appearing. If it has been accepted, it gives its turn back."""
        self._due.add(train)
        piece = self._pieces[train]
        if piece.given:
            self._queues[piece.queue].remove(train)
            self._pieces.update(self._in_line(self._queues[piece.queue]))
            self._pieces[train], self._order = self._outside[train], None

    def appear(self, train: str, ahead_of: tuple[str, ...]) -> None:
        """One that was not offered may stand on what others have been given. That is taken back, if it helps."""
        self._due.add(train)
        self._appeared.add(train)
        self.changed[train] = None
        piece = self._pieces.setdefault(train, self._outside[train])
        if not piece.given or self._moved_in_queue(train, ahead_of):
            queue = self._queue_with(train, ahead_of)
            self._pieces.update(self._queued(train, queue))
            self._queues[piece.queue], self._order = queue, None
        if piece.way.end == 1:
            self.follow(train, 1, 1)
        if not piece.given:
            for other in (each for each in ahead_of if each in self._pieces):
                theirs = self._pieces[other]
                if theirs.at > 1 and theirs.way.takes[theirs.at - 1] & piece.way.berths[0]:
                    self._cut_off[other] = (theirs.at - 1, train)
                    self._pieces[other] = theirs._replace(at=theirs.at - 1)
            self._take_back_for(train)

    def ask(self, train: str, step: int) -> Refusal | None:
        """Without a refusal, the train has been given that step."""
        piece = self._pieces.get(train)
        if piece is None or step < piece.given:
            return None
        return self._try(train, {train: piece._replace(given=step + 1)})

    def promise(self, train: str, step: int) -> bool:
        """Gives the train all its steps up to that one, if that takes nothing from another and leaves an order."""
        piece = self._pieces.get(train)
        if piece is None or step < piece.given:
            return True
        if any(self._having(train, each) for each in range(piece.given, step)):
            return False
        return self._try(train, {train: piece._replace(given=step + 1)}, may_keep_order=False) is None

    def follow(self, train: str, at: int, given: int) -> None:
        """A step counts as made once the train is on its route. If a fault undoes that, others may lose theirs."""
        piece = self._pieces.get(train)
        if piece is None:
            return
        step, other = self._cut_off.get(train, (0, ""))
        if at == step + 1 and other in self._pieces and self._has(other) & piece.way.takes[step]:
            at = step
        elif other:
            del self._cut_off[train]
        if (at, given) != (piece.at, piece.given):
            self._pieces[train] = piece._replace(at=at, given=given)
            self.changed[train] = None
            if at < piece.at:
                self._take_back_for(train)
            elif given > piece.given or (at != piece.at and any(train in each.trains for each in self._lost.values())):
                self._order = None
            self._let_cut_off_go_on(train)

    def found_ahead(self, train: str) -> None:
        """Routes that a person set have taken it past steps that it was never given, and perhaps past other trains."""
        if train in self._pieces:
            self._take_back_for(train)

    def leave(self, train: str) -> None:
        if piece := self._pieces.get(train):
            self.follow(train, piece.way.end, piece.way.end)
            del self._pieces[train]
            self._lost.pop(train, None)
            if train in self._queues[piece.queue]:
                self._queues[piece.queue].remove(train)

    def review(self, ctx: Context) -> None:
        """Says which trains bar each other, of those that are due."""
        self._present_order()
        barred = {train: each.trains for train, each in self._lost.items() if each.is_proved and train in self._due}
        if barred != self._told:
            for train in self._told | barred:
                ctx.publish(Deadlock(train, tuple(each for each in self._timetable if each in barred.get(train, ()))))
            self._told = barred

    def _try(self, train: str, changes: dict[str, Piece], may_keep_order: bool = True) -> Refusal | None:
        order, board = self._present_order(), self._board(changes)
        if having := self._having(train, changes[train].given - 1):
            return Hold.IN_THE_WAY, having
        found: list[Move] | Impasse | None = brought_forward(board, order, train) if may_keep_order else None
        if found is None:
            found = OrderSearch(board, self._lost).order([train])
        if isinstance(found, Impasse):
            others = tuple(each for each in found.trains if each != train)
            return Hold.DEADLOCK if found.is_proved else Hold.CAUTION, others
        self._pieces.update(changes)
        self._order = found
        self.changed.update(dict.fromkeys(changes))
        return None

    def _having(self, train: str, step: int) -> tuple[str, ...]:
        needs = self._pieces[train].way.needs[step]
        return tuple(o for o in self._rivals[train] if o in self._pieces and needs & self._unlocked_claims(o, step > 0))

    def _unlocked_claims(self, train: str, against_routes: bool) -> int:
        """What it has been given, and is not on yet. Also where it has appeared, which no lock guards."""
        piece = self._pieces[train]
        way = piece.way
        claims = reduce(or_, way.takes[max(1, piece.at) : piece.given], 0)
        if against_routes and piece.given and not piece.at:
            claims |= way.berths[0] & way.berths[1] if train in self._appeared else way.takes[0]
        return claims

    def _present_order(self) -> list[Move]:
        if self._order is None:
            board, lost = self._board({}), dict(self._lost)
            while isinstance(found := OrderSearch(board, lost).order(), Impasse):
                lost[max((each for each in found.trains if each not in lost), key=self._precedence)] = found
            self._order = found
            for train in sorted(lost, key=self._precedence):
                found = OrderSearch(board, lost.keys() - {train}).order([train])
                if not isinstance(found, Impasse):
                    self._order = found
                    del lost[train]
                elif not (lost[train].is_proved and all(each in self._pieces for each in lost[train].trains)):
                    lost[train] = found
            self._lost = lost
            self.changed[ALL_TRAINS] = None
        return self._order

    def _precedence(self, train: str) -> tuple[bool, int]:
        """Of two trains that cannot both arrive, the one that is there, or else is due first, is got through."""
        return not self._pieces[train].given, list(self._timetable).index(train)

    def _take_back_for(self, surprise: str) -> None:
        """This train is where it was not expected. The others keep those of their routes that cost no train its way."""
        trains = [each for each in self._rivals[surprise] if each in self._pieces]
        had = {each: self._pieces[each] for each in trains if self._pieces[each].given > self._begun(each)}
        for train, piece in had.items():
            self._pieces[train] = piece._replace(given=self._begun(train))
        self._order = None
        self._present_order()
        for train, piece in had.items():
            steps = range(self._begun(train), piece.given)
            most = next((step for step in steps if self._having(train, step)), piece.given)
            for given in range(most, steps.start, -1):
                changes = {train: piece._replace(given=given)}
                found = OrderSearch(self._board(changes), self._lost).order([train])
                if not isinstance(found, Impasse):
                    self._pieces.update(changes)
                    self._order = found
                    break

    def _begun(self, train: str) -> int:
        return max(1, self._pieces[train].at + (train in self._cut_off))

    def _let_cut_off_go_on(self, ahead: str) -> None:
        for train, (step, other) in list(self._cut_off.items()):
            if other == ahead:
                self.follow(train, step + 1, self._pieces[train].given)

    def _has(self, train: str) -> int:
        return self._pieces[train].holds(self._pieces[train].at)

    def _board(self, changes: dict[str, Piece]) -> TrafficBoard:
        return TrafficBoard(self._pieces | changes, self._rivals)

    def _queue_with(self, train: str, ahead_of: tuple[str, ...]) -> list[str]:
        queue = [e for e in self._queues[self._pieces[train].queue] if e != train and not self._pieces[e].at]
        queue.insert(next((i for i, each in enumerate(queue) if each in ahead_of), len(queue)), train)
        return queue

    def _moved_in_queue(self, train: str, ahead_of: tuple[str, ...]) -> bool:
        queue = self._queues[self._pieces[train].queue]
        behind = queue[queue.index(train) + 1 :]
        return any((each in behind) != (each in ahead_of) for each in queue if each in self._appeared - {train})

    def _queued(self, train: str, queue: list[str]) -> dict[str, Piece]:
        """Those that it appears ahead of lose their routes, which it would reach first."""
        changes = self._in_line(queue)
        for each in queue[queue.index(train) :] if self._pieces[train].queue else (train,):
            changes[each] = changes.get(each, self._pieces[each])._replace(given=1)
        return changes

    def _in_line(self, queue: Iterable[str]) -> dict[str, Piece]:
        """Each reaches the signal when the one before it has passed."""
        changes, before = {}, ""
        for train in queue:
            if self._pieces[train].queue:
                changes[train] = self._pieces[train]._replace(after=((0, (before, 2)),) if before else ())
                before = train
        return changes


def _outside(path: TrainPath, way: ClaimedPath) -> Piece:
    return Piece(way, queue=path.first_signal, after=((0, (path.follows, 1)),) if path.follows else ())
