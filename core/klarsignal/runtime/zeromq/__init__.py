"""The ZeroMQ host: a hub with a ROUTER socket, and workers with a DEALER socket each.

The worker is in `klarsignal.runtime.zeromq.worker`, so that a hub does not import asyncio.
"""

from klarsignal.runtime.errors import HostError, SetupError
from klarsignal.runtime.zeromq.hub import Hub
from klarsignal.runtime.zeromq.keys import make_keys

__all__ = ["HostError", "Hub", "SetupError", "make_keys"]
