"""Starts services as processes, and cleans up after them.

The names here load on first use: an inline run needs no ZeroMQ, and a hub no asyncio.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from klarsignal.launch.kinds import KINDS
    from klarsignal.launch.processes import ProcessHost
    from klarsignal.launch.serving import serve

__all__ = ["KINDS", "ProcessHost", "serve"]

_HOMES = {"KINDS": "kinds", "ProcessHost": "processes", "serve": "serving"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
