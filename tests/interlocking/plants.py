"""Small plants for the rules that the bundled ones do not show, and a way to run a scenario on any of them."""

from klarsignal.inputs import examples
from klarsignal.inputs.schema.plant import read_plant
from klarsignal.inputs.yaml import Document
from klarsignal.scenario.compile.load import load_texts
from runs import Played

PLANTS = {
    # Outside level 2: main signals with ATC, a stop lamp and a diamond crossing.
    "diamond": """
tracks:
  m: {length: 5 km, speed: 100 km/h, from: open A, to: open B}
  n: {length: 2 km, speed: 100 km/h, from: open C, to: open D}
crossings: {X: {at: [m@3100, n@1000]}}
sections: {MA: m@0..700, MB: m@700..1000, M0: m@1000..3000, SX: [m@3000..3200, n@900..1100], M1: m@3200..4000,
  M2: m@4000..4500, M3: m@4500..5000, N0: n@0..700, N1: n@700..900, N2: n@1100..1300, N3: n@1300..2000}
signals:
  A0: {at: m@1000 up, kind: main}
  A1: {at: m@3000 up, kind: main}
  SL: {at: m@4000 up, kind: stop lamp}
  A3: {at: m@4500 up, kind: main}
  B2: {at: m@3200 down, kind: main}
  C1: {at: n@700 up, kind: main}
  D2: {at: n@1300 down, kind: main}
atc:
  HA0: {at: m@995 up, kind: Hsi, signal: A0}
  FA1: {at: m@1800 up, kind: Fsi, signal: A1}
""",
    # A side track with two signals towards the points, and one away from them.
    "fork": """
tracks:
  w: {length: 1 km, speed: 100 km/h, from: open W, to: P tip}
  e: {length: 2 km, speed: 100 km/h, from: P normal, to: open E}
  s: {length: 2 km, speed: 100 km/h, from: P reverse, to: open S}
sections: {W: w@0..900, SP: [w@900..1000, e@0..100, s@0..100], E1: e@100..1000, E2: e@1000..2000, S1: s@100..400,
  S2: s@400..700, S3: s@700..2000}
signals: {A: {at: w@900 up}, B: {at: e@1000 up}, C: {at: e@100 down}, G1: {at: s@400 down}, G2: {at: s@700 down},
  AW: {at: s@100 up}}
""",
    # A crossover to an unsignalled siding. Q protects the main track, and behind Q a derailer can.
    "crossover": """
tracks:
  w: {length: 2 km, speed: 100 km/h, from: open W, to: P normal}
  e: {length: 2 km, speed: 100 km/h, from: P tip, to: open E}
  x: {length: 100 m, speed: 40 km/h, from: Q reverse, to: P reverse}
  s: {length: 500 m, speed: 40 km/h, from: open S, to: Q tip}
  z: {length: 100 m, speed: 40 km/h, from: Q normal, to: buffer Z}
derailers: {Sp: {at: s@300, lie: reverse}}
sections: {W0: w@0..1000, W1: w@1000..1900, SP: [w@1900..2000, e@0..100, x@50..100], E1: e@100..1000,
  E2: e@1000..2000, SQ: [s@400..500, x@0..50, z], SD: s@200..400}
signals: {O: {at: w@1000 up}, A: {at: w@1900 up}, B: {at: e@1000 up}}
balises: {P0: {at: w@100 up}, P1: {at: w@1800 up}, P2: {at: e@900 up}}
""",
    # Three shunting routes in a row, the first of three parts.
    "sidings": """
tracks: {t: {length: 1200 m, speed: 30 km/h, from: buffer W, to: buffer E}}
sections: {Z: t@0..100, Y: t@100..200, O: t@200..300, A: t@300..400, B: t@400..500, C: t@500..600, D: t@600..800,
  F: t@800..1200}
dwarfs: {D1: {at: t@300 up}, D2: {at: t@600 up}, D3: {at: t@800 up}}
""",
    "slip": """
tracks:
  a: {length: 1 km, speed: 40 km/h, from: open A, to: S a}
  b: {length: 1 km, speed: 40 km/h, from: open B, to: S b}
  c: {length: 1 km, speed: 40 km/h, from: S c, to: open C}
  d: {length: 1 km, speed: 40 km/h, from: S d, to: open D}
slips: {S: {kind: double}}
sections: {TA: a@0..900, TB: b@0..900, TS: [a@900..1000, b@900..1000, c@0..100, d@0..100], TC: c@100..1000,
  TD: d@100..1000}
signals: {1: {at: a@900 up}, 3: {at: b@900 up}, 2: {at: c@100 down}, 4: {at: d@100 down}}
balises: {PA: {at: a@400 up}, PB: {at: b@400 up}}
""",
}


def text_of(plant):
    """By name, or the text itself."""
    if plant in examples.plants():
        return examples.plants()[plant].read_text(encoding="utf-8")
    text = PLANTS.get(plant, plant)
    return text if "format: 1" in text else f"format: 1\n{text}"


def plant_of(plant, *overrides):
    return read_plant(Document.parse(text_of(plant), "plant.yaml", overrides)).plant


def play(plant, scenario, *overrides, **services):
    files = {"plant": text_of(plant), "scenario": f"format: 1\nplant: plant.yaml\n{scenario}"}
    return Played(load_texts("test", files, overrides), **services)
