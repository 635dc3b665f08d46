"""A bare round trip between two asyncio processes, ROUTER to DEALER on loopback."""

import asyncio
import subprocess
import sys
import time

import zmq
import zmq.asyncio


def round_trip_s(trips):
    return asyncio.run(_ask(trips))


async def _ask(trips):
    with zmq.asyncio.Context() as context, context.socket(zmq.ROUTER) as router:
        port = router.bind_to_random_port("tcp://127.0.0.1")
        with subprocess.Popen([sys.executable, __file__, str(port), str(trips)]):
            peer, _ = await router.recv_multipart()
            started_s = time.perf_counter()
            for _ in range(trips):
                await router.send_multipart([peer, b"wake"])
                await router.recv_multipart()
            return (time.perf_counter() - started_s) / trips


async def _echo(port, trips):
    with zmq.asyncio.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.connect(f"tcp://127.0.0.1:{port}")
        await dealer.send(b"hello")
        for _ in range(trips):
            await dealer.send(await dealer.recv())


if __name__ == "__main__":
    asyncio.run(_echo(*map(int, sys.argv[1:])))
