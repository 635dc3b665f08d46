import json
from itertools import combinations, pairwise
from math import dist

import pytest

from klarsignal.inputs import examples
from klarsignal.inputs.schema.plant import read_plant
from klarsignal.inputs.yaml import Document
from klarsignal.messages.track import Place, Stretch
from klarsignal.railway.plant.model import Plant
from klarsignal.views.diagram import DiagramLayout, lay_out
from klarsignal.views.diagram.layout import Box, Knot
from views.diagram.sketches import SCISSORS, SHAPES, corridor, signalled, sketch, tangle


def overlap(a: Box, b: Box) -> bool:
    return a.left < b.right and b.left < a.right and a.top < b.bottom and b.top < a.bottom


def side(a: Knot, b: Knot, x: float, y: float) -> float:
    return round((b.x - a.x) * (y - a.y) - (b.y - a.y) * (x - a.x), 4)


def extent(a: Knot, b: Knot, pad: float = 0.0) -> Box:
    return Box(min(a.x, b.x) - pad, min(a.y, b.y) - pad, max(a.x, b.x) + pad, max(a.y, b.y) + pad)


def check_nothing_overlaps(layout: DiagramLayout) -> None:
    boxes = [(mark, mark.box) for mark in layout.marks]
    segments = [pair for runs in layout.tracks.values() for run in runs for pair in pairwise(run)]
    for (first, box), (second, other) in combinations(boxes, 2):
        assert not overlap(box, other), (first, second)
    for mark, box in boxes:
        assert 0 <= box.left < box.right <= layout.width and 0 <= box.top < box.bottom <= layout.height
        label = box if mark.side else mark.label_box
        for a, b in segments if mark.lines else ():
            if overlap(extent(a, b, 1), label):
                sides = [side(a, b, x, y) for x in label[::2] for y in label[1::2]]
                assert min(sides) > 0 or max(sides) < 0, mark
    known = [(mark.x, mark.y) for mark in layout.marks if mark.kind == "crossing"]
    for (a, b), (c, d) in combinations(segments, 2):
        if overlap(extent(a, b, 0.1), extent(c, d)) and not any(
            dist(p[1:], q[1:]) < 0.01 for p in (a, b) for q in (c, d)
        ):
            near, far = side(a, b, c.x, c.y), side(a, b, d.x, d.y)
            assert near or far, "two tracks lie on one another"
            if near * far <= 0 and side(c, d, a.x, a.y) * side(c, d, b.x, b.y) <= 0:
                share = near / (near - far)
                assert any(dist(at, (c.x + share * (d.x - c.x), c.y + share * (d.y - c.y))) < 0.1 for at in known)


def check_follows_the_plant(plant: Plant, layout: DiagramLayout) -> None:
    marks = {(mark.kind, mark.id): mark for mark in layout.marks}
    for track in plant.tracks.values():
        runs = layout.tracks[track.id]
        assert (runs[0][0].m, runs[-1][-1].m) == (0, track.length_m)
        assert all(before[-1].m == after[0].m for before, after in pairwise(runs))
        for a, b in (pair for run in runs for pair in pairwise(run)):
            assert a.m < b.m
            dx, dy = round(abs(a.x - b.x), 6), round(abs(a.y - b.y), 6)
            assert dx == dy or not dx or not dy
        for end in (Place(track.id, 0.0, False), Place(track.id, track.length_m, True)):
            assert all(dist(layout.point(end), layout.point(way)) < 1e-6 for way in plant.onward(end))
    for kind, things in (("signal", plant.signals), ("balise", plant.balises), ("atc", plant.atc)):
        for thing in things.values():
            mark = marks[kind, thing.id]
            run = next(run for run in layout.tracks[thing.place.track] if (mark.x, mark.y) in [k[1:] for k in run])
            index = [knot[1:] for knot in run].index((mark.x, mark.y))
            assert run[index].m == pytest.approx(thing.place.m, abs=0.002)
            assert (mark.facing > 0) == ((run[index + 1].x > mark.x) == thing.place.up)


@pytest.mark.parametrize("seed", range(150))
def test_any_plant_is_drawn_truly_and_without_overlap(seed: int) -> None:
    plant = tangle(seed)
    layout = lay_out(plant, 900 if seed % 2 else None)
    check_follows_the_plant(plant, layout)
    check_nothing_overlaps(layout)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_usual_shapes_have_no_crossing(shape: str) -> None:
    plant = signalled(sketch(*SHAPES[shape]))
    layout = lay_out(plant)
    check_follows_the_plant(plant, layout)
    check_nothing_overlaps(layout)
    assert not any(mark.kind == "crossing" for mark in layout.marks)


@pytest.mark.parametrize("name", examples.plants())
def test_the_bundled_plants_are_drawn_truly_and_without_overlap(name: str) -> None:
    plant = read_plant(Document.read(examples.plants()[name])).plant
    layout = lay_out(plant)
    check_follows_the_plant(plant, layout)
    check_nothing_overlaps(layout)


def test_a_ladder_fans_out_away_from_the_main_line() -> None:
    y = {track: runs[0][1].y for track, runs in lay_out(sketch(*SHAPES["ladder"])).tracks.items()}
    assert y["e"] < y["d"] < y["c"] < y["b"] < y["a"]


def test_scissors_cross_once() -> None:
    layout = lay_out(signalled(sketch(*SCISSORS)))
    check_nothing_overlaps(layout)
    assert sum(mark.kind == "crossing" for mark in layout.marks) == 1


def test_the_main_line_is_straight_whichever_way_its_tracks_run() -> None:
    layout = lay_out(sketch(*SHAPES["loop"]))
    assert len({knot.y for track in "wae" for knot in layout.tracks[track][0]}) == 1


def test_a_crossover_is_one_diagonal() -> None:
    (run,) = lay_out(signalled(sketch(*SHAPES["crossovers"]))).tracks["x"]
    assert all(a.y != b.y for a, b in pairwise(run))


def test_a_corridor_wraps_between_its_stations() -> None:
    layout = lay_out(corridor(10), 1600)
    check_nothing_overlaps(layout)
    assert layout.width <= 1600
    assert all(len(runs) == 1 for track, runs in layout.tracks.items() if not track.startswith("L"))
    assert not any(mark.kind == "crossing" for mark in layout.marks)


def test_a_very_long_plant_needs_no_recursion() -> None:
    assert len(lay_out(corridor(300)).tracks) == 2701


def test_a_stretch_is_drawn_in_its_own_direction() -> None:
    layout = lay_out(sketch(*SHAPES["loop"]))
    (line,) = layout.polylines(Stretch("b", 10, 790, up=False))
    assert (line[0], line[-1]) == (layout.point(Place("b", 790, True)), layout.point(Place("b", 10, True)))
    assert len(line) == 4


def test_a_script_gets_plain_lists() -> None:
    data = lay_out(corridor(1)).to_json()
    assert json.loads(json.dumps(data)) == data
    assert data["tracks"]["L0"][-1][-1][0] == 4000


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("corridor", ["H | E2", "E2 | H"]),
        ("h-station-2", ["H | E2"]),
        ("m", ["M | E2"]),
        ("e1", ["E1 | E2"]),
        ("s-main", ["S | E2"]),
        ("s-simple", ["S | E2"]),
        ("station", []),
    ],
)
def test_a_boundary_is_marked_with_the_system_on_each_side(name: str, labels: list[str]) -> None:
    marks = lay_out(read_plant(Document.read(examples.plants()[name])).plant, None).marks
    assert [mark.lines[0] for mark in sorted(marks, key=lambda mark: mark.x) if mark.kind == "boundary"] == labels
