"""The real command, as a user runs it."""

import json
import signal
from xml.etree import ElementTree

import psutil
import pytest

from klarsignal.inputs.yaml import InputError
from klarsignal.scenario.compile.load import load
from programs import KLARSIGNAL, document, is_gone, klarsignal, until

LOSSY = ("--set", "radio.loss=0.2", "--set", "radio.frame_loss=0.1", "--seed", "3")


@pytest.mark.parametrize("radio", [(), LOSSY], ids=["sound", "lossy"])
def test_both_modes_give_one_trace_whatever_the_hash_seed(radio, tmp_path):
    apart = document("run", "h-line-2a", *radio, "--out", tmp_path, env={"PYTHONHASHSEED": "1"})
    inline = document("run", "h-line-2a", *radio, "--mode", "inline", env={"PYTHONHASHSEED": "2"})
    replayed = document("replay", tmp_path / "trace.msgpack", env={"PYTHONHASHSEED": "3"})
    assert apart["trace_sha256"] == inline["trace_sha256"] == replayed["trace_sha256"]
    assert replayed["equal"]
    assert (b"RadioLoss" in (tmp_path / "trace.msgpack").read_bytes()) == bool(radio)
    assert len({apart["processes"][kind] for kind in ("interlocking", "rbc", "objects", "lineblock", "obu")}) == 5
    assert inline["processes"] == {}


def test_a_destination_beyond_a_line_is_refused_with_the_lines_name():
    with pytest.raises(InputError, match='write "to: H"'):
        load("h-line-2a-out", ["trains.8422.to=West"])


def test_two_runs_at_once(start):
    runs = {name: start(*KLARSIGNAL, "run", name, "--json") for name in ("h-line-2a", "h-line-2a-out")}
    for name, run in runs.items():
        assert json.loads(run.ends(0))["trace_sha256"] == document("run", name, "--mode", "inline")["trace_sha256"]


def test_json_has_the_promised_fields_and_is_the_result_file(tmp_path):
    done = klarsignal("run", "h-line-2a", "--mode", "inline", "--json", "--out", tmp_path)
    assert (done.stdout, done.stderr) == ((tmp_path / "result.json").read_text(), "")
    result = json.loads(done.stdout)
    fields = "format scenario seed mode verdict simulated_s wall_s events trace_sha256 processes hazards unmet trains"
    assert result.keys() >= {*fields.split(), "version", "inputs", "command", "parameters"}
    (crossing,) = result["trains"][0]["crossings"]
    clean = {"from": "H", "to": "E2", "outcome": "clean", "speed_kmh": 160, "mode": "FS", "cause": None}
    assert crossing.items() >= {**clean, "interventions": []}.items()
    order = ("re", "session", "taf", "ma_request", "ma_sent", "ma_received", "ma_ack", "through_signal", "lto")
    times = [crossing["milestones"][name] for name in order]
    assert times == sorted(times)
    assert all(0 < crossing["budgets"][n]["used_s"] < crossing["budgets"][n]["allowed_s"] for n in ("T_RE", "T_TAF"))
    assert ElementTree.parse(tmp_path / "junit.xml").getroot().attrib == {"tests": "2", "failures": "0", "errors": "0"}


def test_an_unmet_expectation_exits_with_1_and_fails_in_junit(tmp_path):
    changes = ("--set", "radio.loss=1", "--set", "expect={8421: {outcome: [clean]}}")
    assert klarsignal("run", "h-line-2a", "--mode=inline", *changes, "--out", tmp_path, status=1).stdout[:4] == "FAIL"
    (case,) = ElementTree.parse(tmp_path / "junit.xml").iterfind(".//testcase[failure]")
    assert case.get("name") == "train 8421"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("h-line-2x",), "Did you mean"),
        (("h-line-2a", "--set", "radio.los=1"), '"loss"'),
        (("h-line-2a", "--speed", "nan"), "--speed"),
        (("h-line-2a", "--baseline", "."), "folder"),
    ],
)
def test_bad_input_exits_with_2(words, said):
    done = klarsignal("run", *words, "--json", status=2)
    assert said in done.stderr
    assert done.stdout == ""


@pytest.fixture
def under_way(start, tmp_path):
    """A run in real time, and its services' processes by name."""
    run = start(*KLARSIGNAL, "run", "h-line-2a", "--realtime", "--hang-after=2", "--log=debug", "--out", tmp_path)
    until(lambda: "service=obu/8421" in run.log)
    services = {child.cmdline()[4]: child for child in psutil.Process(run.pid).children()}
    assert len(services) == 8
    yield run, services
    for process in services.values():
        if not is_gone(process):
            process.kill()


@pytest.mark.parametrize(("blow", "said"), [(signal.SIGKILL, "killed"), (signal.SIGSTOP, "hung")])
def test_a_killed_or_hung_service_ends_the_run(under_way, tmp_path, blow, said):
    run, services = under_way
    services["rbc"].send_signal(blow)
    run.ends(3, within_s=5)
    assert "service rbc" in run.log.splitlines()[-1]
    assert said in run.log.splitlines()[-1]
    assert all(map(is_gone, services.values()))
    assert json.loads((tmp_path / "result.json").read_text())["verdict"] == "error"
    assert document("trace", tmp_path / "trace.msgpack")["events"]


@pytest.mark.parametrize(("blow", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_ctrl_c_and_a_killed_hub_leave_no_process(under_way, blow, status):
    run, services = under_way
    run.send_signal(blow)
    run.ends(status)
    until(lambda: all(map(is_gone, services.values())), within_s=5)
