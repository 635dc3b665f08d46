"""All that the monitor judges of one train by itself: its speed, its authority, and its reactions."""

from klarsignal.etcs import Message
from klarsignal.messages.field import AtcTelegram
from klarsignal.messages.train import EtcsCab, Level, Mode
from klarsignal.messages.units import micros
from klarsignal.railway.motion.roots import earliest
from klarsignal.verdict.monitor.hazards import Hazards, Rule
from klarsignal.verdict.monitor.lineside import LinesideWatch
from klarsignal.verdict.monitor.reactions import DangerPoint, Duty, Reactions
from klarsignal.verdict.monitor.reckoning import Reckoning
from klarsignal.verdict.monitor.speeds import SpeedWatch
from klarsignal.verdict.monitor.truth import LaidAuthority, Truth, Vehicle


class TrainWatch:
    def __init__(self, truth: Truth, hazards: Hazards, train: Vehicle) -> None:
        self.reckoning = Reckoning(truth, train)
        self._reactions = Reactions(truth, hazards, self.reckoning)
        self._speed = SpeedWatch(truth, hazards, self.reckoning)
        self._lineside = LinesideWatch(truth, hazards, self._reactions, train)
        self._danger = DangerPoint(hazards)
        self._danger.of = "its MA"

    def judge(self, now_us: int) -> int | None:
        """Returns when it has to be judged again, if its motion stays as it is."""
        reckoning, train = self.reckoning, self.reckoning.train
        timer_us = reckoning.advance(now_us)
        if reckoning.held and not reckoning.is_in_doubt:
            self._danger.at_m = reckoning.held.danger_m
        elif train.mode is not Mode.TR or reckoning.is_in_doubt:
            self._danger.at_m = None
        return earliest(
            timer_us,
            self._lineside.judge(now_us, train),
            self._reactions.judge(now_us),
            self._danger.judge(now_us, train),
            self._speed.judge(now_us),
        )

    def hears(self, now_us: int, message: Message) -> None:
        if self.reckoning.hears(now_us, message):
            self._reactions.trip(now_us, Duty(Rule.MISSED_REACTION, "has had an unconditional emergency stop"))

    def reads_authority(self, now_us: int, laid: LaidAuthority) -> None:
        """From a balise group. V_MAIN 0 is a signal at stop (SUBSET-026 3.11.6.4)."""
        train = self.reckoning.train
        if train.mode in (Mode.TR, Mode.SH):
            return
        if laid.permission.signal_mps:
            self.reckoning.take(laid, now_us, now_us)
        elif train.level is Level.L1 and not train.state.on_sight:
            self._reactions.trip(now_us, Duty(Rule.SIGNAL_PASSED, "has passed a signal's balise group at stop"))

    def reads_atc(self, now_us: int, telegram: AtcTelegram) -> None:
        self._lineside.reads(now_us, self.reckoning.train, telegram)

    def shows(self, now_us: int, sent_us: int, cab: EtcsCab) -> None:
        """Before the train is given its new level and mode."""
        train = self.reckoning.train
        changed_us = sent_us - micros(train.data.level_change_s)
        if cab.level is not train.level:
            self._reactions.excuse(Rule.SIGNAL_PASSED, changed_us)
        if train.level.by_radio and not cab.level.by_radio and cab.mode is not Mode.TR:
            self._reactions.excuse(Rule.MISSED_REACTION, changed_us)  # It rejects an emergency stop there (4.8.3).
        if cab.mode is Mode.TR and train.mode is not Mode.TR:
            self._reactions.trip(now_us, Duty(Rule.MISSED_REACTION, "shows mode TR"))
        self.reckoning.shows(sent_us, cab.level, cab.mode)

    def turns(self, train: Vehicle) -> None:
        self.reckoning.turns(train)
        self._lineside.turns(train)
