"""One train, as the RBC deals with it: when it gets an authority, and when it is let go."""

from klarsignal.etcs import Message
from klarsignal.messages.addresses import DISPATCHER, INTERLOCKING
from klarsignal.messages.routes import EntryCleared, MissionEnded, RouteKind, RoutePhase, Unplaced
from klarsignal.messages.track import Place
from klarsignal.messages.train import Mode
from klarsignal.messages.units import micros
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import EXIT_LEVELS, Entry
from klarsignal.railway.plant.objects import BaliseGroup, Role, SignalKind
from klarsignal.railway.plant.path import Path
from klarsignal.rbc.area import RbcArea, RunUp
from klarsignal.rbc.config import RbcConfig
from klarsignal.rbc.entry import is_proved_clear, leads_in, past_the_taf
from klarsignal.rbc.foreign_authorities import ForeignAuthorities
from klarsignal.rbc.grant import NID_EM, Grant
from klarsignal.rbc.journey import Journey, fix_of
from klarsignal.rbc.session import RbcSession, Topic
from klarsignal.rbc.states import Happening, Responsibility, after
from klarsignal.semantics import codes
from klarsignal.semantics.codes import Nid
from klarsignal.semantics.position import Position
from klarsignal.service import Context

_NO_LIMIT = 32767
_WITHOUT_AUTHORITY = (Mode.SB, Mode.PT, Mode.SR)
_WITH_AUTHORITY = (Mode.FS, Mode.OS)
_NEAR_M = 200.0
_NOT_SERVED = (153, Nid.NO_COMPATIBLE_VERSION, 158)


