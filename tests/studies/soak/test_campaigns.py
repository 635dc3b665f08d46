import csv
import json
import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

import pytest

from klarsignal import api
from klarsignal.runtime.errors import SetupError
from klarsignal.studies.plan import parse_sweeps, plan_for
from klarsignal.studies.soak import campaign
from klarsignal.studies.statistics import rate
from klarsignal.studies.workers.pools import in_order
from klarsignal.views.terminal.studies import show_soak

HARSH = ["radio.profile=harsh"]
SHORT = [*HARSH, "limits.time=85 s"]
KLARSIGNAL = [sys.executable, "-m", "klarsignal.cli"]


def soak(scenario="h-line-2a", **options):
    return api.soak(scenario, **{"compare": 0, "shrink": 0} | options)


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    return soak(runs=120, overrides=SHORT, out=out), out


@pytest.mark.parametrize("scenario", ["h-line-2a", "h-line-2a-out"])
def test_a_harsh_radio_gives_no_hazard_and_each_disturbance_has_a_cause(scenario):
    result = soak(scenario, runs=40, overrides=HARSH)
    assert (result.verdict, result.hazards, sum(result.outcomes.values())) == ("pass", 0, 40)
    assert result.points[0].rates["hazard"].at_most == pytest.approx(1 - 0.05 ** (1 / 40))
    assert all(kind.kind for kind in result.points[0].kinds)


def test_first_try_handshakes_follow_the_closed_form(tmp_path):
    """A session takes messages 155, 32, 159, 129 and 8. The dialogue takes 132, 3 and 146.

    Before that the RBC must have heard that 8 arrived, for which there is time for one repeat and its answer.
    """
    loss, runs = 0.1, 400
    budgets = api.run("h-line-2a").trains[0].crossings[0].budgets
    soak(runs=runs, overrides=[f"radio.loss={loss}", "limits.time=71 s"], out=tmp_path)
    sessions = [row for row in rows(tmp_path / "runs.csv") if row["t_re_s"] == str(budgets["T_RE"].used_s)]
    dialogues = [row for row in sessions if row["t_taf_s"] == str(budgets["T_TAF"].used_s)]
    through = 1 - loss
    for found, share in (
        (rate(len(sessions), runs, 0.99), through**5),
        (rate(len(dialogues), len(sessions), 0.99), through**3 * (1 - loss * (1 - through**2))),
    ):
        assert found.low < share < found.high


def test_a_handshake_that_never_ends_is_late_and_is_kept(tmp_path):
    point = soak(runs=3, overrides=["radio.loss=1"], out=tmp_path).points[0]
    assert [point.rates[name].count for name in ("late_t_re", "late_t_taf", "clean")] == [3, 3, 0]
    assert (point.budgets["T_TAF"].used.never, point.budgets["T_TAF"].used.quantiles_s["50"]) == (3, None)
    assert [(row["t_re_s"], row["t_taf_s"]) for row in rows(tmp_path / "runs.csv")] == [("", "")] * 3


def test_the_steps_add_up_to_the_budget(whole):
    ended = [row for row in rows(whole[1] / "runs.csv") if row["t_taf_s"]]
    assert len(ended) > 20
    for row in ended:
        assert sum(float(row[f"step_{step}_s"]) for step in "abcd") == pytest.approx(float(row["t_taf_s"]), abs=0.003)


def test_two_jobs_give_the_digest_and_rows_of_one(whole, tmp_path):
    assert soak(runs=120, overrides=SHORT, jobs=2, out=tmp_path).digest == whole[0].digest
    assert (tmp_path / "runs.csv").read_bytes() == (whole[1] / "runs.csv").read_bytes()


def test_real_processes_give_the_same_digest_and_another_seed_does_not():
    inline, processes = (soak(runs=1, overrides=SHORT, mode=mode).digest for mode in ("inline", "processes"))
    assert inline == processes != soak(runs=1, seed=1, overrides=SHORT).digest


def test_a_service_that_differs_in_its_own_process_is_found(monkeypatch):
    monkeypatch.setenv("SOAK_TEST_PID", str(os.getpid()))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)
    result = soak(runs=1, compare=1, replace={"rbc": "studies.planted:DeafInAProcess"})
    assert (result.verdict, [each.equal for each in result.comparisons]) == ("error", [False])


def test_a_killed_soak_resumes_with_nothing_lost_or_counted_twice(whole, tmp_path):
    soak(runs=10, overrides=SHORT, out=tmp_path)
    command = [*KLARSIGNAL, "soak", "h-line-2a", "--runs", "9999", "--jobs", "1", "--resume", "--out", str(tmp_path)]
    size = (tmp_path / "runs.csv").stat().st_size
    with subprocess.Popen([*command, *(word for each in SHORT for word in ("--set", each))]) as process:
        try:
            wait_for(lambda: (tmp_path / "runs.csv").stat().st_size > size)
            with pytest.raises(api.InputError, match="another klarsignal command is writing"):
                soak(runs=5, out=tmp_path)
        finally:
            process.kill()
    with (tmp_path / "runs.csv").open("ab") as file:
        file.write(b"77,8421,cle")
    assert json.loads((tmp_path / "result.json").read_bytes())["runs"] == 10
    with pytest.raises(api.InputError, match="unfinished soak"):
        soak(runs=120, overrides=SHORT, out=tmp_path)
    with pytest.raises(api.InputError, match="other inputs"):
        soak(runs=120, overrides=HARSH, out=tmp_path, resume=True)
    resumed = soak(runs=120, overrides=SHORT, out=tmp_path, resume=True)
    if resumed.runs == 120:
        expected, expected_out = whole
    else:  # A quick machine had gone further before the kill.
        expected_out = tmp_path / "again"
        expected = soak(runs=resumed.runs, overrides=SHORT, out=expected_out)
    assert (resumed.digest, resumed.points) == (expected.digest, expected.points)
    assert (tmp_path / "runs.csv").read_bytes() == (expected_out / "runs.csv").read_bytes()


