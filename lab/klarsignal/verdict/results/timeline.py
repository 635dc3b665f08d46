"""The handshake at each boundary, told step by step: when, where, how fast, and who told whom what."""

from typing import NamedTuple

from klarsignal.etcs import Message, message_name
from klarsignal.messages.addresses import RADIO, RBC, id_of
from klarsignal.messages.field import LINE_SPEED, Relay, Wire
from klarsignal.messages.radio import CallDown, CallUp, RadioData, RadioLoss, Way
from klarsignal.messages.routes import ExitStatus, ThroughSignal
from klarsignal.messages.train import AtcGroupRead, EtcsCab, TrainState
from klarsignal.messages.units import KMH
from klarsignal.railway.plant.path import Path
from klarsignal.runtime.event import Event
from klarsignal.scenario.compile.boundaries import Milestone
from klarsignal.scenario.compile.load import Scenario
from klarsignal.scenario.direct.milestones import Reached, decoded
from klarsignal.semantics import codes
from klarsignal.semantics.authority import read_authority
from klarsignal.semantics.codes import Nid
from klarsignal.verdict.results.crossings import describe_target, seconds
from klarsignal.verdict.results.journal import CrossingLog, Journal
from klarsignal.verdict.results.judge import Judge

_TOLD_AT_MOST = 3
"""How often one kind of mishap is told for one crossing."""
_SESSION_STEPS = {
    Nid.INITIATE_SESSION: "open a session",
    Nid.SYSTEM_VERSION: "system version",
    Nid.SESSION_ESTABLISHED: "session established",
    Nid.TRAIN_DATA: "train data",
    Nid.TERMINATE_SESSION: "end the session",
}
_STEPS = {
    Milestone.RE: ("RE group", "train", "call the RBC"),
    Milestone.SESSION: ("RBC", "train", "8 train data acknowledged: the session is ready"),
    Milestone.LTA: ("LTA group", "train", "a change of level lies ahead"),
    Milestone.TAF: ("TAF group", "train", "ask for an MA"),
    Milestone.MA_REQUEST: ("train", "RBC", "132 MA request"),
    Milestone.MA_ACK: ("train", "RBC", "146 MA acknowledged"),
    Milestone.THROUGH_SIGNAL: ("line block", "ATC coder", "raised"),
    Milestone.DRIVER_ACK: ("driver", "train", "acknowledges"),
    Milestone.LTO: ("LTO group", "train", "change level now"),
    Milestone.SESSION_END: ("RBC", "train", "39 session ended"),
}


class HandshakeStep(NamedTuple):
    time_s: float
    place: str
    to_boundary_m: float | None
    """From the front to the boundary's signal. Negative before it."""
    speed_kmh: float | None
    sender: str
    receiver: str
    text: str
    mishap: bool = False


