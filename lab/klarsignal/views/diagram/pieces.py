"""Which way each track runs on the page.

Every set of points gets its tip to the left or to the right, so that a train keeps its direction on the page. Where
that cannot hold, a track is folded: once in a balloon loop or a triangle, twice in a ring. What is left is acyclic.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

from klarsignal.messages.track import Lie, Place
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import AtPoints, OpenEnd


class TrackPort(NamedTuple):
    """One end of a track."""

    track: str
    high: bool

    @property
    def far(self) -> "TrackPort":
        return TrackPort(self.track, not self.high)

    def outwards(self, plant: Plant) -> Place:
        return Place(self.track, plant.tracks[self.track].length_m if self.high else 0.0, self.high)


class PageNode(NamedTuple):
    """What is placed as one along the page: `points`, a `join`, an `end`, a `turn`, or a `stop` along a track."""

    kind: str
    id: str
    number: int = 0


class PieceEnd(NamedTuple):
    """Where a piece ends."""

    node: PageNode
    m: float
    diverges: bool = False
    """It is the reverse leg of points."""


class DrawnPiece(NamedTuple):
    """A track, or a part of one between folds."""

    track: str
    left: PieceEnd
    right: PieceEnd
    rightward: bool
    """Its metres rise to the right."""


def connected_pieces(plant: Plant) -> Iterator[list[DrawnPiece]]:
    """The pieces of each connected part of the plant. The first track that has an open end runs to the right."""
    leaves_right: dict[TrackPort, bool] = {}
    for track in sorted(plant.tracks.values(), key=lambda t: OpenEnd not in (type(t.low_end), type(t.high_end))):
        if TrackPort(track.id, False) not in leaves_right:
            tracks = _orient(plant, TrackPort(track.id, False), leaves_right)
            yield _open_rings([piece for name in tracks for piece in _pieces(plant, name, leaves_right)])


def _orient(plant: Plant, start: TrackPort, leaves_right: dict[TrackPort, bool]) -> list[str]:
    """Straight ways go first, so that a fold falls on a diverging track."""
    tracks: dict[str, None] = {}
    waiting = deque([(start, True)])
    while waiting:
        port, right = waiting.popleft()
        if port in leaves_right:
            continue
        for other, same_side in _meeting(plant, port):
            leaves_right[other] = right == same_side
            tracks[other.track] = None
            diverges = _edge(plant, other).diverges or _edge(plant, other.far).diverges
            (waiting.append if diverges else waiting.appendleft)((other.far, not leaves_right[other]))
    return list(tracks)


def _meeting(plant: Plant, port: TrackPort) -> list[tuple[TrackPort, bool]]:
    """The track ends that meet here, and whether each lies on the same side as this one."""
    outwards = port.outwards(plant)
    end = plant.end_ahead(outwards)
    if isinstance(end, AtPoints):
        points = plant.points[end.points]
        sides = ((points.tip, True), (points.normal, False), (points.reverse, False))
        return [(TrackPort(place.track, not place.up), tip == (end.leg is None)) for place, tip in sides]
    return [(port, True), *((TrackPort(place.track, not place.up), False) for place in plant.onward(outwards))]


def _edge(plant: Plant, port: TrackPort) -> PieceEnd:
    outwards = port.outwards(plant)
    end = plant.end_ahead(outwards)
    if isinstance(end, AtPoints):
        return PieceEnd(PageNode("points", end.points), outwards.m, end.leg is Lie.REVERSE)
    ports = [other for other, _ in _meeting(plant, port)]
    return PieceEnd(PageNode("join" if len(ports) > 1 else "end", *min(ports)), outwards.m)


def _pieces(plant: Plant, track: str, leaves_right: dict[TrackPort, bool]) -> list[DrawnPiece]:
    ports = TrackPort(track, False), TrackPort(track, True)
    low, high = (_edge(plant, port) for port in ports)
    turn = PieceEnd(PageNode("turn", track), high.m / 2)
    match leaves_right[ports[0]], leaves_right[ports[1]]:
        case True, False:
            return [DrawnPiece(track, low, high, True)]
        case False, True:
            return [DrawnPiece(track, high, low, False)]
        case True, True:
            return [DrawnPiece(track, low, turn, True), DrawnPiece(track, high, turn, False)]
    return [DrawnPiece(track, turn, low, False), DrawnPiece(track, turn, high, True)]


def _open_rings(pieces: list[DrawnPiece]) -> list[DrawnPiece]:
    """Folds each piece that leads back to a node on the way to it."""
    onward: defaultdict[PageNode, list[DrawnPiece]] = defaultdict(list)
    for piece in pieces:
        onward[piece.left.node].append(piece)
    on_the_way: dict[PageNode, bool] = {}
    closing = set()
    for start in pieces:
        way = [start.left.node]
        while way:
            on_the_way[way[-1]] = bool(onward[way[-1]])
            if not onward[way[-1]]:
                way.pop()
                continue
            piece = onward[way[-1]].pop()
            if piece.right.node not in on_the_way:
                way.append(piece.right.node)
            elif on_the_way[piece.right.node]:
                closing.add(piece)
    return [part for piece in pieces for part in (_fold_twice(piece) if piece in closing else [piece])]


def _fold_twice(piece: DrawnPiece) -> list[DrawnPiece]:
    track, left, right, rightward = piece
    step_m = (right.m - left.m) / 8
    out, home = (
        PieceEnd(PageNode("turn", track, 1), left.m + step_m),
        PieceEnd(PageNode("turn", track, 2), right.m - step_m),
    )
    return [
        DrawnPiece(track, left, out, rightward),
        DrawnPiece(track, home, out, not rightward),
        DrawnPiece(track, home, right, rightward),
    ]
