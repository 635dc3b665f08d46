"""A run as its viewers see it. The run's thread writes here, and the server's thread reads."""

import math
import threading
from collections import defaultdict, deque
from collections.abc import Callable
from functools import partial
from itertools import takewhile
from typing import Any, Final, assert_never

from klarsignal.messages.radio import FaultNext
from klarsignal.messages.units import KMH, SECOND
from klarsignal.run.execution import Run
from klarsignal.run.live_pace import LivePace
from klarsignal.run.manual_commands import OUTAGE, ManualCommands
from klarsignal.runtime.event import Event
from klarsignal.verdict.results.result import Result
from klarsignal.views.diagram import lay_out
from klarsignal.views.panel.controls import (
    CommandRequest,
    EndRequest,
    FaultRequest,
    MissRequest,
    NextRequest,
    OdometerRequest,
    OutageRequest,
    PauseRequest,
    Request,
    SpeedRequest,
    StepRequest,
    TrainRequest,
    WhyRequest,
    controls,
)
from klarsignal.views.panel.handshake import Handshake, handshake_of
from klarsignal.views.panel.reasons import why_route, why_train
from klarsignal.views.report.log import Log, LogEntry, kind_of_entry
from klarsignal.views.report.obstacle_words import in_words
from klarsignal.views.report.scene import Key, Scene, State

MOST_ENTRIES: Final = 400
"""Of each kind, so that routine messages flush no others out."""
_WIDTH: Final = 1700
STEP_S: Final = 1.0
LONGEST_STEP_S: Final = 60.0
"""A step to the next message ends here if none comes."""
BY_THE_CLOCK: Final = "The outside unit or RBC runs by its own clock, so the pace cannot be changed."


class ViewState:
    def __init__(self, run: Run, live: LivePace) -> None:
        self.scenario, self.layout = run.scenario, lay_out(run.scenario.plant, _WIDTH)
        self.controls = controls(run.scenario, self.layout) | {"outage": OUTAGE}
        self.report: bytes | None = None
        self._run, self._live = run, live
        self._commands = ManualCommands(run, live, partial(in_words, plant=run.scenario.plant))
        self._lock = threading.Lock()
        self._count = 0
        """Numbers the changes and the entries together. A viewer needs to keep only the last that it has seen."""
        self._states: dict[Key, tuple[int, State]] = {}
        self._entries: defaultdict[str, deque[tuple[int, LogEntry]]] = defaultdict(lambda: deque(maxlen=MOST_ENTRIES))
        self._scene, self._log = Scene(run.scenario, self.layout, self._change), Log(run.scenario.plant, self._add)
        self._now_us = 0
        self._awaits_message = False
        self._result: Result | None = None
        run.observers.append(self._observe)

    @property
    def is_fixed(self) -> bool:
        """A peer that is not in lockstep would take a pause for a train that stands, and let its timers run out."""
        return any(peer and not peer.lockstep for peer in (self._run.external, self._run.external_rbc))

    def finish(self, result: Result, report: bytes | None) -> None:
        self.report, self._result = report, result
        self._commands.close()

    def frame(self, seen: int) -> tuple[int, dict[str, Any]]:
        """What is new to a viewer, and what it has then seen. A slow one gets only the latest state of each object."""
        live, result = self._live, self._result
        with self._lock:
            now_us = self._now_us = max(self._now_us, live.now_us)
            cabs = ((train, self._scene.cabs[train]) for train, state in self._scene.trains.items() if state.path)
            speeds = [(train, each.speeds_mps(now_us)[0] / KMH) for train, each in cabs]
            new = (each for kept in self._entries.values() for each in takewhile(lambda e: e[0] > seen, reversed(kept)))
            return self._count, {
                "now_s": now_us / SECOND,
                "started": self._run.scheduler.events > 0,
                "speed": live.speed,
                "paused": live.paused,
                "fixed": BY_THE_CLOCK if self.is_fixed else None,
                "changes": [(*key, state) for key, (count, state) in self._states.items() if count > seen],
                "entries": [entry for _, entry in sorted(new, key=lambda each: each[0])],
                "permitted": [(train, round(kmh, 1)) for train, kmh in speeds if math.isfinite(kmh)],
                "handshakes": [each for train, _ in speeds if (each := self._handshake(train))],
                "hazards": self._run.folds.judge.hazards,
                "result": result and _summary(result, self.report is not None),
            }

    def take(self, request: Request, answer: Callable[[list[str]], None]) -> None:
        """`answer` is told once why the request was not carried out. No reasons mean that it was."""
        if self._result:
            return answer(["The run has ended."])
        match request:
            case CommandRequest(verb, target):
                return self._commands.order(verb, target, answer)
            case FaultRequest(fault, target, on):
                return answer(self._commands.fault(fault, target, on))
            case OutageRequest(train, on, way):
                return answer(self._commands.cut_radio(train, on, way))
            case TrainRequest(train, act, for_s):
                return answer(self._commands.to_train(train, act, for_s))
            case NextRequest(train, fault, message, by_s):
                return answer(self._commands.fault_next(FaultNext(train, fault, message, by_s)))
            case OdometerRequest(train, error):
                return answer(self._commands.set_odometer(train, error))
            case MissRequest(train, group, on):
                return answer(self._commands.miss_group(train, group, on))
            case WhyRequest(kind, name):
                why = why_train if kind == "train" else why_route
                if self._live.look(lambda: answer(list(why(self._run, name, self._live.now_us)))):
                    return None
            case EndRequest():
                self._live.end()
            case PauseRequest() | StepRequest() | SpeedRequest() if self.is_fixed:
                return answer([BY_THE_CLOCK])
            case PauseRequest() | StepRequest() | SpeedRequest():
                self._pace(request)
            case _:
                assert_never(request)
        return answer([])

    def _pace(self, request: PauseRequest | StepRequest | SpeedRequest) -> None:
        with self._lock:
            self._awaits_message = isinstance(request, StepRequest) and request.to_message
            match request:
                case PauseRequest(on):
                    self._live.pause(on)
                case StepRequest(to_message):
                    self._live.step(LONGEST_STEP_S if to_message else STEP_S)
                case SpeedRequest(times):
                    self._live.set_speed(times)

    def _handshake(self, train: str) -> Handshake | None:
        return handshake_of(self._run.folds.milestones.current(train), self._now_us)

    def _observe(self, event: Event) -> None:
        with self._lock:
            self._now_us = max(self._now_us, event.at_us)
            self._scene.observe(event)
            self._log.observe(event)

    def _change(self, at_us: int, key: Key, state: State) -> None:
        self._count += 1
        self._states[key] = (self._count, state)

    def _add(self, entry: LogEntry) -> None:
        self._count += 1
        entry.kind = kind_of_entry(entry)
        self._entries[entry.kind].append((self._count, entry))
        if self._awaits_message and not entry.routine:
            self._awaits_message = False
            self._live.pause()


def _summary(result: Result, has_report: bool) -> dict[str, Any]:
    return {
        "verdict": result.verdict,
        "headline": result.headline,
        "ending": result.ending,
        "unmet": result.unmet,
        "report": has_report,
    }
