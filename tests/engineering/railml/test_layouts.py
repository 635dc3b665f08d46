import pytest

from engineering.railml.layouts import LOOP, Read, link, signals, switch, track, version_2, version_3
from klarsignal.railway.routes.derive import derive_routes
from klarsignal.scenario.compile.load import load_texts
from runs import KMH, Played


def carries(made, train):
    scenario = f"format: 1\nplant: plant.yaml\ntrains:\n  1: {{{train}}}\n"
    run = Played(load_texts("imported", {"plant": made.text, "scenario": scenario}))
    return not run.hazards and run.verdict.trains[0].arrived


def kmh(steps):
    return [(m, round(mps / KMH)) for m, mps in steps]


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("eidsvoll-2.2", (8, 11, 14, 11744)),
        ("weert-2.4", (34, 33, 0, 10425)),
        ("keryong-2.5", (54, 12, 19, 3350)),
        ("osrd-3.1", (4, 1, 13, 10600)),
        ("hstrains-3.3", (3, 0, 0, 6000)),
    ],
)
def test_a_published_file_has_its_publishers_counts(shared_data, name, counts):
    made = Read(shared_data / "railml" / f"{name}.xml")
    summary, plant = made.summary, made.plant
    assert (summary.tracks, summary.points, summary.signals, summary.length_m) == counts
    assert len(plant.points) == counts[1]
    assert sum(track.length_m for track in plant.tracks.values()) == pytest.approx(counts[3])
    assert sum(s.length_m for section in plant.sections.values() for s in section.stretches) == pytest.approx(counts[3])


@pytest.mark.parametrize("level_2", [False, True])
def test_eidsvoll_has_routes_and_carries_trains(shared_data, level_2):
    made = Read(shared_data / "railml" / "eidsvoll-2.2.xml", level_2=level_2)
    assert {"sig0-sig3", "sig0-sig6", "sig0-sig8", "sig3-dovrebanen"} <= derive_routes(made.plant).keys()
    assert carries(made, "at: tr0.1@170 up, to: dovrebanen")
    assert carries(made, "at: tr0.1@170 up, to: dovrebanen, via: [sig6]")
    assert carries(made, "at: tr0.4@155 down, to: hovedbanen")


@pytest.mark.parametrize(
    ("name", "train"),
    [("osrd-3.1", "ne.micro.foo_a@120 up, to: buffer_stop_c"), ("keryong-2.5", "tr2@40 up, to: te28")],
)
def test_so_do_the_other_files_with_signals(shared_data, name, train):
    assert carries(Read(shared_data / "railml" / f"{name}.xml", level_2=True), f"at: {train}, stock: {{length: 60 m}}")


@pytest.mark.parametrize("level_2", [False, True])
def test_a_file_with_no_train_detection_still_runs(read, level_2):
    made = read(LOOP, level_2=level_2)
    assert set(derive_routes(made.plant)) == {"Å1-B", "Å1-C", "B-East", "C-East"}
    assert carries(made, "at: main.1@300 up, to: East, via: [C]")
    assert any("no train detection" in each for each in made.summary.assumed)


def test_a_track_is_divided_at_its_points(read):
    plant = read(LOOP).plant
    assert {name: each.length_m for name, each in plant.tracks.items()} == {
        "main.1": 1500,
        "main.2": 1000,
        "main.3": 1500,
        "loop": 1000,
    }
    legs = {name: (each.tip.track, each.normal.track, each.reverse.track) for name, each in plant.points.items()}
    assert legs == {"V1": ("main.1", "main.2", "loop"), "V2": ("main.3", "main.2", "loop")}
    assert str(plant.signals["B"].place) == "main.2@800"


def test_joints_come_from_the_detectors_and_signals(read):
    detectors = (
        '<trainDetectionElements><trainDetector pos="300"/><trackCircuitBorder pos="700"/></trainDetectionElements>'
    )
    lineside = detectors + signals(("A", 295, "up"), ("B", 702, "up"), ("C", 500, "down"))
    made = read(version_2(track("t", 1000, lineside=lineside)))
    assert [stretch.high_m for stretch, _ in made.plant.sections_on["t"]] == [300, 500, 700, 1000]
    assert {name: each.place.m for name, each in made.plant.signals.items()} == {"A": 300, "B": 700, "C": 500}
    assert {"signal B is moved 2 m, to its joint", "a joint lies at signal C"} <= set(made.summary.assumed)


