import json
import os
import signal

import pytest

from klarsignal.launch import ProcessHost, logs
from klarsignal.messages.radio import Call
from klarsignal.runtime.errors import HostError, ServiceError
from klarsignal.runtime.inline import InlineHost
from runtime.children import Children, is_running, until
from runtime.toys import REPLACE, TESTS, TOYS, deployment, run

PLAN = deployment()
ALONE = deployment("rbc")
RUN = """
import json, signal, sys
from klarsignal.launch import ProcessHost
from klarsignal.messages.radio import Call
from runtime.toys import REPLACE, deployment, run
signal.signal(signal.SIGINT, signal.default_int_handler)
plan = deployment()
try:
    with ProcessHost(plan, 7, replace=REPLACE) as host:
        print(json.dumps(host.pids), flush=True)
        run(host, plan, (5, "rbc", Call("spin")))
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.fixture(autouse=True)
def importable_toys(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(TESTS))


def statuses(host):
    return [process.returncode for process in host._processes.values()]


def test_two_runs_at_once_give_the_inline_hash_whatever_the_hash_seed(monkeypatch, capfd):
    monkeypatch.setenv("PYTHONHASHSEED", "1")
    with ProcessHost(PLAN, 7, replace=REPLACE) as one:
        monkeypatch.setenv("PYTHONHASHSEED", "2")
        with ProcessHost(PLAN, 7, replace=REPLACE) as other:
            assert run(one, PLAN) == run(other, PLAN) == run(InlineHost(PLAN, TOYS, 7), PLAN)
    assert one.pids["atc"] == one.pids["obu"] != one.pids["rbc"]
    assert statuses(one) == statuses(other) == [0, 0]
    assert capfd.readouterr() == ("", "")
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_the_workers_of_an_instant_run_at_once(tmp_path):
    with ProcessHost(PLAN, 7, replace=REPLACE) as host:
        run(host, PLAN, (5, "rbc", Call(str(tmp_path))), (5, "obu/1", Call(str(tmp_path))))
    assert {int(file.name) for file in tmp_path.iterdir()} == set(host.pids.values())


def test_a_services_exception_arrives_with_its_traceback():
    with pytest.raises(ServiceError) as raised, ProcessHost(ALONE, 7, replace=REPLACE) as host:
        run(host, ALONE, (2_000_000, "rbc", Call("raise")))
    assert str(raised.value) == "service rbc failed at 2.000 s: ValueError: no such route"
    assert "toys.py" in raised.value.__notes__[0]
    assert None not in statuses(host)


def test_a_killed_service_is_named_and_the_rest_are_ended():
    with pytest.raises(HostError, match=r"service obu .*with atc"), ProcessHost(PLAN, 7, replace=REPLACE) as host:
        os.kill(host.pids["obu"], signal.SIGKILL)
        until(lambda: False, host.check, within_s=5)
    assert None not in statuses(host)


@pytest.mark.parametrize("how", ["spinning", "stopped", "stopped and idle"])
def test_a_hung_service_is_named_and_ended(how):
    hung = pytest.raises(HostError, match=r"service rbc is hung .* no answer for 0\.4 s")
    with hung, ProcessHost(ALONE, 7, hang_s=0.4, replace=REPLACE) as host:
        if "stopped" in how:
            os.kill(host.pids["rbc"], signal.SIGSTOP)
        if "idle" in how:
            until(lambda: False, host.check)
        run(host, ALONE, (5, "rbc", Call("spin")))
    assert statuses(host) == [-signal.SIGKILL]


def test_a_stopped_worker_is_ended_at_a_normal_end_too(monkeypatch):
    monkeypatch.setattr("klarsignal.launch.processes._EXIT_S", 0.1)
    with ProcessHost(ALONE, 7, replace=REPLACE) as host:
        os.kill(host.pids["rbc"], signal.SIGSTOP)
    assert statuses(host) == [-signal.SIGKILL]


def test_a_worker_that_dies_before_hello_is_named(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import os; os._exit(9)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(HostError, match=r"service rbc .* exited with status 9"), ProcessHost(ALONE, 7):
        pass


def test_nothing_is_imported_from_the_current_directory(tmp_path, monkeypatch):
    for module in ("zmq", "mine"):
        (tmp_path / f"{module}.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", f"{os.pathsep}{TESTS}")
    host = ProcessHost(ALONE, 7, replace={"rbc": "mine:Rbc"})
    with pytest.raises(HostError, match="service rbc cannot be loaded from mine:Rbc"), host:
        pass
    assert None not in statuses(host)


def test_the_log_level_reaches_the_workers_and_standard_output_stays_clean(capfd):
    logs.configure("DEBUG")
    try:
        with ProcessHost(ALONE, 7, replace=REPLACE) as host:
            run(host, ALONE, (1_500_000, "rbc", Call("print")))
    finally:
        logs.configure()
    out, err = capfd.readouterr()
    assert "level=debug service=rbc simulated_s=1.500000 event=woken by=Call" in err
    assert "a stray line" in err
    assert out == ""


@pytest.mark.parametrize(("fate", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_no_process_outlives_the_hub(fate, status):
    with Children() as children:
        hub = children.python(RUN, start_new_session=True)
        pids = json.loads(hub.stdout.readline())
        try:
            assert hub.stderr.readline() == "spinning\n"
            os.kill(pids["obu"], signal.SIGSTOP)
            os.killpg(hub.pid, fate)
            assert hub.wait(10) == status
            until(lambda: not any(map(is_running, pids.values())))
        finally:
            for pid in filter(is_running, set(pids.values())):
                os.kill(pid, signal.SIGKILL)
        assert hub.stderr.read() == ""
