"""Today's files, and those of the first release, opened by a copy of the source whose model has been changed."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import klarsignal as namespace
from klarsignal import api
from klarsignal.inputs import examples
from klarsignal.inputs.schema.defaults import present_defaults, stored_defaults
from klarsignal.runtime.model_id import model_id
from klarsignal.scenario.compile.load import load_texts
from programs import document, environment, klarsignal

FIRST = Path(__file__).parent / "format-1"
RUN = ["h-line-2a", "--set", "radio.profile=harsh", "--set", "trains.8421.stock=regional"]
SOAK = ["soak", "h-line-2a", "--jobs", "1", "--compare", "0"]


class SourceCopy:
    """All four folders in one, as a wheel installs them."""

    def __init__(self, folder):
        self.folder = folder
        for root in namespace.__path__:
            shutil.copytree(root, folder / "klarsignal", dirs_exist_ok=True)

    def edit(self, name, pattern, replacement):
        path = self.folder / "klarsignal" / name
        text, count = re.subn(pattern, replacement, path.read_text(encoding="utf-8"), count=1, flags=re.MULTILINE)
        assert count
        path.write_text(text, encoding="utf-8")

    def python(self, *words, status=0):
        env = environment({"PYTHONPATH": str(self.folder)})
        done = subprocess.run([sys.executable, *map(str, words)], capture_output=True, text=True, env=env, timeout=120)
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    def klarsignal(self, *words, status=0):
        return self.python("-m", "klarsignal.cli", *words, status=status)

    def model(self):
        return self.python("-c", "from klarsignal.runtime.model_id import model_id; print(model_id())").strip()


@pytest.fixture(scope="module")
def later(tmp_path_factory):
    copy = SourceCopy(tmp_path_factory.mktemp("later"))
    copy.edit("railway/plant/settings.py", r"^(    t_taf_s: .* = ).*$", r"\g<1>17.25\n    t_new_s: Seconds = 1.0")
    copy.edit("world/config.py", r"^(    reaction_s: .* = ).*$", r"\g<1>4.25")
    copy.edit("radio/profiles.py", r"median_s=12\.0", "median_s=13.25")
    copy.edit("railway/motion/stock.py", r"length_m=80\.0", "length_m=90.0")
    return copy


def test_the_id_is_that_of_the_source_that_decides_a_run(tmp_path):
    copy = SourceCopy(tmp_path)
    for path in tmp_path.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    copy.edit("views/terminal/console.py", r"\Z", "CHANGED = 1\n")
    (tmp_path / "klarsignal/rbc/.#service.py").write_text("an editor's lock")
    seen = [copy.model()]
    assert seen == [model_id()]
    for name in ("etcs/__init__.py", "rbc/__init__.py", "verdict/monitor/__init__.py", "studies/soak/tally.py"):
        copy.edit(name, r"\Z", "CHANGED = 1\n")
        seen.append(copy.model())
    assert len(set(seen)) == len(seen)


def listed(page):
    return dict(re.findall(r"<div><span>([^<]*)</span><span>([^<]*)</span></div>", page.read_text(encoding="utf-8")))


def test_a_trace_is_reported_and_replayed_with_the_values_that_it_had(later, tmp_path):
    result = document("run", *RUN, "--mode", "inline", "--out", tmp_path / "run")
    assert result["model"] == model_id()
    later.klarsignal("run", *RUN, "--mode", "inline", "--out", tmp_path / "later")
    assert listed(tmp_path / "later/report.html")["plant.timing.t_new"] == "1 s"
    assert json.loads((tmp_path / "later/result.json").read_bytes())["trace_sha256"] != result["trace_sha256"]
    for run in (tmp_path / "run", FIRST / "baseline/entry"):
        assert "judged it anew" in later.klarsignal("report", run / "trace.msgpack", "--out", tmp_path / "again.html")
        assert listed(tmp_path / "again.html") == listed(run / "report.html") != {}
    replayed = later.klarsignal("replay", tmp_path / "run/trace.msgpack")
    assert replayed.startswith("Equal") and f"The model differs: model {model_id()} wrote the trace" in replayed
    assert "model" not in klarsignal("replay", tmp_path / "run/trace.msgpack").stdout
    assert "anew" not in klarsignal("report", tmp_path / "run/trace.msgpack", "--out", tmp_path / "same.html").stdout


def test_a_soak_is_not_resumed_by_another_model(later, tmp_path):
    assert document(*SOAK, "--runs", 2, "--out", tmp_path)["model"] == model_id()
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    refusal = later.klarsignal(*SOAK, "--runs", 4, "--out", tmp_path, "--resume", status=2)
    assert f"a soak of model {model_id()}, and this is model {later.model()}" in refusal
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_replaced_service_is_part_of_the_model(tmp_path):
    (tmp_path / "mine.py").write_text("from klarsignal.rbc import Rbc\n")
    soak, env = [*SOAK, "--replace", "rbc=mine:Rbc", "--out", tmp_path / "out"], {"PYTHONPATH": str(tmp_path)}
    klarsignal(*soak, "--runs", 1, env=env)
    assert document(*soak, "--runs", 2, "--resume", env=env)["runs"] == 2
    (tmp_path / "mine.py").write_text("from klarsignal.rbc import Rbc\nCHANGED = 1\n")
    assert "replaced service has changed" in klarsignal(*soak, "--runs", 3, "--resume", env=env, status=2).stderr


def test_a_refused_resume_says_what_changed(tmp_path):
    api.soak("h-line-2a", runs=1, seed=3, overrides=["radio.loss=0.1"], compare=0, out=tmp_path)
    with pytest.raises(api.InputError) as refusal:
        api.soak("h-line-2a", runs=2, seed=4, overrides=["radio.loss=0.2"], out=tmp_path, resume=True)
    assert "gave radio.loss=0.1, and now radio.loss=0.2; the first seed was 3, and now 4." in str(refusal.value)


@pytest.mark.parametrize("name", examples.scenarios())
def test_the_recorded_defaults_give_the_same_scenario(name):
    fresh = api.load(name)
    again = load_texts(name, fresh.files, (), stored_defaults(json.loads(json.dumps(present_defaults()))))
    assert (again.file, again.source.file, again.deployment) == (fresh.file, fresh.source.file, fresh.deployment)
    assert again.parameters() == fresh.parameters()
