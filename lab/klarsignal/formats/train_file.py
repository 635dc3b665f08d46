"""A scenario's train, as it is typed."""

from typing import Annotated

from msgspec import Meta, field

from klarsignal.atc import AtcSettings
from klarsignal.formats.plant_file import At
from klarsignal.messages.train import Level
from klarsignal.messages.units import Seconds, Settings, Speed
from klarsignal.motion.stock import Stock
from klarsignal.obu import ObuSettings
from klarsignal.world import DriverSettings


class TrainEntry(Settings, frozen=True, kw_only=True):
    at: Annotated[At, Meta(description="Its front, and the way that it runs.")]
    speed_mps: Annotated[Speed | None, Meta(description="By default line speed in level NTC, and 0 in level 2.")] = None
    level: Annotated[Level | None, Meta(description="By default 2 on the interlocking's track, else NTC.")] = None
    starts_s: Seconds = 0.0
    waits: Annotated[bool, Meta(description="It appears only when its track is clear and signalled.")] = True
    to: Annotated[
        str | None, Meta(description="The signal, line or track end that routes are set to. Without it, none are.")
    ] = None
    via: Annotated[tuple[str, ...], Meta(description="Signals or routes on the way.")] = ()
    stock: Stock = field(default_factory=Stock)
    driver: DriverSettings = field(default_factory=DriverSettings)
    obu: ObuSettings = field(default_factory=ObuSettings)
    atc: AtcSettings = field(default_factory=AtcSettings)
