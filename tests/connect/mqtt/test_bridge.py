import json
import signal
import socket
import subprocess

import pytest

from brokers import Listener, Mosquitto
from klarsignal.connect.mqtt import outbox
from klarsignal.connect.mqtt.broker import Broker
from klarsignal.connect.mqtt.topics import level
from klarsignal.inputs.yaml import InputError
from klarsignal.messages.control import Start
from klarsignal.run.execution import Run, execute, host_for
from klarsignal.run.live_pace import MOST_WAITING, LivePace
from klarsignal.scenario.compile.load import load
from programs import KLARSIGNAL, document, free_port, klarsignal, outside_program, until

RUN = ("run", "h-line-2a", "--mode", "inline")


@pytest.fixture(scope="module")
def plain_sha256():
    return document(*RUN)["trace_sha256"]


@pytest.fixture
def broker(start, tmp_path):
    return Mosquitto(start, tmp_path)


@pytest.fixture
def empty_station(tmp_path):
    path = tmp_path / "empty.yaml"
    path.write_text("format: 1\nplant: h-line-2a\nlimits: {idle: 1 h}\n")
    return path


def test_state_is_retained_for_every_object_and_every_event_is_published(broker):
    scenario = load("h-line-2a")
    with Listener(broker.port) as live:
        live.publish("lab/1/state/train/earlier", {"id": "earlier"}, retain=True)
        trains = "trains={'a/+#': {at: line@600 up, speed: 160 km/h, to: East}}"
        result = document(*RUN, "--mqtt", f"{broker.url}/lab/1", "--set", trains)
        live.awaits("lab/1/status", state="ended", verdict="pass")
    assert sum(topic.startswith("lab/1/event/") for topic, _ in live.heard) == result["events"]
    with Listener(broker.port) as late:
        kept = late.latest
    plant = scenario.plant
    for kind, names in (("route", scenario.routes), ("signal", plant.signals), ("section", plant.sections)):
        assert {state["id"] for topic, state in kept.items() if f"/state/{kind}/" in topic} >= set(names)
    assert {t: s["id"] for t, s in kept.items() if "/train/" in t} == {"lab/1/state/train/a%2F%2B%23": "a/+#"}
    assert not any("/event/" in topic for topic in kept)


def test_a_train_is_published_with_its_place_and_speed(start, broker):
    with Listener(broker.port) as listener:
        start(*KLARSIGNAL, *RUN, "--speed", "0.1", "--mqtt", broker.url)
        train = listener.awaits("klarsignal/state/train/8421")
    assert (train["speed_kmh"], train["front"]) == (160, {"track": "line", "m": 600, "up": True})


def test_commands_are_carried_out_or_refused_and_the_run_replays(start, broker, empty_station, tmp_path):
    def reply_to(verb, target, id, retain=False):
        listener.publish("klarsignal/command", {"verb": verb, "target": target, "id": id}, retain)
        return listener.awaits("klarsignal/reply", id=id)

    with Listener(broker.port) as listener:
        listener.publish("klarsignal/command", {"verb": "set_route", "target": "21-33", "id": "old"}, retain=True)
        run = start(
            *KLARSIGNAL, "run", empty_station, "--mode=inline", "--speed=20", "--mqtt", broker.url, "--out", tmp_path
        )
        listener.awaits("klarsignal/status", state="running")
        assert "retained" in listener.awaits("klarsignal/reply", id="old")["reasons"][0]
        assert "retained" in reply_to("set_route", "21-33", "new", retain=True)["reasons"][0]
        assert reply_to("set_route", "21-31", "auto")["accepted"]
        listener.awaits("klarsignal/state/route/21-31", phase="proceed")
        assert "0632" in reply_to("set_route", "21-33", 1)["reasons"][0]
        assert 'no route "99"' in reply_to("set_route", "99", 2)["reasons"][0]
        assert 'Did you mean "set_route"' in reply_to("setroute", "21-33", 3)["reasons"][0]
        listener.publish("klarsignal/command", b"\xff{")
        assert "not a command" in listener.awaits("klarsignal/reply", id=None)["reasons"][0]
        run.send_signal(signal.SIGINT)
        run.ends(130)
        listener.awaits("klarsignal/status", state="ended", verdict=None)
    events = document("trace", tmp_path / "trace.msgpack")["events"]
    assert [event["body"]["target"] for event in events if event["sender"] == "outside"] == ["21-31", "21-33"]
    assert document("replay", tmp_path / "trace.msgpack")["equal"]


