"""Which strand lies above which.

The main line is lane 0. The others are added outwards from it, the widest first, each at the height where the fewest
legs cross a track. That is a heuristic: a crossing that remains is drawn as one.
"""

from collections import defaultdict
from fractions import Fraction
from heapq import heappop, heappush
from itertools import accumulate, count
from typing import Final

from klarsignal.views.diagram.pieces import PageNode
from klarsignal.views.diagram.strands import LaneLink, Strand

SECOND_THOUGHTS: Final = 2


def main_line(strands: list[Strand]) -> Strand:
    def open_ends(strand: Strand) -> int:
        return sum(stop.mark.symbol == "open end" for stop in (strand.stops[0], strand.stops[-1]) if stop.mark)

    return max(strands, key=lambda strand: (open_ends(strand), strand.length_m))


def assign_lanes(main: Strand, strands: list[Strand], links: list[LaneLink], rank: dict[PageNode, int]) -> None:
    stack = _Stack(strands, links, rank)
    stack.heights[main] = Fraction(0)
    added = []
    tie = count()
    waiting = [(0, next(tie), main)]
    seen = {main}
    while waiting:
        strand = heappop(waiting)[2]
        if strand is not main:
            stack.place(strand)
            added.append(strand)
        for partner, _ in stack.legs[strand]:
            if partner not in seen:
                seen.add(partner)
                heappush(waiting, (rank[partner.stops[0].node] - rank[partner.stops[-1].node], next(tie), partner))
    for strand in added * SECOND_THOUGHTS:
        stack.place(strand)
    stack.close_up()


class _Stack:
    """Strands at fractional heights, so that there is always room between two."""

    def __init__(self, strands: list[Strand], links: list[LaneLink], rank: dict[PageNode, int]) -> None:
        self.heights: dict[Strand, Fraction] = {}
        self.beside: defaultdict[Strand, list[Strand]] = defaultdict(list)
        self.legs: defaultdict[Strand, list[tuple[Strand, list[Strand]]]] = defaultdict(list)
        """Each link's other strand, and the strands that pass it."""
        self.passes: defaultdict[Strand, list[LaneLink]] = defaultdict(list)
        events = [(rank[strand.stops[0].node], 0, index) for index, strand in enumerate(strands)]
        events += [(rank[link.first.stop.node], 1, index) for index, link in enumerate(links)]
        events += [(rank[strand.stops[-1].node], 2, index) for index, strand in enumerate(strands)]
        present: list[Strand] = []
        for _, what, index in sorted(events):
            if what == 0:
                for other in present:
                    self.beside[other].append(strands[index])
                self.beside[strands[index]] += present
                present.append(strands[index])
            elif what == 1:
                self._note(links[index], present)
            else:
                present.remove(strands[index])

    def _note(self, link: LaneLink, present: list[Strand]) -> None:
        first, second = link.first.strand, link.second.strand
        passing = [strand for strand in present if strand not in (first, second)]
        self.legs[first].append((second, passing))
        self.legs[second].append((first, passing))
        for strand in passing:
            self.passes[strand].append(link)

    def place(self, strand: Strand) -> None:
        """Slot `n` lies just above the `n`th level from the top. A placed strand moves only to save a crossing."""
        others = [other for other in self.beside[strand] if other in self.heights]
        levels = sorted({self.heights[other] for other in others})
        numbers = {height: number for number, height in enumerate(levels)}
        level = {other: numbers[self.heights[other]] for other in others}
        crossings = self._crossings(strand, level, len(levels))
        if strand in self.heights and crossings[sum(h < self.heights[strand] for h in levels)] == min(crossings):
            return
        partners = {level[partner] for partner, _ in self.legs[strand] if partner in level}

        def cost(slot: int) -> tuple[int, bool, float, bool, int]:
            inwards = all(levels[partner] * (slot - 0.5 - partner) < 0 for partner in partners)
            distance = sum(abs(slot - 0.5 - partner) for partner in partners)
            return crossings[slot], inwards, distance, 0 < slot < len(levels), -slot

        slot = min(range(len(levels) + 1), key=cost)
        bounds = [levels[0] - 2, *levels, levels[-1] + 2]
        self.heights[strand] = (bounds[slot] + bounds[slot + 1]) / 2

    def _crossings(self, strand: Strand, level: dict[Strand, int], levels: int) -> list[int]:
        steps = [0] * (levels + 2)
        for partner, passing in self.legs[strand]:
            for other in passing if partner in level else ():
                if other in level:
                    above = level[other] < level[partner]
                    steps[0 if above else level[other] + 1] += 1
                    steps[level[other] + 1 if above else -1] -= 1
        for link in self.passes[strand]:
            if link.first.strand in level and link.second.strand in level:
                upper, lower = sorted((level[link.first.strand], level[link.second.strand]))
                steps[upper + 1] += 1
                steps[lower + 1] -= 1
        return list(accumulate(steps[:-1]))

    def close_up(self) -> None:
        """Gives each strand the lane nearest to the main line that keeps the order."""
        for strand in sorted(self.heights, key=lambda strand: abs(self.heights[strand])):
            if height := self.heights[strand]:
                side = 1 if height > 0 else -1
                strand.lane = side * (1 + max(0, *(side * other.lane for other in self.beside[strand])))
