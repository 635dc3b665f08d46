"""What an ATC group tells a train, given the aspect of its signal."""

from msgspec import Struct

from klarsignal.messages.field import AtcKind, AtcTelegram, Signalled
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import AtcGroup, Signal
from klarsignal.railway.plant.path import Path


class Coder(Struct, frozen=True):
    group: AtcGroup
    target: str | None
    """The signal that it warns of: the next one for an Hsi, its own for an Fsi or Rfsi."""
    distance_m: float
    gradient: float
    lead_m: float = 0.0
    """From an Hsi to its own signal."""

    def telegram(self, signalled: Signalled | None) -> AtcTelegram:
        """By what the group's own signal gives. `None` is stop."""
        kind = self.group.kind
        match kind:
            case AtcKind.HT:
                return AtcTelegram(kind, self.group.speed_mps)
            case AtcKind.OTG:
                return AtcTelegram(kind, None, self.group.speed_mps, self.distance_m, self.gradient)
            case AtcKind.GMO:
                return AtcTelegram(kind)
            case AtcKind.HSI if signalled is None:
                return AtcTelegram(kind, 0.0)
            case AtcKind.HSI if signalled and signalled.target_speed_mps is None:
                return AtcTelegram(kind, signalled.speed_mps)
            case AtcKind.HSI if signalled:
                distance_m = self.lead_m + signalled.target_distance_m
                return AtcTelegram(
                    kind, signalled.speed_mps, signalled.target_speed_mps, distance_m, signalled.gradient
                )
        target_mps = signalled.speed_mps if signalled else 0.0
        if self.target is None or target_mps is None:
            return AtcTelegram(kind)
        return AtcTelegram(kind, None, target_mps, self.distance_m, self.gradient)

    @property
    def restrictive(self) -> AtcTelegram:
        """What a fixed group says, and a controlled one whose coder is dead."""
        return self.telegram(None)


def coder_of(plant: Plant, group: AtcGroup) -> Coder:
    found: tuple[Signal | AtcGroup, Path] | None = None
    if group.kind is AtcKind.HSI and (group.signal is None or plant.signals[group.signal].has_distant):
        found = survey.find(plant, group.place, Signal, lambda signal: signal.id != group.signal)
    elif group.kind in (AtcKind.FSI, AtcKind.RFSI):
        found = survey.find(plant, group.place, Signal, lambda signal: group.signal in (None, signal.id))
    elif group.kind is AtcKind.OTG:
        found = survey.find(plant, group.place, AtcGroup, lambda other: other.kind in (AtcKind.HT, AtcKind.GMO))
    own = survey.find(plant, group.place, Signal, lambda signal: signal.id == group.signal) if group.signal else None
    lead_m = own[1].length_m if own else 0.0
    if found is None:
        return Coder(group, None, 0.0, 0.0, lead_m)
    target, way = found
    # A train has to stop before the signal's own group, which would trip it.
    ahead = (p for p in survey.lineside(plant, way) if p.facing and p.thing is not group)
    stops_m = (p.distance_m for p in ahead if isinstance(p.thing, AtcGroup) and p.thing.kind is AtcKind.HSI)
    return Coder(group, target.id, next(stops_m, way.length_m), survey.mean_gradient(plant, way), lead_m)
