"""One train, as the RBC deals with it: when it gets an MA, and when it is let go."""

from klarsignal.etcs import Message
from klarsignal.meaning.authority import authority_packets
from klarsignal.meaning.codes import Nid
from klarsignal.meaning.position import Position
from klarsignal.messages.radio import AuthorityState
from klarsignal.messages.train import Level, Mode
from klarsignal.messages.units import micros
from klarsignal.plant import survey
from klarsignal.plant.boundaries import Entry
from klarsignal.plant.objects import BaliseGroup, Role
from klarsignal.rbc.config import RbcConfig
from klarsignal.rbc.description import describe
from klarsignal.rbc.entry import EntryDialogue
from klarsignal.rbc.journey import Journey
from klarsignal.rbc.layout import Layout, no_facing_points
from klarsignal.rbc.session import Session
from klarsignal.service import Context, Timer


class RepeatMa(Timer, frozen=True):
    train: str


class Train:
    def __init__(self, name: str, config: RbcConfig, layout: Layout) -> None:
        self.session = Session(name, config)
        self._name, self._layout = name, layout
        self._journey: Journey | None = None
        self._entry: EntryDialogue | None = None
        self._supervised = False
        """It has reported level 2 on this journey."""
        self._served = True
        """It has neither left level 2 nor been tripped."""
        self._unanswered: list[int] = []
        """The stamps under which the MA, as it now stands, has been sent."""

    def receive(self, ctx: Context, received: Message) -> None:
        if not self.session.receive(ctx, received):
            return
        position = self.session.position
        if received.nid == Nid.TERMINATE_SESSION:
            self.drop(ctx)
        elif received.nid == Nid.ACKNOWLEDGEMENT:
            self._acknowledged(ctx, received["T_TRAIN_REF"])
        elif position and received.packet(0):
            self._follow(ctx, position)
            if received.nid == Nid.MA_REQUEST:
                transition = received.packet(9)
                self._request(ctx, position, self._layout.entries.get(transition["NID_LTRBG"]) if transition else None)
            elif self._journey is None and (entry := self._prompted_entry(position)):
                self._request(ctx, position, entry)
            else:
                self.review(ctx)

    def review(self, ctx: Context) -> None:
        """Shortens or extends the MA to what the interlocking now holds."""
        if self._journey and self._served:
            shortened = self._journey.shorten()
            if self._journey.extend() or shortened:
                self._unanswered.clear()
                self.send_authority(ctx, shortened)

    def reconnected(self, ctx: Context) -> None:
        self.session.connected(ctx)
        if self._unanswered:
            self.send_authority(ctx)

    def send_authority(self, ctx: Context, shortened: bool = False) -> None:
        journey, entry, settings = self._journey, self._entry, self._layout.plant.rbc
        if journey is None or not self._served:
            return
        authority = describe(self._layout.plant, journey)
        packets = authority_packets(
            entry.shape(authority) if entry else authority, journey.fix.nominal, journey.fix.lrbg
        )
        stamp = self.session.send(ctx, Nid.MOVEMENT_AUTHORITY, *packets, lrbg=journey.fix.lrbg, M_ACK=1)
        self._unanswered = [*self._unanswered[-7:], stamp]
        approaching = entry is not None and entry.is_approaching
        ctx.set_timer(
            RepeatMa(self._name), ctx.now_us + micros(settings.ma_repeat_s if approaching else settings.resend_s)
        )
        if entry and approaching:
            entry.sent(ctx, stamp, shortened)
        self._publish(ctx)

    def repeat_authority(self, ctx: Context) -> None:
        if self._unanswered or (self._entry and self._entry.is_approaching):
            self.send_authority(ctx)

    def drop(self, ctx: Context) -> None:
        self.session.end(ctx)
        self._stop_serving(ctx)
        self._journey = self._entry = None

    def _follow(self, ctx: Context, position: Position) -> None:
        journey = self._journey
        if journey is None:
            return
        on_path = journey.locate(position)
        self._supervised |= position.level is Level.L2
        has_left = self._supervised and position.level is Level.NTC
        if has_left or position.mode is Mode.TR:
            self._stop_serving(ctx)
        if has_left and (not on_path or self._rear_has_left(journey)):
            self.session.terminate(ctx)

    def _rear_has_left(self, journey: Journey) -> bool:
        """The session ends when the min safe rear end has passed the border (SUBSET-026 5.10.3.3.4)."""
        rear_m = journey.fix.min_safe_m - (self.session.length_m or 0.0)
        passed = survey.lineside(self._layout.plant, journey.path.cut(max(0.0, rear_m), journey.fix.front_m))
        return not any(p.facing and isinstance(p.thing, BaliseGroup) and Role.LTO_STM in p.thing.roles for p in passed)

    def _prompted_entry(self, position: Position) -> Entry | None:
        """The entry that a report from past a TAF group asks for, if the plant lets it."""
        layout = self._layout
        group = layout.plant.balise_by_nid.get(position.lrbg)
        if not (layout.plant.rbc.position_prompts_ma and group and position.nominal and Role.ATAF in group.roles):
            return None
        lto = survey.find(layout.plant, group.place, BaliseGroup, lambda g: Role.LTO in g.roles, no_facing_points)
        return layout.entries.get(lto[0].nid_lrbg) if lto else None

    def _request(self, ctx: Context, position: Position, entry: Entry | None) -> None:
        if self._journey is None and self.session.length_m is not None:
            found = self._layout.way_to_signal(position, entry.marker if entry else None)
            if found and (entry or position.level is Level.L2):
                self._journey = Journey(self._name, self._layout, position, *found)
                self._entry = EntryDialogue(self._layout, entry, self._journey) if entry else None
                self._supervised, self._served = position.level is Level.L2, True
        if self._journey and self._served:
            shortened = self._journey.shorten()
            if self._journey.extend() or shortened:
                self._unanswered.clear()
            self.send_authority(ctx, shortened)

    def _acknowledged(self, ctx: Context, stamp: int) -> None:
        if not self.session.could_use(stamp):
            return
        if self._entry and self._served:
            self._entry.acknowledged(ctx, stamp, self.session.clock.reading(ctx.now_us))
        if stamp in self._unanswered:
            self._unanswered.clear()
            self._publish(ctx)

    def _stop_serving(self, ctx: Context) -> None:
        self._served = False
        self._unanswered.clear()
        ctx.cancel_timer(RepeatMa(self._name))
        if self._entry:
            self._entry.withdraw(ctx)
        if self._journey:
            ctx.publish(AuthorityState(self._name, ""))

    def _publish(self, ctx: Context) -> None:
        assert self._journey is not None
        routes = tuple(leg.route.id for leg in self._journey.legs if leg.end_m > self._journey.fix.front_m)
        on_sight = self._entry is not None and self._entry.on_sight
        ctx.publish(AuthorityState(self._name, self._journey.end, routes, on_sight, not self._unanswered))
