"""Small plants with round figures, written by hand. At 144 km/h a train runs 40 m/s, and the advance distance is
8 x 40 + 40² / 1.4 = 1 462.9 m. At each boundary the first marker board, M, stands at t@10000.
"""

import copy

import yaml

from klarsignal.engineering.check import check
from klarsignal.inputs.schema.plant import read_plant
from klarsignal.inputs.yaml import Document

GROUPS = ("signals", "dwarfs", "auxiliaries", "balises", "atc", "boards")


def thing(group, m, way="up", **keys):
    return group, {"at": f"t@{m} {way}", **keys}


def signal(m, kind="marker", way="up", **keys):
    return thing("signals", m, way, kind=kind, **keys)


def balises(m, *roles, way="up", **keys):
    return thing("balises", m, way, roles=list(roles), **keys)


def atc(m, kind, way="up", **keys):
    return thing("atc", m, way, kind=kind, **keys)


def board(m, kind, way="up", **keys):
    return thing("boards", m, way, kind=kind, **keys)


def auxiliary(m, kind, way="up", **keys):
    return thing("auxiliaries", m, way, kind=kind, **keys)


def dwarf(m, way="up", **keys):
    return thing("dwarfs", m, way, **keys)


class Sketch:
    """One track, t, with a joint at each signal and dwarf. Changes give a new sketch."""

    def __init__(self, things, system=None, joints=(), speed="144 km/h", length=14000, end="open"):
        self.things, self.system, self.joints, self.length = things, system, set(joints), length
        self.track, self.end, self.keys, self.turnout, self.unjoined = {"speed": speed}, end, {}, None, ()

    def __call__(self, **changes):
        """By id: metres move a thing, a dictionary changes its keys, a pair is a new one, and `None` removes it."""
        new = copy.deepcopy(self)
        for name, change in changes.items():
            if change is None:
                del new.things[name]
            elif isinstance(change, tuple):
                new.things[name] = change
            else:
                keys = new.things[name][1]
                keys |= change if isinstance(change, dict) else {"at": f"t@{change} {keys['at'].split()[1]}"}
        return new

    def but(self, **attributes):
        new = copy.deepcopy(self)
        vars(new).update(attributes)
        return new

    def given(self, **keys):
        return self.but(keys=self.keys | keys)

    def on(self, **keys):
        return self.but(track=self.track | keys)

    def points(self, m, tip_first):
        """Points P, with a branch b of 3 km that runs the same way as t. `tip_first` is for a train going up."""
        return self.but(turnout=(m, tip_first))

    def _moved(self, text):
        """Beyond the points, t is the track u."""
        track, _, rest = text.partition("@")
        m, _, way = rest.partition(" ")
        beyond = track == "t" and self.turnout and float(m) > self.turnout[0]
        return f"u@{float(m) - self.turnout[0]} {way}" if beyond else text

    def text(self):
        plant = {"format": 1, "tracks": {"t": {"length": self.length, **self.track, "from": "open W"}}}
        plant["tracks"]["t"]["to"] = f"{self.end} Z"
        joined = [thing for name, thing in self.things.items() if name not in self.unjoined]
        places = [keys["at"].split()[0] for group, keys in joined if group in ("signals", "dwarfs")]
        cuts = sorted({0, self.length, *self.joints, *(int(at[2:]) for at in places if at.startswith("t@"))})
        spans = {f"T{low}": (low, high) for low, high in zip(cuts, cuts[1:], strict=False)}  # noqa: RUF007
        plant["sections"] = {name: [f"t@{low}..{high}"] for name, (low, high) in spans.items()}
        if self.turnout:
            self._add_points(plant, spans)
        if self.system:
            plant["lines"] = {"L": {"system": self.system, "sections": [n for n, s in spans.items() if s[1] <= 10000]}}
        for name, (group, keys) in self.things.items():
            plant.setdefault(group, {})[name] = keys | {"at": self._moved(keys["at"])}
        for key, value in self.keys.items():
            plant[key] = {**plant.get(key, {}), **value} if isinstance(value, dict) else value
        return yaml.dump(plant, Dumper=yaml.CSafeDumper, sort_keys=False, default_flow_style=None, width=200)

    def _add_points(self, plant, spans):
        (m, tip_first), whole = self.turnout, plant["tracks"]["t"]
        ends = {"from": "P reverse", "to": "open Off"} if tip_first else {"from": "open Off", "to": "P reverse"}
        plant["tracks"] = {
            "t": whole | {"length": m, "to": "P tip" if tip_first else "P normal"},
            "u": whole | {"length": self.length - m, "from": "P normal" if tip_first else "P tip"},
            "b": whole | {"length": 3000, **ends},
        }
        for name, (low, high) in spans.items():
            if low >= m:
                plant["sections"][name] = [f"u@{low - m}..{high - m}"]
            elif high > m:
                plant["sections"][name] = [f"t@{low}..{m}", f"u@0..{high - m}", "b"]

    def checked(self):
        return check(read_plant(Document.parse(self.text(), "plant.yaml")))


