"""A seeded station between two line blocks, with faults in mid-run, and a driver who has only the lamps to go by."""

import random
from collections import Counter
from itertools import accumulate, pairwise

import pytest

from interlocking.plants import play
from klarsignal.messages.field import SignalState
from klarsignal.messages.train import TrainState
from klarsignal.railway.motion.roots import reaches_place_us
from runs import KMH

SEEDS = [*range(60), 1275]
"""In the last, points are thrown ahead of a train that stands at its entry signal."""
START_M = 300
NO_ATC = "etcs: false, atc: {in_service: false}"
SETTLES_S = 2.0
"""For a change to reach the signals in rear, over a relay interface too."""
FAST = ("proceed", "proceed, expect proceed", "proceed, expect 40", "proceed, expect stop", "proceed 80, caution")
SLOW = ("proceed 40", "proceed 40, caution", "proceed 40, short route")
NEXT_KMH = {"proceed, expect proceed": 80, "proceed, expect 40": 40}
TO_A_STOP_M = {"proceed, expect stop": 800, "proceed 40, caution": 450, "proceed 40, short route": 250}
"""0625 table 1. No other aspect of a main light signal may come before a stop, without a distant between."""


def kmh(aspect):
    return 80 if aspect in FAST else 40 if aspect in SLOW else 0


class Station:
    """The way is W1, W2, the entry signal A, B1 or B2 on the track taken, the exit block signal U, E1 and E2."""

    def __init__(self, draws):
        gaps_m = [draws.choice((500, 700, 850, 850, 1200, 1200)) for _ in range(6)]
        self.at_m = list(accumulate(gaps_m, initial=1200))
        self.track, side_kmh = draws.choice((1, 2)), draws.choice((40, 70, 80))
        self.signals = ["W1", "W2", "A", f"B{self.track}", "U", "E1", "E2"]
        self.slow = self.signals[2:4] if self.track == 2 and side_kmh < 80 else []
        w1, w2, a, b, u, e1, e2 = self.at_m
        west, east = a + 100, b + 100
        length = east - west
        u, e1, e2 = u - east, e1 - east, e2 - east
        self.sections = ["LW1", "LW2", "SP", f"T{self.track}", "SQ", "SU", "LE1", "LE2", "LE3"]
        self.text = f"""
tracks:
  w: {{length: {west}, speed: 100 km/h, from: open West, to: P tip}}
  1: {{length: {length}, speed: 100 km/h, from: P normal, to: Q normal}}
  2: {{length: {length}, speed: {side_kmh} km/h, from: P reverse, to: Q reverse}}
  e: {{length: {e2 + 900}, speed: 100 km/h, from: Q tip, to: open East}}
sections: {{LW0: w@0..{w1}, LW1: w@{w1}..{w2}, LW2: w@{w2}..{a}, SP: [w@{a}..{west}, 1@0..100, 2@0..100],
  T1: 1@100..{length - 100}, T2: 2@100..{length - 100}, SU: e@{u}..{u + 50}, LE1: e@{u + 50}..{e1},
  SQ: [1@{length - 100}..{length}, 2@{length - 100}..{length}, e@0..{u}], LE2: e@{e1}..{e2}, LE3: e@{e2}..{e2 + 900}}}
lines: {{W: {{sections: [LW0, LW1, LW2]}}, E: {{sections: [LE1, LE2, LE3]}}}}
signals: {{W1: {{at: w@{w1} up, kind: block}}, W2: {{at: w@{w2} up, kind: block}}, A: {{at: w@{a} up, kind: main}},
  B1: {{at: 1@{length - 100} up, kind: main}}, B2: {{at: 2@{length - 100} up, kind: main}},
  C1: {{at: 1@100 down, kind: main}}, C2: {{at: 2@100 down, kind: main}}, U: {{at: e@{u} up, kind: exit block}},
  E1: {{at: e@{e1} up, kind: block}}, E2: {{at: e@{e2} up, kind: block}}}}
"""

    def scenario(self, draws):
        lamps = [f"{name} {lamp}" for name in self.signals for lamp in ("green 1", "green 2", "green 3", "white")]
        kinds = [("lamp_fails", lamps)] * 3 + [("shows_occupied", self.sections), ("no_detection", "PQ")]
        faults = ", ".join(
            f"{{{kind}: {draws.choice(names)}, from: {draws.randrange(30, 330)} s, for: {draws.randrange(5, 200)} s}}"
            for kind, names in draws.choices(kinds, k=draws.randint(1, 4))
        )
        own = self.signals[3]
        stops = f"{{{draws.choice(('A', own, 'U'))}: {draws.choice((0, 0, 200, 400))} s}}"
        train = f"at: w@{START_M} up, speed: 0 km/h, {NO_ATC}, to: E, via: [{own}], stops: {stops}"
        return f"trains: {{1: {{{train}}}}}\nfaults: [{faults}]\n"