def test_a_loop_with_a_joint_on_one_track_only(read):
    detector = '<trainDetectionElements><trainDetector pos="100"/></trainDetectionElements>'
    junctions = switch("V1", 1500, "outgoing", "lb") + switch("V2", 2500, "incoming", "le")
    main = track("main", 4000, junctions=junctions, lineside=detector + signals(("B", 2300, "up")))
    plant = read(version_2(main, track("loop", 1000, link("lb", "V1c"), link("le", "V2c")))).plant
    assert plant.sections_at("V1") != plant.sections_at("V2")


def test_speeds_and_gradients_in_version_2(read):
    along = """<speedChanges><speedChange pos="0" dir="up" vMax="160"/><speedChange pos="600" dir="up" vMax="100"/>
      <speedChange pos="800" dir="up" vMax="end"/><speedChange pos="300" dir="down" vMax="120"/></speedChanges>
      <gradientChanges><gradientChange pos="200" slope="-12.5"/>
      <gradientChange pos="900" slope="0"/></gradientChanges>"""
    made = read(version_2(track("t", 1000, along=along)), speed_mps=70 * KMH).plant.tracks["t"]
    assert kmh(made.speeds) == [(0, 120), (300, 160), (600, 100), (800, 70)]
    assert made.gradients == ((0, 0), (200, -0.0125), (900, 0))


def test_other_signals_balises_and_derailers(read):
    lineside = """<signals><signal id="F" pos="100" dir="up" type="distant"/>
      <signal id="H" pos="900" dir="up" type="main"/>
      <signal id="D" pos="950" dir="down" type="shunting"/><signal id="X" pos="990" dir="up" type="distant"/>
      <signal id="E" pos="500" dir="down" type="main"><etcs level_2="true"/></signal></signals>
      <balises><balise id="b1" pos="10"/><balise id="b2" pos="13"/><balise id="b3" pos="400" dir="down"/>
      <baliseGroup id="g"><baliseRef ref="b1"/><baliseRef ref="b2"/></baliseGroup></balises>
      <derailers><derailer id="Sp" pos="970"/></derailers><stopPosts><stopPost pos="5"/></stopPosts>"""
    made = read(version_2(track("t", 1000, lineside=lineside)))
    plant = made.plant
    assert (plant.auxiliaries["F"].of, list(plant.dwarfs), plant.signals["E"].kind) == ("H", ["D"], "marker")
    assert ({name: g.place.up for name, g in plant.balises.items()}, list(plant.derailers)) == (
        {"b1": True, "b3": False},
        ["Sp"],
    )
    assert [each.split(":")[0] for each in made.summary.skipped] == ['signal "X" (line 7)', "1 x <stopPost>"]


def edge(name):
    return f'<openEnd id="{name}"/>'


@pytest.mark.parametrize(
    ("kind", "ways"),
    [
        ("simpleCrossing", {"A-C", "B-D"}),
        ("simpleSwitchCrossing", {"A-C", "B-D", "A-D"}),
        ("doubleSwitchCrossing", {"A-C", "B-D", "A-D", "B-C"}),
    ],
)
def test_crossings_and_slips_in_version_2(read, kind, ways):
    crossing = f"""<crossing id="X" pos="500" type="{kind}">
      {link("x1", "i", "incoming")}{link("x2", "o", "outgoing")}</crossing>"""
    tracks = track("t", 1000, edge("A"), edge("C"), crossing), track("in", 300, edge("B"), link("i", "x1"))
    made = read(version_2(*tracks, track("out", 300, link("o", "x2"), edge("D"))))
    assert made.ways() == ways
    assert list(made.plant.crossings if kind == "simpleCrossing" else made.plant.slips) == ["X"]


@pytest.mark.parametrize("pos", [0, 500, 1000])
def test_two_switches_at_one_position_keep_every_way(read, pos):
    junctions = switch("V1", pos, "outgoing", "o") + switch("V2", pos, "incoming", "i")
    tracks = track("t", 1000, edge("A"), edge("C"), junctions), track("in", 300, edge("B"), link("i", "V2c"))
    made = read(version_2(*tracks, track("out", 300, link("o", "V1c"), edge("D"))))
    assert made.ways() == {"A-C", "B-D", "A-D", "B-C"}


def test_three_way_points(read):
    junction = f'<switch id="V" pos="500">{link("c1", "l", "outgoing")}{link("c2", "r", "outgoing")}</switch>'
    legs = (track(name, 200, link(name[0], c), edge(name.upper())) for name, c in (("left", "c1"), ("right", "c2")))
    assert read(version_2(track("t", 1000, edge("A"), edge("B"), junction), *legs)).ways() == {
        "A-B",
        "A-LEFT_2",
        "A-RIGHT_2",
    }


