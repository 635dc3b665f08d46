"""What a panel offers for one scenario, and the requests that its page sends."""

from collections.abc import Iterable
from typing import Annotated, Any, Final, Literal

from msgspec import Meta, Struct

from klarsignal.etcs import message_name
from klarsignal.messages.addresses import INTERLOCKING
from klarsignal.messages.field import Wire
from klarsignal.messages.radio import FaultKind, Way
from klarsignal.messages.routes import Verb
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import AuxiliaryKind, BufferStop, OpenEnd
from klarsignal.railway.plant.path import Path
from klarsignal.railway.routes.model import Route
from klarsignal.railway.signalling.lamps import Lit, lamps_of
from klarsignal.run.manual_commands import turns_by_hand
from klarsignal.scenario.compile.load import Scenario
from klarsignal.scenario.compile.orders import restartable
from klarsignal.semantics.codes import Nid
from klarsignal.views.diagram import DiagramLayout
from klarsignal.views.report.scene import FAULTS, kilometre_posts

SETTING: Final = (Verb.SET_ROUTE, Verb.SET_SPECIAL_ROUTE, Verb.SET_SIMPLIFIED_ROUTE)
_Seconds = Annotated[float, Meta(ge=0, le=1e7)]


class _Request(
    Struct,
    frozen=True,
    tag_field="do",
    tag=lambda name: name.removesuffix("Request").lower(),
    forbid_unknown_fields=True,
):
    pass


class CommandRequest(_Request, frozen=True):
    verb: str
    target: str


class FaultRequest(_Request, frozen=True):
    fault: str
    target: str
    on: bool


class OutageRequest(_Request, frozen=True):
    train: str
    on: bool
    way: Way | None = None


class TrainRequest(_Request, frozen=True):
    train: str
    act: str
    for_s: _Seconds | None = None


class NextRequest(_Request, frozen=True):
    """A fault for the next message with this number, or with none for the next call."""

    train: str
    fault: FaultKind
    message: Annotated[int, Meta(ge=0, le=255)] | None = None
    by_s: _Seconds | None = None


class OdometerRequest(_Request, frozen=True):
    train: str
    error: float


class MissRequest(_Request, frozen=True):
    train: str
    group: str
    on: bool


class WhyRequest(_Request, frozen=True):
    """The reply has sentences in the place of reasons."""

    kind: Literal["train", "route"]
    id: str


class PauseRequest(_Request, frozen=True):
    on: bool


class StepRequest(_Request, frozen=True):
    to_message: bool = False


class SpeedRequest(_Request, frozen=True):
    times: Annotated[float, Meta(ge=0.001, le=1e6)]


class EndRequest(_Request, frozen=True):
    pass


Request = (
    CommandRequest
    | FaultRequest
    | OutageRequest
    | TrainRequest
    | NextRequest
    | OdometerRequest
    | MissRequest
    | WhyRequest
    | PauseRequest
    | StepRequest
    | SpeedRequest
    | EndRequest
)


def controls(scenario: Scenario, layout: DiagramLayout) -> dict[str, Any]:
    """For `panel.js`. Each object is its kind, its id, and the verbs and faults that it takes."""
    plant = scenario.plant
    signals: list[Lit] = [*plant.signals.values(), *plant.dwarfs.values()]
    peers = [link.receiver for link in scenario.deployment.links if link.sender == INTERLOCKING]

    def entry(kind: str, name: str, commanded: bool = True, fails: bool = True) -> dict[str, Any]:
        verbs = [verb for verb in Verb if commanded and verb.takes == kind and verb not in SETTING]
        faults = [fault for fault, of in FAULTS.values() if fails and of == kind] + ["cut_link"] * (kind == "link")
        return {"kind": kind, "id": name, "verbs": verbs, "faults": faults}

    named: dict[str, Iterable[str]] = {
        "section": plant.sections,
        "points": plant.movables,
        "site": plant.sites,
        "line": plant.lines,
        "area": plant.areas,
        "balise": plant.balises,
        "atc": [name for name in plant.atc if name not in plant.balises],
    }
    return {
        "layout": layout.to_json() | kilometre_posts(plant),
        "objects": [
            *(entry(kind, name) for kind, things in named.items() for name in things),
            *(entry("signal", signal.id, fails=bool(lamps_of(signal))) for signal in signals),
            *(entry("signal", name, commanded=False) for name in plant.auxiliaries),
            *(entry("link", peer) for peer in dict.fromkeys(peers)),
        ],
        "restarts": restartable(scenario.deployment),
        "trains": list(scenario.trains),
        "turns": [name for name, train in scenario.trains.items() if turns_by_hand(train)],
        "wires": list(Wire),
        "lamps": {signal.id: lamps_of(signal) for signal in (*signals, *plant.auxiliaries.values())},
        "brakeTests": [name for name, each in plant.auxiliaries.items() if each.kind is AuxiliaryKind.BRAKE_TEST],
        "messages": [(int(nid), message_name(nid)) for nid in Nid],
        "routeVerbs": entry("route", "")["verbs"],
        "routes": [
            {"id": route.id, "kind": route.kind, "start": route.start, "end": _clicked(plant, route)}
            for route in scenario.routes.values()
        ],
    }


def _clicked(plant: Plant, route: Route) -> tuple[str, str]:
    """What stands for a route's end on the diagram. For a line, that is the edge of the plant that it leads to."""
    if route.end in plant.signals or route.end in plant.dwarfs:
        return "signal", route.end
    edge = plant.end_ahead(Path(plant.walk(Path(route.stretches).end)).end)
    return "end", edge.name if isinstance(edge, OpenEnd | BufferStop) else route.end
