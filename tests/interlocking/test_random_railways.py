"""Seeded layouts, traffic, commands and faults. The monitor judges safety, and the counts show that things happened."""

from collections import Counter
from random import Random

from interlocking.plants import plant_of, play
from klarsignal.messages.routes import PlanTrain, RouteState, Verb
from klarsignal.messages.train import TrainState
from klarsignal.railway.routes.derive import derive_routes

SEEDS = range(40)


def layout(draws, stations, lineside=False):
    """Loops on a single line. Some have a siding behind a derailer, and some a crossing."""
    p = {key: {} for key in ("tracks", "sections", "signals", "dwarfs", "balises", "derailers", "areas", "crossings")}
    lengths = [draws.randrange(1800, 3000, 50) for _ in range(stations + 1)]
    for n, length in enumerate(lengths):
        ends = ("open West" if n == 0 else f"E{n} tip", "open East" if n == stations else f"W{n + 1} tip")
        p["tracks"][f"l{n}"] = (
            f"{{length: {length}, speed: {draws.choice((80, 120))} km/h, from: {ends[0]}, to: {ends[1]}}}"
        )
        low, high, middle = 300 * (n > 0), length - 300 * (n < stations), length // 2
        p["sections"] |= {f"LA{n}": f"l{n}@{low}..{middle}", f"LB{n}": f"l{n}@{middle}..{high}"}
        p["balises"] |= {f"B{n}.{m}": f"{{at: l{n}@{m} up}}" for m in (100, middle + 50, length - 100)}
        p["signals"] |= {f"A{n + 1}": f"{{at: l{n}@{high} up}}"} if n < stations else {}
        p["signals"] |= {f"Z{n}": f"{{at: l{n}@{low} down}}"} if n > 0 else {}
    for n in range(1, stations + 1):
        length, throat, has_siding = draws.randrange(900, 1400, 50), draws.choice((100, 150, 250)), draws.random() < 0.5
        west = [f"l{n - 1}@{lengths[n - 1] - 300}..{lengths[n - 1]}"]
        east = [f"l{n}@0..300"]
        for t, leg in ((1, "normal"), (2, "reverse")):
            name, to = f"s{n}.{t}", f"Y{n} tip" if has_siding and t == 2 else f"E{n} {leg}"
            p["tracks"][name] = f"{{length: {length}, speed: 70 km/h, from: W{n} {leg}, to: {to}}}"
            p["sections"][f"T{n}.{t}"] = f"{name}@{throat}..{length - throat}"
            p["signals"] |= {
                f"U{n}.{t}": f"{{at: {name}@{length - throat} up}}",
                f"D{n}.{t}": f"{{at: {name}@{throat} down}}",
            }
            p["balises"] |= {f"P{name}.{m}": f"{{at: {name}@{m} up}}" for m in (throat + 60, length - throat - 60)}
            west.append(f"{name}@0..{throat}")
            east.append(f"{name}@{length - throat}..{length}")
        if has_siding:
            p["tracks"][f"x{n}"] = f"{{length: 50, speed: 70 km/h, from: Y{n} normal, to: E{n} reverse}}"
            p["tracks"][f"y{n}"] = f"{{length: 500, speed: 30 km/h, from: Y{n} reverse, to: buffer Stub{n}}}"
            p["derailers"][f"Sp{n}"] = f"{{at: y{n}@40}}"
            p["sections"][f"Y{n}"] = f"y{n}@60..500"
            p["dwarfs"] |= {f"V{n}": f"{{at: y{n}@60 down}}", f"X{n}": f"{{at: s{n}.2@{throat} down}}"}
            p["areas"][f"Area{n}"] = f"{{sections: [Y{n}]}}"
            east += [f"x{n}", f"y{n}@0..60"]
        if draws.random() < 0.3:
            p["tracks"][f"c{n}"] = f"{{length: 2000, speed: 60 km/h, from: open CW{n}, to: open CE{n}}}"
            p["crossings"][f"K{n}"] = f"{{at: [c{n}@1000, l{n}@250]}}"
            p["sections"] |= {f"CA{n}": f"c{n}@0..900", f"CB{n}": f"c{n}@1100..2000"}
            p["signals"] |= {f"CU{n}": f"{{at: c{n}@900 up}}", f"CD{n}": f"{{at: c{n}@1100 down}}"}
            east.append(f"c{n}@900..1100")
        p["sections"] |= {f"SW{n}": f"[{', '.join(west)}]", f"SE{n}": f"[{', '.join(east)}]"}
    if lineside:
        p["signals"] = {name: entry.replace("}", ", kind: main}") for name, entry in p["signals"].items()}
        p["atc"] = {
            f"H{name}": entry.replace("kind: main", f"kind: Hsi, signal: {name}")
            for name, entry in p["signals"].items()
        }
    text = "".join(f"{key}:\n" + "".join(f"  {k}: {v}\n" for k, v in rows.items()) for key, rows in p.items() if rows)
    return text, lengths[-1]


