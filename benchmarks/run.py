"""Every benchmark, each as a ratio to something measured beside it. See docs/performance.md.

    pip install ".[bench]"
    python benchmarks/run.py [NAME ...]

The two sides take turns, and each is given its best round. Run it on a machine that is doing nothing else.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, (str(HERE), os.environ.get("PYTHONPATH"))))
FIRST_RELEASE = "435ef21"
KLARSIGNAL = (sys.executable, "-m", "klarsignal.cli")


class Row(NamedTuple):
    what: str
    ours: float
    beside: float
    unit: str
    at_most: float


class Finished(NamedTuple):
    wall_s: float
    peak_mb: float
    output: str


def finished(*words):
    started_s = time.perf_counter()
    with subprocess.Popen(list(map(str, words)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"{' '.join(map(str, words))} failed, so its cost means nothing")
    peak_mb = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    return Finished(time.perf_counter() - started_s, peak_mb, output)


def best(rounds, *sides):
    return [min(each) for each in zip(*([side() for side in sides] for _ in range(rounds)), strict=True)]


def memory():
    """It comes first: on Linux a child's peak is at least that of its parent, which has yet to import anything."""
    soak = (*KLARSIGNAL, "soak", "h-line-2a", "--jobs", 1, "--compare", 0, "--set", "radio.profile=harsh")
    with tempfile.TemporaryDirectory() as folder:
        short, long = (finished(*soak, "--runs", n, "--out", f"{folder}/{n}").peak_mb for n in (200, 2000))
        yield Row("peak memory of a soak of 2 000 seeds / of 200", long, short, "MB", 1.2)
        for what, more in (
            ("peak memory of a run of 100 trains in 5 h / of 10 in 30 min", ()),
            ("the same with --out, which writes the report", ("--out", folder)),
        ):
            short, long = (finished(*_many_trains(folder, n), *more).peak_mb for n in (10, 100))
            yield Row(what, long, short, "MB", 1.2)


def _many_trains(folder, count):
    trains = "".join(f"  {n}: {{at: line@600 up, starts: {3 * n} min, to: East}}\n" for n in range(count))
    path = Path(folder, f"{count}.yaml")
    path.write_text(f"format: 1\nplant: h-line-2a\nlimits: {{time: 6 h}}\ntrains:\n{trains}")
    return *KLARSIGNAL, "run", path, "--mode", "inline", "--json"


def scale():
    rounds = [[finished(sys.executable, HERE / "scale.py", n) for n in (100, 10)] for _ in range(3)]
    large, small = (min(float(each.output) for each in side) * 1e6 for side in zip(*rounds, strict=True))
    yield Row("an event with 100 stations and 200 trains / with 10 and 20", large, small, "µs", 1.5)
    yield Row("peak memory of the same", *(each.peak_mb for each in rounds[0]), "MB", 10)


def hub():
    import peer_pyzmq
    import rings

    ours, bare = best(5, lambda: rings.hop_s(3000, 1, processes=True), lambda: peer_pyzmq.round_trip_s(3000))
    yield Row("the hub waking a service / a bare pyzmq asyncio round trip", ours * 1e6, bare * 1e6, "µs", 1.5)


def ring():
    import peer_helics
    import peer_mosaik
    import rings

    peers = {
        "HELICS, zmq core": lambda: peer_helics.hop_s(3000, "zmq"),
        "HELICS, tcp core": lambda: peer_helics.hop_s(3000, "tcp"),
        "mosaik": lambda: peer_mosaik.hop_s(3000),
    }
    ours, *theirs = best(3, lambda: rings.hop_s(3000, processes=True), *peers.values())
    for name, each in zip(peers, theirs, strict=True):
        yield Row(f"a hop in a ring of six processes / in {name}", ours * 1e6, each * 1e6, "µs", 1 / 4)


def inline():
    import peer_simpy
    import rings

    hop, simpy = best(15, lambda: rings.hop_s(30_000), lambda: peer_simpy.hop_s(30_000))
    yield Row("an event in the inline scheduler / a hop in SimPy", hop * 1e6, simpy * 1e6, "µs", 1)


def crossing():
    """The first release is taken from this clone's history."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=HERE.parent, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)

        def seed_s(root, profile):
            paths = (str(Path(root, part)) for part in ("protocol", "core", "services", "lab"))
            return float(finished(sys.executable, HERE / "crossing.py", profile, *paths).output)

        for what, profile in (("with no radio faults", "null"), ("on the nominal radio", "nominal")):
            now, first = best(3, partial(seed_s, HERE.parent, profile), partial(seed_s, folder, profile))
            yield Row(
                f"a crossing of h-line-2a in a soak, {what} / at {FIRST_RELEASE}", now * 1e3, first * 1e3, "ms", 1
            )


def searches():
    import branches

    from klarsignal import api

    for what, merges, at_most in (("", True, 1 / 4), (", with snapshots alone", False, 1)):
        _, searching_s, plain_s = branches.lost_pairs_s(merges)
        yield Row(
            f"explore, every pair of lost messages{what} / each from the start", searching_s, plain_s, "s", at_most
        )
    rare = api.rate("h-line-2a", of="late_t_re", overrides=["radio.setup_failure=0.1 %"])
    yield Row("runs for a rate of 1e-9 to 20 % / the most that it should take", rare.runs, 10_000, "runs", 1)


def jobs():
    soak = (*KLARSIGNAL, "soak", "h-line-2a", "--runs", 1000, "--compare", 0, "--jobs")
    two, one = best(2, lambda: finished(*soak, 2).wall_s, lambda: finished(*soak, 1).wall_s)
    yield Row("a soak of 1 000 seeds with two jobs / with one", two, one, "s", 1 / 1.8)


def start():
    bare = (sys.executable, "-c", "import zmq, msgspec, structlog")
    run, python = best(7, lambda: finished(*KLARSIGNAL, "run", "h-line-2a").wall_s, lambda: finished(*bare).wall_s)
    yield Row("run h-line-2a in processes / importing pyzmq, msgspec and structlog", run, python, "s", 10)


BENCHMARKS = {each.__name__: each for each in (memory, scale, hub, ring, inline, crossing, searches, jobs, start)}


def main(names):
    if unknown := set(names) - BENCHMARKS.keys():
        sys.exit(f"There is no benchmark {', '.join(sorted(unknown))}. Choose from {', '.join(BENCHMARKS)}.")
    print("| Ours / beside | Measured | Ratio | Target | |\n| --- | --- | --- | --- | --- |")
    for name in (name for name in BENCHMARKS if name in names or not names):
        for what, ours, beside, unit, at_most in BENCHMARKS[name]():
            ratio = ours / beside
            measured = (
                " / ".join(f"{each:.0f}" if each > 999 else f"{each:.3g}" for each in (ours, beside)) + f" {unit}"
            )
            shown = f"{ratio:.0f}" if ratio > 99 else f"{ratio:.2f}"
            print(
                f"| {what} | {measured} | {shown} | {at_most:.4g} | {'met' if ratio <= at_most else 'missed'} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
