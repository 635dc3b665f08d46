"""What a train can do. Traction and brakes are step functions of speed. All figures are assumed."""

from typing import Annotated, Final, Literal

from msgspec import Meta, Struct, field

from klarsignal.messages.units import KMH, Acceleration, Seconds, Settings, Speed, bounded
from klarsignal.railway.motion import conversion
from klarsignal.railway.motion.conversion import BrakePosition, BySpeed


class BrakeModel(Struct, frozen=True):
    service: BySpeed
    emergency: BySpeed
    service_build_up_s: float
    emergency_build_up_s: float
    safe_share: float
    """Of the emergency deceleration, what the on-board unit counts on."""
    safe_time: float = 1.0
    """By how much the unit lengthens the emergency build-up time."""
    to_speed_time: float = 1.0
    """By how much it lengthens both build-up times towards a target above 0 km/h."""
    rotating_mass: float | None = None
    """As a share of the train's mass, where the train data give it."""


class Stock(Settings, frozen=True):
    """The defaults are the express."""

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
    brake_percentage: Annotated[
        Annotated[int, Meta(ge=30, le=250)] | None,
        Meta(description="If given, the conversion model of SUBSET-026 A.3.7-9 replaces the five values above."),
    ] = None
    brake_position: BrakePosition = "passenger P"
    rotating_mass: Annotated[
        Annotated[float, bounded("share", 0, 1)] | None,
        Meta(description="It lessens what a gradient does. If not given, the unit takes 15 % uphill and 2 % downhill."),
    ] = None
    kv: Annotated[
        float, bounded("share", 0.1, 2.54, "Kv_int: with a brake percentage, a factor on the unit's deceleration.")
    ] = conversion.KV_INT
    kr: Annotated[float, bounded("share", 0.1, 1.55, "Kr_int: another, for the train's length.")] = conversion.KR_INT
    kt: Annotated[float, bounded("share", 0.1, 1.55, "Kt_int: a factor on the emergency build-up time.")] = (
        conversion.KT_INT
    )

    def __post_init__(self) -> None:
        if min(self.traction, default=1.0) != 0:
            raise ValueError("traction must begin at 0 km/h, as in {0 km/h: 0.8 m/s2}.")
        longest_m = 900 if self.brake_position == "passenger P" else 1500
        if self.brake_percentage and (self.max_speed_mps > 200 * KMH + 1e-9 or self.length_m > longest_m):
            raise ValueError(
                f"the conversion model holds only up to 200 km/h and {longest_m} m (SUBSET-026 3.13.3.2.1). "
                'Set "max_speed" and "length" within that, or give the decelerations.'
            )

    def brakes(self) -> BrakeModel:
        if self.brake_percentage is None:
            service, emergency = ((0.0, self.service_brake_mps2),), ((0.0, self.emergency_brake_mps2),)
            times_s = self.service_build_up_s, self.emergency_build_up_s
            return BrakeModel(service, emergency, *times_s, self.safe_braking, rotating_mass=self.rotating_mass)
        return BrakeModel(
            conversion.basic_deceleration(min(self.brake_percentage, 135)),
            conversion.basic_deceleration(self.brake_percentage),
            conversion.service_build_up_s(self.brake_position, self.length_m),
            conversion.emergency_build_up_s(self.brake_position, self.length_m),
            self.kv * self.kr,
            self.kt,
            conversion.kto(self.brake_position),
            self.rotating_mass,
        )


StockName = Literal["express", "regional", "freight"]
BUNDLED: Final[dict[StockName, Stock]] = {
    "express": Stock(),
    "regional": Stock(
        length_m=80.0, max_speed_mps=160 * KMH, traction={0.0: 1.0, 60 * KMH: 0.7, 120 * KMH: 0.4}, brake_percentage=170
    ),
    "freight": Stock(
        length_m=630.0,
        max_speed_mps=100 * KMH,
        traction={0.0: 0.25, 50 * KMH: 0.15},
        brake_percentage=90,
        brake_position="freight P",
    ),
}
