"""Who may still hold an authority over each route, or be unable to stop short of it (0632-9.3.1e).

Sending a shorter MA proves nothing: it may be lost. So a claim outlives the MA that made it, and the interlocking
keeps a route that is released by hand locked until no claim is left.

| A claim that is | Becomes | When |
| --- | --- | --- |
| given | withdrawn | The route is taken out of the MA |
| withdrawn | braking | The train acknowledges that, or reports that it has no MA |
| withdrawn | nothing | For T_NVCONTACT and a braking, nothing was sent that would leave the old MA in force |
| braking | nothing | The train reports a stand, or has had the time to stop |
| any | nothing | The train has passed the route or agreed to give it up, or the route is free |
"""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import NamedTuple

from klarsignal.messages.addresses import INTERLOCKING
from klarsignal.messages.routes import RevokeReply, RouteHeld
from klarsignal.messages.units import micros
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.signalling.silence import BUILD_UP_S, longest_braking_s, silence_s, weakest_braking_mps2
from klarsignal.service import Context, Timer

Holder = str | tuple[str, str]
"""A train's name, or what stands for trains that the RBC does not know."""


class ClaimLapses(Timer, frozen=True):
    holder: Holder


class ClaimPhase(Enum):
    GIVEN = auto()
    WITHDRAWN = auto()
    BRAKING = auto()


class Claim(NamedTuple):
    phase: ClaimPhase
    since_us: int
    contact_us: int
    """When the holder was last sent something that restarts T_NVCONTACT and leaves this route in its MA."""


class Claims:
    def __init__(self, plant: Plant) -> None:
        self.braking_mps2, self._braking_us = weakest_braking_mps2(plant), micros(longest_braking_s(plant))
        self._silence_us = None if (lasts_s := silence_s(plant)) is None else micros(lasts_s)
        self._of: dict[Holder, dict[str, Claim]] = {}
        self._holders: dict[str, dict[Holder, None]] = {}
        self._asked: set[str] = set()

    def stopping_m(self, speed_mps: float) -> float:
        return speed_mps * BUILD_UP_S + speed_mps * speed_mps / (2 * self.braking_mps2)

    def is_held(self, route: str) -> bool:
        return route in self._holders

    def routes_of(self, holder: Holder) -> list[str]:
        return list(self._of.get(holder, ()))

    def give(self, ctx: Context, holder: Holder, routes: Iterable[str]) -> None:
        """These, and no others, are now in its MA."""
        given = dict.fromkeys(routes)
        for route, claim in list(self._of.get(holder, {}).items()):
            if claim.phase is ClaimPhase.GIVEN and route not in given:
                self._set(ctx, holder, route, ClaimPhase.WITHDRAWN)
        for route in given:
            self._set(ctx, holder, route, ClaimPhase.GIVEN)
        self.lapse(ctx, holder)

    def suspect(self, ctx: Context, holder: Holder, routes: Iterable[str]) -> None:
        """It may have these from someone else."""
        for route in routes:
            if route not in self._of.get(holder, ()):
                self._set(ctx, holder, route, ClaimPhase.WITHDRAWN)
        self.lapse(ctx, holder)

    def contact(self, ctx: Context, holder: Holder, replaces_ma: bool = False) -> None:
        """It is being sent a message."""
        claims = self._of.get(holder, {})
        for route, claim in claims.items():
            if claim.phase is ClaimPhase.GIVEN or not replaces_ma:
                claims[route] = claim._replace(contact_us=ctx.now_us)

    def confirm(self, ctx: Context, holder: Holder, until_us: int, is_out_of_reach: Callable[[str], bool]) -> None:
        """It no longer holds what had been withdrawn by then."""
        for route, claim in list(self._of.get(holder, {}).items()):
            if claim.phase is ClaimPhase.WITHDRAWN and claim.since_us <= until_us:
                self._set(ctx, holder, route, None if is_out_of_reach(route) else ClaimPhase.BRAKING)
        self.lapse(ctx, holder)

    def stands(self, ctx: Context, holder: Holder) -> None:
        self.clear(ctx, holder, [r for r, c in self._of.get(holder, {}).items() if c.phase is ClaimPhase.BRAKING])

    def clear(self, ctx: Context, holder: Holder, routes: Iterable[str]) -> None:
        for route in routes:
            self._set(ctx, holder, route, None)

    def free(self, route: str) -> None:
        self._asked.discard(route)
        for holder in self._holders.pop(route, ()):
            del self._of[holder][route]

    def agree_when_clear(self, ctx: Context, route: str) -> None:
        """Answers the interlocking's request for a route, now or as its last claim ends."""
        if self.is_held(route):
            self._asked.add(route)
        else:
            ctx.send(INTERLOCKING, RevokeReply(route, True))

    def repeat(self, ctx: Context) -> None:
        for route in self._holders:
            ctx.send(INTERLOCKING, RouteHeld(route, True))

    def lapse(self, ctx: Context, holder: Holder) -> None:
        """Ends the claims whose time is up, and waits for the next."""
        ends_us = {route: self._ends_us(holder, claim) for route, claim in self._of.get(holder, {}).items()}
        self.clear(ctx, holder, [route for route, at_us in ends_us.items() if at_us and at_us <= ctx.now_us])
        if later_us := [at_us for at_us in ends_us.values() if at_us and at_us > ctx.now_us]:
            ctx.set_timer(ClaimLapses(holder), min(later_us))

    def _ends_us(self, holder: Holder, claim: Claim) -> int | None:
        if claim.phase is ClaimPhase.BRAKING:
            return claim.since_us + self._braking_us
        if claim.phase is ClaimPhase.GIVEN or self._silence_us is None:
            return None
        return claim.contact_us + self._silence_us

    def _set(self, ctx: Context, holder: Holder, route: str, phase: ClaimPhase | None) -> None:
        claims, was_held = self._of.setdefault(holder, {}), self.is_held(route)
        if phase is not None:
            claims[route] = Claim(phase, ctx.now_us, claims[route].contact_us if route in claims else ctx.now_us)
            self._holders.setdefault(route, {})[holder] = None
        elif claims.pop(route, None):
            del self._holders[route][holder]
            if not self._holders[route]:
                del self._holders[route]
        if self.is_held(route) != was_held:
            ctx.send(INTERLOCKING, RouteHeld(route, not was_held))
            if route in self._asked:
                self._asked.remove(route)
                self.agree_when_clear(ctx, route)
