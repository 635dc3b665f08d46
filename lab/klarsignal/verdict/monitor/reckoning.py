"""The authority that a train holds, reckoned from what was delivered to it. Clause numbers are SUBSET-026's.

It is the last MA that the train could accept, less what section timers, T_NVCONTACT, stops, shortenings and changes of
mode took away. Of the unit's own words it uses only its clock, its level and mode, and its answer to a shortening.
Where a sound unit may go either way, the longer authority counts. Every place is a reading of the true odometer.
"""

import math
from collections import deque
from typing import Final, NamedTuple

from klarsignal.etcs import Message
from klarsignal.messages.train import Level, Mode
from klarsignal.messages.units import GRAVITY_MPS2, micros
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.verdict.monitor import track
from klarsignal.verdict.monitor.laying import lay_message, reference_of
from klarsignal.verdict.monitor.packets import (
    STAMP_US,
    Allowance,
    Contact,
    Permission,
    Told,
    contact_of,
    metres,
    stamps_between,
)
from klarsignal.verdict.monitor.truth import LaidAuthority, Truth, Vehicle

WITH_AUTHORITY: Final = (Mode.FS, Mode.OS)
_NO_LIMIT: Final = 32767
_LEAST_BRAKING_MPS2: Final = 0.05
_CLOCK_SLACK_US: Final = 100_000
_BUFFERED: Final = 3
_STORED_PACKETS: Final = (5, 15, 21, 27, 65, 66)


class Countdown(NamedTuple):
    expires_us: int
    from_m: float
    stops_m: float


class Holding(NamedTuple):
    path: Path
    origin_m: float
    end_m: float
    danger_m: float | None
    """`None` unless the train learnt of it in time to stop."""
    countdowns: tuple[Countdown, ...]
    on_sight: tuple[Allowance, ...]
    by_radio: bool
    since_us: int

    def cut_to(self, end_m: float, danger_m: float | None = None) -> "Holding":
        if end_m >= self.end_m:
            return self
        countdowns = tuple(each for each in self.countdowns if each.from_m < end_m)
        return self._replace(end_m=end_m, danger_m=danger_m, countdowns=countdowns)


