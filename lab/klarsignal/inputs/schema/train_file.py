"""A scenario's train, as it is typed."""

from typing import Annotated, Final

from msgspec import Meta, field

from klarsignal.atc import AtcSettings
from klarsignal.inputs.schema.plant_file import At
from klarsignal.messages.train import Level
from klarsignal.messages.units import Seconds, Settings, Speed, bounded
from klarsignal.obu import ObuSettings
from klarsignal.railway.motion.stock import Stock, StockName
from klarsignal.world import DriverSettings

MOST_ODOMETER_ERROR: Final = 0.2


def _doc(text: str) -> Meta:
    return Meta(description=text)


class StopEntry(Settings, frozen=True, kw_only=True):
    dwell_s: Annotated[Seconds, _doc("How long it stands at least.")] = 0.0
    departs_s: Annotated[Seconds, _doc("It does not leave before this time.")] = 0.0


class _Going(Settings, frozen=True, kw_only=True):
    to: Annotated[str | None, _doc("The signal, line or track end that routes are set to. Without it, none are.")] = (
        None
    )
    via: Annotated[tuple[str, ...], _doc("Signals or routes on the way.")] = ()
    stops: Annotated[
        dict[str, Seconds | StopEntry], _doc("The timetable, by signal, halt or place: a departure time, or a dwell.")
    ] = field(default_factory=dict)
    shunting: Annotated[bool, _doc("It runs in mode SH, on shunting routes and dwarfs.")] = False


class MovementEntry(_Going, frozen=True, kw_only=True):
    """A further movement. The driver ends the mission at the last one's destination, and starts another."""

    turn: Annotated[bool, _doc("The driver changes ends.")] = False
    after_s: Annotated[Seconds, _doc("How long the train stands first.")] = 60.0


class TrainEntry(_Going, frozen=True, kw_only=True):
    at: Annotated[At, _doc("Its front, and the way that it runs.")]
    speed_mps: Annotated[
        Speed | None, _doc("By default, and at most, what it may run at in level NTC. Else it stands.")
    ] = None
    level: Annotated[Level | None, _doc("By default the one that the track there has.")] = None
    starts_s: Seconds = 0.0
    waits: Annotated[bool, _doc("It appears only when its track is clear and signalled.")] = True
    then: tuple[MovementEntry, ...] = ()
    parked: Annotated[bool, _doc("It never moves.")] = False
    etcs: Annotated[bool, _doc("Otherwise it has only ATC.")] = True
    external: Annotated[bool, _doc("Its unit is an outside program. --external sets this.")] = False
    passes_stop_at: Annotated[tuple[str, ...], _doc("Signals that it gets leave to pass at stop, once it stands.")] = ()
    recovers: Annotated[bool, _doc("After a trip the driver acknowledges it, and asks to go on.")] = False
    misses: Annotated[tuple[str, ...], _doc("Balise groups and ATC groups that it fails to read.")] = ()
    odometer_error: Annotated[
        float, bounded("share", -MOST_ODOMETER_ERROR, MOST_ODOMETER_ERROR, "How much too high its odometer reads.")
    ] = 0.0
    stock: Annotated[Stock | StockName, _doc("A bundled train's name, or your own figures.")] = field(
        default_factory=Stock
    )
    driver: DriverSettings = field(default_factory=DriverSettings)
    obu: ObuSettings = field(default_factory=ObuSettings)
    atc: AtcSettings = field(default_factory=AtcSettings)
