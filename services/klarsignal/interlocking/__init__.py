"""The interlocking: locks and releases routes by TDOK 2013:0632, and signals them."""

from klarsignal.interlocking.config import InterlockingConfig
from klarsignal.interlocking.service import Interlocking

__all__ = ["Interlocking", "InterlockingConfig"]
