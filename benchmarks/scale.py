"""A corridor of any length with two trains at each station. All run one station on: first eastwards, then westwards.

`python scale.py STATIONS` prints the seconds per event. The services are built before the clock starts.
"""

import sys
import time
from pathlib import Path

from klarsignal.launch.kinds import KINDS
from klarsignal.run.execution import Run
from klarsignal.runtime.drive import drive
from klarsignal.runtime.inline import InlineHost
from klarsignal.scenario.compile.load import load_texts

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from interlocking import corridors


def scenario(stations):
    text = "format: 1\nplant: plant.yaml\ntrains:\n"
    for n in range(1, stations + 1):
        east = f"to: S{n + 1}.21, then: [{{to: S{n + 1}.31}}]" if n < stations else "to: HE"
        west = f"to: S{n - 1}.22, then: [{{to: S{n - 1}.34}}]" if n > 1 else "to: HW"
        text += f"  E{n}: {{at: S{n}.1@900 up, {east}}}\n  W{n}: {{at: S{n}.2@300 down, starts: 10 min, {west}}}\n"
    return load_texts("corridor", {"plant": corridors.plant(stations), "scenario": text})


def event_s(compiled):
    run, host = Run(compiled, 0), InlineHost(compiled.deployment, KINDS, 0)
    scheduler = run.scheduler
    scheduler.complete(host.wake(scheduler.begin(0)))
    before, started_s = scheduler.events, time.process_time()
    drive(scheduler, host)
    used_s, verdict = time.process_time() - started_s, run.verdict()
    if verdict.hazards or not all(train.arrived for train in verdict.trains):
        sys.exit("the run failed, so its cost means nothing")
    return used_s / (scheduler.events - before)


if __name__ == "__main__":
    print(event_s(scenario(int(sys.argv[1]))))
