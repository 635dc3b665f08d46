"""What the signalling did during a run, as far as it can explain what befell a train."""

from collections import defaultdict
from typing import NamedTuple

from klarsignal.messages.routes import RouteKind, RoutePhase, RouteState
from klarsignal.messages.units import SECOND

MOST_REASONS = 3


class Withdrawal(NamedTuple):
    at_us: int
    text: str


class History:
    def __init__(self) -> None:
        self.routes: dict[str, RouteState] = {}
        self.occupied: set[str] = set()
        """The sections whose track circuits now show so."""
        self.locked_out: set[str] = set()
        self._states: defaultdict[str, list[tuple[int, RouteState]]] = defaultdict(list)
        self._withdrawals: defaultdict[str | None, list[Withdrawal]] = defaultdict(list)
        """By the signal that lost its proceed. Those under `None` took every signal's."""

    def follow(self, now_us: int, state: RouteState) -> None:
        before, self.routes[state.id] = self.routes.get(state.id), state
        self._states[state.start].append((now_us, state))
        if before and before.phase is RoutePhase.PROCEED and state.phase is RoutePhase.LOCKED:
            self.withdraw(now_us, f"route {state.id} lost its proceed", state.start, f": {reasons(state)}")
        elif before and before.phase is RoutePhase.PROCEED and state.phase in (RoutePhase.RELEASING, RoutePhase.FREE):
            self.withdraw(now_us, f"route {state.id} was taken back", state.start)

    def withdraw(self, now_us: int, what: str, signal: str | None = None, why: str = "") -> None:
        self._withdrawals[signal].append(Withdrawal(now_us, f"{what} at {now_us / SECOND:.1f} s{why}"))

    def withdrawal(self, signal: str | None, from_us: int, to_us: int) -> str | None:
        """The last thing between these times that took a proceed from the signal."""
        found = (*self._withdrawals[None], *self._withdrawals[signal])
        last = max((each for each in found if from_us <= each.at_us <= to_us), default=None)
        return last.text if last else None

    def still_withdrawn(self, signal: str) -> str | None:
        """What last took a proceed from the signal, if it has had none since."""
        proceeds_us = [at_us for at_us, state in self._states[signal] if state.phase is RoutePhase.PROCEED]
        last = max(self._withdrawals[signal], default=None)
        return last.text if last and last.at_us >= proceeds_us[-1] else None

    def hindrance(self, signal: str, at_us: int) -> str | None:
        """Why a route that had been set from the signal gave no proceed in full supervision just then."""
        for state in {each.id: each for time_us, each in self._states[signal] if time_us <= at_us}.values():
            if state.waits_for:
                return f"route {state.id} was held up: {reasons(state)}"
            if state.phase is RoutePhase.PROCEED and state.kind is not RouteKind.TRAIN:
                return f"route {state.id} was locked as a {state.kind} route, which is never through-signalled"
        return None


def reasons(state: RouteState) -> str:
    return "; ".join(map(str, state.waits_for[:MOST_REASONS]))
