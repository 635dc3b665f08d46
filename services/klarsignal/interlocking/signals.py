"""The aspects of the interlocking's main signals, stop lamps and dwarfs. Exit block signals are in `boundary.py`."""

from klarsignal.interlocking.orders import Orders
from klarsignal.interlocking.yard import Flag, Yard
from klarsignal.messages.field import Aspect, ShowAspect
from klarsignal.service import Context
from klarsignal.signalling.aspects import main_aspect


class Signals:
    """No signal that protects a route can leave stop (0632 7.6.3), since no route over it can lock."""

    def __init__(self, yard: Yard, orders: Orders) -> None:
        self._yard, self._orders = yard, orders
        self._dwarfs = set(yard.config.dwarfs)

    def update(self, ctx: Context, name: str) -> None:
        """The signal may have changed, and with it what those before it tell of it."""
        self._show(ctx, name)
        for lock in self._yard.watchers("signal", name):
            if lock.route.end == name:
                self._show(ctx, lock.route.start)

    def _show(self, ctx: Context, name: str) -> None:
        yard = self._yard
        lock = yard.proceeding(name)
        if name in self._dwarfs:
            in_area = any(yard.areas[area.id] for area in yard.areas_at(("signal", name)))
            allowed = lock is not None or (in_area and not yard.has("signal", name, Flag.BLOCKED))
            aspect = Aspect.SHUNT if allowed else Aspect.STOP
        elif signal := yard.config.lamps.get(name):
            aspect = main_aspect(
                signal, yard.shows_proceed(name), lock is not None and yard.shows_proceed(lock.route.end)
            )
        else:
            return
        self._orders.tell(ctx, yard.config.signal_owners[name], name, ShowAspect(name, aspect))
