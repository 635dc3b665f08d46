"""The hub and its workers as they are used across machines, here over loopback."""

import asyncio
import shutil
import signal
import socket
import stat
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import zmq
from zmq.utils import z85

from klarsignal.messages.radio import Call
from klarsignal.runtime.drive import WallClock
from klarsignal.runtime.errors import HostError, SetupError
from klarsignal.runtime.inline import InlineHost
from klarsignal.runtime.model_id import model_id
from klarsignal.runtime.version import VERSION
from klarsignal.runtime.zeromq import frames
from klarsignal.runtime.zeromq.hub import Hub
from klarsignal.runtime.zeromq.keys import _read, make_keys
from klarsignal.runtime.zeromq.sockets import endpoint
from klarsignal.runtime.zeromq.worker import Worker
from runtime.children import Children, until
from runtime.toys import TOYS, deployment, run

PLAN = deployment("rbc")
EXPECTED = run(InlineHost(PLAN, TOYS, 7), PLAN)
WORKER = """
import sys
from klarsignal.launch.serving import run_to_exit
from klarsignal.runtime.zeromq.worker import Worker
from runtime.toys import TOYS
sys.exit(run_to_exit(Worker(["rbc"], TOYS, sys.argv[1])))
"""
HUB = """
import signal, sys
from klarsignal.messages.radio import Call
from klarsignal.runtime.zeromq.hub import Hub
from runtime.toys import deployment, run
plan = deployment("rbc")
with Hub(plan, 7) as hub:
    print(hub.address, flush=True)
    hub.gather()
    print("gathered", flush=True)
    run(hub, plan, (5, "rbc", Call("spin"))) if sys.argv[1] == "spin" else signal.pause()
"""


@pytest.fixture
def children():
    with Children() as started:
        yield started


@pytest.fixture
def work():
    """Runs a worker in a thread."""
    with ThreadPoolExecutor() as pool:
        yield lambda address, kind="rbc", **options: pool.submit(
            asyncio.run, Worker([kind], TOYS, address, **options).run()
        )


@pytest.fixture
def peer():
    """A bare socket that has sent some messages to a hub."""
    context, dealers = zmq.Context(), []

    def connect(hub, *messages):
        dealers.append(dealer := context.socket(zmq.DEALER))
        dealer.connect(hub.address)
        for message in messages:
            dealer.send_multipart(message if isinstance(message, list) else [frames.encode(message)])
        return dealer

    yield connect
    context.destroy(linger=0)


def answer(hub, dealer):
    until(lambda: dealer.poll(0), hub.check)
    return frames.for_worker(dealer.recv_multipart())


def test_a_worker_may_start_before_its_hub(work):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"localhost:{probe.getsockname()[1]}"
    worker = work(address)
    time.sleep(0.2)
    with Hub(PLAN, 7, address) as hub:
        assert run(hub, PLAN) == EXPECTED
    assert worker.result(10) is None


@pytest.mark.parametrize(
    ("hello", "reason"),
    [
        (frames.Hello("0.0.1", ("obu",)), f"version 0.0.1, and the hub has {VERSION}"),
        (frames.Hello(VERSION, ("tram",)), "'tram' is unknown"),
        (frames.Hello(VERSION, ("rbc",)), "rbc is already taken"),
        (frames.Hello(VERSION, ()), "no kind"),
        (frames.Hello(VERSION, ("obu",), "token"), "another run"),
        (frames.Hello(VERSION, ("world",), model="0123"), f"model 0123, and the hub has {model_id()}"),
    ],
)
def test_a_refusal_gives_its_reason_and_the_run_goes_on(work, peer, hello, reason):
    with Hub(PLAN, 7, known=[*TOYS, "world"]) as hub:
        work(hub.address)
        hub.gather(10)
        assert reason in answer(hub, peer(hub, hello)).reason
        assert run(hub, PLAN) == EXPECTED


