"""The station at each line's far end, which goes on working while the line block restarts."""

from klarsignal.messages.control import Start
from klarsignal.messages.field import Direction, LineState, NeighbourRequest, StandingDirection
from klarsignal.runtime.event import Event
from klarsignal.service import Context
from klarsignal.service.sets import include


class FarEnds:
    """Tells a line block that has restarted which way its line stands, and whether the neighbour asks for it."""

    FOLLOWS = frozenset((LineState, NeighbourRequest, Start))

    def __init__(self) -> None:
        self._directions: dict[str, Direction] = {}
        self._asking: set[str] = set()

    def observe(self, ctx: Context, event: Event) -> None:
        block = event.receiver
        match event.body:
            case LineState(_, direction):
                self._directions[event.sender] = direction
            case NeighbourRequest(wanted):
                include(self._asking, block, wanted)
            case Start() if block in self._directions:
                ctx.send(block, StandingDirection(self._directions[block], block in self._asking))