def test_state_comes_back_with_the_broker_and_a_killed_run_leaves_its_will(start, broker, empty_station):
    def states():
        return {topic: state for topic, state in listener.latest.items() if "/state/" in topic}

    run = start(*KLARSIGNAL, "run", empty_station, "--mode", "inline", "--speed", "20", "--mqtt", broker.url)
    with Listener(broker.port) as listener:
        listener.awaits("klarsignal/status", state="running")
        listener.publish("klarsignal/command", {"verb": "set_route", "target": "21-31"})
        listener.awaits("klarsignal/state/route/21-31", phase="proceed")
        before = states()
    broker.kill()
    until(lambda: "the run goes on" in run.log)
    broker.start()
    with Listener(broker.port) as listener:
        listener.awaits("klarsignal/state/route/21-31", phase="proceed")
        until(lambda: states().keys() >= before.keys())
        run.kill()
        listener.awaits("klarsignal/status", state="lost")
    assert "Traceback" not in run.log


def test_password_and_tls(start, tmp_path, plain_sha256):
    passwords, certificate, key = (tmp_path / name for name in ("passwords", "certificate.pem", "key.pem"))
    subprocess.run([outside_program("mosquitto_passwd"), "-c", "-b", passwords, "anna", "p@ss"], check=True)
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([outside_program("openssl"), *request.split(), *names], check=True, capture_output=True)
    broker = Mosquitto(start, tmp_path, f"password_file {passwords}\ncertfile {certificate}\nkeyfile {key}")
    at, trust = f"127.0.0.1:{broker.port}", ("--mqtt-ca", certificate)

    refused = klarsignal(*RUN, "--json", "--mqtt", f"mqtts://anna:hunter2@{at}", *trust)
    assert "Not authorized" in refused.stderr
    assert "hunter2" not in refused.stdout + refused.stderr
    assert json.loads(refused.stdout)["trace_sha256"] == plain_sha256
    assert "certificate verify failed" in klarsignal(*RUN, "--mqtt", f"mqtts://anna:p%40ss@{at}").stderr
    with Listener(broker.port, ("anna", "p@ss"), certificate) as listener:
        assert "klarsignal/status" not in listener.latest
        password = {"KLARSIGNAL_MQTT_PASSWORD": "p@ss"}
        assert klarsignal(*RUN, "--mqtt", f"mqtts://anna@{at}", *trust, env=password).stderr == ""
        listener.awaits("klarsignal/status", state="ended")


def test_a_dead_or_silent_broker_changes_nothing(plain_sha256):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for url in (f"mqtt://127.0.0.1:{free_port()}", f"mqtts://127.0.0.1:{silent.getsockname()[1]}"):
            done = klarsignal(*RUN, "--json", "--mqtt", url)
            assert json.loads(done.stdout)["trace_sha256"] == plain_sha256
            assert "did not get the end of the run" in done.stderr


def test_what_waits_is_bounded(monkeypatch):
    monkeypatch.setattr(outbox, "MOST_EVENTS", 10)
    box = outbox.Outbox(())
    run = Run(load("h-line-2a"), 0, [box.observe])
    result = execute(run, host_for(run, "inline", {}, 10), "inline")
    letters = box.take(10_000)
    assert (sum(not letter.retain for letter in letters), box.dropped) == (10, result.events - 10)
    assert [json.loads(each.payload)["front"] for each in letters if each.topic == "state/train/8421"] == [None]
    live = LivePace()
    assert [live.send("rbc", Start()) for _ in range(MOST_WAITING + 1)] == [True] * MOST_WAITING + [False]


def test_an_id_stays_one_level():
    assert level("Åby 2/1+#%\0") == "Åby 2%2F1%2B%23%25%00"


@pytest.mark.parametrize(
    "url", ["127.0.0.1", "mqtt://", "mqtt://a:secret@127.0.0.1:x", "mqtt://a:secret/@127.0.0.1", "mqtt://127.0.0.1/a/+"]
)
def test_a_bad_address_is_explained_without_its_password(url):
    with pytest.raises(InputError, match="--mqtt") as error:
        Broker.at(url)
    assert "secret" not in str(error.value)
