"""The ring in SimPy: six processes that pass a message through stores."""

import time

import simpy


def hop_s(hops, nodes=6):
    env = simpy.Environment()
    stores = [simpy.Store(env) for _ in range(nodes)]

    def node(inbox, outbox):
        while True:
            token = yield inbox.get()
            yield env.timeout(1)
            outbox.put(token)

    for n, store in enumerate(stores):
        env.process(node(store, stores[(n + 1) % nodes]))
    stores[0].put("token")
    started_s = time.perf_counter()
    env.run(until=hops)
    return (time.perf_counter() - started_s) / hops
