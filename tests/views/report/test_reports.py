"""When a report is written, and that it says what the run did."""

import math
import re
import subprocess
import sys
from itertools import pairwise

import pytest
from msgspec.structs import replace

from klarsignal import api
from klarsignal.inputs import examples
from klarsignal.launch import KINDS
from klarsignal.messages.train import Brake, BrakeCurve, EtcsCab, InterventionLimits, Level, Mode, Purpose, Target
from klarsignal.railway.plant.path import Path as TrackPath
from klarsignal.run.execution import Run
from klarsignal.verdict.results.paths import path_of
from klarsignal.verdict.results.result import Parameter
from klarsignal.views.report import run_page
from klarsignal.views.report.limits import Supervisor
from klarsignal.views.report.log import Log
from klarsignal.views.report.packed import Packed
from klarsignal.views.report.parameters import merged
from klarsignal.views.report.run_page import RunReport, report_of
from klarsignal.views.report.spread_charts import histogram
from programs import klarsignal
from runs import KMH, Played


def verdict(page):
    return re.search('id="verdict"[^>]*>([a-z]+)', page)[1]


def test_the_command_gives_the_page_that_the_run_wrote(tmp_path):
    klarsignal("run", "h-line-2a", "--mode", "inline", "--set", "radio.delay=6s", "--out", tmp_path)
    trace = tmp_path / "trace.msgpack"
    klarsignal("report", trace, "--out", tmp_path / "again/r.html")
    page = (tmp_path / "report.html").read_text()
    assert (tmp_path / "again/r.html").read_text() == page
    assert (
        page.index("was slowed at 21") < page.index("T_TAF") < page.index("True speed") < page.index("values assumed")
    )
    assert "Radio messages lost<dd>0<" in page  # Though one is in the air when the train leaves.
    assert "the trace itself" in klarsignal("report", trace, "--out", trace, status=2).stderr
    assert "not a trace" in klarsignal("report", tmp_path / "result.json", "--out", tmp_path / "x", status=2).stderr


def test_a_trace_alone_is_judged_anew_and_one_cut_short_is_no_pass(tmp_path):
    result = api.run(api.load("h-line-2a", ["expect={8421: {outcome: [stopped]}}"]), out=tmp_path)
    (tmp_path / "result.json").unlink()
    again, page = report_of(tmp_path / "trace.msgpack")
    with_no_run_alone = [replace(train, lost_s=None, lost_to=None) for train in result.trains]
    assert (again.unmet, again.trains, verdict(page.decode())) == (result.unmet, with_no_run_alone, "fail")
    api.run("h-line-2a", out=tmp_path)
    (tmp_path / "trace.msgpack").write_bytes((tmp_path / "trace.msgpack").read_bytes()[:-200])
    assert verdict(report_of(tmp_path / "trace.msgpack")[1].decode()) == "error"


def test_a_report_that_fails_costs_only_the_report(tmp_path, monkeypatch, capsys):
    api.run("m", out=tmp_path)
    monkeypatch.setattr(run_page, "render", lambda *_, **__: 1 / 0)
    assert api.run("h-line-2a", out=tmp_path).verdict == "pass"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["junit.xml", "result.json", "trace.msgpack"]
    monkeypatch.setattr("klarsignal.views.report.soak_page.soak_page", lambda _: 1 / 0)
    assert api.soak("h-line-2a", runs=1, out=tmp_path / "soak", compare=0).verdict == "pass"
    assert capsys.readouterr().err.count("there is no report") == 2


def test_a_folder_gets_a_report_for_each_scenario_and_a_list_of_them(tmp_path):
    (tmp_path / "a #1.yaml").write_text(examples.scenarios()["m"].read_text())
    (tmp_path / "broken.yaml").write_text("format: 1\nplant: <b>\n")
    klarsignal("run", tmp_path, "--mode", "inline", "--out", tmp_path / "out", status=2)
    index = (tmp_path / "out/report.html").read_text()
    assert re.findall('<a href="(.*?)"', index) == ["./a%20%231/report.html"]
    assert (verdict(index), "&lt;b&gt;" in index) == ("invalid", True)
    assert verdict((tmp_path / "out/a #1/report.html").read_text()) == "pass"


def test_a_soaks_worst_case_has_the_seed_that_gives_it():
    overrides = ["radio.setup={distribution: uniform, min: 5 s, max: 15 s}"]
    worst = next(
        w for w in api.soak("h-line-2a", runs=4, overrides=overrides, compare=0).points[0].worst if "T_RE" in w.of
    )
    runs = [api.run(api.load("h-line-2a", overrides), seed=seed) for seed in range(4)]
    used_s = [run.trains[0].crossings[0].budgets["T_RE"].used_s for run in runs]
    assert (worst.value, worst.seed) == (max(used_s), used_s.index(max(used_s)))


