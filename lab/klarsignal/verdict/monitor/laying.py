"""An MA laid on the track, from its balise group and over the points as they really lie."""

from typing import Final, NamedTuple

from klarsignal.etcs import Message
from klarsignal.messages.track import Place
from klarsignal.railway.plant.path import Path
from klarsignal.verdict.monitor.packets import Permission, for_direction, permission_of, shift_m
from klarsignal.verdict.monitor.truth import LaidAuthority, Truth, Vehicle

_SHORT_OF_MA_M: Final = 1000.0


class Reference(NamedTuple):
    """Where a message's distances start."""

    place: Place
    nominal: bool
    origin_m: float | None
    """The train's true odometer there. `None` if the train is not on its way from it."""


def reference_of(truth: Truth, train: Vehicle, message: Message, now_us: int, nominal: bool) -> Reference | None:
    """For a train that runs in, or against, the nominal direction of the group. `None` if there is no such group."""
    group = truth.plant.balise_by_nid.get(message["NID_LRBG"])
    if group is None:
        return None
    place = group.place
    if by_m := shift_m(message):
        moved = truth.plant.path(place if by_m > 0 else place.turned(), abs(by_m), truth.lie_of).end
        place = moved if by_m > 0 else moved.turned()
    place = place if nominal else place.turned()
    return Reference(place, nominal, _origin_m(truth, train, place, now_us))


def lay_message(truth: Truth, train: Vehicle, message: Message, now_us: int) -> LaidAuthority | None:
    """`None` if it has no MA, or refers to no group of the plant. A repeat is the same object while no points move."""
    key = (message.packets, message["NID_LRBG"], message.get("D_REF"), message.get("Q_SCALE"), truth.throws)
    if key != train.last_laid[0] or train.last_laid[1] is None or train.last_laid[1].origin_m is None:
        train.last_laid = (key, _lay(truth, train, message, now_us))
    return train.last_laid[1]


def _lay(truth: Truth, train: Vehicle, message: Message, now_us: int) -> LaidAuthority | None:
    ma = message.packet(15)
    if ma is None:
        return None
    ways = (True, False) if ma["Q_DIR"] > 1 else (ma["Q_DIR"] == 1,)
    references = [each for nominal in ways if (each := reference_of(truth, train, message, now_us, nominal))]
    if not references:
        return None
    place, nominal, origin_m = next((each for each in references if each.origin_m is not None), references[0])
    permission = permission_of(for_direction(message.packets, nominal), message["NID_LRBG"])
    return permission and LaidAuthority(permission, _way(truth, train, place, permission.end_m, now_us), origin_m)


def lay_at_front(truth: Truth, train: Vehicle, permission: Permission, now_us: int) -> LaidAuthority:
    """A level 1 MA, as its group is read."""
    path = truth.plant.path(train.front(now_us), permission.end_m, truth.lie_of)
    return LaidAuthority(permission, path, train.odometer_m(now_us))


def _origin_m(truth: Truth, train: Vehicle, start: Place, now_us: int) -> float | None:
    """An MA starts from where the unit believes that it is, which may lie ahead of the true front."""
    front = train.front(now_us)
    front_m = train.state.path_from_m + min(train.front_m(now_us), train.path.length_m)
    behind_m = _as_it_went(truth, train, start).distance_m(front)
    if behind_m is not None:
        return front_m - behind_m
    ahead_m = _ahead_m(truth, front, start)
    return None if ahead_m is None else front_m + ahead_m


def _ahead_m(truth: Truth, front: Place, start: Place) -> float | None:
    return truth.plant.path(front, _SHORT_OF_MA_M, truth.lie_of).distance_m(start)


def _as_it_went(truth: Truth, train: Vehicle, start: Place) -> Path:
    return Path(truth.plant.walk(start, lambda points: train.went.get(points) or truth.lies[points]))


def _way(truth: Truth, train: Vehicle, start: Place, length_m: float, now_us: int) -> Path:
    """Points that the train has passed may have moved since, so those are taken the way that it went."""
    plant, front, as_it_went = truth.plant, train.front(now_us), _as_it_went(truth, train, start)
    front_m = as_it_went.distance_m(front)
    if front_m is None or (length_m < front_m and _ahead_m(truth, front, start) is not None):  # As on a ring.
        return plant.path(start, length_m, truth.lie_of)
    if length_m < front_m:  # It ends behind the front, as one does that is cut back to the last report.
        return as_it_went.cut(0.0, length_m)
    return as_it_went.cut(0.0, front_m) + plant.path(front, length_m - front_m, truth.lie_of).stretches
