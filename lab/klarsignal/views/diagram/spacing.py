"""How far along the page each stop stands.

All nodes are first put in one order from left to right. Each lane then keeps that order, and a leg has a stop on every
lane that it touches. So whatever room the labels need, nothing slides into anything else.
"""

from collections import defaultdict
from graphlib import TopologicalSorter
from itertools import pairwise
from math import sqrt
from typing import Final

from msgspec.structs import replace

from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.views.diagram.layout import Mark
from klarsignal.views.diagram.pieces import PageNode
from klarsignal.views.diagram.strands import LaneLink, LaneStop, Strand
from klarsignal.views.diagram.symbols import ABOVE, BELOW

PITCH: Final = 96.0
"""Between lanes: a symbol and two lines of label from each."""
TURN: Final = 28.0
CLEARANCE: Final = 6.0
BLADE: Final = 20.0
"""The part of each leg that shows how the points lie."""
LONGEST_REACH_TO_EDGE: Final = 700.0

Gaps = dict[PageNode, list[tuple[PageNode, float]]]


def first_order(main: Strand, strands: list[Strand]) -> tuple[dict[PageNode, int], set[PageNode]]:
    """Each node's rank from the left, and the nodes that hang on what lies to their right."""
    before: Gaps = {stop.node: [] for strand in strands for stop in strand.stops}
    after: Gaps = {node: [] for node in before}
    for strand in strands:
        for left, right in pairwise(strand.stops):
            gap = 20 + _compressed(right.along_m - left.along_m)
            before[right.node].append((left.node, gap))
            after[left.node].append((right.node, gap))
    sorter = TopologicalSorter({node: [other for other, _ in gaps] for node, gaps in before.items()})
    order = {node: index for index, node in enumerate(sorter.static_order())}
    start = main.stops[0].node
    x = {start: 0.0}
    wave: list[PageNode] = []
    hanging: set[PageNode] = set()
    sign = 1
    while len(x) < len(order):
        ahead, behind = (after, before) if sign > 0 else (before, after)
        reached = _reached([start, *wave], ahead, x)
        for node in sorted(reached, key=lambda node: sign * order[node]):
            x[node] = sign * max(sign * x[other] + gap for other, gap in behind[node] if other in x)
        hanging.update(reached if sign < 0 else ())
        wave, sign = reached, -sign
    return {node: rank for rank, node in enumerate(sorted(x, key=lambda node: (x[node], order[node])))}, hanging


def _reached(wave: list[PageNode], ahead: Gaps, placed: dict[PageNode, float]) -> list[PageNode]:
    found: dict[PageNode, None] = {}
    waiting = list(wave)
    while waiting:
        for node, _ in ahead[waiting.pop()]:
            if node not in placed and node not in found:
                found[node] = None
                waiting.append(node)
    return list(found)


def space_out(
    strands: list[Strand], links: list[LaneLink], rank: dict[PageNode, int], hanging: set[PageNode]
) -> list[LaneStop]:
    """Sets every stop's x and y, and returns them with those that mark a crossing."""
    lanes: defaultdict[int, list[LaneStop]] = defaultdict(list)
    owner = {stop: strand for strand in strands for stop in strand.stops}
    for stop, strand in owner.items():
        lanes[strand.lane].append(stop)
    for link in links:
        for lane, stop in _shape(link).items():
            lanes[lane].append(stop)
    gaps = {}
    after: Gaps = {node: [] for node in rank}
    for lane, stops in lanes.items():
        stops.sort(key=lambda stop: rank[stop.node])
        _adopt(stops, owner)
        gaps[lane] = _least_gaps(stops, owner)
        for (left, right), gap in zip(pairwise(stops), gaps[lane], strict=True):
            after[left.node].append((right.node, left.offset + gap - right.offset))
    x = _solve(after, hanging)
    for lane, stops in lanes.items():
        for stop in stops:
            stop.x, stop.y = x[stop.node] + stop.offset, lane * PITCH
    _align_edges(list(lanes.values()))
    for lane, stops in lanes.items():
        _spread(stops, gaps[lane])
        _close_up_joints(stops)
    return list(owner)


def _solve(after: Gaps, hanging: set[PageNode]) -> dict[PageNode, float]:
    """Everything as far left as it can be; then what hangs is drawn up to the right. `after` is in rank order."""
    x = dict.fromkeys(after, 0.0)
    for node, gaps in after.items():
        for other, gap in gaps:
            x[other] = max(x[other], x[node] + gap)
    for node in reversed(after):
        if node in hanging:
            x[node] = min(x[other] - gap for other, gap in after[node])
    return x