class Timeline:
    def __init__(self, scenario: Scenario, judge: Judge) -> None:
        self.steps: dict[tuple[str, int], list[HandshakeStep]] = {}
        """By train and the number of its crossing."""
        self._scenario, self._judge = scenario, judge
        self._told: dict[tuple[int, str], int] = {}

    def observe(self, event: Event, reached: list[Reached]) -> None:
        """The judge must be shown each event first."""
        for progress, milestone in reached:
            self._milestone(event, progress.train, milestone)
        match event.body:
            case RadioData(train, payload) if event.sender == RADIO and payload and payload[0] in _SESSION_STEPS:
                ends = ("train", "RBC") if event.receiver == RBC else ("RBC", "train")
                self._tell(event, train, *ends, f"{payload[0]} {_SESSION_STEPS[Nid(payload[0])]}")
            case CallUp(train) if event.receiver == RBC:
                self._tell(event, train, "radio", "", "call is up", times=_TOLD_AT_MOST)
            case CallDown(train, reason) if id_of(event.receiver) == train and not event.lost:
                self._tell(event, train, "radio", "", f"no call: {reason}", "no call", True, _TOLD_AT_MOST)
            case RadioLoss(train, way, payload):
                ends = ("train", "RBC") if way is Way.UP else ("RBC", "train")
                text = f"lost: {payload[0]} {message_name(payload[0])}"
                self._tell(event, train, *ends, text, "lost", True, _TOLD_AT_MOST)
            case TrainState(train):
                self._movement(event, self._judge.journals[train], self._judge.story(train))
            case EtcsCab(level, mode):
                story = self._judge.story(id_of(event.sender))
                if story.changed:
                    self._tell(event, story.progress.train, "train", "driver", f"level {level}, mode {mode}", "level")
            case ThroughSignal() | Relay() | ExitStatus():
                self._lineside(event)

    def _milestone(self, event: Event, train: str, milestone: Milestone) -> None:
        body = event.body
        if milestone is Milestone.MA_RECEIVED and isinstance(body, RadioData) and (ma := decoded(body.payload)):
            self._tell(event, train, "RBC", "train", _authority_text(ma))
        elif milestone is Milestone.RFSI and isinstance(body, AtcGroupRead):
            target_mps = body.telegram.target_speed_mps
            text = (
                "target lifted"
                if target_mps is None
                else f"expect {f'{target_mps / KMH:.0f} km/h' if target_mps else 'stop'}"
            )
            self._tell(event, train, body.telegram.kind, "ATC", text, mishap=target_mps == 0)
        elif milestone in _STEPS:
            self._tell(event, train, *_STEPS[milestone])

    def _movement(self, event: Event, journal: Journal, story: CrossingLog) -> None:
        if story.brakings and story.brakings[-1].motion.at_us == event.at_us:
            braking = story.brakings[-1].braking
            target = (
                describe_target(self._scenario.plant, Path(journal.train.way), braking.target) if braking.target else ""
            )
            who, what = (
                ("driver", "brakes")
                if braking.by == "driver"
                else ("ATC" if braking.by == "ATC" else "train", braking.brake)
            )
            self._tell(event, journal.train.id, who, "", f"{what}: {target}", mishap=True)
        if story.stood and story.stood.at_us == event.at_us:
            self._tell(event, journal.train.id, "train", "", "stands", mishap=True)

    def _lineside(self, event: Event) -> None:
        """Told to the train that is next at that boundary."""
        match event.body:
            case ThroughSignal(signal, speed_mps) if speed_mps != 0:
                speed = LINE_SPEED if speed_mps is None else f"{speed_mps / KMH:.0f} km/h"
                step = ("RBC", "interlocking", f"through-signal {signal} for {speed}")
            case ExitStatus(signal, aspect) if aspect != "stop":
                step = ("interlocking", "RBC", f"exit signal {signal} shows {aspect}")
            case Relay(Wire.WANT_OUT | Wire.LOCKED_OUT as wire, True):
                line = id_of(event.receiver if wire is Wire.WANT_OUT else event.sender)
                signal = next((route.start for route in self._scenario.routes.values() if route.end == line), "")
                ends = ("interlocking", "line block")
                step = (*ends, 'turn to "out"') if wire is Wire.WANT_OUT else (ends[1], ends[0], 'locked "out"')
            case _:
                return
        for train, journal in self._judge.journals.items():
            story = self._judge.story(train)
            if journal.state and story.changed is None and story.boundary and story.boundary.signal == signal:
                self._tell(event, train, *step)
                return

    def _tell(
        self,
        event: Event,
        train: str,
        sender: str,
        receiver: str,
        text: str,
        kind: str = "",
        mishap: bool = False,
        times: int = 1,
    ) -> None:
        journal, story = self._judge.journals[train], self._judge.story(train)
        key = (id(story), kind or text)
        self._told[key] = self._told.get(key, 0) + 1
        if self._told[key] > times or story.boundary is None:
            return
        now = journal.state.motion.at(event.at_us) if journal.state else None
        to_boundary_m = now.odometer_m - story.boundary.signal_m if now else None
        place = str(journal.place(event.at_us) or "")
        step = HandshakeStep(
            seconds(event.at_us),
            place,
            to_boundary_m,
            now.speed_mps / KMH if now else None,
            sender,
            receiver,
            text,
            mishap,
        )
        self.steps.setdefault((train, journal.stories.index(story)), []).append(step)


def _authority_text(message: Message) -> str:
    ma = message.packet(15)
    authority = read_authority(codes.valid(message, ma is None or ma["Q_DIR"] != 0), message["NID_LRBG"])
    if authority is None:
        return "3 MA"
    timers = "".join(f", last section valid {s.timeout_s:.0f} s" for s in authority.sections if s.timeout_s is not None)
    return f"3 MA, {'on sight' if authority.on_sight else 'full supervision'}{timers}"
