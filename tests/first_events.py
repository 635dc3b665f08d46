"""The test of a cause: take its first event out of the scenario, and run again.

`python tests/first_events.py --runs 2000` does it for the scenarios of `mixed_faults`.
"""

import argparse
import sys
from collections import Counter
from multiprocessing import Pool

from msgspec.structs import asdict, replace

from klarsignal.inputs.yaml import InputError, parse_quantity
from klarsignal.launch import KINDS
from klarsignal.messages.radio import FaultKind, RadioFault
from klarsignal.radio import as_listed, nominal
from klarsignal.run.execution import Run
from klarsignal.studies.variations import with_only
from mixed_faults import compiled


def listed(scenario, seed):
    """The same run with every drawn fault of the radio listed, and when each of those came."""
    events = []
    Run(scenario, seed, [events.append]).inline(KINDS)
    drawn = {as_listed(event.body): event.at_us / 1e6 for event in events if isinstance(event.body, RadioFault)}
    radio = replace(scenario.file.radio, **asdict(nominal(scenario.radio)), profile=None)
    return scenario.with_file(replace(scenario.file, radio=replace(radio, faults=tuple(drawn)))), drawn


def parted(file, drawn, train, link):
    """The scenario without that event, and with it as its only fault. `None` if it is no event of the scenario."""

    def is_it(entry, when):
        target = getattr(entry, link.kind, None) or ""
        is_timed = "@" not in when and not when[0].isalpha()
        # The end of a restart that takes time is a restart too, if another has brought the service back meanwhile.
        after_s = (0.0, entry.for_s or 0.0) if link.kind == "restart" and target else (0.0,)
        is_then = not is_timed or any(abs(parse_quantity(when, "time") + s - link.time_s) < 0.01 for s in after_s)
        return is_then and (link.kind == "outage" or link.subject in (target, target.split(" ")[0]))

    def sorted_out(entries, found):
        return tuple(each for each in entries if each not in found), tuple(found)

    if link.time_s is None or link.kind in ("start", "run_ended"):
        return None
    if link.kind == "other_train":
        return with_only(file, [name for name in file.trains if name != link.subject]), None
    of_radio = [f for f, at_s in drawn.items() if link.kind in list(FaultKind) and f.fault == link.kind]
    of_radio = [f for f in of_radio if f.train == link.subject and drawn[f] < link.time_s + 0.001]
    at_s = max((drawn[each] for each in of_radio), default=None)
    outages = [each for each in file.radio.outages if link.kind == "outage" and is_it(each, each.from_)]
    parts = zip(
        sorted_out(file.faults, [each for each in file.faults if link.kind != "outage" and is_it(each, each.from_)]),
        sorted_out(file.commands, [each for each in file.commands if link.kind != "outage" and is_it(each, each.at)]),
        sorted_out(file.radio.outages, outages),
        sorted_out(file.radio.faults, [each for each in of_radio if drawn[each] == at_s]),
        (False, True),
        strict=True,
    )
    files = []
    for faults, commands, outages, of_radio, keeps in parts:
        is_missed = lambda group, keeps=keeps: (link.kind == "misses" and group == link.subject) == keeps  # noqa: E731
        trains = {name: replace(t, misses=tuple(filter(is_missed, t.misses))) for name, t in file.trains.items()}
        radio = replace(file.radio, outages=outages, faults=of_radio)
        files.append(replace(file, faults=faults, commands=commands, radio=radio, trains=trains))
    assert files[0] != file, f"{link} is not in the scenario"
    return files


def tried(seed):
    """For each disturbance: `gone`, `overdetermined`, `another cause`, `same cause`, or `exempt`; and its cause."""
    scenario, drawn = listed(compiled(seed), seed)
    results = {}

    def trains(file):
        key = repr(file)
        if key not in results:
            try:
                results[key] = {each.id: each for each in Run(scenario.with_file(file), 0).inline(KINDS).trains}
            except InputError:  # A place in the script that only the train that was taken out passes.
                results[key] = {}
        return results[key]

    for train in trains(scenario.file).values():
        for each in train.disturbances[:3]:
            files = parted(scenario.file, drawn, train.id, each.chain[0])
            if files is None:
                yield "exempt", each.cause
                continue
            again = trains(files[0]).get(train.id)
            left = [d for d in (again.disturbances if again else ()) if d.outcome == each.outcome]
            left = [d for d in left if abs(d.time_s - each.time_s) < 0.05 and d.chain[-1] == each.chain[-1]]
            if not left:
                yield "gone", each.cause
            elif left[0].chain[0] == each.chain[0]:
                yield "same cause", each.cause
            else:
                alone = trains(files[1]).get(train.id) if files[1] else None
                is_enough = alone is None or any(
                    d.cause_kind.startswith(each.chain[0].kind) for d in alone.disturbances
                )
                yield "overdetermined" if is_enough else "another cause", f"{each.cause} Without: {left[0].cause}"


def _numbered(seed):
    return seed, list(tried(seed))


def main():
    options = argparse.ArgumentParser(description=__doc__)
    for name, default in (("--runs", 200), ("--first", 0), ("--jobs", 2)):
        options.add_argument(name, type=int, default=default)
    asked, counts = options.parse_args(), Counter()
    with Pool(asked.jobs) as pool:
        for seed, found in pool.imap(_numbered, range(asked.first, asked.first + asked.runs), 5):
            for standing, cause in found:
                counts[standing] += 1
                if standing in ("another cause", "same cause") or "not known" in cause:
                    print(f"seed {seed}, {standing}: {cause}", flush=True)
    print(*(f"{count:6}  {standing}" for standing, count in counts.most_common()), sep="\n")
    return int(counts["same cause"] > 0)


if __name__ == "__main__":
    sys.exit(main())
