"""Where each train is at the end of a run, and who waits for what."""

from collections.abc import Collection, Mapping

from klarsignal.messages.routes import RouteState
from klarsignal.messages.train import Brake, Level, Mode
from klarsignal.messages.units import KMH
from klarsignal.plant import survey
from klarsignal.plant.model import Plant
from klarsignal.plant.objects import Signal
from klarsignal.plant.path import Path
from klarsignal.results.journal import Journal
from klarsignal.scenario.director import has_arrived

MOST_REASONS = 3


def final_state(
    plant: Plant, journal: Journal, present: Collection[Journal], held: Mapping[str, RouteState], now_us: int
) -> str:
    """`present` are the trains that are in the plant. `held` are the routes that wait for something, by their start."""
    state, place, cab = journal.state, journal.place(now_us), journal.cab
    if state is None:
        if journal.train.entry.starts_s * 1e6 > now_us:
            return "was not yet due"
        return "never appeared: its track did not become clear and signalled"
    if place is None:
        return "left the plant"
    now = state.motion.at(now_us)
    if not now.is_standing:
        return f"running at {now.speed_mps / KMH:.0f} km/h at {place}"
    if (cab and cab.mode is Mode.TR) or (state.braking and state.braking.brake is Brake.TRIP):
        return f"stands tripped at {place}"
    if has_arrived(journal.train, state):
        return f"stands at {place}, its destination"
    if journal.train.entry.parked:
        return f"is parked at {place}"
    if cab and not cab.radio and (cab.level is Level.L2 or journal.waits_for_radio):
        return f"stands at {place}, and waits for a radio connection"
    ahead = survey.find(plant, place, Signal)
    if ahead is None:
        return f"stands at {place}, and waits for nothing that can come"
    text = f"stands at {place}, and waits for an authority past {ahead[0].id}"
    if route := held.get(ahead[0].id):
        return f"{text}. Route {route.id} is held up: {'; '.join(map(str, route.waits_for[:MOST_REASONS]))}"
    if journal.refused:
        return f"{text}. {journal.refused}"
    onward = Path(journal.train.way).cut(now.odometer_m, float("inf"))
    others = [(other.train.id, other.place(now_us)) for other in present if other is not journal]
    found = [(m, name) for name, at in others if at and (m := onward.distance_m(at, either_way=True)) is not None]
    return f"{text}. Train {min(found)[1]} is ahead of it" if found else text
