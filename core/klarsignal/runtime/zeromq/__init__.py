"""The ZeroMQ host: a hub with a ROUTER socket, and workers with a DEALER socket each.

Nothing is gathered here, so that a hub does not import asyncio, nor a worker the scheduler.
"""
