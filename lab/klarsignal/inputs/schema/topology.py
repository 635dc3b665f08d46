"""Joins the tracks of a plant file by what their ends are called."""

from klarsignal.inputs.schema.places import Places, chainage, kilometre_m, shown_m
from klarsignal.inputs.schema.plant_file import PlantFile, PointsEntry, TrackEntry
from klarsignal.inputs.schema.problem_list import ProblemList, known
from klarsignal.inputs.yaml import suggest
from klarsignal.messages.track import Lie, Place
from klarsignal.railway.plant.objects import AtPoints, BufferStop, End, Join, OpenEnd, Points, Steps, Track
from klarsignal.railway.plant.path import TOLERANCE_M

_LEGS = {"tip": None, "normal": Lie.NORMAL, "reverse": Lie.REVERSE}


def read_topology(file: PlantFile, problems: ProblemList) -> tuple[dict[str, Track], dict[str, Points]]:
    """Both are empty if the tracks do not join up. Raises `InputError` if places on them cannot even be read."""
    ends: dict[Place, End] = {}
    meeting: dict[tuple[str, str], list[Place]] = {}
    edges: set[str] = set()
    for name, entry in file.tracks.items():
        for text, place in ((entry.from_, Place(name, 0.0, True)), (entry.to, Place(name, entry.length_m, False))):
            first, _, edge = text.strip().partition(" ")
            node, _, leg = text.strip().rpartition(" ")
            if first.lower() in ("open", "buffer"):
                edge = edge.strip() or f"{name} {'start' if place.up else 'end'}"
                if edge in edges or edge in file.signals or edge in file.lines:
                    problems.add(_key(place), f'the name "{edge}" is already taken. Give this track end another.')
                edges.add(edge)
                ends[place] = OpenEnd(edge) if first.lower() == "open" else BufferStop(edge)
            elif node and leg.lower() in _LEGS:
                meeting.setdefault((node.strip(), leg.lower()), []).append(place)
                ends[place] = AtPoints(node.strip(), _LEGS[leg.lower()])
            else:
                meeting.setdefault((text.strip(), ""), []).append(place)
    _join(meeting, ends, problems)
    points = _points(file, meeting, problems)
    profiles: dict[str, tuple[Steps, Steps]] = {}
    has_kilometres = []
    for name, entry in file.tracks.items():
        with problems.at("tracks", name, "km"):
            has_kilometres.append(chainage(entry))
        with problems.at("tracks", name):
            speeds, gradients = _by_metres(name, entry, entry.speed), _by_metres(name, entry, entry.gradient)
            profiles[name] = (_steps(speeds, entry.length_m, "speed"), _steps(gradients, entry.length_m, "gradient"))
    if not file.tracks:
        problems.add(("tracks",), "the plant has no track. Give it at least one.")
    if not file.tracks or len(has_kilometres) < len(file.tracks):
        problems.raise_any()
    if problems:
        return {}, {}
    tracks = {
        name: Track(
            name,
            e.length_m,
            ends[Place(name, 0.0, True)],
            ends[Place(name, e.length_m, False)],
            *profiles[name],
            tuple(chainage(e)),
            e.km_runs == "rising",
        )
        for name, e in file.tracks.items()
    }
    return tracks, points


def _key(end: Place) -> tuple[str, ...]:
    return ("tracks", end.track, "from" if end.up else "to")


def _join(meeting: dict[tuple[str, str], list[Place]], ends: dict[Place, End], problems: ProblemList) -> None:
    loose = [name for (name, leg), places in meeting.items() if not leg and len(places) == 1]
    for (name, leg), places in meeting.items():
        if leg and len(places) > 1:
            problems.add(
                _key(places[1]), f'track "{places[0].track}" already ends at "{name} {leg}". A leg has one track.'
            )
        elif not leg and len(places) == 2:
            ends[places[0]], ends[places[1]] = Join(places[1]), Join(places[0])
        elif not leg and len(places) > 2:
            problems.add(_key(places[2]), f'more than two track ends meet at "{name}". Join three with points.')
        elif not leg:
            remedy = suggest(name, [other for other in loose if other != name])
            remedy = remedy or ' Write "open" or "buffer" before it, or "tip", "normal" or "reverse" after it.'
            problems.add(_key(places[0]), f'a loose track end: no other track ends at "{name}".{remedy}')


def _points(file: PlantFile, meeting: dict[tuple[str, str], list[Place]], problems: ProblemList) -> dict[str, Points]:
    points = {}
    names = list(dict.fromkeys(name for name, leg in meeting if leg))
    for name in names:
        legs = {leg: meeting[name, leg][0] for leg in _LEGS if (name, leg) in meeting}
        if missing := [f'"{name} {leg}"' for leg in _LEGS if leg not in legs]:
            text = f"points {name} lack a track: none ends at {' or '.join(missing)}. Points join three track ends."
            problems.add(_key(next(iter(legs.values()))), text)
            continue
        entry = file.points.get(name, PointsEntry())
        throw_s = file.equipment.throw_s if entry.throw_s is None else entry.throw_s
        points[name] = Points(name, legs["tip"], legs["normal"], legs["reverse"], throw_s, entry.lie)
    for name in file.points.keys() - set(names):
        with problems.at("points", name):
            known(name, names, "set of points")
    return points


def _by_metres(name: str, track: TrackEntry, given: float | dict[float | str, float]) -> float | dict[float, float]:
    """By kilometre, a value holds from there towards higher kilometres. The first may begin before the track does."""
    if not isinstance(given, dict):
        return given
    by_metres = {at: value for at, value in given.items() if not isinstance(at, str)}
    if len(by_metres) == len(given):
        return by_metres
    if by_metres:
        raise ValueError("a profile has both metres and kilometres. Use one of them.")
    posts, sign = chainage(track), 1 if track.km_runs == "rising" else -1
    if not posts:
        raise ValueError(f'track "{name}" has no line kilometres. Give it "km", or write the profile in metres.')
    changes = sorted((kilometre_m(str(at)), str(at), value) for at, value in given.items())
    lowest_m = posts[0][1] if sign > 0 else posts[-1][1] - (track.length_m - posts[-1][0])
    begun = [value for line_m, _, value in changes if line_m <= lowest_m + TOLERANCE_M]
    if not begun:
        raise ValueError("a profile must begin at the track's lowest kilometre, or before it.")
    places = Places({name: track})
    inner = [(places.position(f"{name}@{at}", "a change")[1], value) for _, at, value in changes[len(begun) :]]
    if sign > 0:
        return {0.0: begun[-1], **dict(inner)}
    return dict(zip((*(at_m for at_m, _ in inner), 0.0), (begun[-1], *(value for _, value in inner)), strict=True))


def _steps(given: float | dict[float, float], length_m: float, what: str) -> Steps:
    steps = tuple(sorted(given.items())) if isinstance(given, dict) else ((0.0, given),)
    if not steps or steps[0][0] != 0:
        raise ValueError(f"the {what} profile must begin at 0 m.")
    if steps[-1][0] >= length_m:
        raise ValueError(f"the {what} changes at {shown_m(steps[-1][0])}, but the track is {shown_m(length_m)} long.")
    return steps
