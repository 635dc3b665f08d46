"""A line in system H: the relay interface, and behind it the block signals, their ATC coders and the direction."""

from klarsignal.lineblock.config import Block, LineBlockConfig
from klarsignal.lineblock.service import LineBlock

__all__ = ["Block", "LineBlock", "LineBlockConfig"]