class Reckoning:
    def __init__(self, truth: Truth, train: Vehicle) -> None:
        self.held: Holding | None = None
        self.waiting: Holding | None = None
        """In the transition buffer (4.8.5)."""
        self.staff_until_m: float | None = None
        """How far it may run in Staff Responsible, if at all."""
        self.is_in_doubt = False
        """It was sent an MA that cannot be laid on its way, so nothing can be said until the next."""
        self.contact = Contact(None, False)
        """The last that it could accept. By default nothing is supervised (A.3.2)."""
        self.train, self._truth = train, truth
        self._stored: deque[Contact | None] = deque(maxlen=_BUFFERED)
        """Of each message in the transition buffer."""
        self._clock: tuple[int, int] | None = None
        self._contact_us = self._train_data_us = 0
        self._last_stamp: int | None = None
        self._has_train_data = self._trip_is_over = self._is_opening = False
        self._stops: set[int] = set()
        self._proposals: dict[int, LaidAuthority] = {}
        self._group_m: float | None = None
        self._reported: set[int] = set()
        self._links: dict[int, float] = {}

    @property
    def silent_from_us(self) -> int | None:
        """When T_NVCONTACT runs out, if it is supervised now (3.16.3.4)."""
        contact = self.contact
        if self.held is None or not self.train.level.by_radio or contact.after_s is None:
            return None
        return self._contact_us + micros(contact.after_s) + _CLOCK_SLACK_US

    @property
    def owed_silence_us(self) -> int | None:
        """When the plant's T_NVCONTACT runs out, if the RBC has given the train an MA and a laxer one, or none."""
        national, given_s = self._truth.plant.national_values, self.contact.after_s
        is_lax = national.m_nvcontact != "none" and (given_s is None or given_s > national.t_nvcontact_s)
        if not is_lax or self.held is None or not self.held.by_radio or not self.train.level.by_radio:
            return None
        return self._contact_us + micros(national.t_nvcontact_s) + _CLOCK_SLACK_US

    def lag_m(self, at_m: float) -> float:
        """How far behind the true front the unit's min safe front end can be, at a place."""
        data, accuracy_m = self.train.data, self._truth.plant.national_values.q_nvlocacc_m
        run_m = max(0.0, at_m - (-data.since_group_m if self._group_m is None else self._group_m))
        return max(accuracy_m, 5.0) + 5.0 + run_m * data.odometry_share / (1 - min(0.5, data.odometry_share))

    def advance(self, now_us: int) -> int | None:
        """Lets the timers run. Returns when the next one expires."""
        now = self.train.state.motion.at(now_us)
        self.held, self.waiting = (each and self._counted_down(each, now_us) for each in (self.held, self.waiting))
        due_us = [each.expires_us for held in (self.held, self.waiting) if held for each in held.countdowns]
        if (silent_us := self.silent_from_us) is not None and self.held:
            if now_us < silent_us:
                due_us.append(silent_us)
            elif now.speed_mps == 0:
                self.held = self.held.cut_to(now.odometer_m)
        return min(due_us, default=None)

    def says(self, sent_us: int, message: Message) -> None:
        self._clock = (message["T_TRAIN"], sent_us)
        if report := message.packet(0):
            self._reported.add(report["NID_LRBG"])
        if message.nid in (Told.SESSION_WANTED, Told.SESSION_UP):
            self._is_opening = message.nid == Told.SESSION_WANTED
        if message.nid in (Told.SESSION_WANTED, Told.SESSION_TO_END):
            self.end_session(sent_us)
        elif message.nid == Told.SHORTENING_GRANTED:
            laid = self._proposals.pop(message["T_TRAIN_REF"], None)
            if laid and self.held and laid.origin_m is not None and self.held.since_us <= sent_us:
                end_m, danger_m = (laid.origin_m + m for m in (laid.permission.end_m, laid.permission.danger_m))
                self.held = self.held.cut_to(end_m, self._if_in_time(danger_m, sent_us))

    def end_session(self, sent_us: int) -> None:
        self._last_stamp = None
        self._stored.clear()
        self._has_train_data &= self._train_data_us > sent_us
        if self.waiting and self.waiting.by_radio:
            self.waiting = None

    def hears(self, now_us: int, message: Message) -> bool:
        """Returns whether it has to trip."""
        stamp, train = message["T_TRAIN"], self.train
        if self._last_stamp is not None and stamps_between(self._last_stamp, stamp) <= 0:
            return False
        self._last_stamp = stamp if stamp != (1 << 32) - 1 else None
        stamped_us = now_us
        if self._clock and self._last_stamp is not None:
            stamped_us = min(now_us, self._clock[1] + stamps_between(self._clock[0], stamp) * STAMP_US)
        self._contact_us = max(self._contact_us, stamped_us)
        self._is_opening &= message.nid != Told.SYSTEM_VERSION
        if self._is_opening:
            return False  # It is of an earlier session: the new one begins with the system version (3.5.3.7).
        if message["NID_LRBG"] in self._reported:  # A unit may reject any other (3.6.2.2.2).
            self._take_national_values(message)
        match message.nid:
            case Told.TRAIN_DATA_TAKEN:
                self._has_train_data, self._train_data_us = True, now_us
            case Told.TRIP_IS_OVER:
                self._trip_is_over = True
            case Told.STAFF_RESPONSIBLE:
                is_limited = message["D_SR"] != _NO_LIMIT
                self.staff_until_m = train.odometer_m(now_us) + metres(message, "D_SR") if is_limited else math.inf
            case Told.AUTHORITY | Told.SHIFTED_AUTHORITY if self._takes_authority:
                if laid := lay_message(self._truth, train, message, now_us):
                    self.take(laid, stamped_us, now_us)
            case Told.SHORTEN if laid := lay_message(self._truth, train, message, now_us):
                self._proposals = {**dict(list(self._proposals.items())[-7:]), stamp: laid}
            case Told.CONDITIONAL_STOP if train.level.by_radio and self.held and self.held.since_us < now_us:
                self._stop_at(now_us, message, self.held)
            case Told.UNCONDITIONAL_STOP if train.level.by_radio and self._has_train_data:
                if train.mode in (*WITH_AUTHORITY, Mode.SR):
                    self._stops.add(message["NID_EM"])
                    self.held = self.staff_until_m = None
                    return True
            case Told.STOP_REVOKED:
                self._stops.discard(message["NID_EM"])
        return False

    def reads_group(self, now_us: int, nid_lrbg: int) -> None:
        """While a linked group is still expected, a unit takes no notice of one that is not linked (3.4.4.4.2)."""
        front_m = self.train.odometer_m(now_us)
        expected = {nid: at_m for nid, at_m in self._links.items() if at_m + self.lag_m(at_m) > front_m}
        if nid_lrbg in self._links or not expected:
            self._group_m = front_m
            self._links = {nid: at_m for nid, at_m in expected.items() if at_m > self._links.get(nid_lrbg, 0.0)}

    def overrides(self) -> None:
        self.staff_until_m = math.inf

    def shows(self, sent_us: int, level: Level, mode: Mode) -> None:
        """The unit changed at `sent_us`, and what has reached it since was taken in its new level and mode."""
        before_level, before_mode = self.train.level, self.train.mode
        if level is not before_level:
            if self.waiting and (level.by_radio if self.waiting.by_radio else level is Level.L1):
                danger_m = self.waiting.danger_m
                self.held = self.waiting._replace(danger_m=danger_m and self._if_in_time(danger_m, sent_us))
            if level.by_radio and not before_level.by_radio:
                self.contact = next((each for each in reversed(self._stored) if each), self.contact)
            self._stored.clear()
            if level.by_radio and not self._has_train_data:
                self._contact_us = sent_us
            self.waiting = None
            if not level.has_authorities:
                self.held = None  # Also one that came after the change, since that level rejects it (4.8.3).
        if mode is Mode.SR and not level.by_radio:
            self.staff_until_m = math.inf
        if mode is before_mode:
            return
        if mode is Mode.TR:
            self._trip_is_over = False
        if mode in (*WITH_AUTHORITY, Mode.TR):
            self.staff_until_m = None
        if mode not in WITH_AUTHORITY and self.held and (mode is Mode.TR or self.held.since_us <= sent_us):
            self.held = None
        if mode not in (*WITH_AUTHORITY, Mode.TR, Mode.PT):
            self._stops.clear()

    def turns(self, train: Vehicle) -> None:
        self.train, self.held, self.waiting, self._links = train, None, None, {}
        if self._group_m is not None:
            self._group_m = min(self._group_m, train.state.motion.odometer_m - train.state.length_m)

    def take(self, laid: LaidAuthority, stamped_us: int, now_us: int) -> None:
        """An MA counts in its own level, and otherwise waits for it (4.8.3)."""
        permission, path, origin_m = laid
        self.is_in_doubt = origin_m is None
        if origin_m is None:
            return
        by_radio, end_m, danger_m = permission.signal_mps is None, permission.end_m, origin_m + permission.danger_m
        in_force = self.train.level.by_radio if by_radio else self.train.level is Level.L1
        before = self.held if in_force else self.waiting
        was_in_time = before is not None and before.danger_m is not None and before.danger_m <= danger_m + TOLERANCE_M
        new = Holding(
            path,
            origin_m,
            origin_m + end_m,
            None if permission.end_mps else danger_m if was_in_time else self._if_in_time(danger_m, now_us),
            tuple(
                Countdown(stamped_us + micros(lasts_s) + _CLOCK_SLACK_US, origin_m + from_m, origin_m + stops_m)
                for from_m, stops_m, lasts_s in permission.timed
            ),
            tuple(a._replace(from_m=origin_m + a.from_m, to_m=origin_m + a.to_m) for a in permission.on_sight),
            by_radio,
            now_us,
        )
        if before and before.end_m > new.end_m and not _is_described(permission):
            return
        self._links = {each.nid_lrbg: origin_m + each.at_m for each in permission.links} or self._links
        if in_force:
            self.held = new
        else:
            self.waiting = new

    @property
    def _takes_authority(self) -> bool:
        """4.8.3, 4.8.4 and 3.10.2.4."""
        mode = self.train.mode
        is_ready = mode not in (Mode.TR, Mode.SH) and (mode is not Mode.PT or self._trip_is_over)
        return is_ready and (self._has_train_data or not self.train.level.by_radio) and not self._stops

    def _take_national_values(self, message: Message) -> None:
        """Outside level 2 they wait in the buffer, where MAs and restrictions can push them out (4.8.3, 4.8.5.3)."""
        contact, train = contact_of(message.packets), self.train
        if not train.level.by_radio:
            if contact or any(each.nid in _STORED_PACKETS for each in message.packets):
                self._stored.append(contact)
        elif contact and (train.mode is not Mode.PT or self._trip_is_over):
            self.contact = contact

    def _stop_at(self, now_us: int, message: Message, held: Holding) -> None:
        """A unit whose min safe front end is past the place rejects it (3.10.2.2)."""
        reference = reference_of(self._truth, self.train, message, now_us, message["Q_DIR"] != 0)
        if reference and reference.origin_m is not None and self.train.mode in WITH_AUTHORITY:
            place_m = reference.origin_m + metres(message, "D_EMERGENCYSTOP")
            if self.train.odometer_m(now_us) + self.lag_m(place_m) <= place_m:
                self._stops.add(message["NID_EM"])
                self.held = held.cut_to(place_m, self._if_in_time(place_m, now_us))

    def _counted_down(self, held: Holding, now_us: int) -> Holding:
        """A timer that the train has not stopped takes its section away (3.8.4.2)."""
        for countdown in held.countdowns:
            if countdown.expires_us <= now_us:
                held = held._replace(countdowns=tuple(each for each in held.countdowns if each is not countdown))
                reads_high_m = self.train.data.reads_high * (countdown.stops_m - held.origin_m)
                if self.train.odometer_m(countdown.expires_us) + reads_high_m < countdown.stops_m:
                    held = held.cut_to(countdown.from_m)
        return held

    def _if_in_time(self, danger_m: float, now_us: int) -> float | None:
        """The danger point, if the emergency brake can still stop the train short of it, on the worst of the way."""
        train, plant = self.train, self._truth.plant
        now, brakes = train.state.motion.at(max(now_us, train.state.motion.at_us)), train.data.brakes
        if brakes is None or danger_m <= now.odometer_m:
            return None
        way = Path(plant.walk(train.path.stretches[0].place(0.0), lambda p: train.went.get(p) or self._truth.lies[p]))
        to_m = danger_m - train.state.path_from_m
        fall = min((zone.value for zone in track.along(plant, way).gradients if zone.from_m < to_m), default=0.0)
        lead_s = plant.equipment.unit_reaction_s + brakes.emergency_build_up_s * brakes.safe_time
        speed_mps = now.speed_mps + max(0.0, now.acceleration_mps2) * lead_s
        if now.is_standing and self.held and self.held.end_m > danger_m:
            speed_mps = train.data.starting_mps2 * lead_s  # Until its unit shows the news, the driver may set off.
        weakest = min(value for from_mps, value in brakes.emergency if from_mps <= speed_mps)
        braking_mps2 = max(_LEAST_BRAKING_MPS2, weakest * brakes.safe_share + GRAVITY_MPS2 * min(0.0, fall))
        stops_m = now.odometer_m + speed_mps * lead_s + speed_mps * speed_mps / (2 * braking_mps2)
        return danger_m if stops_m <= danger_m else None


def _is_described(permission: Permission) -> bool:
    """Otherwise a unit takes it only if what it already has fills the gap (3.7.2.3)."""
    profiles = (permission.speeds, permission.gradients)
    return all(steps and steps[-1].to_m >= permission.danger_m - TOLERANCE_M for steps in profiles)
