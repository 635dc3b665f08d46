"""Services that are broken on purpose, in the messages that pass them. Each names its scenario in `cases`."""

from msgspec.structs import replace

from klarsignal import etcs
from klarsignal.launch import KINDS
from klarsignal.messages.radio import RadioData
from klarsignal.messages.routes import RevokeReply

MA, GRADIENTS, SPEEDS, RESTRICTION = 15, 21, 27, 65
SPEEDS_END, GRADIENTS_END = 127, 255
KMH_A_UNIT = 5


class Broken:
    """A bundled service, of which some messages are changed on their way in or out. `None` drops one."""

    kind: str
    scenario: str

    def __init_subclass__(cls):
        cls.Config = KINDS[cls.kind].Config

    def __init__(self, config):
        self._sound = KINDS[self.kind](config)

    def start(self, ctx):
        self._sound.start(_Tapped(ctx, self.says))

    def receive(self, ctx, sender, message):
        if (heard := self.hears(message)) is not None:
            self._sound.receive(_Tapped(ctx, self.says), sender, heard)

    def expire(self, ctx, timer):
        self._sound.expire(_Tapped(ctx, self.says), timer)

    def hears(self, message):
        return message

    def says(self, message):
        return message


class _Tapped:
    def __init__(self, ctx, says):
        self._ctx, self._says = ctx, says

    def __getattr__(self, name):
        return getattr(self._ctx, name)

    def send(self, receiver, message, after_us=0):
        if (said := self._says(message)) is not None:
            self._ctx.send(receiver, said, after_us)


def with_packets(message, change):
    """Passes each packet of a radio message through `change`, which drops it by giving `None`."""
    if not isinstance(message, RadioData):
        return message
    old = etcs.decode_message(message.payload)
    packets = [new for each in old.packets if (new := change(each)) is not None]
    return replace(message, payload=etcs.encode_message(etcs.message(old.nid, *packets, **old.variables, **old.loops)))


def changed(packet, **variables):
    return etcs.packet(packet.nid, **{**packet.variables, **packet.loops, **variables})


def with_steps(profile, change):
    """`change` gives the variables that differ in one step of a speed or gradient profile."""
    further = [etcs.values(**{**step.variables, **step.loops, **change(step)}) for step in profile.each("further")]
    return changed(profile, **change(profile), further=further)


def lengthened(packet, by_m):
    """An MA's end, and the ends of its profiles. The RBC gives distances in metres."""
    if packet.nid == MA:
        return changed(packet, L_ENDSECTION=packet["L_ENDSECTION"] + by_m)
    if packet.nid == SPEEDS:
        return with_steps(packet, lambda s: {"D_STATIC": s["D_STATIC"] + by_m} if s["V_STATIC"] == SPEEDS_END else {})
    if packet.nid == GRADIENTS:
        return with_steps(packet, lambda s: {"D_GRADIENT": s["D_GRADIENT"] + by_m} if s["G_A"] == GRADIENTS_END else {})
    return packet


class RbcGivesLineSpeed(Broken):
    """Every step of its speed profile is 160 km/h. Unsafe: the train runs at 159 km/h on 80 km/h track."""

    kind, scenario = "rbc", "blind-overspeed"

    def says(self, message):
        def raised(step):
            return {} if step["V_STATIC"] == SPEEDS_END else {"V_STATIC": 160 // KMH_A_UNIT}

        return with_packets(message, lambda each: with_steps(each, raised) if each.nid == SPEEDS else each)


class RbcOmitsRestrictions(Broken):
    """It sends no temporary speed restrictions. Unsafe: the train runs at 139 km/h through one of 40 km/h."""

    kind, scenario = "rbc", "blind-no-restriction"

    def says(self, message):
        return with_packets(message, lambda each: None if each.nid == RESTRICTION else each)


class RbcGivesLimitOfAuthority(Broken):
    """Its MAs end at 60 km/h. Unsafe: the train runs past a marker board that has no route, and its danger point."""

    kind, scenario = "rbc", "blind-limit-of-authority"

    def says(self, message):
        return with_packets(message, lambda each: changed(each, V_EMA=60 // KMH_A_UNIT) if each.nid == MA else each)


class RbcSendsFlatGradients(Broken):
    """It describes all track as level. A wrong authority: on a fall, the unit's braking curves begin too late."""

    kind, scenario = "rbc", "blind-flat-gradients"

    def says(self, message):
        def level(step):
            return {} if step["G_A"] == GRADIENTS_END else {"Q_GDIR": 1, "G_A": 0}

        return with_packets(message, lambda each: with_steps(each, level) if each.nid == GRADIENTS else each)


class RbcGrantsEveryRelease(Broken):
    """It agrees to a release that its train has refused. Unsafe: the train runs over track that is not locked."""

    kind, scenario = "rbc", "blind-release-granted"

    def says(self, message):
        return replace(message, granted=True) if isinstance(message, RevokeReply) else message


class UnitOverrunsItsAuthority(Broken):
    """It takes each MA as 1 km longer. Unsafe: the train passes its end of authority at speed, and is not tripped."""

    kind, scenario = "obu", "blind-past-marker"

    def hears(self, message):
        return with_packets(message, lambda each: lengthened(each, 1000))


class DeadAtc(Broken):
    """It shows nothing and never brakes. Unsafe: the train runs 821 m past a block signal at stop."""

    kind, scenario = "atc", "blind-dead-atc"

    def says(self, message):
        return None