def test_a_runs_report_imports_nothing_heavy(tmp_path):
    code = "from klarsignal.cli import main\ntry: main()\nfinally: import sys; print(*sys.modules, file=sys.stderr)"
    words = [sys.executable, "-c", code, "run", "m", "--mode", "inline", "--out", tmp_path]
    modules = set(subprocess.run(words, capture_output=True, text=True, check=True).stderr.split())
    assert modules & {"jinja2", "matplotlib", "numpy", "scipy", "aiohttp"} == {"jinja2"}


@pytest.mark.parametrize("name", ["station", "station-h", "e1-dense", "s-simple", "h-station-1-stop-passed", "m-out"])
def test_a_train_that_no_unit_braked_stays_under_its_intervention_curve(name, tmp_path):
    api.run(name, out=tmp_path)
    assert verdict((tmp_path / "report.html").read_text()) == "pass"
    played = Played(name)
    for history in map(RunReport(played.scenario, played.events).speeds.of, played.scenario.trains):
        if not history.brakings:
            assert [each for each in history.samples if each.speed_mps > each.intervention_mps + 0.01] == []
        assert all(each.permitted_mps <= each.intervention_mps for each in history.samples)
        assert all(a.odometer_m <= b.odometer_m + 0.001 for a, b in pairwise(history.samples))


@pytest.mark.parametrize(("by", "overrides"), [("ATC", ["radio.delay=6s"]), ("service brake", ["trains.8421.to=41"])])
def test_the_drawn_intervention_curve_meets_the_speed_where_the_unit_brakes(by, overrides):
    played = Played("h-line-2a", *overrides, "trains.8421.driver.reaction=100 s", "trains.8421.odometer_error=1 %")
    at, braking = RunReport(played.scenario, played.events).speeds.of("8421").brakings[0]
    assert (braking.by, braking.brake) == (by, Brake.SERVICE)
    # The order takes up to 0.5 s to reach the brakes. The curve falls by under 2 km/h in that time, and the odometer
    # makes ETCS take the speed for 1.6 km/h higher.
    assert at.intervention_mps == pytest.approx(at.speed_mps, abs=2.5 * KMH)
    assert at.permitted_mps < at.speed_mps - 5 * KMH


def test_limits_between_a_cabs_points_follow_the_braking_parabola():
    """At 0.5 m/s², v² is the distance that is left."""
    target = Target(1000.0, 0.0, Purpose.END_OF_AUTHORITY, 5.0, ((975.0, 5.0), (900.0, 10.0), (100.0, 30.0)))
    unit = Supervisor()
    unit.follow(0, InterventionLimits("obu/1", 105.5 * KMH, (BrakeCurve(((1015.0, 5.0), (140.0, 30.0))),)))
    unit.show(1, EtcsCab(Level.L2, Mode.FS, True, 100 * KMH, (target,)))
    assert [unit.permitted.speed_mps(m) for m in (0, 600, 990, 1100)] == pytest.approx([100 * KMH, 20, 5, 5])
    assert [unit.intervention.speed_mps(m) for m in (0, 940)] == pytest.approx([105.5 * KMH, 10])


def test_a_group_read_backwards_orders_nothing():
    entries = []
    played = Played("h-line-2a")
    log = Log(played.scenario.plant, entries.append)
    for event in played.events:
        log.observe(event)
    told = {entry.text: (entry.detail, entry.routine) for entry in entries}
    assert told["Group LTO"] == ("packet 41", False)
    assert told["Group LTO_stm"] == ("packet 41, for the other direction", True)


def test_what_holds_for_every_train_is_said_once():
    def given(*pairs):
        return [Parameter(key, value, "given") for key, value in pairs]

    listed = given(
        ("trains.1.to", "E"), ("trains.1.at", "a"), ("trains.1.2.to", "E"), ("trains.1.2.at", "b"), ("x", "E")
    )
    once = given(("trains.*.to", "E"), ("trains.1.at", "a"), ("trains.1.2.at", "b"), ("x", "E"))
    assert list(merged(listed, ["1", "1.2"])) == once


def test_a_packed_list_gives_back_all_in_order():
    packed = Packed(list[tuple[int, float]])
    for number in range(1234):
        packed.append((number, math.inf))
    assert list(packed) == [(number, math.inf) for number in range(1234)]


def test_handshakes_that_never_ended_have_the_tallest_bar_if_they_are_the_most():
    chart = histogram("T_TAF", [(4.0, 1)], 9, 15.0)
    tops = {title: float(top) for top, title in re.findall(r'd="M[\d.]+ ([\d.]+)H[^>]*><title>(.*?)<', chart)}
    assert min(tops, key=tops.get) == "never ended: 9"
    assert len(tops) == 2


def test_a_trains_path_runs_to_the_plants_edge_inside_its_blocking_times():
    run = Run(api.load("h-line-2a"), 0)
    run.inline(KINDS)
    judge = run.folds.judge
    path = path_of(judge.explainer(run.scheduler.now_us).inquiry(judge.journals["8421"]))
    assert [str(path.points[index][1]) for index in (0, -1)] == ["line@600", "east@5000"]
    for at_s, place in path.points[1:]:
        over = [each for each in path.blocking if TrackPath(each.track).distance_m(place) is not None]
        assert all(each.from_s <= at_s <= each.to_s for each in over)
