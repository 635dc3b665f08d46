"""Where the time of an inline crossing goes: `python benchmarks/shares.py [SCENARIO]`.

Each service and the judge are timed from outside, since a profiler's own cost per call would favour large functions.
"""

import sys
import time
from collections import Counter
from unittest.mock import patch

from klarsignal.launch.kinds import KINDS
from klarsignal.run.execution import Run
from klarsignal.scenario.compile.load import load
from klarsignal.scenario.direct.director import Director
from klarsignal.verdict.monitor import Monitor

RUNS = 200
spent_s, calls = Counter(), Counter()


def timed(name, method):
    def call(*arguments):
        started_s = time.perf_counter()
        method(*arguments)
        spent_s[name] += time.perf_counter() - started_s
        calls[name] += 1

    return call


def main(name="h-line-2a"):
    scenario = load(name)
    kinds = {
        kind: type(kind, (cls,), {each: timed(kind, getattr(cls, each)) for each in ("start", "receive", "expire")})
        for kind, cls in KINDS.items()
    }
    with (
        patch.object(Monitor, "observe", timed("monitor", Monitor.observe)),
        patch.object(Director, "observe", timed("director and results", Director.observe)),
    ):
        started_s = time.perf_counter()
        for seed in range(RUNS):
            Run(scenario, seed).inline(kinds)
        whole_s = time.perf_counter() - started_s
    spent_s["director and results"] -= spent_s["monitor"]
    spent_s["scheduler and set-up"] = whole_s - spent_s.total()
    print("| Part | Share | Calls in a run |\n| --- | --- | --- |")
    for part, seconds in spent_s.most_common():
        print(f"| {part} | {100 * seconds / whole_s:.0f} % | {calls[part] // RUNS or ''} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