def test_a_dask_cluster_gives_the_same_digest_though_a_worker_is_killed(whole, tmp_path):
    """Dask listens on every interface unless it is told a host, and serves HTTP even with no dashboard."""
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes, contact = [], tmp_path / "scheduler.json"

    def start(*words):
        command = [sys.executable, "-m", "dask", *words, *local]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
        with (tmp_path / f"{len(processes)}.log").open("wb") as log:
            processes.append(subprocess.Popen(command, stderr=log, env=environment))

    def kill_half_way(tally):
        if 40 <= tally.trials < 120:
            processes[1].kill()

    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(contact))
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        wait_for(lambda: all("Registered to" in (tmp_path / f"{number}.log").read_text() for number in (1, 2)))
        extent = campaign.Extent(runs=120, scheduler=address, compare=0)
        assert campaign.soak(plan_for("h-line-2a", SHORT), extent, kill_half_way).digest == whole[0].digest
        assert processes[1].wait(10) != 0
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize("runs", [10**6, 10**8])
def test_a_hundred_million_runs_take_no_more_batches_than_a_million(runs):
    class Counting:
        most_batches, out, most_out, next_seed = 10_000, 0, 0, 0

        def window(self):
            return 8

        def submit(self, work, job, seeds):
            assert seeds.start == self.next_seed
            self.out, self.next_seed = self.out + 1, seeds.stop
            self.most_out = max(self.most_out, self.out)
            return self.finish

        def finish(self):
            self.out -= 1
            return b"", 5.0

    pool = Counting()
    assert sum(1 for _ in in_order(pool, None, b"", range(runs))) == 10_000
    assert (pool.most_out, pool.next_seed) == (8, runs)


@pytest.mark.parametrize(
    ("threshold", "runs", "verdict"),
    [
        ("at_least: {clean: 60 %}", 6, "pass"),  # 0.6^6 = 0.047
        ("at_least: {clean: 60 %}", 5, "fail"),  # 0.6^5 = 0.078
        ("at_most: {tripped: 40 %}", 6, "pass"),
        ("at_most: {tripped: 40 %}", 5, "fail"),
        ("at_most: {tripped: 0}", 1, "pass"),
        ("at_most: {clean: 0}", 1, "fail"),
        ("at_most: {late_t_ack: 1}", 1, "fail"),
    ],
)
def test_a_threshold_is_judged_by_its_confidence_bound(threshold, runs, verdict):
    assert soak(runs=runs, overrides=[f"soak={{{threshold}}}"]).verdict == verdict


def test_a_sweep_fails_by_exit_status_and_its_command_gives_the_failure_again(tmp_path):
    words = ["soak", "h-line-2a", "--runs", "2", "--jobs", "1", "--compare", "0", "--out", str(tmp_path), "--json"]
    words += ["--sweep", "radio.delay=0.5 s,5 s", "--set", "expect.8421.outcome=clean"]
    done = subprocess.run([*KLARSIGNAL, *words], capture_output=True, check=False)
    result = json.loads(done.stdout)
    assert (done.returncode, result["runs"], result["failed"]) == (1, 4, 2)
    assert [point["outcomes"]["clean"] for point in result["points"]] == [2, 0]
    assert 'failures="1"' in (tmp_path / "junit.xml").read_text()
    failure = rows(tmp_path / "failures.csv")[1]
    again = [*KLARSIGNAL, *shlex.split(failure["command"])[1:], "--mode", "inline", "--json"]
    assert json.loads(subprocess.run(again, capture_output=True, check=False).stdout)["unmet"] == [failure["text"]]


def test_a_duration_ends_a_soak_that_has_no_number_of_runs():
    assert soak(duration_s=1e-9).runs == 1


def test_a_comma_inside_a_swept_value_belongs_to_it():
    assert parse_sweeps(["a=1, {b: 2, c: [3, 4]},'5,6'"]) == {"a": ["1", "{b: 2, c: [3, 4]}", "'5,6'"]}
    for bad in ("a", "a=1,,2", "=1", "a=0,1,0,2"):
        with pytest.raises(api.InputError):
            parse_sweeps([bad])


@pytest.mark.parametrize("address", ["", "foo://127.0.0.1:1", "tcp://127.0.0.1", "tcp://127.0.0.1:x"])
def test_a_malformed_scheduler_address_is_bad_input(address):
    with pytest.raises(SetupError, match="not a scheduler's address"):
        soak(runs=1, scheduler=address)


@pytest.mark.parametrize(("limit_s", "unfinished", "word"), [(30, 2, "UNFINISHED"), (900, 0, "PASS")])
def test_a_soak_says_so_when_its_runs_reach_their_time_limit(limit_s, unfinished, word, capsys):
    result = soak(runs=2, overrides=[f"limits.time={limit_s} s", "expect={}"], jobs=1)
    show_soak(result)
    shown = " ".join(capsys.readouterr().out.split())
    assert (result.verdict, result.unfinished, shown.split()[0]) == ("pass", unfinished, word)
    assert ("2 of them reached limits.time with a train under way" in shown) == bool(unfinished)
