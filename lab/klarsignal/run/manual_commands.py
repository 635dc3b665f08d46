"""Commands and faults from the panel or MQTT: checks each, sends it into the run, and brings the reply."""

import itertools
from collections.abc import Callable
from typing import Any

from klarsignal.inputs.schema.order_file import CommandEntry, FaultEntry, Spell
from klarsignal.inputs.schema.problem_list import known
from klarsignal.inputs.schema.train_file import MOST_ODOMETER_ERROR
from klarsignal.messages.addresses import DIRECTOR, DISPATCHER, OUTSIDE, RADIO, WORLD
from klarsignal.messages.base import Message
from klarsignal.messages.control import Start, Stop
from klarsignal.messages.radio import DropCall, FaultKind, FaultNext, Handover, Outage, Way
from klarsignal.messages.routes import Command, CommandReply, Instruct, Instruction, Obstacle, StopTrain, Verb
from klarsignal.messages.train import MissGroup, SetOdometer
from klarsignal.messages.units import micros
from klarsignal.radio.faults import as_numbered
from klarsignal.run.execution import Run
from klarsignal.run.live_pace import LivePace
from klarsignal.runtime.event import Event
from klarsignal.scenario.compile.itinerary import Itinerary
from klarsignal.scenario.compile.orders import command_of, fault_of
from klarsignal.service.sets import include

Answer = Callable[[list[str]], None]
"""Is told why a command was not carried out. No reasons mean that it was accepted. It must not block."""

OUTAGE = "by hand"
"""The name of a radio outage that was begun by hand. One of a single way has that way after it."""

OF_A_MESSAGE = (
    FaultKind.LOSE,
    FaultKind.CORRUPT,
    FaultKind.REPEAT,
    FaultKind.DELAY,
    FaultKind.REORDER,
    FaultKind.DUPLICATE,
)
OF_A_CALL = (FaultKind.SETUP_FAILURE, FaultKind.SETUP)

OUT_OF_SERVICE = "out_of_service"
"""A restart that lasts until it is ended by hand."""

_FAULTS = tuple(name for name in FaultEntry.__struct_fields__ if name not in Spell.__struct_fields__)
_TOO_MANY = "too many commands are waiting. Send it again later."
_NUMBERS = itertools.count(1)


def turns_by_hand(train: Itinerary) -> bool:
    """The routes, stops and arrival of a train with a destination are laid out along its way before the run."""
    return train.entry.to is None and not train.entry.parked


class ManualCommands:
    def __init__(self, run: Run, live: LivePace, worded: Callable[[Obstacle], str] = str) -> None:
        self._names, self._live, self._worded = run.scenario.names, live, worded
        self._waiting: dict[str, Answer] = {}
        self._stopped: set[str] = set()
        run.observers.append(self._observe)

    def order(self, verb: str, target: str, answer: Answer) -> None:
        """For any thread. `answer` is called once, from this thread or from the run's."""
        try:
            given: dict[str, str] = {known(verb, map(str, Verb), "verb"): target}
            command = command_of(CommandEntry(**given), self._names)
        except ValueError as error:
            answer([str(error)])
            return
        # The reference is our own: the dispatcher gives some a meaning, and two callers may choose the same.
        reference = f"{OUTSIDE} {next(_NUMBERS)}"
        self._waiting[reference] = answer
        if not self._live.send(DISPATCHER, Command(command.verb, command.target, reference)):
            self._answer(reference, [_TOO_MANY])

    def fault(self, fault: str, target: str, on: bool) -> list[str]:
        """Begins or ends a fault, named as in a scenario. Returns why not."""
        try:
            fault = known(fault, (*_FAULTS, OUT_OF_SERVICE), "fault")
            given: dict[str, Any] = {"restart": target, "for_s": 0.0} if fault == OUT_OF_SERVICE else {fault: target}
            receiver, begins, ends = fault_of(FaultEntry(**given), self._names)
        except ValueError as error:
            return [str(error)]
        if receiver in self._stopped and not isinstance(begins, Start | Stop):
            return [f"{receiver} is out of service. Put it back in service first."]
        return self._send(receiver, begins if on else ends)

    def cut_radio(self, train: str, on: bool, way: Way | None = None) -> list[str]:
        """Begins or ends an outage for one train, by default both ways. Returns why not."""
        name = f"{OUTAGE} {way}" if way else OUTAGE
        return self._for_train(train, RADIO, Outage(name, on, train, way))

    def fault_next(self, order: FaultNext) -> list[str]:
        """Lists a fault for the train's next message with that number, or for its next call. Returns why not."""
        try:
            kinds, whose = (OF_A_MESSAGE, "a message") if order.way else (OF_A_CALL, "a call")
            known(order.fault, map(str, kinds), f"fault of {whose} named")
            as_numbered(order, 1)
        except ValueError as error:
            return [str(error)]
        return self._for_train(order.train, RADIO, order)

    def set_odometer(self, train: str, error: float) -> list[str]:
        """From now on it reads too high by this share. Returns why not."""
        if abs(error) > MOST_ODOMETER_ERROR:
            return [f"an odometer can read at most {100 * MOST_ODOMETER_ERROR:g} % too high or too low."]
        return self._for_train(train, WORLD, SetOdometer(train, error))

    def miss_group(self, train: str, group: str, on: bool) -> list[str]:
        """From now on the train fails to read a balise group or an ATC group, or reads it again. Returns why not."""
        plant = self._names.plant
        try:
            group = known(group, {**plant.balises, **plant.atc}, "balise group or ATC group")
        except ValueError as error:
            return [str(error)]
        return self._for_train(train, WORLD, MissGroup(train, group, on))

    def to_train(self, train: str, act: str, for_s: float | None = None) -> list[str]:
        """An instruction to its driver, `drop_call`, or a `stop` or a `handover` of `for_s`. Returns why not."""
        acts: dict[str, tuple[str, Message]] = {each: (WORLD, Instruct(train, each)) for each in Instruction}
        acts["stop"] = (WORLD, StopTrain(train, for_s or 0.0))
        break_us = None if for_s is None else micros(for_s)
        acts |= {"drop_call": (RADIO, DropCall(train)), "handover": (RADIO, Handover(train, break_us))}
        try:
            act = known(act, map(str, acts), "thing to do to a train")
        except ValueError as error:
            return [str(error)]
        if act == Instruction.TURN and train in self._names.trains and not turns_by_hand(self._names.trains[train]):
            return [f'train {train} is parked or has a destination, so only the scenario can turn it, with "then".']
        return self._for_train(train, *acts[act])

    def _for_train(self, train: str, receiver: str, message: Message) -> list[str]:
        try:
            known(train, self._names.trains, "train")
        except ValueError as error:
            return [str(error)]
        return self._send(receiver, message)

    def _send(self, receiver: str, message: Message) -> list[str]:
        return [] if self._live.send(receiver, message) else [_TOO_MANY]

    def close(self) -> None:
        for reference in list(self._waiting):
            self._answer(reference, ["the run ended before the interlocking replied."])

    def _observe(self, event: Event) -> None:
        match event.body:
            case Start() | Stop():
                include(self._stopped, event.receiver, isinstance(event.body, Stop))
            case CommandReply(command, obstacles) if event.receiver == DIRECTOR:
                self._answer(command.reference, [self._worded(obstacle) for obstacle in obstacles])
            case Command(reference=reference) if event.lost:
                self._answer(reference, [f"the {event.receiver} is out of service."])

    def _answer(self, reference: str, reasons: list[str]) -> None:
        if answer := self._waiting.pop(reference, None):
            answer(reasons)
