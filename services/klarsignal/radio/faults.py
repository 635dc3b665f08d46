"""One departure from the nominal radio, as a scenario lists it and as the trace records it."""

from typing import Annotated, Any, Final

from msgspec import Meta

from klarsignal.messages.radio import FaultKind, FaultNext, RadioFault, Way
from klarsignal.messages.units import Seconds, Settings

_Count = Annotated[int, Meta(ge=1)]
_Change = Annotated[float, Meta(ge=-1e7, le=1e7, extra={"quantity": "time"})]

_MESSAGE: Final = ("way", "message", "occurrence")
_NEEDS: Final[dict[FaultKind, tuple[str, ...]]] = {
    FaultKind.LOSE: _MESSAGE,
    FaultKind.CORRUPT: _MESSAGE,
    FaultKind.DELAY: (*_MESSAGE, "by_s"),
    FaultKind.REPEAT: (*_MESSAGE, "frame", "times"),
    FaultKind.REORDER: (*_MESSAGE, "by_s"),
    FaultKind.DUPLICATE: _MESSAGE,
    FaultKind.SETUP: ("call", "by_s"),
    FaultKind.SETUP_FAILURE: ("call",),
    FaultKind.DROP_CALL: ("call", "after_s"),
    FaultKind.HANDOVER: ("call", "after_s", "for_s"),
    FaultKind.HANDOVER_BREAK: ("occurrence", "by_s"),
    FaultKind.REGISTRATION: ("occurrence", "by_s"),
    FaultKind.REGISTRATION_FAILURE: ("occurrence",),
}
_MAY_HAVE: Final = {FaultKind.DUPLICATE: ("after_s",)}
_DETAILS: Final = (*_MESSAGE, "call", "frame", "times", "by_s", "after_s", "for_s")


class Fault(Settings, frozen=True, kw_only=True):
    """A fault that happens whatever the seed. It takes the place of the draw with the same key."""

    train: Annotated[str, Meta(description="The train's id.")]
    way: Annotated[Way | None, Meta(description='"up" is from the train, "down" is to it.')] = None
    message: Annotated[Annotated[int, Meta(ge=0, le=255)] | None, Meta(description="NID_MESSAGE.")] = None
    call: Annotated[_Count | None, Meta(description="Which of the train's calls, counting failed ones.")] = None
    occurrence: Annotated[
        _Count | None, Meta(description="Which such message, ordered handover or attempt to register, from 1.")
    ] = None
    frame: Annotated[_Count | None, Meta(description="Which frame of the message, from 1.")] = None
    fault: Annotated[FaultKind, Meta(description="What happens.")]
    times: Annotated[_Count | None, Meta(description="How many times in a row the frame is lost.")] = None
    by_s: Annotated[_Change | None, Meta(description="The time added to the nominal one.")] = None
    after_s: Annotated[
        Seconds | None, Meta(description="The time since the call came up, or since the original of a copy arrived.")
    ] = None
    for_s: Annotated[Seconds | None, Meta(description="How long the handover's break lasts.")] = None

    def __post_init__(self) -> None:
        needs = _NEEDS[self.fault]
        for name in _DETAILS:
            given, key = getattr(self, name) is not None, name.removesuffix("_s")
            if name in needs and not given:
                raise ValueError(f'the fault "{self.fault}" needs "{key}". Add it.')
            if given and name not in needs and name not in _MAY_HAVE.get(self.fault, ()):
                raise ValueError(f'the fault "{self.fault}" takes no "{key}". Remove it.')
        if self.fault == FaultKind.REORDER and (self.by_s or 0) < 0:
            raise ValueError('the fault "reorder" holds a message back, so "by" cannot be negative.')


def as_listed(record: RadioFault) -> Fault:
    """The entry of `RadioSettings.faults` that makes a recorded fault happen again."""
    return Fault(train=record.id, fault=record.fault, **{name: getattr(record, name) for name in _DETAILS})


def as_numbered(order: FaultNext, number: int) -> Fault:
    """The fault of that message or call. A `repeat` loses the first frame once."""
    details: dict[str, Any] = {"occurrence" if order.way else "call": number}
    details["after_s" if order.fault is FaultKind.DUPLICATE else "by_s"] = order.by_s
    if order.fault is FaultKind.REPEAT:
        details |= {"frame": 1, "times": 1}
    return Fault(train=order.train, fault=order.fault, way=order.way, message=order.message, **details)


def as_record(fault: Fault) -> RadioFault:
    return RadioFault(fault.train, fault.fault, **{name: getattr(fault, name) for name in _DETAILS})
