"""Brokers with limits, and connections that the broker takes to be alive when they are not."""

import json
import socket
import threading
from contextlib import closing, suppress

import paho.mqtt.client as paho
import pytest

from brokers import Listener, Mosquitto
from programs import KLARSIGNAL, klarsignal, until

RUN = ("run", "h-line-2a", "--mode", "inline")
STATUS = "klarsignal/status"


class Relay:
    """Stands for a network that loses a connection, and tells only the client."""

    def __init__(self, port):
        self._server, self._port, self.pairs = socket.create_server(("127.0.0.1", 0)), port, []
        self.url = f"mqtt://127.0.0.1:{self._server.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                pair = self._server.accept()[0], socket.create_connection(("127.0.0.1", self._port))
                self.pairs.append(pair)
                for ends in (pair, pair[::-1]):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)

    def close(self):
        for each in (self._server, *(end for pair in self.pairs for end in pair)):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()


def states(listener):
    return [payload["state"] for topic, payload in list(listener.heard) if topic == STATUS]


def test_the_will_of_an_old_connection_does_not_outlast_the_new_one(start, tmp_path):
    broker = Mosquitto(start, tmp_path)
    with Listener(broker.port) as listener, closing(Relay(broker.port)) as relay:
        start(*KLARSIGNAL, *RUN, "--realtime", "--mqtt", relay.url)
        listener.awaits(STATUS, state="running")
        ours, brokers = relay.pairs[0]
        ours.shutdown(socket.SHUT_RDWR)
        until(lambda: states(listener).count("running") == 2)
        assert "already connected, closing old connection" in broker.process.log
        with suppress(OSError):
            brokers.shutdown(socket.SHUT_RDWR)
        listener.publish("later", {})
        listener.awaits("later")
        assert states(listener)[-1] == "running"


def test_nor_does_that_of_an_earlier_run(start, tmp_path):
    broker = Mosquitto(start, tmp_path)
    earlier = paho.Client(paho.CallbackAPIVersion.VERSION2)
    earlier.will_set(STATUS, json.dumps({"state": "lost"}, separators=(",", ":")), 1, True)
    earlier.connect("127.0.0.1", broker.port)
    with Listener(broker.port) as listener:
        start(*KLARSIGNAL, *RUN, "--realtime", "--mqtt", broker.url)
        listener.awaits(STATUS, state="running")
        earlier.socket().close()
        until(lambda: states(listener) == ["running", "lost", "running"])


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("max_packet_size 300", "larger than the broker's maximum packet size"),
        ("retain_available false", "the broker keeps no retained messages"),
        ("max_qos 0", "the broker takes only QoS 0"),
    ],
)
def test_a_brokers_limit_is_told_once_and_kept_to(start, tmp_path, setting, said):
    broker = Mosquitto(start, tmp_path, f"allow_anonymous true\n{setting}")
    with Listener(broker.port, qos=0) as listener:
        log = klarsignal(*RUN, "--speed", 200, "--mqtt", broker.url).stderr
        listener.awaits(STATUS, state="ended", verdict="pass")
    assert (log.count(said), "no connection" in log, states(listener)) == (1, False, ["running", "ended"])
    assert any(topic.startswith("klarsignal/state/section/") for topic in listener.latest)
