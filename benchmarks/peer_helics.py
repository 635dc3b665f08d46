"""The ring in HELICS: six message federates, each a process, and a broker on loopback.

As its manual advises for federates that only react, each asks for the end of time and is woken by its message. Its
endpoint is targeted, so that it depends on its neighbour alone.
"""

import socket
import subprocess
import sys
import time

import helics

NODES = 6


def hop_s(hops, core):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    broker = helics.helicsCreateBroker(core, "", f"--federates={NODES} --local --port={port} --loglevel=error")
    words = [[sys.executable, __file__, core, *map(str, (port, n, hops // NODES))] for n in range(NODES)]
    nodes = [subprocess.Popen(each, stdout=subprocess.PIPE, text=True) for each in words]
    try:
        return [float(node.communicate(timeout=120)[0]) for node in nodes][-1]
    finally:
        for node in nodes:
            node.kill()
        helics.helicsBrokerDisconnect(broker)


def _node(core, port, n, laps):
    info = helics.helicsCreateFederateInfo()
    helics.helicsFederateInfoSetCoreTypeFromString(info, core)
    helics.helicsFederateInfoSetCoreInitString(info, f"--federates=1 --local --brokerport={port} --loglevel=error")
    helics.helicsFederateInfoSetTimeProperty(info, helics.HELICS_PROPERTY_TIME_OUTPUT_DELAY, 1.0)
    helics.helicsFederateInfoSetFlagOption(info, helics.HELICS_FLAG_EVENT_TRIGGERED, True)
    federate = helics.helicsCreateMessageFederate(f"node{n}", info)
    port = helics.helicsFederateRegisterGlobalTargetedEndpoint(federate, f"port{n}", "")
    helics.helicsEndpointAddDestinationTarget(port, f"port{(n + 1) % NODES}")
    helics.helicsFederateEnterExecutingMode(federate)
    started_s = time.perf_counter()
    for lap in range(laps):
        if n or lap:
            helics.helicsFederateRequestTime(federate, helics.HELICS_TIME_MAXTIME)
            assert helics.helicsEndpointGetMessage(port).data == "token"
        if n < NODES - 1 or lap < laps - 1:
            helics.helicsEndpointSendBytes(port, b"token")
    print((time.perf_counter() - started_s) / (laps * NODES))
    helics.helicsFederateDisconnect(federate)


if __name__ == "__main__":
    _node(sys.argv[1], *map(int, sys.argv[2:]))
