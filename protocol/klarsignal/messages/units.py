"""Quantities. Inside, each is an SI float whose name says its unit; in a user's file it is typed with a unit."""

from typing import Annotated, Final

from msgspec import Meta, Struct

KMH: Final = 1 / 3.6
"""One km/h in m/s."""
GRAVITY_MPS2: Final = 9.81
SECOND: Final = 1_000_000
"""Simulated time is an integer number of microseconds."""

Metres = Annotated[float, Meta(ge=0, le=1e7, extra={"quantity": "length"})]
Seconds = Annotated[float, Meta(ge=0, le=1e7, extra={"quantity": "time"})]
Speed = Annotated[float, Meta(ge=0, le=600 * KMH, extra={"quantity": "speed"})]
Acceleration = Annotated[float, Meta(gt=0, le=10, extra={"quantity": "acceleration"})]
Gradient = Annotated[float, Meta(ge=-0.254, le=0.254, extra={"quantity": "gradient"})]
"""Rise over run: 10 per mille is 0.01."""
Share = Annotated[float, Meta(ge=0, le=1, extra={"quantity": "share"})]
"""A probability or a fraction."""


def bounded(quantity: str, least: float, most: float, description: str | None = None) -> Meta:
    """For `Annotated[float, ...]`, where a quantity needs bounds of its own."""
    return Meta(ge=least, le=most, description=description, extra={"quantity": quantity})


def micros(seconds: float) -> int:
    return round(seconds * SECOND)


def seconds(time_us: int) -> float:
    """To the millisecond, as results give it. Every shorter figure is rounded from this one."""
    return round(time_us / SECOND, 3)


def _without_unit(name: str) -> str:
    stem, _, suffix = name.rpartition("_")
    return stem if suffix in ("m", "s", "mps", "mps2", "") else name


class Settings(Struct, frozen=True, kw_only=True, rename=_without_unit):
    """Values that a user can write. The field `t_taf_s` has the key `t_taf`, and `from_` the key `from`."""