def pictures(run, signals):
    """(seconds, what the signals show from then on)."""
    shown, found = dict.fromkeys(signals, "stop"), [(0.0, ["stop"] * len(signals))]
    for time_s, state in run.all(SignalState):
        if state.id in shown:
            shown[state.id] = state.aspect
            found.append((time_s, list(shown.values())))
    return found


def check_the_aspects(station, aspects, counts):
    for n, (name, aspect) in enumerate(zip(station.signals, aspects[:-1], strict=False)):
        assert kmh(aspect) < 80 or name not in station.slow, name
        assert kmh(aspects[n + 1]) >= NEXT_KMH.get(aspect, 0), name
        if kmh(aspect) and not kmh(aspects[n + 1]):
            assert station.at_m[n + 1] - station.at_m[n] >= TO_A_STOP_M[aspect], name
        counts[aspect] += 1


def surprises_s(run, station, shown):
    """When a signal fell to less than it showed, with the train too near to be warned by the one in rear."""
    appears_s = run.first(TrainState)
    for (_, before), (time_s, after) in pairwise(shown):
        front_m = START_M + run.motion(max(time_s, appears_s)).odometer_m
        for n, at_m in enumerate(station.at_m):
            has_fallen = kmh(after[n]) < kmh(before[n])
            if has_fallen and (station.at_m[n - 1] - 100 if n else 0) < front_m < at_m:
                yield time_s


@pytest.mark.req("0625-6.3", "0625-6.4", "0625-7.3.11.6")
def test_no_aspect_promises_too_much_and_only_a_signal_that_falls_surprises_the_driver():
    counts = Counter()
    for seed in SEEDS:
        draws = random.Random(seed)
        station = Station(draws)
        run = play(station.text, station.scenario(draws))
        assert not run.hazards, seed
        shown = pictures(run, station.signals)
        for (from_s, aspects), (to_s, _) in pairwise(shown):
            if to_s - from_s > SETTLES_S:
                check_the_aspects(station, aspects, counts)

        surprised_s = min(surprises_s(run, station, shown), default=float("inf"))
        counts["surprised" if surprised_s < float("inf") else "warned"] += 1
        counts["arrived"] += run.trains["1"].arrived
        motions = [state.motion for time_s, state in run.all(TrainState) if time_s < surprised_s]
        assert all(motion.acceleration_mps2 > -0.61 for motion in motions), seed
        for n, at_m in enumerate(station.at_m):
            motion = next((each for each in reversed(motions) if each.odometer_m < at_m - START_M), None)
            at_us = motion and reaches_place_us(motion, at_m - START_M)
            if at_us and at_us / 1e6 < min(surprised_s, run.verdict.simulated_s):
                aspects = next(aspects for at_s, aspects in reversed(shown) if at_s <= at_us / 1e6)
                assert motion.at(at_us).speed_mps / KMH <= kmh(aspects[n]) + 0.01, (seed, station.signals[n])
                counts["signals passed"] += 1
    print(", ".join(f"{count} {what}" for what, count in counts.items()))
    assert counts["warned"] > len(SEEDS) / 2
    assert counts["surprised"] > 0
    assert counts["arrived"] > len(SEEDS) / 2
    assert counts["signals passed"] > 4 * len(SEEDS)
    assert all(counts[aspect] for aspect in (*NEXT_KMH, "proceed, expect stop", "proceed 40, caution"))
