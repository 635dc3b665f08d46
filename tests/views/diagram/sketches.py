"""Plants for the diagram's tests, from a few words each or from a seed."""

from random import Random

from klarsignal.messages.field import AtcKind
from klarsignal.messages.track import Lie, Place, Stretch
from klarsignal.railway.plant import objects as o
from klarsignal.railway.plant.model import Plant

LEGS = {"t": None, "n": Lie.NORMAL, "r": Lie.REVERSE}


def sketch(*rows: str) -> Plant:
    """A row is `track metres low high`. An end is `P.t`, `P.n` or `P.r` at points, `=join`, `|buffer` or a name."""
    tracks = [row.split() for row in rows]
    inwards: dict[str, list[Place]] = {}
    for name, length, low, high in tracks:
        inwards.setdefault(low, []).append(Place(name, 0.0, True))
        inwards.setdefault(high, []).append(Place(name, float(length), False))
    plant = Plant("sketch", {})

    def end(word: str, here: Place) -> o.End:
        if word[0] == "=":
            return o.Join(next(place for place in inwards[word] if place != here))
        if "." in word:
            points, leg = word.split(".")
            tip, normal, reverse = (inwards[f"{points}.{leg}"][0] for leg in LEGS)
            plant.points[points] = o.Points(points, tip, normal, reverse, 5.0)
            return o.AtPoints(points, LEGS[leg])
        return o.BufferStop(word[1:]) if word[0] == "|" else o.OpenEnd(word)

    for name, length, low, high in tracks:
        ends = end(low, Place(name, 0.0, True)), end(high, Place(name, float(length), False))
        plant.tracks[name] = o.Track(name, float(length), *ends, ((0.0, 40.0),))
    return plant


def signalled(plant: Plant) -> Plant:
    """A track circuit round each set of points, and one with marker boards on each long track."""
    around: dict[str, list[Stretch]] = {}
    for track in plant.tracks.values():
        margin_m = 60 if track.length_m > 200 else track.length_m / 2
        low_m, high_m = 0.0, track.length_m
        if isinstance(track.low_end, o.AtPoints):
            low_m = margin_m
            around.setdefault(f"V{track.low_end.points}", []).append(Stretch(track.id, 0.0, low_m))
        if isinstance(track.high_end, o.AtPoints):
            high_m -= margin_m
            around.setdefault(f"V{track.high_end.points}", []).append(Stretch(track.id, high_m, track.length_m))
        if low_m < high_m:
            around[f"S{track.id}"] = [Stretch(track.id, low_m, high_m)]
        for name, m, up in ((f"{track.id}1", high_m, True), (f"{track.id}2", low_m, False)):
            if track.length_m > 200 and 0 < m < track.length_m:
                plant.signals[name] = o.Signal(name, o.SignalKind.MARKER, Place(track.id, m, up))
    plant.sections.update({name: o.Section(name, tuple(parts)) for name, parts in around.items()})
    return plant


def corridor(stations: int) -> Plant:
    rows = ["L0 4000 West 0a.t"]
    for n in range(stations):
        onward = f"{n + 1}a.t" if n + 1 < stations else "East"
        rows += [f"{n}w 50 {n}a.n {n}b.t", f"{n}A 800 {n}b.n {n}c.n", f"{n}e 50 {n}c.t {n}d.n"]
        rows += [f"{n}B 800 {n}c.r {n}b.r", f"{n}x 60 {n}a.r {n}f.t", f"{n}y 60 {n}g.t {n}d.r"]
        rows += [f"{n}C 750 {n}f.n {n}g.n", f"{n}D 750 {n}f.r {n}g.r", f"L{n + 1} 4000 {n}d.t {onward}"]
    return signalled(sketch(*rows))


SHAPES = {
    "loop": ["w 900 W 1.t", "a 800 1.n 2.n", "b 800 2.r 1.r", "e 900 E 2.t"],
    "crossovers": [
        *("a 900 W1 1.t", "b 150 1.n 4.n", "c 900 4.t E1", "x 80 1.r 2.r"),
        *("d 900 W2 2.n", "e 40 2.t 3.t", "f 900 E2 3.n", "y 80 4.r 3.r"),
    ],
    "ladder": [
        *("w 900 W 1.t", "e 2000 1.n E", "k 40 1.r 2.t", "l 40 2.n 3.t", "m 40 3.n 4.t"),
        *("a 500 2.r |A", "b 500 3.r |B", "c 500 |C 4.r", "d 500 4.n |D"),
    ],
    "junction": ["w 900 W 1.t", "m 500 1.n 2.n", "e 900 2.t E", "b 3000 1.r Branch", "s 300 |Quay 2.r"],
    "balloon": ["w 900 W 1.t", "loop 2000 1.n 1.r"],
    "triangle": ["w 900 W 1.t", "m 500 1.n 2.n", "e 900 2.t E", "a 400 1.r 3.n", "b 400 2.r 3.r", "n 900 3.t N"],
    "ring": ["a 3000 =j =j"],
    "apart": ["a 900 W =j", "tiny 0.09 =k =j", "b 900 =k E", "c 300 |X |Y"],
}
SCISSORS = [
    *("a 900 W1 1.t", "b 80 1.n 3.n", "c 900 3.t E1", "x 80 1.r 2.r"),
    *("d 900 W2 4.t", "e 80 4.n 2.n", "f 900 2.t E2", "y 80 4.r 3.r"),
]


def tangle(seed: int) -> Plant:
    """Points wired together at random, with crowded objects. Most are not flat, and many need folds."""
    random = Random(seed)
    ends = [f"P{n}.{leg}" for n in range(random.randint(0, 8)) for leg in LEGS]
    ends += [f"=j{n}" for n in range(random.randint(0, 2))] * 2
    ends += [random.choice(["|", ""]) + f"End{n}" for n in range(2 * random.randint(1, 4) + len(ends) % 2)]
    random.shuffle(ends)
    lengths = [0.09, 40, 80, 700, 4000]
    plant = sketch(*(f"t{n} {random.choice(lengths)} {ends[n]} {ends[n + 1]}" for n in range(0, len(ends), 2)))
    if seed % 3:
        signalled(plant)
    for number in range(random.randint(0, 25)):
        track = random.choice(list(plant.tracks.values()))
        m = track.length_m * random.choice([0, 1, 0.5, 0.501, random.random()])
        place, name = Place(track.id, m, random.random() < 0.5), "W" * random.randint(0, 9) + f"#{number}"
        match random.randrange(4):
            case 0:
                plant.signals[name] = o.Signal(name, random.choice(list(o.SignalKind)), place)
            case 1:
                plant.balises[name] = o.BaliseGroup(name, place, 1, number, tuple(random.sample(list(o.Role), 2)))
            case 2:
                plant.atc[name] = o.AtcGroup(name, random.choice(list(AtcKind)), place)
            case _:
                plant.boards[name] = o.Board(name, random.choice(list(o.BoardKind)), place)
    return plant
