"""A scenario's commands and equipment faults as messages."""

from collections.abc import Mapping

from msgspec import Struct

from klarsignal.formats.findings import known
from klarsignal.formats.order_file import CommandEntry, FaultEntry
from klarsignal.formats.places import Places
from klarsignal.messages.addresses import INTERLOCKING, RUNTIME
from klarsignal.messages.base import Message
from klarsignal.messages.control import SetLink
from klarsignal.messages.field import FailSection
from klarsignal.messages.routes import Command, Verb
from klarsignal.plant.model import Plant
from klarsignal.routes.model import Route
from klarsignal.runtime.deployment import Deployment
from klarsignal.scenario.itinerary import Itinerary
from klarsignal.scenario.lineside import Owners


class Stage(Struct, frozen=True):
    """What a script can refer to."""

    plant: Plant
    places: Places
    routes: Mapping[str, Route]
    trains: Mapping[str, Itinerary]
    deployment: Deployment


def command_of(entry: CommandEntry, stage: Stage) -> Command:
    given = [(verb, target) for verb in Verb if (target := getattr(entry, verb.value, None)) is not None]
    if len(given) != 1:
        raise ValueError(f"a command needs exactly one of: {', '.join(Verb)}.")
    verb, target = given[0]
    return Command(verb, known(target, stage.routes, "route"))


def fault_of(entry: FaultEntry, stage: Stage) -> tuple[str, Message, Message]:
    if entry.shows_occupied is not None and entry.cut_link is None:
        section = known(entry.shows_occupied, stage.plant.sections, "section")
        return Owners(stage.plant).sections[section], FailSection(section, True), FailSection(section, False)
    if entry.cut_link is not None and entry.shows_occupied is None:
        peers = (link.receiver for link in stage.deployment.links if link.sender == INTERLOCKING)
        peer = known(entry.cut_link, peers, "link from the interlocking to")
        return RUNTIME, SetLink(INTERLOCKING, peer, False), SetLink(INTERLOCKING, peer, True)
    raise ValueError("a fault needs exactly one of: shows_occupied, cut_link.")
