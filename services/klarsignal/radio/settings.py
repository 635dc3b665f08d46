"""What a user can say about the radio. The defaults are a radio with no faults."""

from typing import Annotated, Any, Final, Self, TypeVar

from msgspec import Meta, field
from msgspec.structs import asdict, replace

from klarsignal.messages.radio import Way
from klarsignal.messages.units import SECOND, Seconds, Settings, Share
from klarsignal.radio.distributions import Duration, median_us
from klarsignal.radio.faults import Fault

_Span = Annotated[float, Meta(ge=0.001, le=1e7, extra={"quantity": "time"})]
_Hourly = Annotated[float, Meta(ge=0, le=3600)]


class Burst(Settings, frozen=True, kw_only=True):
    """Gilbert-Elliott loss: good and bad spells take turns, each of an exponentially distributed length."""

    good_s: Annotated[_Span, Meta(description="The mean length of a good spell.")]
    bad_s: Annotated[_Span, Meta(description="The mean length of a bad spell.")]
    loss: Annotated[Share, Meta(description="The chance of loss during a bad spell.")] = 1.0


_Loss = Annotated[Share, Meta(description="The chance that a message is lost for good.")]
_Bursts = Annotated[Burst | None, Meta(description="Bad spells, in which messages are lost for good.")]
_FrameLoss = Annotated[Share, Meta(description="The chance that a frame is lost, and repeated by the link layer.")]
_FrameBursts = Annotated[Burst | None, Meta(description="Bad spells, in which frames are lost and repeated.")]
_Delay = Annotated[Duration, Meta(description="The one-way delay: a constant, or a distribution.")]
_Corruption = Annotated[Share, Meta(description="The chance that a message fails its MAC check and is discarded.")]
_Duplication = Annotated[Share, Meta(description="The chance that a message arrives twice.")]
_DuplicateAfter = Annotated[Seconds, Meta(description="How long after the original its copy arrives.")]
_Reordering = Annotated[Share, Meta(description="The chance that a message is held back while later ones pass.")]
_ReorderBy = Annotated[Seconds, Meta(description="How long a reordered message is held back.")]

_Setup = Annotated[Duration, Meta(description="The time to set up a call: a constant, or a distribution.")]
_SetupFailure = Annotated[Share, Meta(description="The chance that a call cannot be set up.")]
_LinkTimeout = Annotated[Seconds, Meta(description="The silence after which both ends drop the call.")]
_FrameBytes = Annotated[int, Meta(ge=1, le=65535, description="How many bytes a frame carries.")]
_FrameRepeat = Annotated[_Span, Meta(description="The time until a lost frame is sent again.")]
_Drops = Annotated[_Hourly, Meta(description="How often the network drops a call, per hour of call.")]
_Handovers = Annotated[_Hourly, Meta(description="How often the train changes cell, per hour of call.")]
_HandoverBreak = Annotated[Duration, Meta(description="How long frames wait when the train changes cell.")]
_Registration = Annotated[Duration, Meta(description="The time of one attempt to register with the network.")]
_RegistrationFailure = Annotated[Share, Meta(description="The chance that an attempt to register fails.")]


class WayOverrides(Settings, frozen=True, kw_only=True):
    """What differs in one direction. A value left out is inherited."""

    loss: _Loss | None = None
    burst: _Bursts = None
    frame_loss: _FrameLoss | None = None
    frame_burst: _FrameBursts = None
    delay_s: _Delay | None = None
    corruption: _Corruption | None = None
    duplication: _Duplication | None = None
    duplicate_after_s: _DuplicateAfter | None = None
    reordering: _Reordering | None = None
    reorder_by_s: _ReorderBy | None = None


_Up = Annotated[WayOverrides | None, Meta(description="What differs from the train to the RBC.")]
_Down = Annotated[WayOverrides | None, Meta(description="What differs from the RBC to the train.")]


class TrainOverrides(WayOverrides, frozen=True, kw_only=True):
    """What differs for one train. A value left out is inherited."""

    setup_s: _Setup | None = None
    setup_failure: _SetupFailure | None = None
    link_timeout_s: _LinkTimeout | None = None
    frame_bytes: _FrameBytes | None = None
    frame_repeat_s: _FrameRepeat | None = None
    drops_per_hour: _Drops | None = None
    handovers_per_hour: _Handovers | None = None
    handover_break_s: _HandoverBreak | None = None
    registration_s: _Registration | None = None
    registration_failure: _RegistrationFailure | None = None
    up: _Up = None
    down: _Down = None


class RadioSettings(Settings, frozen=True, kw_only=True):
    """The radio between the trains and the RBC."""

    loss: _Loss = 0.0
    burst: _Bursts = None
    frame_loss: _FrameLoss = 0.0
    frame_burst: _FrameBursts = None
    delay_s: _Delay = 0.5
    corruption: _Corruption = 0.0
    duplication: _Duplication = 0.0
    duplicate_after_s: _DuplicateAfter = 0.0
    reordering: _Reordering = 0.0
    reorder_by_s: _ReorderBy = 2.0
    setup_s: _Setup = 8.0
    setup_failure: _SetupFailure = 0.0
    link_timeout_s: _LinkTimeout = 7.5
    frame_bytes: _FrameBytes = 32
    frame_repeat_s: _FrameRepeat = 1.5
    drops_per_hour: _Drops = 0.0
    handovers_per_hour: _Handovers = 0.0
    handover_break_s: _HandoverBreak = 0.3
    registration_s: _Registration = 0.0
    registration_failure: _RegistrationFailure = 0.0
    up: _Up = None
    down: _Down = None
    trains: Annotated[dict[str, TrainOverrides], Meta(description="What differs, by train.")] = field(
        default_factory=dict
    )
    faults: Annotated[tuple[Fault, ...], Meta(description="Faults that happen whatever the seed.")] = ()

    def in_force(self, train: str, way: Way | None = None) -> Self:
        """With the overrides applied: the direction's, then the train's, then the train's for that direction."""
        own = self.trains.get(train)
        layers = (getattr(self, way), own, own and getattr(own, way)) if way else (own,)
        given = {name: value for layer in layers if layer for name, value in asdict(layer).items() if value is not None}
        return replace(self, **given) if given else self


_CHANCES: Final = (
    "loss",
    "frame_loss",
    "corruption",
    "duplication",
    "reordering",
    "setup_failure",
    "drops_per_hour",
    "handovers_per_hour",
    "registration_failure",
)
_DURATIONS: Final = ("delay_s", "setup_s", "handover_break_s", "registration_s")

_Layer = TypeVar("_Layer", bound=RadioSettings | WayOverrides)
_Radio = TypeVar("_Radio", bound=RadioSettings)


def nominal(settings: _Radio) -> _Radio:
    """The same radio with nothing left to chance and no fault listed: each time is its median.

    Listing all the faults that a run recorded makes that run happen again on it, with any seed.
    """
    trains = {train: _without_chance(own) for train, own in settings.trains.items()}
    return replace(_without_chance(settings), trains=trains, faults=())


def _without_chance(layer: _Layer) -> _Layer:
    given = {name: value for name, value in asdict(layer).items() if value is not None}
    changes: dict[str, Any] = {"burst": None, "frame_burst": None}
    changes |= {name: 0.0 for name in _CHANCES if name in given}
    changes |= {name: median_us(given[name]) / SECOND for name in _DURATIONS if name in given}
    changes |= {way.value: _without_chance(given[way]) for way in Way if way in given}
    return replace(layer, **changes)
