"""An event costs what it touches: the cost per event in a corridor ten times as long, with ten times the trains.

    python benchmarks/event_cost.py

Every third station starts a train each way, and each runs two stations on, meeting the other. The services are built
before the clock starts. Exits with 1 if the ratio is over 1.5.
"""

import gc
import sys
import time
from pathlib import Path

from klarsignal.bench.run import Run
from klarsignal.launch.kinds import KINDS
from klarsignal.runtime.drive import drive
from klarsignal.runtime.inline import InlineHost
from klarsignal.scenario.load import load_texts

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from interlocking import corridors

SIZES, ROUNDS, LIMIT = (9, 90), 5, 1.5


def scenario(stations):
    text = "format: 1\nplant: plant.yaml\ntrains:\n"
    for n in range(1, stations, 3):
        text += f"  E{n}: {{at: S{n}.1@900 up, to: S{n + 2}.31, via: [S{n + 1}.31]}}\n"
        text += f"  W{n}: {{at: S{n + 2}.2@300 down, to: S{n}.34, via: [S{n + 1}.34]}}\n"
    return load_texts("corridor", {"plant": corridors.plant(stations), "scenario": text})


def cost_us(compiled):
    run, host = Run(compiled, 0), InlineHost(compiled.deployment, KINDS, 0)
    scheduler = run.scheduler
    scheduler.complete(host.wake(scheduler.begin(0)))
    gc.collect()
    before, started_s = scheduler.events, time.process_time()
    drive(scheduler, host)
    used_s, verdict = time.process_time() - started_s, run.verdict()
    if verdict.hazards or not all(train.arrived for train in verdict.trains):
        sys.exit("the run failed, so its cost means nothing")
    return used_s * 1e6 / (scheduler.events - before), scheduler.events


def main():
    scenarios = [scenario(stations) for stations in SIZES]
    rounds = [[cost_us(each) for each in scenarios] for _ in range(ROUNDS)]
    best = [min(costs) for costs in zip(*rounds, strict=True)]
    for stations, (each_us, events) in zip(SIZES, best, strict=True):
        print(f"{stations:3} stations: {events:6} events, {each_us:.0f} µs each")
    ratio = best[1][0] / best[0][0]
    print(f"ratio {ratio:.2f}, limit {LIMIT}")
    return ratio > LIMIT


if __name__ == "__main__":
    sys.exit(main())
