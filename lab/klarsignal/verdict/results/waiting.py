"""Where each train is at the end of a run, and who waits for what."""

from collections.abc import Collection, Iterable, Iterator
from itertools import islice

from klarsignal.messages.field import Direction
from klarsignal.messages.train import Brake, Mode
from klarsignal.messages.units import KMH
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import heading_on
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Signal, SignalKind
from klarsignal.railway.plant.path import Path
from klarsignal.scenario.direct.director import has_arrived
from klarsignal.verdict.results.causes import signal_at
from klarsignal.verdict.results.history import History, reasons
from klarsignal.verdict.results.journal import Journal


def final_state(plant: Plant, history: History, journal: Journal, present: Collection[Journal], now_us: int) -> str:
    """`present` are the trains that are in the plant."""
    state, place, cab = journal.state, journal.place(now_us), journal.cab
    if state is None:
        if journal.train.entry.starts_s * 1e6 > now_us:
            return "was not yet due"
        return f"never appeared: {_kept_out(history, journal, present, now_us)}"
    if place is None:
        return "left the plant"
    now = state.motion.at(now_us)
    if not now.is_standing:
        return f"running at {now.speed_mps / KMH:.0f} km/h at {place}"
    if (cab and cab.mode is Mode.TR) or (state.braking and state.braking.brake is Brake.TRIP):
        return f"stands tripped at {place}"
    if has_arrived(journal.train, state):
        return f"stands at {place}, its destination"
    if journal.overran_m is not None and (passed := signal_at(plant, Path(journal.train.way), journal.overran_m)):
        return f"stands at {place}, having passed {passed} at stop"
    if journal.train.entry.parked:
        return f"is parked at {place}"
    if cab and not cab.radio and cab.mode is not Mode.SH and (cab.level.by_radio or journal.waits_for_radio):
        return f"stands at {place}, and waits for a radio connection"
    ahead = survey.find(plant, place, Signal)
    if ahead is None:
        return f"stands at {place}, and waits for nothing that can come"
    text = f"stands at {place}, and waits for an authority past {ahead[0].id}"
    if route := next((each for each in history.routes.values() if each.start == ahead[0].id and each.waits_for), None):
        return f"{text}. Route {route.id} is held up: {reasons(route)}"
    if journal.train.entry.to is not None and Path(journal.train.way).distance_m(place) is None:
        return f"{text}. It has been routed off its planned way, so no route is set for it"
    if journal.refused:
        return f"{text}. {journal.refused}"
    onward = Path(journal.train.way).cut(now.odometer_m, float("inf"))
    others = [(other.train.id, other.place(now_us)) for other in present if other is not journal]
    found = [(m, name) for name, at in others if at and (m := onward.distance_m(at, either_way=True)) is not None]
    if found:
        return f"{text}. Train {min(found)[1]} is ahead of it"
    if ahead[0].kind is SignalKind.MARKER and not journal.train.entry.etcs:
        return f"{text}. It has no ETCS to get one by"
    if journal.was_tripped:
        return f"{text}. It has had none since it was tripped"
    if ahead[0].kind is not SignalKind.BLOCK and (lost := history.still_withdrawn(ahead[0].id)):
        return f"{text}. {lost[0].upper()}{lost[1:]}"
    has_routes = any(movement.routes for movement in journal.train.movements)
    destination_m = journal.train.destination_m
    routed = onward if destination_m is None else onward.cut(0.0, destination_m - now.odometer_m)
    return ". ".join((text, *islice(_of_the_line(plant, history, ahead[0], routed if has_routes else Path(())), 1)))


def _kept_out(history: History, journal: Journal, present: Collection[Journal], now_us: int) -> str:
    train = journal.train
    if occupied := _occupied(history, train.entrance.sections):
        return f"section {occupied[0]} shows occupied"
    for other in present:
        assert other.state is not None
        onward = Path(other.train.way).cut(other.state.motion.at(now_us).odometer_m, float("inf"))
        if other.train.entry.to is not None and onward.distance_m(Path(train.body).end.turned()) is not None:
            return f"train {other.train.id} is bound the other way over its track"
    if train.entrance.direction is Direction.IN and train.entrance.line in history.locked_out:
        return f'line {train.entrance.line} is locked "out"'
    return "its track did not become clear and signalled"


def _of_the_line(plant: Plant, history: History, signal: Signal, onward: Path) -> Iterator[str]:
    if signal.kind is SignalKind.BLOCK:
        found = survey.next_signal(plant, signal)
        block = survey.sections(plant, found[1] if found else Path(plant.walk(signal.place)))
        yield from (f"Section {name} shows occupied" for name in _occupied(history, (s.section.id for s in block)))
    for span in survey.sections(plant, onward):
        line = span.section.line
        leaves = line and heading_on(plant, plant.lines[line], onward.place(span.to_m)) is Direction.OUT
        if leaves and line not in history.locked_out and signal.kind is not SignalKind.BLOCK:
            sections = (section.id for section in plant.sections.values() if section.line == line)
            why = "".join(f": section {name} shows occupied" for name in _occupied(history, sections)[:1])
            yield f'Line {line} is not locked "out"{why}'


def _occupied(history: History, sections: Iterable[str]) -> list[str]:
    return [section for section in sections if section in history.occupied]