def off(entry, m):
    """The same thing, on the branch."""
    return entry[0], entry[1] | {"at": f"b@{m} {entry[1]['at'].split()[1]}"}


def _exit(system):
    return {
        "M": signal(10000, plate="E2"),
        "N": signal(13000, way="down"),
        "U": signal(10100, "exit block", "down", plate=system),
    }


_ATC = {
    "Stop": atc(9995, "Hsi"),
    "OTG": atc(10010, "OTG", speed="40 km/h"),
    "GMO": atc(10030, "GMO"),
    "O2": board(9200, "signal orientation", plates=["place"]),
    "H_U": atc(10105, "Hsi", "down", signal="U"),
    "LTO_stm": balises(10050, "LTO_stm", way="down"),
    "LTA_stm": balises(10800, "LTA_stm", way="down"),
}
_H = {
    **_exit("H"),
    **_ATC,
    "HT": atc(10120, "HT", "down", speed="144 km/h"),
    "LTO": balises(9850, "LTO"),
    "T_LTO": board(9850, "radio signalling"),
    "O1": board(8850, "radio orientation"),
    "RE": balises(3000, "RE", "check_stm"),
    "L0": signal(2000, "block"),
    "L1": signal(5000, "block"),
    "L2": signal(7800, "block"),
    "H_L0": atc(1995, "Hsi", signal="L0"),
    "H_L1": atc(4995, "Hsi", signal="L1"),
    "H_L2": atc(7795, "Hsi", signal="L2"),
    "O_L1": board(4200, "signal orientation"),
    "O_L2": board(7000, "signal orientation"),
}
ALT_2 = Sketch(
    _H
    | {
        "L2": signal(7800, "block", expect="stop"),
        "C": balises(7805, "check_stm"),
        "TAF": balises(7820, "LTA", "aTAF"),
        "LTA2": balises(9000, "LTA"),
        "Rfsi": atc(8500, "Rfsi", signal="M"),
        "T_Rfsi": board(8500, "repeater balises"),
    },
    "H",
    [8520],
)
ALT_2C = ALT_2(
    L2={"expect": "nothing"}, Fsi=atc(7860, "Fsi", linked=True), T_Fsi=board(7860, "distant balises"), C=7850, TAF=7870
)
ALT_1 = Sketch(
    _H
    | {
        "cTAF1": balises(4990, "LTA", "cTAF", signal="L1"),
        "cTAF2": balises(7790, "LTA", "cTAF", signal="L2"),
        "TAF": balises(9730, "LTA", "aTAF"),
    },
    "H",
)
MANUAL = Sketch(
    {
        **_exit("M"),
        **_ATC,
        "RE": balises(5000, "RE"),
        "O1": board(6900, "radio orientation"),
        "TAF": balises(7500, "LTA", "aTAF"),
        "LTO": balises(8400, "LTO"),
        "T_LTO": board(8400, "radio signalling"),
        "Fsi": atc(8500, "Fsi"),
        "Fsi2": atc(8510, "Fsi"),
        "T_Fsi": board(8500, "distant balises"),
        "Fsi_U": atc(10290, "Fsi", "down"),
        "OTG1": atc(10225, "OTG", "down", speed="80 km/h"),
        "OTG2": atc(10165, "OTG", "down", speed="80 km/h"),
        "GMO_out": atc(9940, "GMO", "down"),
        "T_GMO": board(9940, "ATC ends", "down"),
    },
    "M",
)
LEVEL_1 = Sketch(
    {
        **_exit("E1"),
        "RE": balises(5000, "RE", "check_e1"),
        "L1": signal(8000, "block"),
        "cTAF": balises(7985, "MA", "LTA", "cTAF", signal="L1"),
        "TAF": balises(9850, "LTA", "aTAF"),
        "LTO": balises(9950, "LTO"),
        "T_LTO": board(9950, "radio signalling"),
        "LTO_e1": balises(10105, "LTO_e1", way="down"),
        "LTA_e1": balises(10500, "LTA_e1", way="down"),
    },
    "E1",
)
LIGHTS = Sketch({"A": signal(3000, "main"), "B": signal(4400, "main")}, length=8000)
"""A conventional station with no ATC."""
DISTANT = LIGHTS(A={"expect": "nothing"}, F=auxiliary(3500, "distant"))
