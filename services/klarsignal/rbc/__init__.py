"""The radio block centre."""

from klarsignal.rbc.config import RbcConfig
from klarsignal.rbc.service import Rbc

__all__ = ["Rbc", "RbcConfig"]
