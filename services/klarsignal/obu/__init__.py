"""One train's ETCS on-board unit. Clause numbers in this package are SUBSET-026's."""

from klarsignal.obu.config import ObuConfig, ObuSettings, StoredPosition
from klarsignal.obu.service import Obu

__all__ = ["Obu", "ObuConfig", "ObuSettings", "StoredPosition"]