def test_pings_that_gather_while_a_service_is_busy_do_not_cost_its_connection(children, tmp_path):
    """ZeroMQ's queue holds 1 000, which is 100 s of them. The service waits for a second file in the folder."""
    busy_s = []

    def ping_and_wait():
        if not busy_s and any(tmp_path.iterdir()):
            busy_s.append(time.monotonic())
            for count in range(1500):
                hub._ask(hub._holders["rbc"], frames.Ping())
                time.sleep(0.01 * (count % 100 == 0))
        elif busy_s and time.monotonic() - busy_s[0] > 4:
            (tmp_path / "go on").touch()

    with Hub(PLAN, 7, hang_s=600, watch=ping_and_wait) as hub:
        worker = children.python(WORKER, hub.address)
        assert run(hub, PLAN, (5, "rbc", Call(str(tmp_path))))
    assert (worker.wait(10), len(busy_s)) == (0, 1)


def test_a_refused_worker_says_why(work):
    with Hub(PLAN, 7) as hub:
        worker = work(hub.address, "obu")
        until(worker.done, hub.check)
    assert "service obu was refused by the hub: the kind 'obu' is unknown" in str(worker.exception())


def test_junk_is_logged_and_ignored(work, peer, capsys):
    junk = [[b""], [b"\xc1"], [b"a", b"b"], [b"\x91" * 9999], frames.Failed("rbc", 0, "", ""), frames.Broken("")]
    with Hub(PLAN, 7) as hub:
        work(hub.address)
        assert isinstance(answer(hub, peer(hub, *junk, frames.Hello("0", ()))), frames.Refused)
        assert run(hub, PLAN) == EXPECTED
    assert capsys.readouterr().err.count("ignored a frame") == len(junk)


def test_a_worker_that_leaves_before_the_run_can_be_replaced(work, peer):
    with Hub(PLAN, 7) as hub:
        first = peer(hub, frames.Hello(VERSION, ("rbc",), model=model_id()))
        assert answer(hub, first).seed == 7
        first.close(linger=0)
        until(lambda: not hub._holders, hub.check)
        work(hub.address)
        assert run(hub, PLAN) == EXPECTED


def test_a_worker_with_nothing_to_host_ends_with_the_rest(work):
    with Hub(PLAN, 7, known=TOYS) as hub:
        workers = [work(hub.address), work(hub.address, "obu")]
        until(lambda: len(hub._holders) == 2, hub.check)
        run(hub, PLAN)
    assert [worker.result(10) for worker in workers] == [None, None]


def test_a_failed_run_fails_its_workers(work):
    with pytest.raises(RuntimeError), Hub(PLAN, 7) as hub:
        worker = work(hub.address)
        hub.gather(10)
        raise RuntimeError("the disk is full")
    assert "ended the run: the disk is full" in str(worker.exception(10))


def test_a_service_that_never_joins_and_a_port_in_use_are_named():
    with Hub(PLAN, 7) as hub:
        with pytest.raises(HostError, match="service rbc did not join"):
            hub.gather(0.05)
        with pytest.raises(HostError, match="cannot listen"):
            Hub(PLAN, 7, hub.address)


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "out of reach"])
def test_a_lost_worker_is_noticed_while_nothing_is_due(children, fate):
    with Hub(PLAN, 7, silence_s=1.0) as hub:
        worker = children.python(WORKER, hub.address)
        hub.gather(20)
        run(hub, PLAN)
        worker.send_signal(fate)
        with pytest.raises(HostError, match="service rbc was lost"):
            until(lambda: False, hub.check, within_s=5)


def test_a_worker_killed_in_a_paced_run_ends_it(children):
    class Killing(WallClock):
        def wait(self, scheduler, due_us):
            if due_us > 1000:
                worker.kill()
            return super().wait(scheduler, due_us)

    with Hub(PLAN, 7) as hub, pytest.raises(HostError, match="service rbc was lost"):
        worker = children.python(WORKER, hub.address)
        hub.gather(20)
        run(hub, PLAN, (8_000_000, "director", Call("end")), pace=Killing())