def traffic(draws, stations, last_m, lineside=False):
    """One train each way. At each station they take different tracks."""
    sides = [draws.sample((1, 2), 2) for _ in range(stations)]
    up = ", ".join(f"U{n + 1}.{side[0]}" for n, side in enumerate(sides))
    down = ", ".join(reversed([f"D{n + 1}.{side[1]}" for n, side in enumerate(sides)]))
    rows = (f"at: l0@500 up, to: East, via: [{up}]", f"at: l{stations}@{last_m - 500} down, to: West, via: [{down}]")
    rows = [f"{row}, etcs: false, speed: 0 km/h" if lineside else row for row in rows]
    return "trains:\n" + "".join(
        f"  {number}: {{{row}, starts: {draws.randrange(2)} s, stock: {{length: {draws.randrange(30, 380)} m}}}}\n"
        for number, row in enumerate(rows, 1)
    )


def mischief(draws, plant):
    targets = {
        "route": list(derive_routes(plant)),
        "section": list(plant.sections),
        "signal": [*plant.signals, *plant.dwarfs],
        "area": list(plant.areas),
        "points": list(plant.movables),
    }
    # Whoever works points by hand in a simplified route answers for them, so the two are kept apart.
    left_out = draws.choice((Verb.THROW_LOCALLY, Verb.SET_SIMPLIFIED_ROUTE))
    verbs = [verb for verb in Verb if targets.get(verb.takes) and verb is not left_out]
    verbs += [Verb.SET_ROUTE, Verb.RELEASE_ROUTE, Verb.THROW_NORMAL, Verb.THROW_REVERSE] * 5
    text = "commands:\n"
    for verb in draws.choices(verbs, k=30):
        text += f"  - {{at: {draws.randrange(500)} s, {verb}: {draws.choice(targets[verb.takes])}}}\n"
    faults = [
        ("shows_occupied", targets["section"], 60),
        ("shows_clear", targets["section"], 1.4),
        ("points_stick", targets["points"], 60),
        ("no_detection", targets["points"], 60),
        ("cut_link", ["objects/OC", "rbc", "dispatcher"], 10),
        ("restart", ["objects/OC", "objects/OC", "interlocking"], None),
    ]
    text += "faults:\n"
    for fault, names, longest_s in draws.choices(faults, k=4):
        lasts = f", for: {draws.uniform(0.1, longest_s):.1f} s" if longest_s else ""
        text += f"  - {{from: {draws.randrange(1, 400)} s, {fault}: {draws.choice(names)}{lasts}}}\n"
    return text


def railway(seed, disturbed):
    """Every third one has main signals and ATC, and the others marker boards."""
    draws, lineside = Random(seed), seed % 3 == 2
    stations = draws.randint(1, 3)
    text, last_m = layout(draws, stations, lineside)
    # A command makes the run go on after the last train, so that the last release is seen.
    orders = mischief(draws, plant_of(text)) if disturbed else "commands: [{unblock_signal: A1}]"
    return play(text, traffic(draws, stations, last_m, lineside) + orders)


def tally(run):
    phases, locked = {}, 0
    for _, state in run.all(RouteState):
        locked += bool(state.locked) and not phases.get(state.id)
        phases[state.id] = bool(state.locked)
    moved = sum(run.final(train).odometer_m > 1000 for train in {state.id for _, state in run.all(TrainState)})
    return Counter(routes_locked=locked, trains_ran=moved, trains_arrived=sum(t.arrived for t in run.trains.values()))


def report(request, counts):
    request.node.user_properties += counts.items()
    print(", ".join(f"{count} {what.replace('_', ' ')}" for what, count in counts.items()))


def test_undisturbed_every_route_locks_every_train_arrives_and_all_is_released(request):
    counts = Counter()
    for seed in SEEDS[:15]:
        run = railway(seed, disturbed=False)
        assert not run.hazards, seed
        assert all(train.arrived for train in run.trains.values()), seed
        last = {state.id: state.phase for _, state in run.all(RouteState)}
        assert last == {route: "free" for _, plan in run.all(PlanTrain) for route in plan.routes}, seed
        counts += tally(run)
    report(request, counts)
    assert counts["trains_arrived"] == 30


def test_no_commands_or_faults_lead_to_a_hazard(request):
    counts = Counter()
    for seed in SEEDS:
        run = railway(seed, disturbed=True)
        assert not run.hazards, seed
        counts += tally(run)
    report(request, counts)
    assert counts["routes_locked"] > 5 * len(SEEDS)
    assert counts["trains_ran"] > len(SEEDS)
