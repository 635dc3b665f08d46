"""Checks what a plant file says under `routes` against the routes that its topology gives."""

from klarsignal.inputs.schema.problem_list import ProblemList, known
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.route_exceptions import RouteException
from klarsignal.railway.routes.derive import derive_routes, named_ways
from klarsignal.railway.routes.model import RouteError


def check_route_exceptions(plant: Plant, problems: ProblemList) -> None:
    """Raises `InputError` for names that the plant does not have."""
    names = [name for name, _, _, _ in named_ways(plant)]
    for name, given in plant.route_exceptions.items():
        with problems.at("routes", name):
            known(name, names, "route")
            _check_names(plant, given)
    problems.raise_any()
    try:
        derive_routes(plant)
    except RouteError as error:
        problems.add(("routes", *error.key), str(error))


def _check_names(plant: Plant, given: RouteException) -> None:
    sections = [*(given.approach or ()), *([given.end_point_clear] if given.end_point_clear else [])]
    own = [name for name, signal in plant.signals.items() if signal.kind != "block"]
    for guards in (*given.flank.values(), *([given.front] if given.front else [])):
        sections += guards.sections
        for name in guards.points:
            known(name, plant.movables, "set of points or derailer")
        for name in guards.signals:
            known(name, (*own, *plant.dwarfs), "interlocking's signal or dwarf")
    for name in sections:
        known(name, plant.sections, "section")
