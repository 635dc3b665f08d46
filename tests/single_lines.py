"""Random single lines with random traffic, and a plain search over their blocks that the dispatcher is held to.

`python tests/single_lines.py 300` tries that many. The search shares no code with the product.
"""

import sys
from collections import Counter
from random import Random
from typing import NamedTuple

from interlocking.plants import play
from klarsignal.messages.routes import Deadlock

STOPS_SHORT_M = 10


class Block(NamedTuple):
    """One track circuit that a train can wait in. Its signals are `U` and `D` and its name, at its two ends."""

    name: str
    track: str
    low_m: int
    high_m: int

    def signal(self, up):
        return f"{'U' if up else 'D'}{self.name}"


class Hop(NamedTuple):
    throat: str | None
    block: Block | None
    """`None` is beyond the plant's edge."""
    up: bool


class Train(NamedTuple):
    name: str
    length_m: int
    starts_s: int
    hops: list[Hop]
    """The first is where it appears."""
    text: str


class Railway:
    """Stations of two tracks, some with a bay. The east end is open, a buffer stop or a turning loop."""

    def __init__(self, draws, stations=None):
        self.rows = {key: {} for key in ("tracks", "sections", "signals", "balises")}
        self.onward: dict[tuple[Block, bool], list[Hop]] = {}
        self.ends: dict[tuple[Block, bool], str] = {}
        """The names of the buffer stops and the edges."""
        self.blocks: list[Block] = []
        self.bays: list[Block] = []
        stations, east = stations or draws.randint(1, 3), draws.choice(("open", "open", "buffer", "loop"))
        lines = [self._line(draws, n, stations, east) for n in range(stations + 1)]
        for n in range(1, stations + 1):
            self._station(draws, n, lines[n - 1][-1], lines[n][0])
        self._end(lines[0][0], False, "West", is_open=True)
        if east == "loop":
            self._turning_loop(lines[-1][-1])
        else:
            self._end(lines[-1][-1], True, "East", east == "open")
        for block, up in ((block, up) for block in self.blocks for up in (True, False)):
            if (block, up) in self.onward and (block, up) not in self.ends:
                self.rows["signals"][block.signal(up)] = f"{{at: {self.place(block, up, 0)}}}"

    def text(self):
        return "".join(f"{key}:\n" + "".join(f"  {k}: {v}\n" for k, v in r.items()) for key, r in self.rows.items())

    def place(self, block, up, short_m):
        return f"{block.track}@{block.high_m - short_m} up" if up else f"{block.track}@{block.low_m + short_m} down"

    def _track(self, name, length_m, start, end):
        self.rows["tracks"][name] = f"{{length: {length_m}, speed: 80 km/h, from: {start}, to: {end}}}"

    def _block(self, name, track, low_m, length_m):
        self.blocks.append(block := Block(name, track, low_m, low_m + length_m))
        self.rows["sections"][name] = f"{track}@{low_m}..{block.high_m}"
        self.rows["balises"] |= {f"P{name}.{m}": f"{{at: {track}@{m} up}}" for m in (low_m + 60, block.high_m - 60)}
        return block

    def _join(self, west, throat, east):
        self.onward.setdefault((west, True), []).append(Hop(throat, east, True))
        self.onward.setdefault((east, False), []).append(Hop(throat, west, False))

    def _end(self, block, up, name, is_open):
        self.ends[block, up] = name
        self.onward[block, up] = [Hop(None, None, up)] if is_open else []

    def _line(self, draws, n, stations, east):
        count = draws.choice((1, 1, 2)) if 0 < n < stations else 1
        blocks = [self._block(f"L{n}.{k}", f"l{n}", 300 * (n > 0) + 1000 * k, 1000) for k in range(count)]
        has_points = n < stations or east == "loop"
        end = f"W{n + 1} tip" if has_points else f"{east} East"
        self._track(f"l{n}", blocks[-1].high_m + 300 * has_points, f"E{n} tip" if n else "open West", end)
        if count == 2:
            self._join(blocks[0], None, blocks[1])
        return blocks

    def _station(self, draws, n, before, after):
        west, east = [f"{before.track}@{before.high_m}..{before.high_m + 300}"], [f"{after.track}@0..300"]
        has_bay = draws.random() < 0.4
        starts = {1: f"W{n} normal", 2: f"V{n} normal" if has_bay else f"W{n} reverse"}
        if has_bay:
            self._track(f"v{n}", 50, f"W{n} reverse", f"V{n} tip")
            west.append(f"v{n}")
            starts[3] = f"V{n} reverse"
        for t, start in starts.items():
            track, length_m = f"s{n}.{t}", draws.choice((300, 450, 600, 800))
            block = self._block(f"T{n}.{t}", track, 250, length_m)
            west.append(f"{track}@0..250")
            self._join(before, f"SW{n}", block)
            if t == 3:
                self._track(track, block.high_m, start, f"buffer Bay{n}")
                self.bays.append(block)
                self._end(block, True, f"Bay{n}", is_open=False)
            else:
                self._track(track, block.high_m + 250, start, f"E{n} {'normal' if t == 1 else 'reverse'}")
                east.append(f"{track}@{block.high_m}..{block.high_m + 250}")
                self._join(block, f"SE{n}", after)
        self.rows["sections"] |= {f"SW{n}": f"[{', '.join(west)}]", f"SE{n}": f"[{', '.join(east)}]"}

    def _turning_loop(self, line):
        points = f"W{int(line.track[1:]) + 1}"
        self._track("loop", 1500, f"{points} normal", f"{points} reverse")
        loop = self._block("Loop", "loop", 300, 900)
        self.rows["sections"]["SL"] = f"[{line.track}@{line.high_m}..{line.high_m + 300}, loop@0..300, loop@1200..1500]"
        self.rows["signals"]["DLoop"] = "{at: loop@300 down}"
        self.onward[line, True], self.onward[loop, True] = [Hop("SL", loop, True)], [Hop("SL", line, False)]


