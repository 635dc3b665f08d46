"""What a train can do. Traction and brakes are step functions of speed. The defaults are an assumed express."""

from typing import Annotated

from msgspec import Meta, field

from klarsignal.messages.units import KMH, Acceleration, Seconds, Settings, Speed, bounded


class Stock(Settings, frozen=True):
    length_m: Annotated[float, bounded("length", 1, 4095)] = 160.0
    max_speed_mps: Annotated[float, bounded("speed", 5 * KMH, 600 * KMH)] = 250 * KMH
    traction: Annotated[
        dict[Speed, Acceleration], Meta(description="Acceleration on the level, from each speed up.")
    ] = field(default_factory=lambda: {0.0: 0.8, 80 * KMH: 0.55, 140 * KMH: 0.35})
    service_brake_mps2: Acceleration = 1.0
    emergency_brake_mps2: Acceleration = 1.2
    service_build_up_s: Annotated[Seconds, Meta(description="From a brake order until the service brake acts.")] = 2.0
    emergency_build_up_s: Annotated[Seconds, Meta(description="The same for the emergency brake.")] = 1.5
    safe_braking: Annotated[
        float, bounded("share", 0.1, 1, "The share of the emergency brake that the on-board unit counts on.")
    ] = 0.85

    def __post_init__(self) -> None:
        if min(self.traction, default=1.0) != 0:
            raise ValueError("traction must begin at 0 km/h, as in {0 km/h: 0.8 m/s2}.")
