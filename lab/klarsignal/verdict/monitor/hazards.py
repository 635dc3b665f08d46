"""What fails a run."""

from enum import StrEnum

from msgspec import Struct

from klarsignal.messages.units import seconds


class Rule(StrEnum):
    COLLISION = "collision"
    SHARED_TRACK = "shared track"
    POINTS_MOVED = "points moved"
    POINTS_RUN_THROUGH = "points run through"
    DERAILED = "derailed"
    OPEN_CROSSING = "open level crossing"
    DOUBLE_LOCK = "double lock"
    OVERRUN = "overrun"
    AGAINST_BLOCK = "against the block"
    BLOCKED_TRACK = "blocked track"
    OPEN_FLANK = "open flank"
    PROTECTION_DISTANCE = "protection distance"
    FALSE_ASPECT = "false aspect"
    FALSE_AUTHORITY = "false authority"
    FALSE_DESCRIPTION = "false track description"
    FALSE_THROUGH_SIGNAL = "false through-signalling"
    ROUTE_FREED = "route freed"
    OVERSPEED = "overspeed"
    END_PASSED = "end of authority passed"
    SIGNAL_PASSED = "signal passed at stop"
    DANGER_POINT = "danger point passed"
    MISSED_REACTION = "missed reaction"


class Hazard(Struct, frozen=True):
    rule: Rule
    time_s: float
    objects: tuple[str, ...]
    text: str
    wrong_side: str | None = None
    """The wrong-side failure that it comes of, in words. The results find that, not the monitor."""

    @property
    def with_cause(self) -> str:
        return f"{self.text}. It is caused by a wrong-side failure: {self.wrong_side}" if self.wrong_side else self.text


class Hazards:
    """Each is kept once, as it was first found."""

    def __init__(self) -> None:
        self._found: dict[tuple[Rule, tuple[str, ...]], Hazard] = {}

    def add(self, rule: Rule, now_us: int, objects: tuple[str, ...], text: str) -> None:
        self._found.setdefault((rule, tuple(sorted(objects))), Hazard(rule, seconds(now_us), objects, text))

    def all(self) -> list[Hazard]:
        return list(self._found.values())
