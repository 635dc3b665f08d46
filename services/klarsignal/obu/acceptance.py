"""What a unit accepts, by its level and the medium (4.8.3) and by its mode (4.8.4). Only what is modelled is listed."""

from enum import Enum, auto
from typing import Final, NamedTuple

from klarsignal.messages.train import Level, Mode
from klarsignal.obu.modes import FS, OS, PT, SB, SH, SN, SR, TR, UN


class Information(Enum):
    NATIONAL_VALUES = auto()
    AUTHORITY = auto()
    """With its linking and its profiles."""
    RESTRICTION = auto()
    """A temporary one, or its revocation."""
    LEVEL_ORDER = auto()
    SESSION_ORDER = auto()
    NETWORK = auto()
    REPORT_PARAMETERS = auto()
    """Of position reports and of MA requests."""
    TRACK_AHEAD_FREE = auto()
    """Up to the level transition, from a balise."""
    STAFF_RESPONSIBLE = auto()
    TRIP_EXIT = auto()
    SHORTENING = auto()
    UNCONDITIONAL_STOP = auto()
    CONDITIONAL_STOP = auto()
    STOP_REVOCATION = auto()
    SHUNTING_ANSWER = auto()
    TRACK_AHEAD_REQUEST = auto()


class Filtered(Enum):
    ACCEPTED = auto()
    STORED = auto()
    """In the transition buffer (4.8.5)."""
    REJECTED = auto()


class Situation(NamedTuple):
    level: Level
    mode: Mode
    announced: Level | None
    has_train_data: bool
    """The RBC has acknowledged them (4.8.3 [3])."""
    is_desk_open: bool
    is_trip_recognised: bool


class _Rule(NamedTuple):
    modes: tuple[Mode, ...]
    outside: Filtered = Filtered.ACCEPTED
    """From the RBC, in levels 0, NTC and 1. It is stored only while level 2 or 3 is announced (4.8.3 [2])."""
    needs_train_data: bool = False


_, _STORED, _REJECTED = Filtered
_RUNNING: Final = (FS, OS, SR, UN, SN)
_RULES: Final = {
    Information.NATIONAL_VALUES: _Rule((*_RUNNING, SB, SH, TR, PT), _STORED),
    Information.AUTHORITY: _Rule((*_RUNNING, SB, PT), _STORED, needs_train_data=True),
    Information.RESTRICTION: _Rule((*_RUNNING, SB, TR, PT), _STORED, needs_train_data=True),
    Information.LEVEL_ORDER: _Rule((*_RUNNING, SB, TR, PT)),
    Information.SESSION_ORDER: _Rule((*_RUNNING, SB, TR, PT)),
    Information.NETWORK: _Rule((*_RUNNING, SB, SH, TR, PT)),
    Information.REPORT_PARAMETERS: _Rule((*_RUNNING, SB, PT)),
    Information.TRACK_AHEAD_FREE: _Rule((*_RUNNING, SB, TR, PT), _REJECTED),
    Information.STAFF_RESPONSIBLE: _Rule((SR, SB, PT), _REJECTED, needs_train_data=True),
    Information.TRIP_EXIT: _Rule((PT,), _REJECTED),
    Information.SHORTENING: _Rule((FS, OS), _REJECTED, needs_train_data=True),
    Information.UNCONDITIONAL_STOP: _Rule((*_RUNNING, SB), _STORED),
    Information.CONDITIONAL_STOP: _Rule((FS, OS, UN, SN), _STORED),
    Information.STOP_REVOCATION: _Rule((FS, OS, PT), _REJECTED),
    Information.SHUNTING_ANSWER: _Rule((FS, OS, SR, SB, PT), _REJECTED, needs_train_data=True),
    Information.TRACK_AHEAD_REQUEST: _Rule((OS, SR, SB, PT), _REJECTED, needs_train_data=True),
}


def filtered(information: Information, by_radio: bool, now: Situation) -> Filtered:
    by_level = _from_the_rbc(information, now) if by_radio else _from_a_balise(information, now)
    return by_level if by_level is not Filtered.ACCEPTED or _suits_mode(information, by_radio, now) else _REJECTED


def _from_the_rbc(information: Information, now: Situation) -> Filtered:
    rule = _RULES[information]
    if now.level.by_radio:
        return _REJECTED if rule.needs_train_data and not now.has_train_data else Filtered.ACCEPTED
    is_entering = now.announced is not None and now.announced.by_radio
    return _REJECTED if rule.outside is _STORED and not is_entering else rule.outside


def _from_a_balise(information: Information, now: Situation) -> Filtered:
    is_entering = now.announced is not None and now.announced.by_radio
    match information:
        case Information.AUTHORITY if now.level is not Level.L1:
            return _STORED if now.announced is Level.L1 else _REJECTED  # [1]
        case Information.RESTRICTION if now.level is Level.NTC:
            return _STORED if is_entering or now.announced is Level.L1 else _REJECTED  # [1], [2]
        case Information.TRACK_AHEAD_FREE if now.level.by_radio or not is_entering:  # [9]
            return _REJECTED
    return Filtered.ACCEPTED


def _suits_mode(information: Information, by_radio: bool, now: Situation) -> bool:
    if now.mode is SB and not now.is_desk_open:  # [2]
        return information in (Information.SESSION_ORDER, Information.NETWORK)
    if now.mode is PT and information is not Information.TRIP_EXIT:  # [1]
        return PT in _RULES[information].modes and now.is_trip_recognised and (by_radio or now.level.by_radio)
    return now.mode in _RULES[information].modes
