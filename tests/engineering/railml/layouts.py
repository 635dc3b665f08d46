"""Small railML files, written by hand."""

from klarsignal.engineering.railml import import_railml
from klarsignal.inputs.schema.plant import read_plant
from klarsignal.inputs.yaml import Document
from klarsignal.messages.track import Place
from klarsignal.railway.routes.ways import _can_be_run, branches


def track(name, length, begin="<openEnd/>", end="<openEnd/>", junctions="", along="", lineside=""):
    return f"""<track id="{name}"><trackTopology>
      <trackBegin pos="0">{begin}</trackBegin><trackEnd pos="{length}">{end}</trackEnd>
      <connections>{junctions}</connections></trackTopology>
      <trackElements>{along}</trackElements><ocsElements>{lineside}</ocsElements></track>
    """


def link(own, other, orientation=None):
    return f'<connection id="{own}" ref="{other}"' + (f' orientation="{orientation}"/>' if orientation else "/>")


def switch(name, pos, orientation, other):
    return f'<switch id="{name}" pos="{pos}">{link(f"{name}c", other, orientation)}</switch>'


def signals(*listed):
    each = (f'<signal id="{name}" pos="{pos}" dir="{way}" type="main"/>' for name, pos, way in listed)
    return f"<signals>{''.join(each)}</signals>"


def version_2(*tracks):
    return f'<railml version="2.4"><infrastructure><tracks>\n{"".join(tracks)}</tracks></infrastructure></railml>'


LOOP = version_2(
    track(
        "main",
        4000,
        '<openEnd id="West"/>',
        '<openEnd id="East"/>',
        switch("V1", 1500, "outgoing", "lb") + switch("V2", 2500, "incoming", "le"),
        lineside=signals(("Å1", 1200, "up"), ("B", 2300, "up")),
    ),
    track("loop", 1000, link("lb", "V1c"), link("le", "V2c"), lineside=signals(("C", 800, "up"))),
)


def version_3(elements, relations=(), objects="", more=""):
    """A relation is (element, end, element, end), and its id the two elements' ids."""
    nets = "".join(f'<netElement id="{name}"' + (f' length="{m}"/>' if m else "/>") for name, m in elements.items())
    links = "".join(
        f'<netRelation id="{a}{b}" positionOnA="{on_a}" positionOnB="{on_b}" navigability="Both">'
        f'<elementA ref="{a}"/><elementB ref="{b}"/></netRelation>'
        for a, on_a, b, on_b in relations
    )
    return f"""<railML version="3.2"><infrastructure>
      <topology><netElements>{nets}</netElements><netRelations>{links}</netRelations></topology>
      <functionalInfrastructure>{objects}</functionalInfrastructure>{more}</infrastructure></railML>"""


class Read:
    def __init__(self, path, **options):
        made = import_railml(path, **options)
        self.text, self.summary = made.text, made.summary
        self.plant = read_plant(Document.parse(made.text, "plant.yaml")).plant

    def ways(self):
        """Each pair of edges between which a train can run without turning."""
        plant, found = self.plant, set()
        for each in plant.tracks.values():
            for start, end in (
                (Place(each.id, 0.0, True), each.low_end),
                (Place(each.id, each.length_m, False), each.high_end),
            ):
                for way in branches(plant, start, 1e6) if hasattr(end, "name") else ():
                    if _can_be_run(plant, way):
                        found.add("-".join(sorted((end.name, plant.end_ahead(way.end).name))))
        return found
