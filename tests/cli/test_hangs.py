"""A bench that hangs or fails ends soon with status 3 and the cause, and keeps what it has done."""

import json
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from klarsignal import api
from klarsignal.runtime.errors import HangError
from klarsignal.studies.workers.pools import open_pool
from programs import KLARSIGNAL, document, environment, is_gone, klarsignal, until
from unruly import BAD_SEED, SlowToImport

ENV = {"PYTHONPATH": str(Path(__file__).parents[1])}
SOAK = ("soak", "h-line-2a", "--compare", 0, "--set", "limits.time=60 s")
HUNG = rf"service rbc is hung at [\d.]+ s of seed {BAD_SEED}: no answer for"
STALLED = rf"service rbc keeps simulated time from moving at [\d.]+ s of seed {BAD_SEED}: .* every 1 microseconds"


def run(rbc, **options):
    return api.run("h-line-2a", seed=BAD_SEED, replace={"rbc": f"unruly:{rbc}"}, **options)


@pytest.mark.parametrize(("rbc", "said"), [("Spins", HUNG), ("Sleeps", HUNG), ("Fidgets", STALLED)])
def test_an_inline_run_ends_and_keeps_its_trace(rbc, said, tmp_path):
    result = run(rbc, hang_after=0.5, out=tmp_path)
    assert result.verdict == "error" and re.match(said, result.error)
    assert json.loads((tmp_path / "result.json").read_bytes())["trace_sha256"] == result.trace_sha256
    assert (signal.getsignal(signal.SIGALRM), signal.getitimer(signal.ITIMER_REAL)) == (signal.SIG_DFL, (0, 0))


@pytest.mark.parametrize(
    ("rbc", "said"),
    [("IsCancelled", "CancelledError: too late"), ("Garbles", "ValueError: no file ?"), ("SaysNothing", "MuteError")],
)
def test_any_exception_of_a_service_is_its_failure_and_leaves_a_result(rbc, said, tmp_path):
    run(rbc, out=tmp_path)
    error = json.loads((tmp_path / "result.json").read_bytes())["error"]
    assert error.startswith("service rbc failed at") and said in error


def test_a_hung_run_ends_outside_the_main_thread_too():
    with ThreadPoolExecutor() as threads:
        assert re.match(HUNG, threads.submit(run, "Spins", hang_after=0.5).result(60).error)


@pytest.mark.parametrize(
    ("rbc", "mode", "said"),
    [
        ("Fidgets", "processes", STALLED),
        ("CatchesEverything", "inline", HUNG),
        ("Exits", "inline", "service rbc failed .* SystemExit"),
        ("Exits", "processes", "service rbc failed .* SystemExit"),
    ],
)
def test_a_command_ends_with_status_3(rbc, mode, said):
    words = ("--seed", BAD_SEED, "--mode", mode, "--replace", f"rbc=unruly:{rbc}", "--hang-after", 2)
    assert re.search(said, klarsignal("run", "h-line-2a", *words, env=ENV, status=3).stderr)


def test_a_burst_of_timers_that_ends_is_let_be_and_the_trace_is_the_same():
    unwatched = api.run("h-line-2a", seed=BAD_SEED, hang_after=float("inf"))
    assert run("FidgetsAWhile", hang_after=2).trace_sha256 == unwatched.trace_sha256


def test_a_soak_names_the_seed_and_the_point_and_goes_on_from_its_runs(tmp_path):
    options = {"sweep": {"radio.delay": ["1 s", "2 s"]}, "replace": {"rbc": "unruly:Spins"}, "compare": 0}
    with pytest.raises(HangError, match=rf"{HUNG} 0.5 s, with radio.delay=1 s.\nRuns that are kept: \d+"):
        api.soak("h-line-2a", runs=BAD_SEED + 1, out=tmp_path, hang_after=0.5, **options)
    assert len((tmp_path / "runs.csv").read_text().splitlines()) > 1
    resumed = api.soak("h-line-2a", runs=BAD_SEED, out=tmp_path, resume=True, **options)
    assert resumed.digest == api.soak("h-line-2a", runs=BAD_SEED, **options).digest


@pytest.mark.parametrize(
    ("rbc", "said"),
    [
        ("Fidgets", STALLED),
        ("CatchesEverything", HUNG),
        ("EndsItsProcess", rf"worker process \d+, which had seed {BAD_SEED}, exited with status 1"),
    ],
)
def test_a_soak_in_several_processes_ends(rbc, said):
    words = ("--runs", BAD_SEED + 1, "--jobs", 2, "--replace", f"rbc=unruly:{rbc}", "--hang-after", 1)
    assert re.search(said, klarsignal(*SOAK, *words, env=ENV, status=3).stderr)


@pytest.fixture
def soaking(start, tmp_path):
    soak = start(*KLARSIGNAL, *SOAK, "--runs", 10**6, "--jobs", 2, "--hang-after", 1, "--out", tmp_path)
    until(lambda: (tmp_path / "runs.csv").is_file() and (tmp_path / "runs.csv").read_bytes().count(b"\n") > 3)
    return soak, psutil.Process(soak.pid).children()


