"""The topic tree and its JSON payloads. Topics here are without the prefix."""

from collections.abc import Iterator
from typing import Any, Final
from urllib.parse import quote

import msgspec

from klarsignal.messages.field import CoderState, LineState, PointsState, SectionState, SignalState
from klarsignal.messages.radio import AuthorityState, CallState
from klarsignal.messages.routes import AreaState, Restriction, RoutePhase, RouteState
from klarsignal.messages.train import TrainState, UnitState
from klarsignal.messages.units import KMH, SECOND
from klarsignal.railway.plant.objects import SignalKind
from klarsignal.run.trace_listing import as_object
from klarsignal.runtime.event import Event
from klarsignal.scenario.compile.load import Scenario

STATUS, STATE, EVENT, COMMAND, REPLY = "status", "state", "event", "command", "reply"

_KINDS: Final[dict[type, str]] = {
    RouteState: "route",
    SignalState: "signal",
    SectionState: "section",
    TrainState: "train",
    PointsState: "points",
    LineState: "line",
    CoderState: "coder",
    AreaState: "area",
    Restriction: "restriction",
    UnitState: "unit",
    CallState: "call",
    AuthorityState: "authority",
}


def level(name: str) -> str:
    """One topic level, which any URL decoder turns back into the name."""
    return "".join(quote(char, safe="") if char in "/+#%" or not char.isprintable() else char for char in name)


def state_topic(event: Event) -> str | None:
    kind = _KINDS.get(type(event.body))
    return kind and f"{STATE}/{kind}/{level(getattr(event.body, 'id', ''))}"


def event_topic(event: Event) -> str:
    return f"{EVENT}/{type(event.body).__name__}"


def state_of(event: Event) -> dict[str, Any]:
    found = {"time_s": event.at_us / SECOND, **as_object(event)["body"]}
    if isinstance(train := event.body, TrainState):
        found |= {"speed_kmh": round(train.motion.speed_mps / KMH, 3), "front": _front(train)}
    return found


def _front(train: TrainState) -> dict[str, Any] | None:
    if not train.path:
        return None
    behind_m = sum(stretch.length_m for stretch in train.path[:-1])
    place = train.path[-1].place(train.motion.odometer_m - train.path_from_m - behind_m)
    return {"track": place.track, "m": round(place.m, 3), "up": place.up}


def first_states(scenario: Scenario) -> Iterator[tuple[str, dict[str, Any]]]:
    """Of what has no record until it is used: a free route, and a marker board, which has no lamps."""
    for route in scenario.routes.values():
        free = msgspec.to_builtins(RouteState(route.id, RoutePhase.FREE, route.start))
        del free["type"]
        yield f"{STATE}/route/{level(route.id)}", {"time_s": 0.0, **free}
    for signal in scenario.plant.signals.values():
        if signal.kind is SignalKind.MARKER:
            yield f"{STATE}/signal/{level(signal.id)}", {"time_s": 0.0, "id": signal.id, "aspect": None}
