"""One train's ATC, run by its STM."""

from klarsignal.atc.config import AtcConfig, AtcSettings
from klarsignal.atc.service import Atc

__all__ = ["Atc", "AtcConfig", "AtcSettings"]
