"""From a plant to its layout."""

from collections import defaultdict
from itertools import accumulate, pairwise
from math import dist

from msgspec.structs import replace

from klarsignal.railway.plant.model import Plant
from klarsignal.views.diagram.lanes import assign_lanes, main_line
from klarsignal.views.diagram.layout import DiagramLayout, Knot, Point, Run
from klarsignal.views.diagram.marks import marks_on
from klarsignal.views.diagram.pieces import connected_pieces
from klarsignal.views.diagram.rows import Strip, stack
from klarsignal.views.diagram.spacing import PITCH, TURN, first_order, space_out
from klarsignal.views.diagram.strands import Course, LaneLink, LaneStop, Strand, link_up, strands_of


def lay_out(plant: Plant, width: float | None = 1600) -> DiagramLayout:
    """Lays out a plant in rows of about this many pixels, or with `None` in one row for each connected part.

    A row is cut only between symbols and clear of legs, so it is wider where there is no such place.
    """
    marks = marks_on(plant)
    return stack([_strip(strands_of(plant, pieces, marks)) for pieces in connected_pieces(plant)], width)


def lay_out_to_fit(plant: Plant, width: float = 1400) -> DiagramLayout:
    """For a page that scales the diagram: one that is only a little too wide reads better shrunk than wrapped."""
    marks = marks_on(plant)
    strips = [_strip(strands_of(plant, pieces, marks)) for pieces in connected_pieces(plant)]
    whole = stack(strips, None)
    return whole if whole.width <= 1.2 * width else stack(strips, width)


def _strip(strands: list[Strand]) -> Strip:
    level, links = link_up(strands)
    main = main_line(level)
    rank, hanging = first_order(main, level)
    assign_lanes(main, level, links, rank)
    stops = space_out(level, links, rank, hanging)
    tails: dict[LaneStop, list[Point]] = {}
    for link in links:
        if link.crossover:
            stops += _lay_crossover(link, link.crossover)
        else:
            tails.update(_tails(link))
    knots: defaultdict[str, list[Run]] = defaultdict(list)
    for course in (course for strand in strands for course in strand.courses):
        knots[course.piece.track].append(_run(course, tails))
    tracks = {track: _joined(runs) for track, runs in knots.items()}
    return Strip(tracks, [replace(stop.mark, x=stop.x, y=stop.y) for stop in stops if stop.mark])


def _lay_crossover(link: LaneLink, strand: Strand) -> list[LaneStop]:
    start, end = link.first.stop, link.second.stop
    side = 1 if end.y > start.y else -1
    left, *inner, right = strand.stops
    left.x, left.y, right.x, right.y = start.x, start.y, end.x, end.y
    for number, stop in enumerate(inner, 1):
        along = PITCH * number / (len(inner) + 1)
        stop.x, stop.y = start.x + along, start.y + side * along
        stop.mark = stop.mark and replace(stop.mark, angle=45 * side)
    return inner


def _tails(link: LaneLink) -> dict[LaneStop, list[Point]]:
    """How the track goes on from a strand's end: to its points, or to the middle of its turn."""
    first, second = link.first.stop, link.second.stop
    if not link.bulge:
        end, points = (second, first) if first.mark else (first, second)
        return {end: [(points.x, points.y)]}
    x, middle = first.x + link.bulge * TURN, (first.y + second.y) / 2
    return {stop: [(x, stop.y + (TURN if stop.y < middle else -TURN)), (x, middle)] for stop in (first, second)}


def _run(course: Course, tails: dict[LaneStop, list[Point]]) -> Run:
    """A corner has no metres of its own: it takes its share of the way between the stops on either side."""
    (left_m, left), *inner, (right_m, right) = course.stops
    way: list[tuple[float | None, Point]] = [(None, point) for point in tails.get(left, [])[::-1]]
    way += [(None, (left.x, left.y)), *((m, (stop.x, stop.y)) for m, stop in inner), (None, (right.x, right.y))]
    way += [(None, point) for point in tails.get(right, [])]
    way[0], way[-1] = (left_m, way[0][1]), (right_m, way[-1][1])
    drawn = [0.0, *accumulate(dist(a, b) for (_, a), (_, b) in pairwise(way))]
    knots = []
    for (start, start_m), (end, end_m) in pairwise((i, m) for i, (m, _) in enumerate(way) if m is not None):
        for index in range(start, end):
            share = (drawn[index] - drawn[start]) / (drawn[end] - drawn[start])
            knots.append(Knot(start_m + share * (end_m - start_m), *way[index][1]))
    knots.append(Knot(right_m, *way[-1][1]))
    return tuple(knots if course.piece.rightward else reversed(knots))


def _joined(runs: list[Run]) -> Run:
    first, *others = sorted(runs)
    return first + tuple(knot for run in others for knot in run[1:])