def fits(length_m, block):
    return length_m + STOPS_SHORT_M < block.high_m - block.low_m


def wander(draws, railway, start, length_m):
    """A train's hops and its movements. It may stop, turn or end where it fits, and has to at a buffer stop."""
    hops, movements, via, turn, up = [start], [], [], False, start.up
    while (block := hops[-1].block) is not None:
        choices = [
            hop for hop in railway.onward[block, up] if hop.block not in railway.bays or fits(length_m, hop.block)
        ]
        faces_points = bool(choices) and choices[0].throat is not None
        may_stop = via and faces_points and fits(length_m, block) and block.name != "Loop" and len(movements) < 2
        if not choices or (may_stop and draws.random() < 0.15):
            movements.append((turn, railway.ends.get((block, up), block.signal(up)), via))
            if draws.random() < 0.25:
                break
            turn, via = not choices or draws.random() < 0.8, []
            up ^= turn
            continue
        hops.append(hop := draws.choice(choices))
        if hop.block is None:
            movements.append((turn, railway.ends[block, up], via))
        else:
            via.append(block.signal(up))
        up = hop.up
    texts = [f"to: {to}, via: [{', '.join(via)}]" for _, to, via in movements]
    later = [f"{{turn: {turn}, {text}}}" for (turn, _, _), text in zip(movements[1:], texts[1:], strict=True)]
    return hops, f"{texts[0]}, then: [{', '.join(later)}]".replace("True", "true").replace("False", "false")


def traffic(draws, railway, count, waits):
    """Trains that do not wait all stand there from the start, each in a block of its own."""
    trains = []
    while len(trains) < count:
        block, up = draws.choice([place for place in railway.onward if place not in railway.ends])
        length_m = draws.choice((100, 250, 400, 550, 700))
        is_taken = not waits and any(train.hops[0].block == block for train in trains)
        if length_m + 30 < block.high_m - block.low_m and not is_taken:
            hops, way = wander(draws, railway, Hop(None, block, up), length_m)
            starts_s = draws.choice((0, 0, draws.randrange(600))) if waits else 0
            text = f"at: {railway.place(block, up, 30)}, stock: {{length: {length_m} m}}, starts: {starts_s} s, {way}"
            trains.append(Train(f"t{len(trains)}", length_m, starts_s, hops, text + ", waits: false" * (not waits)))
    return sorted(trains, key=lambda train: train.starts_s)


def has_order(trains, waits):
    """Whether they all get there, a hop at a time. Those due at one place appear there in turn."""

    def under(train, made):
        hop = train.hops[made - 1]
        if not made or hop.block is None:
            return set()
        return {hop.block} if fits(train.length_m, hop.block) else {hop.block, hop.throat}

    start, goal = (int(not waits),) * len(trains), tuple(len(train.hops) for train in trains)
    seen, stack = {start}, [start]
    while stack and goal not in seen:
        state = stack.pop()
        stands = [under(train, made) for train, made in zip(trains, state, strict=True)]
        for i, (train, made) in enumerate(zip(trains, state, strict=True)):
            if made == goal[i] or (
                not made and any(not state[j] and trains[j].hops[0] == train.hops[0] for j in range(i))
            ):
                continue
            needs, moved = set(train.hops[made][:2]) - {None}, (*state[:i], made + 1, *state[i + 1 :])
            if moved not in seen and not any(needs & stand for j, stand in enumerate(stands) if j != i):
                seen.add(moved)
                stack.append(moved)
    return goal in seen


def drawn(seed):
    draws = Random(seed)
    railway, waits = Railway(draws), draws.random() < 0.6
    count = draws.choice((2, 3, 4, 5, 6, 6))
    return railway, traffic(draws, railway, count if waits else min(count, len(railway.blocks) - 1), waits), waits


def played(railway, trains, *overrides):
    rows = "".join(f"  {train.name}: {{{train.text}}}\n" for train in sorted(trains))
    return play(railway.text(), f"trains:\n{rows}", *overrides)


def check(seed):
    """Returns whether there was an order."""
    railway, trains, waits = drawn(seed)
    run = played(railway, trains)
    assert run.hazards == []
    stranded = {name for name, train in run.trains.items() if not train.arrived}
    if has_order(trains, waits):
        assert (stranded, run.all(Deadlock)) == (set(), [])
        return True
    named = {record.id: record.trains for _, record in run.all(Deadlock)}
    assert stranded == {train for train, others in named.items() if len(others) > 1} != set()
    barring = {train for _, record in run.all(Deadlock) for train in record.trains}
    assert not has_order([train for train in trains if train.name in barring], waits)
    return False


if __name__ == "__main__":
    counts = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        try:
            counts["all arrived" if check(seed) else "no order, and the trains were named"] += 1
        except AssertionError as error:
            counts["failed"] += 1
            print(f"seed {seed} failed at line {error.__traceback__.tb_next.tb_lineno}")
    print(dict(counts))
    sys.exit(counts["failed"] > 0)
