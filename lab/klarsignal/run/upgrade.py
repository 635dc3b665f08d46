"""The events of an earlier release's trace, as this release would have written them."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from klarsignal.messages.routes import CommandReply
from klarsignal.runtime.event import Event


def upgraded(events: Iterable[Event]) -> Iterator[Event]:
    """The first release named a route's train only in the command's reference, as "automatic 8421"."""
    for event in events:
        if isinstance(event.body, CommandReply) and not event.body.command.train:
            source, _, train = event.body.command.reference.partition(" ")
            if source == "automatic" and train:
                event = replace(event, body=replace(event.body, command=replace(event.body.command, train=train)))
        yield event
