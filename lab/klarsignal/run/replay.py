"""Runs a trace's inputs again, and compares event by event."""

from pathlib import Path

from msgspec import Struct

from klarsignal.inputs.schema.defaults import stored_defaults
from klarsignal.launch.kinds import KINDS
from klarsignal.messages.addresses import OUTSIDE
from klarsignal.messages.base import Message
from klarsignal.run.execution import INTERRUPTED, Run
from klarsignal.run.trace_listing import as_row
from klarsignal.runtime.drive import stepper
from klarsignal.runtime.event import Event
from klarsignal.runtime.inline import InlineHost
from klarsignal.runtime.model_id import model_id
from klarsignal.runtime.trace import Tracer, TraceReader
from klarsignal.runtime.version import VERSION
from klarsignal.scenario.compile.load import Scenario, load_texts
from klarsignal.scenario.direct.director import Ending


class Replay(Struct, frozen=True):
    equal: bool
    events: int
    """How many were equal."""
    difference: str | None
    complete: bool
    """The recorded run came to its own end. Otherwise only the events that it has were compared."""
    verdict: str
    trace_sha256: str
    recorded_sha256: str | None
    recorded_version: str
    version: str
    recorded_model: str
    model: str
    headline: str
    """The verdict, or `unfinished` for a pass that only holds up to the run's time limit."""


def scenario_of(reader: TraceReader) -> Scenario:
    """With the values that were in force when the trace was written."""
    head = reader.head
    return load_texts(head.name, head.inputs.files, head.inputs.overrides, stored_defaults(head.defaults))


def replay(trace: Path) -> Replay:
    reader = TraceReader(trace)
    seed = reader.head.inputs.seed
    scenario = scenario_of(reader).for_seed(seed)
    fresh: list[Event] = []
    run, tracer = Run(scenario, seed, [fresh.append]), Tracer(reader.head)
    for event in reader:
        if event.sender == OUTSIDE and isinstance(event.body, Message):
            run.scheduler.inject(event.receiver, event.body, event.at_us)
    host, scheduler = InlineHost(scenario.deployment, KINDS, seed), run.scheduler

    step = stepper(scheduler, host)

    def next_event() -> Event | None:
        while not fresh and (due_us := scheduler.due_us()) is not None:
            step(due_us)
            fresh.reverse()
        return fresh.pop() if fresh else None

    equal, difference = 0, None
    with host:
        for recorded in reader:
            again = next_event()
            if again != recorded:
                difference = f"the trace has {_shown(recorded)}, and the replay {_shown(again)}"
                break
            tracer(recorded)
            equal += 1
        complete = reader.ending in list(Ending)
        if difference is None and complete and (again := next_event()):
            difference = f"the trace has ended, and the replay has {_shown(again)}"
    found = run.verdict(reader.ending if complete else INTERRUPTED)
    verdict = "fail" if found.hazards or (found.unmet and complete) else "pass" if complete else "unfinished"
    return Replay(
        difference is None,
        equal,
        difference,
        complete,
        verdict,
        tracer.sha256,
        reader.recorded_sha256,
        reader.head.version,
        VERSION,
        reader.head.model,
        model_id(),
        "unfinished" if verdict == "pass" and not found.complete else verdict,
    )


def _shown(event: Event | None) -> str:
    return "nothing more" if event is None else '"' + " ".join(filter(None, as_row(event)))[:300] + '"'