def test_a_stopped_worker_ends_the_soak_and_is_ended(soaking, tmp_path):
    soak, workers = soaking
    workers[-1].suspend()
    soak.ends(3)
    assert re.search(rf"worker process {workers[-1].pid}, which had seeds? \d+.*is stopped or hung", soak.log)
    assert all(map(is_gone, workers))
    kept = int(re.search(r"Runs that are kept: (\d+)", soak.log)[1])
    assert document(*SOAK, "--runs", kept + 1, "--jobs", 1, "--out", tmp_path, "--resume")["runs"] == kept + 1 > 3


def test_a_worker_that_is_slow_to_import_the_model_is_not_hung(monkeypatch):
    monkeypatch.setattr("klarsignal.studies.workers.processes._MARGIN_S", 0.5)
    with open_pool(2, None, hang_s=1) as pool:
        assert pool.submit(SlowToImport(), b"job", range(1))()[0] == b"job"


def test_no_worker_outlives_a_killed_soak(soaking):
    soak, workers = soaking
    soak.kill()
    until(lambda: all(map(is_gone, workers)))


BROKEN = """
import sys
from klarsignal.cli import main
from klarsignal.verdict.folds import Folds
def observe(*_):
    raise {}
Folds.observe = observe
main()
"""


@pytest.mark.parametrize(
    ("error", "words", "said"),
    [
        ("EOFError()", ["run"], "gives no verdict: EOFError (<string>:6)"),
        ("SystemExit(1)", ["run"], "gives no verdict: SystemExit: 1"),
        ("BrokenPipeError(32, 'Broken pipe')", ["run"], "Broken pipe"),
        ("type('Mute', (OSError,), {'__str__': None})", ["run"], "cannot be shown"),
        ("GeneratorExit", ["soak", "--runs", "3", "--jobs", "2"], "a worker process failed: GeneratorExit"),
        ("KeyError('x')", ["soak", "--runs", "3", "--jobs", "2"], "seed 0: the bench failed: KeyError: 'x'"),
    ],
)
def test_no_exception_gives_the_status_of_a_hazard(error, words, said):
    command = [sys.executable, "-c", BROKEN.format(error), *words, "h-line-2a", "--mode", "inline"]
    done = subprocess.run(command, capture_output=True, text=True, env=environment(), timeout=120)
    assert (done.returncode, said in done.stderr, "Traceback" in done.stderr) == (3, True, False), done.stderr


@pytest.mark.parametrize(
    ("module", "text"),
    [("typer", "raise AttributeError('too old')"), ("typer", "raise SystemExit('too old')"), ("mine", "def (")],
)
def test_nor_does_a_module_that_cannot_be_imported(module, text, tmp_path):
    (tmp_path / f"{module}.py").write_text(text)
    words = ("run", "h-line-2a", "--mode", "inline", "--replace", "rbc=mine:Rbc")
    assert re.search("too old|SyntaxError", klarsignal(*words, env={"PYTHONPATH": str(tmp_path)}, status=3).stderr)


def test_a_reader_of_both_streams_that_goes_away_costs_no_result(tmp_path):
    read_end, write_end = os.pipe()
    os.close(read_end)
    words = ["run", "h-line-2a", "--log", "info", "--seed", BAD_SEED, "--replace", "rbc=unruly:Prints"]
    command = [*KLARSIGNAL, *map(str, words), "--out", tmp_path]
    done = subprocess.run(command, stdout=write_end, stderr=write_end, env=environment(ENV), timeout=120)
    os.close(write_end)
    assert (done.returncode, json.loads((tmp_path / "result.json").read_bytes())["verdict"]) == (0, "pass")


def test_a_closed_terminal_ends_the_panels_run_with_its_result(tmp_path):
    terminal, tty = os.openpty()
    login = "import os, signal, sys; os.login_tty(0); signal.signal(signal.SIGHUP, signal.SIG_DFL)\n"
    login += "os.execv(sys.executable, [sys.executable, *sys.argv[1:]])"
    words = ["serve", "h-line-2a", "--listen", "127.0.0.1:0", "--mode", "inline", "--out", tmp_path]
    with subprocess.Popen(
        [sys.executable, "-c", login, *KLARSIGNAL[1:], *words], stdin=tty, env=environment()
    ) as panel:
        try:
            os.close(tty)
            until((tmp_path / "trace.msgpack").exists)
            os.close(terminal)
            assert panel.wait(60) in (0, 1)
        finally:
            panel.kill()
    result = json.loads((tmp_path / "result.json").read_bytes())
    assert (result["ending"], result["verdict"]) == ("ended by hand", ["pass", "fail"][panel.returncode])
    assert (tmp_path / "report.html").is_file()


def test_csv_loses_no_character_on_a_narrow_terminal(tmp_path):
    trains = "trains={Tåg→Łódź: {at: line@600 up}}"
    api.run(api.load("h-line-2a", [trains, "expect={}", "limits.time=1 s"]), out=tmp_path)
    command = [*KLARSIGNAL, "trace", tmp_path / "trace.msgpack", "--format", "csv"]
    assert "Tåg→Łódź".encode() in subprocess.check_output(command, env=environment({"PYTHONIOENCODING": "cp1252"}))
