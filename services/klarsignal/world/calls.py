"""A driver whose train stands calls the dispatcher, says where it is, and calls again until it moves."""

from klarsignal.messages.addresses import DISPATCHER
from klarsignal.messages.routes import Arrival, DriverCall
from klarsignal.messages.track import Place
from klarsignal.messages.train import EtcsCab, Mode
from klarsignal.messages.units import micros
from klarsignal.service import Context


class DriverCalls:
    def __init__(self, train: str, every_s: float) -> None:
        self.due_us: int | None = None
        self._train, self._every_us = train, micros(every_s)
        self._arrived_at: Place | None = None

    def arrive(self, ctx: Context, front: Place | None) -> None:
        """Says once where the movement has ended. `None` while it goes on."""
        if front and front != self._arrived_at:
            ctx.send(DISPATCHER, Arrival(self._train, front))
        self._arrived_at = front

    def rest(self) -> None:
        """The train moves, or is meant to stand."""
        self.due_us = None

    def stand(self, ctx: Context, front: Place, signal: str | None, cab: EtcsCab) -> bool:
        """Returns whether the driver calls now. One who leaves the train tripped needs no route."""
        is_due = self.due_us is not None and self.due_us <= ctx.now_us
        if is_due or self.due_us is None:
            self.due_us = ctx.now_us + self._every_us
        if is_due and cab.mode is not Mode.TR:
            by_radio = cab.level.by_radio and cab.mode is not Mode.SH
            is_unplaced = by_radio and cab.radio and cab.mode is Mode.SR and not cab.targets
            ctx.send(DISPATCHER, DriverCall(self._train, front, signal or "", by_radio, self.due_us, is_unplaced))
        return is_due
