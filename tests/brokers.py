"""A real Mosquitto on loopback, and a client that listens to all of it."""

import getpass
import json
import threading

import paho.mqtt.client as paho

from programs import free_port, is_listening, outside_program, until


class Mosquitto:
    def __init__(self, start, folder, settings="allow_anonymous true"):
        self.port, self._start, self._config = free_port(), start, folder / "mosquitto.conf"
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n")
        self.start()

    def start(self):
        self.process = self._start(outside_program("mosquitto"), "-c", self._config)
        until(lambda: is_listening(self.port) or self.process.poll() is not None)
        assert self.process.poll() is None, self.process.log

    def kill(self):
        self.process.kill()
        self.process.wait()


class Listener:
    def __init__(self, port, login=None, authority=None, qos=1):
        self._qos = qos
        self.heard, self.client = [], paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        subscribed = threading.Event()
        if login:
            self.client.username_pw_set(*login)
        if authority:
            self.client.tls_set(str(authority))
        self.client.on_message = self._hear
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.connect("127.0.0.1", port)
        self.client.subscribe("#")
        self.client.loop_start()
        assert subscribed.wait(30)
        # The broker sends what it has retained before anything that is published later.
        self.publish("mark", {})
        self.awaits("mark")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def _hear(self, client, userdata, message):
        if not message.topic.endswith("/command"):
            self.heard.append((message.topic, json.loads(message.payload or "null")))

    @property
    def latest(self):
        return dict(list(self.heard))

    def publish(self, topic, payload, retain=False):
        data = payload if isinstance(payload, bytes) else json.dumps(payload)
        self.client.publish(topic, data, self._qos, retain).wait_for_publish(30)

    def awaits(self, topic, **fields):
        def matching():
            return [p for t, p in list(self.heard) if t == topic and p is not None and fields.items() <= p.items()]

        return until(matching)[-1]