def test_even_a_spinning_worker_exits_when_its_hub_is_killed(children):
    hub = children.python(HUB, "spin")
    worker = children.python(WORKER, hub.stdout.readline().strip())
    assert worker.stdout.readline() == "spinning\n"
    hub.kill()
    assert worker.wait(10) == 3
    assert "is gone" in worker.stderr.read()


def test_a_worker_exits_when_its_hub_falls_silent(children, work):
    hub = children.python(HUB, "wait")
    worker = work(hub.stdout.readline().strip(), silence_s=1.0)
    hub.stdout.readline()
    hub.send_signal(signal.SIGSTOP)
    assert "is gone" in str(worker.exception(10))


@pytest.mark.parametrize("address", ["tcp://0.0.0.0:7629", "*:7629", "[::]:7629", "hub.invalid:7629"])
def test_beyond_loopback_needs_keys(address):
    assert endpoint(address, secured=True).endswith(address)
    with pytest.raises(SetupError, match="needs CURVE keys"):
        endpoint(address, secured=False)


def test_both_ends_refuse_before_they_open_a_socket(monkeypatch):
    monkeypatch.delattr(zmq, "Context")
    with pytest.raises(SetupError, match="needs CURVE keys"):
        Hub(PLAN, 7, "*:*")
    with pytest.raises(SetupError, match="needs CURVE keys"):
        Worker(["rbc"], TOYS, "hub.invalid:7629")


@pytest.mark.parametrize("address", ["", "127.0.0.1", "ipc://hub", "127.0.0.1:65536", "127.0.0.1:1;hub.invalid:2"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(SetupError, match="not an address"):
        endpoint(address, secured=True)


def test_only_a_listed_key_is_admitted_and_none_is_logged(work, tmp_path, capsys):
    ours, theirs, unlisted = (tmp_path / name for name in ("ours", "theirs", "unlisted"))
    files = [file for folder in (ours, theirs, unlisted) for file in make_keys(folder)]
    shutil.copy(ours / "hub.key", unlisted)
    with Hub(PLAN, 7, keys=ours) as hub:
        strangers = [work(hub.address, keys=keys) for keys in (None, theirs, unlisted)]
        until(lambda: all(stranger.done() for stranger in strangers), hub.check)
        work(hub.address, keys=ours)
        assert run(hub, PLAN) == EXPECTED
    errors = [str(stranger.exception()) for stranger in strangers]
    assert all("refused the connection" in error for error in errors)
    said = capsys.readouterr().err + "".join(errors)
    assert "key is not allowed" in said
    assert not any(key in said for file in files for key in file.read_text().split('"')[1::2])


def test_keys_are_private_and_never_overwritten(tmp_path):
    files = make_keys(tmp_path)
    assert [stat.S_IMODE(file.stat().st_mode) for file in files if "secret" in file.suffix] == [0o600, 0o600]
    files[0].unlink()
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(SetupError, match="never overwritten"):
        make_keys(tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("line_end", ["\r", "\r\n"])
def test_a_key_is_read_with_any_line_ends(tmp_path, line_end):
    make_keys(tmp_path)
    file = tmp_path / "hub.key_secret"
    text = file.read_text()
    file.write_bytes(text.replace("\n", line_end).encode())
    assert z85.encode(_read(file, "secret")).decode() == text.split('"')[3]


def test_a_missing_or_damaged_key_is_named(tmp_path):
    with pytest.raises(SetupError, match=r"hub\.key_secret: cannot read"):
        Hub(PLAN, 7, keys=tmp_path)
    (tmp_path / "hub.key_secret").write_text(f'secret-key = "{"~" * 40}"')
    with pytest.raises(SetupError, match="no secret CURVE key"):
        Hub(PLAN, 7, keys=tmp_path)
