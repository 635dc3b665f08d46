"""Runs a scenario inline and keeps every event, so that a test can ask what happened."""

from klarsignal.etcs import decode_message
from klarsignal.launch.kinds import KINDS
from klarsignal.messages.radio import RadioData
from klarsignal.messages.train import TrainState
from klarsignal.run.execution import Run
from klarsignal.scenario.compile.load import Scenario, load
from klarsignal.semantics import codes
from klarsignal.semantics.authority import read_authority

KMH = 1 / 3.6


class Played:
    def __init__(self, scenario, *overrides, seed=0, **services):
        self.scenario = scenario if isinstance(scenario, Scenario) else load(scenario, overrides)
        self.events = []
        self.verdict = Run(self.scenario, seed, [self.events.append]).inline({**KINDS, **services})
        self.hazards = self.verdict.hazards
        self.trains = {train.id: train for train in self.verdict.trains}

    @property
    def crossing(self):
        """The only one."""
        (crossing,) = (crossing for train in self.verdict.trains for crossing in train.crossings)
        return crossing

    @property
    def at(self):
        return self.crossing.milestones

    def all(self, kind, **fields):
        """(seconds, body) of each message or record of this type that has these values."""
        return [
            (event.at_us / 1e6, event.body)
            for event in self.events
            if isinstance(event.body, kind) and all(getattr(event.body, k) == v for k, v in fields.items())
        ]

    def first(self, kind, **fields):
        """When, in seconds. `None` if never."""
        return next((time_s for time_s, _ in self.all(kind, **fields)), None)

    def radio(self, nid, train=None):
        """(seconds, message) of each such ETCS message, as its sender made it."""
        return [
            (event.sent_us / 1e6, decode_message(event.body.payload))
            for event in self.events
            if isinstance(event.body, RadioData) and event.receiver == "radio" and event.body.payload[0] == nid
            if train in (None, event.body.train)
        ]

    def authorities(self, train=None):
        return [
            (time_s, read_authority(codes.valid(ma, ma.packet(15)["Q_DIR"] == 1), ma["NID_LRBG"]))
            for time_s, ma in self.radio(3, train)
        ]

    def motion(self, time_s, train=None):
        states = [state for at_s, state in self.all(TrainState) if at_s <= time_s and train in (None, state.id)]
        return states[-1].motion.at(round(time_s * 1e6))

    def final(self, train=None):
        return self.motion(self.verdict.simulated_s + 0.001, train)