def _shape(link: LaneLink) -> dict[int, LaneStop]:
    """Sets a link's width and the room at its ends. Returns a stop for each lane between them."""
    first, second = link.first.stop, link.second.stop
    start, end = link.first.strand.lane, link.second.strand.lane
    side = BELOW if end > start else ABOVE
    first.legs.append((side, link.bulge or 1))
    second.legs.append((-side, link.bulge or -1))
    second.offset = 0.0 if link.bulge else abs(end - start) * PITCH
    for stop in (first, second):
        if stop.mark:
            stop.mark = replace(stop.mark, side=-stop.legs[0][0], facing=stop.legs[0][1])
    crossing = Mark("crossing", "", "crossing", angle=90 if link.bulge else 45 * side)
    legs = [(side, 1), (-side, -1)]
    return {
        lane: LaneStop(first.node, crossing, legs=legs, offset=link.bulge * TURN or abs(lane - start) * PITCH)
        for lane in range(start + side, end, side)
    }


def _adopt(stops: list[LaneStop], owner: dict[LaneStop, Strand]) -> None:
    """A leg that passes a lane crosses a track only if a strand lies there."""
    for left, right in pairwise(stops):
        if right not in owner and left in owner and left is not owner[left].stops[-1]:
            owner[right], right.along_m = owner[left], left.along_m


def _compressed(distance_m: float) -> float:
    return min(150.0, CLEARANCE + 1.8 * sqrt(abs(distance_m)))


def _least_gaps(stops: list[LaneStop], owner: dict[LaneStop, Strand]) -> list[float]:
    """Labels above the lane may pass those below it. Widening any of these gaps is safe."""
    gaps = []
    overhang = {side: _reach(stops[0], side)[1] for side in (ABOVE, BELOW)}
    for left, right in pairwise(stops):
        joined = left in owner and owner[left] is owner.get(right)
        gap = _compressed(right.along_m - left.along_m) if joined else 5 * CLEARANCE
        if left.legs or right.legs or "end" in (left.node.kind, right.node.kind):
            gap = max(gap, BLADE * (bool(left.legs) + bool(right.legs)), BLADE) + CLEARANCE
        reach = {side: _reach(right, side) for side in overhang}
        gap = max(gap, *(overhang[side] + CLEARANCE + reach[side][0] for side in overhang))
        overhang = {side: max(overhang[side] - gap, reach[side][1]) for side in overhang}
        gaps.append(gap)
    return gaps


def _reach(stop: LaneStop, side: int) -> tuple[float, float]:
    """The room that a stop takes to its left and right, on one side of its lane."""
    left = right = float("-inf")
    if stop.mark and stop.mark.side in (side, 0) and stop.mark.kind != "joint":
        box = stop.mark.box
        left, right = -box.left, box.right
    for leg_side, direction in stop.legs:
        if leg_side == side:
            left, right = max(left, -direction * PITCH / 2, 0.0), max(right, direction * PITCH / 2, 0.0)
    return left, right


def _align_edges(lanes: list[list[LaneStop]]) -> None:
    """Lines that leave the plant side by side end side by side."""
    for index, extreme in ((0, min), (-1, max)):
        ends = [stops[index] for stops in lanes]
        edge = extreme(stop.x for stop in ends)
        for stop in ends:
            if stop.mark and stop.mark.symbol == "open end" and abs(edge - stop.x) < LONGEST_REACH_TO_EDGE:
                stop.x = edge


def _spread(stops: list[LaneStop], gaps: list[float]) -> None:
    """Shares out the spare room between two fixed stops by true distance, so a signal stays near its points."""
    fixed = [index for index, stop in enumerate(stops) if stop.node.kind != "stop"]
    for first, last in pairwise(fixed):
        spare = stops[last].x - stops[first].x - sum(gaps[first:last])
        length_m = stops[last].along_m - stops[first].along_m
        for index in range(first, last - 1):
            left, right = stops[index], stops[index + 1]
            share = (right.along_m - left.along_m) / length_m if length_m > 0 else 0.0
            right.x = left.x + gaps[index] + spare * share


def _close_up_joints(stops: list[LaneStop]) -> None:
    """A joint follows the signal that stands at it, when that had to make way for a leg or a label."""
    for before, joint, after in zip(stops, stops[1:], stops[2:], strict=False):
        is_free_joint = joint.node.kind == "stop" and joint.mark is not None and joint.mark.kind == "joint"
        only_with_next = after.along_m - joint.along_m < TOLERANCE_M < joint.along_m - before.along_m
        if is_free_joint and only_with_next and after.node.kind == "stop":
            joint.x = after.x - CLEARANCE
