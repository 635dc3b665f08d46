from msgspec import Struct

from klarsignal.messages.field import Direction
from klarsignal.plant.objects import Signal
from klarsignal.plant.settings import Equipment
from klarsignal.signalling.balises import BaliseCoder
from klarsignal.signalling.coders import Coder


class Block(Struct, frozen=True):
    """A block signal and the track that it protects."""

    signal: Signal
    direction: Direction
    sections: tuple[str, ...]
    next_signal: str | None
    """`None` at the plant's edge, beyond which all is clear."""


class LineBlockConfig(Struct, frozen=True):
    id: str
    direction: Direction
    sections: tuple[str, ...]
    blocks: tuple[Block, ...]
    """Each before the one in rear of it."""
    marker: str | None
    """The first marker board, which the through-signalling stands for."""
    first_out: str | None
    """The first block signal outbound."""
    coders: tuple[Coder, ...]
    equipment: Equipment
    balises: tuple[BaliseCoder, ...] = ()
    first_in: str | None = None
    """The first block signal inbound, which stands for the neighbour's exit signal."""
