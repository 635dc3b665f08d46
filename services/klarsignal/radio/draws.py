"""Where a fault comes from: the scenario's list, or else a draw.

A draw is made into the fault that could have been listed, and the radio acts on that alone. So a run with its
recorded faults listed cannot differ from the run that drew them.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from klarsignal.messages.radio import FaultKind, Way
from klarsignal.messages.units import SECOND, micros
from klarsignal.radio.distributions import Duration, is_constant, median_us, sample_us
from klarsignal.radio.faults import Fault, as_record
from klarsignal.service import Context


class DrawKey(NamedTuple):
    """What a fault befalls, within one train."""

    way: Way | None = None
    message: int | None = None
    call: int | None = None
    occurrence: int | None = None
    frame: int | None = None


def _key(fault: Fault) -> DrawKey:
    return DrawKey(fault.way, fault.message, fault.call, fault.occurrence, fault.frame)


class Varying:
    """A duration, with its nominal value worked out."""

    def __init__(self, duration: Duration, nominal_us: int | None = None) -> None:
        self.nominal_us = median_us(duration) if nominal_us is None else nominal_us
        self.distribution = None if is_constant(duration) else duration


class RadioDraws:
    """One train's faults."""

    def __init__(self, train: str, faults: Iterable[Fault]) -> None:
        self.train = train
        self.faults: list[Fault] = []
        self._by_key: dict[tuple[FaultKind, DrawKey], Fault] = {}
        self._messages: dict[DrawKey, None] = {}
        for fault in faults:
            self.add(fault)

    def add(self, fault: Fault) -> None:
        if fault.train == self.train:
            key = _key(fault)
            self.faults.append(fault)
            self._by_key[fault.fault, key] = fault
            self._messages[key._replace(frame=None)] = None

    def has_one_like(self, fault: Fault) -> bool:
        return self.listed(fault.fault, _key(fault)) is not None

    def future(self) -> object:
        """Its list is the scenario's."""
        return self.train

    def befalls(self, message: DrawKey) -> bool:
        """Whether a fault is listed for the message, or for one of its frames."""
        return message in self._messages

    def listed(self, kind: FaultKind, key: DrawKey) -> Fault | None:
        return self._by_key.get((kind, key)) if self._by_key else None

    def draw(self, ctx: Context, key: DrawKey, *purpose: str | int) -> float:
        return ctx.draw(*self._whole(key), *purpose)

    def is_drawn(self, ctx: Context, chance: float, key: DrawKey, *purpose: str | int) -> bool:
        return chance > 0 and ctx.happens(chance, *self._whole(key), *purpose)

    def outlasts(self, ctx: Context, chance: float, key: DrawKey, *purpose: str | int) -> bool:
        return ctx.outlasts(chance, *self._whole(key), *purpose)

    def _whole(self, key: DrawKey) -> list[str | int]:
        return ["radio", self.train, *[part for part in key if part is not None]]

    def fault(self, kind: FaultKind, key: DrawKey, **value: Any) -> Fault:
        way, message, call, occurrence, frame = key
        return Fault(
            train=self.train,
            fault=kind,
            way=way,
            message=message,
            call=call,
            occurrence=occurrence,
            frame=frame,
            **value,
        )

    def happens(self, ctx: Context, kind: FaultKind, key: DrawKey, chance: float, **value: Any) -> Fault | None:
        """The fault, reported, if it is listed or drawn."""
        fault = self.listed(kind, key)
        if fault is None and self.is_drawn(ctx, chance, key, kind):
            fault = self.fault(kind, key, **value)
        if fault is not None:
            ctx.report(as_record(fault))
        return fault

    def time_us(self, ctx: Context, kind: FaultKind, key: DrawKey, time: Varying) -> int:
        """How long something takes. A departure from the nominal time is reported."""
        fault = self.listed(kind, key)
        if fault is None and time.distribution is not None:
            by_us = sample_us(time.distribution, self.draw(ctx, key, kind)) - time.nominal_us
            fault = self.fault(kind, key, by_s=by_us / SECOND) if by_us else None
        if fault is None:
            return time.nominal_us
        ctx.report(as_record(fault))
        return max(0, time.nominal_us + micros(fault.by_s or 0))
