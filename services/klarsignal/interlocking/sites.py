"""Closes crossings to the road, and locks bridges and gates, for as long as a route or an area needs their section."""

from klarsignal.interlocking.outputs import PeerOutputs
from klarsignal.interlocking.yard import Yard
from klarsignal.messages.field import SecureSite
from klarsignal.service import Context


def secure_sites(ctx: Context, section: str, yard: Yard, peers: PeerOutputs) -> None:
    """What a vehicle may be standing on is not let go."""
    for site in yard.config.sites.get(section, ()):
        in_route = any(section in lock.sections for lock in yard.watchers("section", section))
        in_area = any(section in area.sections for area in yard.areas_at(("section", section)))
        if in_route or in_area or yard.clear[section]:
            peers.tell(ctx, yard.config.section_owners[section], site.id, SecureSite(site.id, in_route or in_area))