class SupervisedTrain:
    def __init__(self, name: str, config: RbcConfig, area: RbcArea, foreign: ForeignAuthorities) -> None:
        self.session = RbcSession(name, config, area.claims)
        self.grant: Grant | None = None
        self._name, self._area = name, area
        self._journey: Journey | None = None
        """Its last, which outlives the grant so that the train can be followed out of the area."""
        self._responsibility = Responsibility.APPROACHING
        self._mode: Mode | None = None
        self._foreign, self._heard_us = foreign, 0
        self._has_our_ma = False
        self._is_lost = False
        """Its position was not known, so it may run in SR for want of an MA."""
        self._may_hold_foreign = True
        """It has not shown that it holds no authority but ours."""
        self._has_kept_session = True
        """Through our restart, so that an MA from before it may wait in its transition buffer."""

    def receive(self, ctx: Context, received: Message) -> None:
        session, self._heard_us = self.session, ctx.now_us
        if received.nid == Nid.INITIATE_SESSION and self._mode is None:
            self._has_kept_session = False
            self._may_hold_foreign = False  # Until it reports otherwise.
        if self._may_hold_foreign:
            self._area.claims.suspect(ctx, self._name, self._foreign.routes)
        if not session.receive(ctx, received):
            return
        if received.nid in _NOT_SERVED:
            session.ignored = "this RBC has no use for it"
        elif unasked := self._unasked(received):
            session.ignored = f"{unasked} awaits an answer"
        position = session.position if received.packet(0) else None
        if received.nid == Nid.START_OF_MISSION:
            self._lose_authority(ctx)
        if position:
            self._follow(ctx, position)
            self._settle_claims(ctx, position)
        match received.nid:
            case Nid.TERMINATE_SESSION:
                self.drop(ctx)
            case Nid.ACKNOWLEDGEMENT:
                self._acknowledged(ctx, received["T_TRAIN_REF"])
            case Nid.MA_REQUEST:
                transition = received.packet(9)
                entry = self._area.entries.get(transition["NID_LTRBG"]) if transition else None
                session.ignored = self._request(ctx, position, entry)
            case Nid.SH_REQUEST:
                self._area.placing.forget(self._name)
                session.send(ctx, Nid.SH_AUTHORISED, T_TRAIN_REF=received["T_TRAIN"])
            case Nid.END_OF_MISSION:
                self._end_mission(ctx)
            case Nid.STOP_ACKNOWLEDGED if session.insists(Topic.EMERGENCY):
                self._revoke_stop(ctx)
            case Nid.TRACK_AHEAD_FREE if self.grant:
                self.grant.track_ahead_is_free(ctx)
            case Nid.SHORTENING_GRANTED | Nid.SHORTENING_REJECTED if self.grant:
                self.grant.revoked(ctx, received["T_TRAIN_REF"], received.nid == Nid.SHORTENING_GRANTED)
            case _ if position and self._may_go_on(position):
                self._begin(ctx, position, None, on_sight=True)
            case _ if self.grant:
                self.grant.review(ctx)
            case _ if position:
                self._unprompted(ctx, position)

    def _unasked(self, received: Message) -> str | None:
        """Only the position in such an answer is used."""
        match received.nid:
            case Nid.STOP_ACKNOWLEDGED if not self.session.insists(Topic.EMERGENCY):
                return "no emergency stop"
            case Nid.TRACK_AHEAD_FREE if not self.session.insists(Topic.TRACK_AHEAD):
                return "no question about the track ahead"
            case Nid.SHORTENING_GRANTED | Nid.SHORTENING_REJECTED:
                stamp = received["T_TRAIN_REF"]
                return None if self.grant and self.grant.has_proposed(stamp) else f"no shortening stamped {stamp}"
        return None

    def review(self, ctx: Context) -> None:
        """The interlocking has said something new."""
        if self.grant:
            self.grant.review(ctx)
        elif position := self.session.position:
            self._stop_if_astray(ctx, position)

    def stands_at(self, front: Place) -> None:
        """By its driver's word. Its next report or request is answered."""
        position = self.session.position
        if position and position.speed_mps == 0 and self._area.placing.is_in_doubt(self._name, position):
            self._area.placing.note_place(self._name, position, front)

    def reconnected(self, ctx: Context) -> None:
        self.session.connected(ctx)
        if self.grant:
            self.grant.repeat(ctx)

    def abandon(self, ctx: Context) -> None:
        """Its call has been down too long. It may still hold its MA, so its routes stay its own."""
        self._end_grant(ctx)
        self.session.end(ctx)

    def drop(self, ctx: Context) -> None:
        """The train has no MA any more, so the routes that it has not run onto are free for another."""
        self._end_grant(ctx)
        if self._journey:
            self._journey.give_up()
        self._journey = None
        for nearing in self._area.nearing.values():
            nearing.pop(self._name, None)

    def _follow(self, ctx: Context, position: Position) -> None:
        journey, before, self._mode = self._journey, self._mode, position.mode
        on_path = journey is not None and journey.locate(position)
        reported = Happening.REPORTS_OUR_LEVEL if position.by_radio else Happening.REPORTS_OTHER_LEVEL
        self._responsibility = after(self._responsibility, reported)
        has_left = self._responsibility is Responsibility.LEAVING
        # The report of the trip itself may have been lost.
        was_tripped = position.mode is Mode.TR or (position.mode is Mode.PT and before is not Mode.PT)
        if has_left or was_tripped or (position.mode is Mode.SR and before in _WITH_AUTHORITY):
            self._end_grant(ctx)
        if has_left and not (journey and on_path and self._straddles_exit(journey)):
            self.session.terminate(ctx)
        had_session = self._may_hold_foreign or position.by_radio
        inherits_stop = before is None and had_session and position.mode in _WITH_AUTHORITY
        if inherits_stop:
            self.session.may_be_barred()  # A stop outlives both our restart and a session that has timed out.
        if inherits_stop or self._cannot_be_stopped(position.mode):
            self._revoke_stop(ctx)
        if position.mode is Mode.PT and before is not Mode.PT:
            self.session.insist(ctx, Topic.TRIP, Nid.TRIP_EXIT_RECOGNISED, M_ACK=1)
        if self.grant and on_path:
            self.grant.moved(ctx)
        if position.by_radio and not self.grant:
            self._place(ctx, position)
        if not has_left and not (journey and journey.onward):
            self._note_distance(position)

    def _place(self, ctx: Context, position: Position) -> None:
        """It runs on no MA of ours, so it may have passed facing points either way."""
        placing, length_m = self._area.placing, self.session.length_m or 0.0
        if position.mode is Mode.SR:
            placing.forget_ahead(self._name, position, length_m)
        if placing.is_in_doubt(self._name, position):
            placing.note_locked(self._name, position, length_m, self._area.locked_lies())
        if placing.is_in_doubt(self._name, position):
            self._is_lost = True
            self._stop_if_astray(ctx, position)
            if position.speed_mps == 0:
                ctx.send(DISPATCHER, Unplaced(self._name))

    def _stop_if_astray(self, ctx: Context, position: Position) -> None:
        """An MA that we did not give cannot be shortened, so it is stopped if any way that it may be on fails.

        The same holds where the points ahead are in no route in use, so that no MA of ours can replace it.
        """
        area, session = self._area, self.session
        is_inherited = self._journey is None and position.by_radio and position.mode in _WITH_AUTHORITY
        if not is_inherited or session.length_m is None or session.insists(Topic.EMERGENCY):
            return
        fronts = area.placing.possible_fronts(self._name, position)
        has_no_way = not area.is_cut_off and area.approach(self._name, position) is None
        if (len(fronts) > 1 or has_no_way) and any(map(area.is_withdrawn_beyond, fronts)):
            session.insist(ctx, Topic.EMERGENCY, Nid.UNCONDITIONAL_STOP, NID_EM=NID_EM)

    def _lose_authority(self, ctx: Context) -> None:
        """It stands, and its mission is over or only beginning."""
        self.drop(ctx)
        self._area.claims.clear(ctx, self._name, self._area.claims.routes_of(self._name))

    def _settle_claims(self, ctx: Context, position: Position) -> None:
        """A report of no MA may have crossed one on its way, or hide one that is buffered. A trip rejects them all."""
        claims, journey = self._area.claims, self._journey
        if position.mode not in _WITH_AUTHORITY:
            self._may_hold_foreign = False
            settings = self._area.plant.rbc
            crossing_us = (
                0 if position.mode is Mode.TR else micros(max(3 * settings.resend_s, settings.section_timer_s))
            )
            claims.confirm(ctx, self._name, ctx.now_us - crossing_us, self._is_out_of_reach)
        elif not self._has_our_ma:
            self._may_hold_foreign = True
            claims.suspect(ctx, self._name, self._foreign.routes)
        elif journey and journey.is_announced and journey.is_last_signalled and position.by_radio:
            self._foreign.take_over(ctx, journey.first_signal)
        if position.speed_mps == 0:
            claims.stands(ctx, self._name)

    def _is_out_of_reach(self, route: str) -> bool:
        journey, latest = self._journey, self.session.clock.latest(self._heard_us)
        if journey is None or latest is None or route not in journey.lost:
            return False
        fix = journey.fix
        return fix.furthest_m(latest) + self._area.claims.stopping_m(fix.fastest_mps(latest)) < journey.lost[route]

    def _cannot_be_stopped(self, mode: Mode | None) -> bool:
        """In this mode it rejects the stop that is being repeated (SUBSET-026 4.8.4), and would take it too late."""
        if mode in (Mode.TR, Mode.PT):
            return self.session.insists(Topic.EMERGENCY)
        return mode in (Mode.SB, Mode.SR) and self.session.insists(Topic.EMERGENCY, Nid.CONDITIONAL_STOP)

    def _revoke_stop(self, ctx: Context) -> None:
        """A tripped unit acknowledges a revocation even as it rejects it, until it has had message 6 (4.8.4)."""
        self.session.settle(ctx, Topic.EMERGENCY)
        if self._mode is not Mode.TR:
            self.session.insist(ctx, Topic.REVOCATION, Nid.STOP_REVOKED, M_ACK=1, NID_EM=NID_EM)

    def _note_distance(self, position: Position) -> None:
        """So that a train on sight does not get the route of one that is ahead of it."""
        approach = self._area.approach(self._name, position)
        if approach and approach.kind is SignalKind.MARKER:
            distance_m = approach.path.length_m - approach.lrbg_m - position.ahead_m
            self._area.nearing.setdefault(approach.end, {})[self._name] = distance_m

    def _straddles_exit(self, journey: Journey) -> bool:
        """The session ends when the min safe rear end has passed the border (SUBSET-026 5.10.3.10.4)."""
        rear_m = journey.fix.min_safe_m - (self.session.length_m or 0.0)
        passed = survey.lineside(self._area.plant, journey.path.cut(max(0.0, rear_m), journey.fix.front_m))
        return any(p.facing and isinstance(p.thing, BaliseGroup) and EXIT_LEVELS.keys() & p.thing.roles for p in passed)

    def _may_go_on(self, position: Position) -> bool:
        """It stands at or past the end of an MA that was cut back. Its unit asks for no other, so one is offered."""
        journey = self.grant.journey if self.grant else None
        is_halted = journey is not None and (journey.halted or journey.is_overrun)
        if not is_halted or position.speed_mps > 0 or position.mode not in _WITH_AUTHORITY:
            return False
        approach = self._area.approach(self._name, position)
        if approach is None or journey is None:
            return False
        return self._has_a_way(approach, position) or (journey.halted and self._is_led_up(approach, position))

    def _is_led_up(self, approach: RunUp, position: Position) -> bool:
        """As at a start of mission: no route is locked over the track up to its signal, whose own is free for it."""
        area, ahead = self._area, approach.path.cut(approach.lrbg_m + position.min_safe_m, approach.path.length_m)
        is_unlocked = all(area.phase(route.id) is RoutePhase.FREE for route in area.routes_over(ahead))
        return is_unlocked and not area.is_cut_off and bool(area.free_route(self._name, approach.end))

    def _has_a_way(self, approach: RunUp, position: Position) -> bool:
        """It is inside a route in use, or stands at a signal whose route is free for it."""
        front_m = approach.lrbg_m + position.ahead_m
        if self._area.route_under(self._name, approach.path.place(front_m), approach.end):
            return True
        return approach.path.length_m - front_m < _NEAR_M and bool(self._area.free_route(self._name, approach.end))

    def _unprompted(self, ctx: Context, position: Position) -> None:
        """A train may run on an authority that this RBC did not give: from level 1, or from before a restart.

        A report from past the aTAF is answered with an MA too (0629-7.1g), and so is the first of a place from SR.
        """
        area = self._area
        if position.by_radio and position.mode in _WITH_AUTHORITY and self._journey is None:
            self._request(ctx, position, None)
        elif position.by_radio and position.mode is Mode.SR and self._is_lost:
            self._is_lost = area.approach(self._name, position) is None
            if not self._is_lost:
                self._request(ctx, position, None)
        elif self._responsibility is Responsibility.APPROACHING and (place := area.placing.reference(position)):
            if not leads_in(area.plant, place):
                self.session.terminate(ctx)  # SUBSET-026 5.10.3.7.6
            elif area.plant.rbc.position_prompts_ma and (lto := past_the_taf(area.plant, place)):
                self._request(ctx, position, area.entries.get(lto.nid_lrbg))
            elif self._has_kept_session and self._journey is None and self.session.length_m is not None:
                self._replace_buffered(ctx, position, place)

    def _replace_buffered(self, ctx: Context, position: Position, group: Place) -> None:
        """It will not ask again, and only a new MA can take back one from before our restart."""
        area = self._area
        lto = past_the_taf(area.plant, group) or past_the_taf(area.plant, group, Role.CTAF)
        if lto and (entry := area.entries.get(lto.nid_lrbg)) and position.mode is not Mode.TR:
            self._begin(ctx, position, entry, on_sight=not is_proved_clear(area, entry, position, has_asked=False))

    def _request(self, ctx: Context, position: Position | None, entry: Entry | None) -> str | None:
        """Returns why it is not taken up, if it is not."""
        if self.session.length_m is None:
            return "the train has given no train data"
        if self._mode is Mode.TR:
            return "the train is tripped"
        by_radio = position is not None and position.by_radio
        starts = by_radio and position is not None and position.mode in _WITHOUT_AUTHORITY
        if starts and self._area.is_cut_off:
            return "the link to the interlocking is down"  # Its unit asks again.
        if self.grant and not starts and not (self.grant.journey.halted and position and position.speed_mps == 0):
            self.grant.review(ctx, always=True)
        elif position is None:
            self._is_lost = True
            self._authorise_staff(ctx, None)
            return "it gives no known position to enter from" if entry else None
        elif by_radio or (entry and self._responsibility is Responsibility.APPROACHING):
            self._begin(ctx, position, entry if not by_radio or self._journey is None else None)
        else:
            return "the train is leaving" if entry else "outside level 2, packet 9 must name the LTO group of an entry"
        return None

    def _begin(self, ctx: Context, position: Position, entry: Entry | None, on_sight: bool = False) -> None:
        """A train in SB or SR gets an on-sight MA to its next signal, or else leave to run in SR (0629-11.2b)."""
        area, last = self._area, self._journey
        overran = last is not None and last.is_overrun and not last.halted
        approach = area.approach(self._name, position, entry.marker if entry else None)
        if approach and area.is_failing_ahead(approach, position):
            if last is None and position.mode in _WITH_AUTHORITY and not self.session.insists(Topic.EMERGENCY):
                # It runs on an MA from before our restart.
                self.session.insist(ctx, Topic.EMERGENCY, Nid.UNCONDITIONAL_STOP, NID_EM=NID_EM)
            return
        self.drop(ctx)
        staff = position.mode in _WITHOUT_AUTHORITY
        overran = overran and not area.is_past_the_edge(self._name, position)
        if overran and not (approach and self._has_a_way(approach, position)):
            self._journey = last  # So that the next request, too, finds that it is past its authority.
            return
        if approach is None or approach.kind is SignalKind.BLOCK:
            self._stop_if_astray(ctx, position)
            # After a trip, points ahead that no route holds are for the dispatcher to lock first.
            if staff and (approach or position.mode is not Mode.PT or area.is_past_the_edge(self._name, position)):
                self._authorise_staff(ctx, None)
            return
        if last is None and self._may_have_run_on(ctx, position, approach):
            return
        front_m = approach.lrbg_m + position.ahead_m
        simplified = area.signalled(approach.end, RouteKind.SIMPLIFIED)
        if staff and simplified and approach.path.length_m - front_m < _NEAR_M:
            self._authorise_staff(ctx, approach.path.length_m - front_m + Path(simplified.stretches).length_m)
            return
        self._grant(ctx, position, approach, entry, on_sight)

    def _may_have_run_on(self, ctx: Context, position: Position, approach: RunUp) -> bool:
        """Past its signal, on an MA from level 1, since it made this report. An MA to that signal would trip it."""
        if position.mode is not Mode.FS or not self._area.is_in_untied_use(approach.end):
            return False
        latest = self.session.clock.latest(ctx.now_us)
        return latest is None or fix_of(position, approach.lrbg_m).furthest_m(latest) > approach.path.length_m

    def _grant(
        self, ctx: Context, position: Position, approach: RunUp, asked_for: Entry | None, on_sight: bool
    ) -> None:
        """The MA reaches the first marker board at least, and further over the routes that are set (0629-6.1c)."""
        area = self._area
        if position.by_radio:
            on_sight |= position.mode is not Mode.FS
        else:
            on_sight |= asked_for is None or not is_proved_clear(area, asked_for, position)
        self._journey, self._is_lost = Journey(self._name, area, position, approach, on_sight), False
        self.grant = Grant(area, self.session, self._journey, area.entry_at.get(approach.end))
        self._note_distance(position)
        self.grant.review(ctx, always=True)

    def _authorise_staff(self, ctx: Context, distance_m: float | None) -> None:
        if self._mode in (*_WITHOUT_AUTHORITY, None):
            distance = _NO_LIMIT if distance_m is None else min(codes.LONGEST, codes.down(distance_m))
            self.session.send(ctx, Nid.SR_AUTHORISATION, Q_SCALE=codes.IN_METRES, D_SR=distance)

    def _acknowledged(self, ctx: Context, stamp: int) -> None:
        topic = self.session.confirm(ctx, stamp)
        if topic is None and not self.session.has_sent_authority(stamp):
            self.session.ignored = f"it names the stamp {stamp}, and no message with that stamp awaits an answer"
        if (sent_us := self.session.took_us(stamp)) is not None:
            if self._responsibility is Responsibility.APPROACHING and not self._has_our_ma:
                ctx.send(DISPATCHER, EntryCleared(self._name))
            self._has_our_ma, self._may_hold_foreign = True, False
            self.session.took_authority()
            self._area.claims.confirm(ctx, self._name, sent_us, self._is_out_of_reach)
        if topic is Topic.TRIP and not self.session.insists(Topic.EMERGENCY):
            self._revoke_stop(ctx)
        elif self.grant and topic is Topic.REVOCATION:
            self.grant.send(ctx)
        elif self.grant and self.session.could_use(stamp):
            self.grant.acknowledged(ctx, stamp)

    def _end_mission(self, ctx: Context) -> None:
        """The interlocking is told which routes the train's MA held, so that they release (0632-9.2.6c)."""
        held = None if self._journey is None else tuple(leg.route.id for leg in self._journey.held)
        self._lose_authority(ctx)
        if held is not None:
            ctx.send(INTERLOCKING, MissionEnded(self._name, held))
        self.session.terminate(ctx)

    def _end_grant(self, ctx: Context) -> None:
        if self.grant:
            self.grant.end(ctx)
        self.grant = None