def test_connections_that_lead_out_of_the_file(read):
    made = read(version_2(track("t", 1000, link("c", "Oslo"), "<bufferStop/>", switch("V", 400, "outgoing", "Bergen"))))
    assert (made.summary.tracks, made.summary.points, made.summary.length_m) == (1, 1, 1000)
    assert made.ways() == {"Oslo-t.2_end", "Bergen-Oslo"}
    assert sum("leads out of the file" in each for each in made.summary.assumed) == 2


def test_infrastructure_as_the_root_and_lengths_only_on_tracks(read):
    assert (
        read('<infrastructure><tracks><track id="t" length="750"/></tracks></infrastructure>').summary.length_m == 750
    )
    tracks = """<tracks><track id="t1" netElementRef="a" length="300"/><track id="t2"><length value="450"/>
      <linearLocation><associatedNetElement netElementRef="b"/></linearLocation></track></tracks>"""
    plant = read(version_3({"a": None, "b": None}, [("a", 1, "b", 0)], tracks)).plant
    assert {name: each.length_m for name, each in plant.tracks.items()} == {"a": 300, "b": 450}


def test_ids_that_a_plant_file_cannot_hold_as_they_are(read):
    names = ("open", "a@1..2", "x tip", "NO", "NO", "#: [")
    made = read(version_2(*(track(name, 100, lineside=signals((name, 50, "up"))) for name in names)))
    assert (len(made.plant.tracks), len(made.plant.signals)) == (6, 6)


def spot(tag, name, element, where, inner=""):
    return f'<{tag} id="{name}"><spotLocation netElementRef="{element}" {where}/>{inner}</{tag}>'


def test_version_3(read):
    moving = "<isTrainMovementSignal/>"
    over = '<linearLocation><associatedNetElement netElementRef="a" {}/></linearLocation>'.format
    objects = f"""<switchesIS><switchIS id="V" continueCourse="right"><leftBranch netRelationRef="ab"/>
        <rightBranch netRelationRef="ac"/></switchIS></switchesIS>
      <bufferStops>{spot("bufferStop", "Stop", "b", 'pos="0"')}</bufferStops>
      <signalsIS>{spot("signalIS", "S1", "a", 'intrinsicCoord="0.25" applicationDirection="normal"', moving)}
        {spot("signalIS", "S2", "b", 'pos="300" applicationDirection="normal"', "<isEtcsSignal/>")}
        {spot("signalIS", "S3", "gone", 'pos="1"', moving)}</signalsIS>
      <balises>{spot("balise", "G", "a", 'pos="40"')}</balises>
      <speeds><speedSection maxSpeed="160">{over("")}</speedSection>
        <speedSection maxSpeed="60">{over('posBegin="700" posEnd="500"')}</speedSection></speeds>"""
    slope = over('keepsOrientation="false" intrinsicCoordBegin="0.5" intrinsicCoordEnd="1"')
    more = f'<geometry><gradientCurves><gradientCurve gradient="4">{slope}</gradientCurve></gradientCurves></geometry>'
    made = read(version_3({"a": 1000, "b": 400, "c": 600}, [("a", 1, "b", 1), ("a", 1, "c", 0)], objects, more))
    plant, points = made.plant, made.plant.points["V"]
    assert (points.tip.track, points.normal.track, points.reverse.track) == ("a", "c", "b")
    assert made.ways() == {"Stop-a_start", "a_start-c_end"}
    assert {name: (str(s.place), s.kind) for name, s in plant.signals.items()} == {
        "S1": ("a@250", "main"),
        "S2": ("b@300", "marker"),
    }
    assert (kmh(plant.tracks["a"].speeds), plant.tracks["a"].gradients) == (
        [(0, 160), (500, 60), (700, 160)],
        ((0, 0), (500, -0.004)),
    )
    assert (list(plant.balises), ["S3" in each for each in made.summary.skipped]) == (["G"], [True])


@pytest.mark.parametrize("turns", [[], [("a", 1, "d", 0)], [("a", 1, "d", 0), ("b", 1, "c", 0)]])
def test_crossings_and_slips_in_version_3(read, turns):
    crossing = """<crossings><crossing id="X">
      <straightBranch netRelationRef="ac"/><straightBranch netRelationRef="bd"/></crossing></crossings>"""
    relations = [("a", 1, "c", 0), ("b", 1, "d", 0), *turns]
    made = read(version_3(dict.fromkeys("abcd", 200), relations, "" if turns else crossing))
    assert made.ways() == {f"{one}_start-{other}_end" for one, _, other, _ in relations}
    assert (len(made.plant.crossings), len(made.plant.slips)) == ((0, 1) if turns else (1, 0))
