"""What the interlocking has last told each peer, so that it sends only changes."""

from collections import defaultdict

from klarsignal.messages.base import Message
from klarsignal.service import Context


class PeerOutputs:
    def __init__(self) -> None:
        self._sent: defaultdict[str, dict[tuple[type, str], Message]] = defaultdict(dict)

    def tell(self, ctx: Context, receiver: str, subject: str, message: Message) -> None:
        key = (type(message), subject)
        if self._sent[receiver].get(key) != message:
            self._sent[receiver][key] = message
            ctx.send(receiver, message)

    def repeat(self, ctx: Context, peer: str) -> None:
        for message in self._sent.get(peer, {}).values():
            ctx.send(peer, message)
