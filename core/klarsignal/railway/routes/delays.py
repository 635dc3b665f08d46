"""How long a route or a part stays locked (0632 9.2.4, 9.3), each with its working."""

from typing import Final

from klarsignal.messages.routes import RouteKind
from klarsignal.railway.routes.model import Delay

SHUNTING_DELAY: Final = Delay(30.0, "9.3.2: 30 s")
"""For a shunting route (0632-9.3.2)."""
END_POINT_DELAY_S: Final = 10.0
"""From a reported standstill to the end-point release (0632-9.2.6a)."""
EXIT_BLOCK_DELAY_S: Final = 20.0
"""How long a line stays locked behind an exit block signal that a train is approaching (0632-10.3a)."""


def timed_release_delay(kind: RouteKind, to_end_m: float) -> Delay:
    """From a part's start to the route's end at 25 km/h, or 20 km/h when shunting (0632-9.2.4a)."""
    speed_kmh = 20 if kind is RouteKind.SHUNTING else 25
    seconds = to_end_m * 3.6 / speed_kmh
    return Delay(seconds, f"9.2.4: {to_end_m:.0f} x 3.6 / {speed_kmh} = {seconds:.1f} s")


def manual_release_delay(distance_m: float, mean_speed_kmh: float = 70) -> Delay:
    """For a train route (0632-9.3.1a), at its expected mean speed (0632-9.3.1c)."""
    seconds = max(60.0, 20 + distance_m * 3.6 / mean_speed_kmh)
    return Delay(seconds, f"9.3.1: max(60, 20 + {distance_m:.0f} x 3.6 / {mean_speed_kmh:g}) = {seconds:.1f} s")


def boundary_release_delay(distance_m: float, mean_speed_kmh: float = 70, emergency_braking_s: float = 60) -> Delay:
    """For a train route that is locked in level 2 and signalled in system H or M (0632-9.3.1b, 0632-9.3.1c)."""
    seconds = max(180.0, 30 + distance_m * 3.6 / mean_speed_kmh + emergency_braking_s)
    formula = f"max(180, 30 + {distance_m:.0f} x 3.6 / {mean_speed_kmh:g} + {emergency_braking_s:g})"
    return Delay(seconds, f"9.3.1: {formula} = {seconds:.1f} s")


def silent_train_delay(t_nvcontact_s: float, emergency_braking_s: float) -> Delay:
    """Our assumption, where a negotiation gets no answer: until a train that has lost its radio stands."""
    seconds = t_nvcontact_s + emergency_braking_s
    return Delay(seconds, f"assumed: T_NVCONTACT {t_nvcontact_s:g} + braking {emergency_braking_s:g} = {seconds:.1f} s")


def longest(*delays: Delay) -> Delay:
    return max(delays, key=lambda delay: delay.seconds)
