"""A dispatcher's desk for someone outside the run: checks a command, sends it in, and brings back the reply."""

import itertools
from collections.abc import Callable

from klarsignal.bench.live import Live
from klarsignal.bench.run import Run
from klarsignal.formats.findings import known
from klarsignal.formats.order_file import CommandEntry
from klarsignal.formats.places import Places
from klarsignal.messages.addresses import DIRECTOR, DISPATCHER, OUTSIDE
from klarsignal.messages.routes import Command, CommandReply, Verb
from klarsignal.runtime.event import Event
from klarsignal.scenario.orders import Stage, command_of

Answer = Callable[[list[str]], None]
"""Is told why a command was not carried out. No reasons mean that it was accepted. It must not block."""

_NUMBERS = itertools.count(1)


class Desk:
    def __init__(self, run: Run, live: Live) -> None:
        scenario, self._live = run.scenario, live
        self._stage = Stage(
            scenario.plant, Places(scenario.source.file.tracks), scenario.routes, scenario.trains, scenario.deployment
        )
        self._waiting: dict[str, Answer] = {}
        run.observers.append(self._observe)

    def order(self, verb: str, target: str, answer: Answer) -> None:
        """For any thread. `answer` is called once, from this thread or from the run's."""
        try:
            given: dict[str, str] = {known(verb, map(str, Verb), "verb"): target}
            command = command_of(CommandEntry(**given), self._stage)
        except ValueError as error:
            answer([str(error)])
            return
        # The reference is our own: the dispatcher gives some a meaning, and two callers may choose the same.
        reference = f"{OUTSIDE} {next(_NUMBERS)}"
        self._waiting[reference] = answer
        if not self._live.send(DISPATCHER, Command(command.verb, command.target, reference)):
            self._answer(reference, ["too many commands are waiting. Send it again later."])

    def close(self) -> None:
        for reference in list(self._waiting):
            self._answer(reference, ["the run ended before the interlocking replied."])

    def _observe(self, event: Event) -> None:
        match event.body:
            case CommandReply(command, obstacles) if event.receiver == DIRECTOR:
                self._answer(command.reference, [str(obstacle) for obstacle in obstacles])
            case Command(reference=reference) if event.lost:
                self._answer(reference, [f"the {event.receiver} is out of service."])

    def _answer(self, reference: str, reasons: list[str]) -> None:
        if answer := self._waiting.pop(reference, None):
            answer(reasons)
