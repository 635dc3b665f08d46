"""A fault in words."""

from typing import Final, assert_never

from klarsignal.messages.radio import FaultKind
from klarsignal.radio.faults import Fault

_ORDINALS: Final = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_MESSAGES: Final[dict[int | None, str]] = {
    3: "MA",
    8: "acknowledgement of train data",
    24: "general message",
    32: "system version",
    39: "acknowledgement of the session's end",
    129: "train data",
    132: "MA request",
    136: "position report",
    146: "acknowledgement",
    155: "session request",
    156: "request to end the session",
    159: "session report",
}


def describe(fault: Fault) -> str:
    """An order, such as "drop the second MA". It leaves the train for the caller to name."""
    nth = f"the {_ordinal(fault.call or fault.occurrence or 1)}"
    message = f"{nth} {_MESSAGES.get(fault.message, f'message {fault.message}')}"
    by_s, after_s = fault.by_s or 0.0, fault.after_s or 0.0
    by, after = f"by {_time(abs(by_s))}", _time(after_s)
    stretch = "shorten" if by_s < 0 else "lengthen"
    match fault.fault:
        case FaultKind.LOSE:
            return f"drop {message}"
        case FaultKind.CORRUPT:
            return f"corrupt {message}"
        case FaultKind.DELAY:
            return f"{'speed up' if by_s < 0 else 'delay'} {message} {by}"
        case FaultKind.REPEAT:
            times = {1: "once", 2: "twice"}.get(fault.times or 1, f"{fault.times} times")
            return f"lose frame {fault.frame} of {message} {times}"
        case FaultKind.REORDER:
            return f"hold back {message} {by} while others pass"
        case FaultKind.DUPLICATE:
            return f"deliver {message} again {after} later" if after_s else f"deliver {message} twice"
        case FaultKind.SETUP:
            return f"{stretch} the set-up of {nth} call {by}"
        case FaultKind.SETUP_FAILURE:
            return f"fail the set-up of {nth} call"
        case FaultKind.DROP_CALL:
            return f"drop {nth} call after {after}"
        case FaultKind.HANDOVER:
            return f"change cell {after} into {nth} call, with a break of {_time(fault.for_s or 0.0)}"
        case FaultKind.HANDOVER_BREAK:
            return f"{stretch} {nth} ordered handover {by}"
        case FaultKind.REGISTRATION:
            return f"{stretch} {nth} attempt to register {by}"
        case FaultKind.REGISTRATION_FAILURE:
            return f"fail {nth} attempt to register"
        case _:
            assert_never(fault.fault)


def _ordinal(number: int) -> str:
    if number <= len(_ORDINALS):
        return _ORDINALS[number - 1]
    ending = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{ending}"


def _time(seconds: float) -> str:
    return f"{round(seconds, 3) or seconds:g} s"
