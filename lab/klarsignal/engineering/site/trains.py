"""Scenarios for a designed site: a train for each way in, and one for each way out."""

from collections import deque
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Final, NamedTuple

from klarsignal.engineering.check.checked_plant import CheckedPlant, is_marker
from klarsignal.engineering.check.ways import CheckedWay, first, last, ways_to, within
from klarsignal.engineering.site.draft import Draft, place_on
from klarsignal.engineering.site.way_in import TRAIN_M
from klarsignal.inputs.yaml.editing import Value, flow
from klarsignal.messages.field import AtcKind
from klarsignal.messages.track import Place
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.objects import Line, Role, Signal, Site, System
from klarsignal.scenario.compile.lineside import warning_m

_APART_MIN: Final = 20
"""So that each train has the plant to itself."""
_BEFORE_M: Final = 50.0
Train = dict[str, Value]


class StartOut(NamedTuple):
    place: Place
    signal: Signal
    """The marker board that it stands before."""
    via: tuple[str, ...]


def starts_out(checked: CheckedPlant, line: Line) -> Iterator[StartOut]:
    """As far from the exit as there is a marker board with room for a train, and routes from there."""
    ends = {(route.start, route.end) for route in checked.routes.values() if route.start in checked.plant.signals}
    exits = [checked.plant.signals[start] for start, end in sorted(ends) if end == line.id]
    if line.system is System.S and not exits:  # 0629 11.2: routes end at a marker board, back to back with the first.
        near = ways_to(checked.plant, line.edge.turned(), checked.just_m, onward_m=checked.just_m)[0]
        exits = [each.thing for each in near.all(Signal)]
    for signal in exits:
        for to in checked.ways_out(signal, line):
            way = to.way
            signals = [*way.signals_before(), to.signal]
            for index, each in enumerate(signals):
                names = [other.name for other in signals[index:]]
                has_room = each.m - _BEFORE_M - TRAIN_M >= way.start_m
                if has_room and is_marker(each.thing) and ends.issuperset(pairwise(names)):
                    place = place_on(way, each.m - _BEFORE_M)
                    if not checked.line_at(place):
                        yield StartOut(place, each.thing, tuple(names[1:]))
                        break


def trains_in(draft: Draft, checked: CheckedPlant, name: str, line: Line) -> Iterator[Train]:
    """The neighbour's points stay as they lie, so a way over their other leg has no train."""
    plant, goal = checked.plant, _destination(checked, name)
    for to in checked.ways_in(name, line):
        way = to.way
        before = way.path.cut(0.0, -way.start_m)
        if any(plant.points[points].lie is not lie for _, points, lie in survey.points(plant, before)):
            continue
        if re := first(to.groups(Role.RE)):
            yield {"at": draft.at(place_on(way, _start_m(way, re.m, line))), "to": goal}
        else:
            at = draft.at(place_on(way, max(way.start_m + TRAIN_M, -400.0)))
            yield {"at": at, "level": "2", "shunting": "true", "to": name, "then": {"to": goal}}


def _start_m(way: CheckedWay, re_m: float, line: Line) -> float:
    """Before a group that tells the train's protection how fast it may go."""
    told = last(within(way.signals_before(), way.start_m + TRAIN_M + 20, re_m))
    lead_m = min([re_m, *([told.m] if told else []), *(each.m for each in way.atc(AtcKind.HT))])
    if line.system is System.E1 and (told := told or first(way.signals_before())):
        lead_m = min(lead_m, told.m) + 300
    return _clear_of_crossings(way, max(way.start_m + TRAIN_M - 5, lead_m - 400), re_m)


def _clear_of_crossings(way: CheckedWay, wanted_m: float, re_m: float) -> float:
    """A level crossing on the line must have time to close. The train starts further back, or else beyond it."""
    sites = [
        each for facing in (True, False) for each in way.all(Site, facing) if each.name in way.plant.line_crossings
    ]
    barred = [(each.m - warning_m(way.plant, each.thing) - 10, each.m + TRAIN_M) for each in sites]
    choices = [wanted_m, *(round(m) for each in barred for m in (each[0] - 1, each[1] + 1))]
    fitting = [m for m in choices if way.start_m + TRAIN_M - 5 <= m < re_m]
    free = [m for m in fitting if not any(low_m < m < high_m for low_m, high_m in barred)]
    return min(free, key=lambda m: (m > wanted_m, abs(m - wanted_m)), default=wanted_m)


def _destination(checked: CheckedPlant, marker: str) -> str:
    """Out of the plant if routes lead there, and straight on if that does."""
    plant, queue, seen, stops = checked.plant, deque([marker]), {marker}, [marker]
    straight = [each.track for each in plant.walk(plant.signals[marker].place)]
    while queue:
        start = queue.popleft()
        routes = [route for route in checked.routes.values() if route.start == start and route.end not in seen]
        for route in sorted(routes, key=lambda route: route.stretches[-1].track in straight):
            seen.add(route.end)
            if route.end in plant.signals:
                queue.appendleft(route.end)
            elif route.end not in checked.buffer_stops and route.end not in plant.dwarfs | plant.boards:
                return route.end
            stops.append(route.end)
    return stops[-1]


def trains_out(draft: Draft, checked: CheckedPlant, line: Line) -> Iterator[Train]:
    for place, signal, via in dict.fromkeys(starts_out(checked, line)):
        if checked.outbound:
            yield {"at": draft.at(place), "to": line.id} | ({"via": via} if via else {})
        elif edge := getattr(checked.plant.end_ahead([*checked.plant.walk(line.edge.turned())][-1]), "name", None):
            *before, last_board = via or (signal.id,)
            onward: Value = {"shunting": "true", "to": edge}
            yield {"at": draft.at(place), "to": last_board, "then": onward} | ({"via": before} if before else {})


def scenarios(draft: Draft, lines: Mapping[str, Line]) -> dict[str, str]:
    """By file name."""
    coming: list[Train] = []
    going: list[Train] = []
    for name, line in lines.items():
        checked = CheckedPlant(draft.source, [line.id])
        coming += trains_in(draft, checked, name, line)
        going += trains_out(draft, checked, line)
    ways = (("in", coming, 8421), ("out", going, 8422))
    return {f"{way}.yaml": scenario_text(way, trains, number) for way, trains, number in ways if trains}


def scenario_text(way: str, trains: list[Train], number: int) -> str:
    lines = ["format: 1", f"description: A train for each way {way}.", "plant: plant.yaml"]
    lines += [f"limits: {{time: {_APART_MIN * (len(trains) + 2)} min}}"] * (len(trains) > 10) + ["", "trains:"]
    for index, train in enumerate(trains):
        starts = {"starts": f"{_APART_MIN * index} min"} if index else {}
        lines.append(f"  {number + 2 * index}: {flow({**train, **starts})}")
    return "\n".join(lines) + "\n"
