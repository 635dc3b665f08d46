"""The ring in mosaik: six event-based simulators, each a process on loopback.

As its manual advises, one time-shifted connection closes the cycle, and the cache is off for events.
"""

import time

import mosaik_api_v3

NODES = 6
_META = {"type": "event-based", "models": {"Node": {"public": True, "params": [], "attrs": ["in", "out"]}}}


class Node(mosaik_api_v3.Simulator):
    def __init__(self):
        super().__init__(_META)
        self._steps = 0

    def create(self, num, model):
        return [{"eid": "node", "type": model}]

    def step(self, time, inputs, max_advance):
        assert time == self._steps
        self._steps += 1

    def get_data(self, outputs):
        return {"node": {"out": "token"}}


def hop_s(hops):
    import loguru
    import mosaik

    loguru.logger.remove()
    config = {"Node": {"cmd": "%(python)s -m peer_mosaik %(addr)s"}}
    with mosaik.World(config, {"addr": ("127.0.0.1", None)}, cache=False, skip_greetings=True) as world:
        nodes = [world.start("Node", sim_id=f"node{n}").Node() for n in range(NODES)]
        for n, node in enumerate(nodes):
            world.connect(node, nodes[(n + 1) % NODES], ("out", "in"), time_shifted=n == NODES - 1)
        world.set_initial_event("node0")
        started_s = time.perf_counter()
        world.run(until=hops // NODES, print_progress=False)
        return (time.perf_counter() - started_s) / hops


if __name__ == "__main__":
    mosaik_api_v3.start_simulation(Node(), configure_logging=False)
