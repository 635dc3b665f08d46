from typing import ClassVar

from msgspec import Struct

from klarsignal.messages.addresses import DISPATCHER, id_of, kind_of
from klarsignal.messages.base import Message
from klarsignal.messages.control import LinkDown, LinkUp
from klarsignal.messages.field import SetCoder, ShowAspect, ThrowPoints
from klarsignal.messages.routes import EntryCleared, Instruct, LeaveToPass, PlanTrain, StopTrain
from klarsignal.messages.train import AtcCab, BrakeOrder, EnterTrain, EtcsCab, MissGroup, SetBalises, SetOdometer
from klarsignal.service import Context, Timer
from klarsignal.world.config import WorldConfig
from klarsignal.world.trackside import BladesArrive, Trackside
from klarsignal.world.train import MovingTrain, Surroundings, TrainDue


class World:
    """The only service that knows where trains and point blades are."""

    Config: ClassVar[type[Struct]] = WorldConfig

    def __init__(self, config: WorldConfig) -> None:
        self._config = config
        self._trackside = Trackside(config)
        self._trains: dict[str, MovingTrain] = {}
        self._around = Surroundings(self._trackside, dict(config.telegrams), self._trains, {}, {})

    def start(self, ctx: Context) -> None:
        self._trackside.start(ctx)
        self._trackside.report(ctx)

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        match message:
            case ThrowPoints():
                self._trackside.throw(ctx, message)
            case SetCoder():
                self._trackside.code(ctx, message)
            case SetBalises(group, telegrams):
                self._around.telegrams[group] = telegrams
            case ShowAspect(signal):
                self._trackside.show(ctx, message)
                for train in [train for train in self._trains.values() if train.sighting.is_on(signal)]:
                    train.sighting.note_aspect(signal)
                    self._update(ctx, train)
            case EnterTrain(name):
                self._trains[name] = MovingTrain(name, self._config.trains[name], self._around, ctx.now_us)
                self._trains[name].working.begin(ctx)
                self._update(ctx, self._trains[name])
            case EtcsCab() | AtcCab() | BrakeOrder() if id_of(sender) in self._trains:
                self._hear(ctx, self._trains[id_of(sender)], sender, message)
            case EntryCleared(name) if name in self._trains:
                self._trains[name].driver.get_leave_to_enter()
                self._update(ctx, self._trains[name])
            case LeaveToPass(name, signal) if name in self._trains:
                self._trains[name].working.get_leave_to_pass(ctx, signal)
                self._update(ctx, self._trains[name])
            case Instruct(name, instruction) if name in self._trains:
                self._trains[name].working.instruct(instruction)
                self._update(ctx, self._trains[name])
            case StopTrain(name, dwell_s) if name in self._trains:
                self._trains[name].stop_for(ctx.now_us, dwell_s)
                self._update(ctx, self._trains[name])
            case MissGroup(name, group, missed):
                self._around.misses[name, group] = missed
            case SetOdometer(name, error):
                self._around.odometer_errors[name] = error
                if name in self._trains:
                    self._trains[name].set_odometer(ctx.now_us, error)
                    self._update(ctx, self._trains[name])
            case LinkUp(peer):
                self._trackside.report(ctx, peer)
            case LinkDown(peer):
                for order in self._trackside.at_rest(peer):
                    self.receive(ctx, peer, order)

    def expire(self, ctx: Context, timer: Timer) -> None:
        match timer:
            case BladesArrive(points):
                self._trackside.arrive(ctx, timer)
                for train in [train for train in self._trains.values() if points in train.sighting.way_ahead.points]:
                    train.sighting.is_stale = True
                    self._update(ctx, train)
            case TrainDue(name):
                self._update(ctx, self._trains[name])

    def _hear(self, ctx: Context, train: MovingTrain, sender: str, message: EtcsCab | AtcCab | BrakeOrder) -> None:
        match message:
            case EtcsCab():
                train.driver.etcs = train.odometer.true_cab(message)
            case AtcCab():
                train.driver.atc = message
            case BrakeOrder():
                order = train.odometer.true_order(message) if kind_of(sender) == "obu" else message
                train.brakes.order(ctx.now_us, sender, order)
        self._update(ctx, train)

    def _update(self, ctx: Context, train: MovingTrain) -> None:
        train.update(ctx)
        if train.has_left:
            del self._trains[train.id]
            ctx.send(DISPATCHER, PlanTrain(train.id, (), has_left=True))
