"""No command destroys what it did not write, or a soak."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from klarsignal import api
from klarsignal.run.quoting import for_windows
from programs import KLARSIGNAL, document, klarsignal, until

FIRST = Path(__file__).parents[1] / "released/format-1"
OF_A_RUN = {"trace.msgpack", "result.json", "junit.xml", "report.html"}
SHORT = ["limits.time=1 s", "expect={}"]


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def run(out, **options):
    return api.run(api.load("h-line-2a", SHORT), out=out, **options)


def soak(out, runs=2, **options):
    return api.soak("h-line-2a", overrides=SHORT, runs=runs, compare=0, out=out, **options)


def test_a_run_replaces_a_run_also_of_the_first_release_and_says_nothing(tmp_path, capsys):
    out = shutil.copytree(FIRST / "baseline/entry", tmp_path / "out")
    for seed in (1, 2):
        run(out, seed=seed)
        assert (set(contents(out)), json.loads((out / "result.json").read_bytes())["seed"]) == (OF_A_RUN, seed)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("write", [run, soak])
def test_a_users_files_of_the_same_names_are_moved_aside_with_a_word(write, tmp_path, capsys):
    write(tmp_path / "clean")
    names = [*contents(tmp_path / "clean"), "result.json.earlier"]
    theirs = {name: b'{"mine": "%b"}' % name.encode() for name in names}
    out = tmp_path / "out"
    out.mkdir()
    for name, content in {**theirs, "notes.txt": b"stays"}.items():
        (out / name).write_bytes(content)
    write(out)
    assert (contents(out / "set-aside-1"), (out / "notes.txt").read_bytes()) == (theirs, b"stays")
    assert f"aside, into {out / 'set-aside-1'}" in capsys.readouterr().err


def test_only_the_users_file_is_moved_from_among_a_runs_and_a_link_is_not_followed(tmp_path):
    run(tmp_path / "kept")
    run(tmp_path / "out")
    kept = contents(tmp_path / "kept")
    (tmp_path / "out/junit.xml").write_text('<?xml version="1.0"?><testsuites name="pytest tests"/>')
    (tmp_path / "out/trace.msgpack").unlink()
    (tmp_path / "out/trace.msgpack").symlink_to(tmp_path / "kept/trace.msgpack")
    run(tmp_path / "out", seed=9)
    assert set(contents(tmp_path / "out/set-aside-1")) == {"junit.xml", "trace.msgpack"}
    assert contents(tmp_path / "kept") == kept


@pytest.mark.parametrize(("earlier", "write"), [("soak", run), ("soak", soak), ("baseline", run), ("baseline", soak)])
def test_a_soak_or_a_baseline_is_moved_aside_whole(earlier, write, tmp_path):
    out = shutil.copytree(FIRST / earlier, tmp_path / "out")
    write(out)
    assert contents(out / "set-aside-1") == contents(FIRST / earlier)


def test_each_finished_soak_is_kept_and_can_go_on_where_it_lies(tmp_path):
    for runs in (1, 2, 3):
        soak(tmp_path, runs)
    assert [len((tmp_path / f"set-aside-{n}/runs.csv").read_text().splitlines()) - 1 for n in (1, 2)] == [1, 2]
    assert soak(tmp_path / "set-aside-1", 3, resume=True).digest == soak(tmp_path, 3, resume=True).digest


@pytest.mark.parametrize("edit", [lambda rows: rows.replace("\n", ",my remark\n"), lambda rows: rows + "my total\n"])
def test_rows_that_a_user_has_edited_are_not_cut_back(edit, tmp_path):
    soak(tmp_path)
    (tmp_path / "runs.csv").write_text(edit((tmp_path / "runs.csv").read_text()))
    before = contents(tmp_path)
    with pytest.raises(api.InputError, match=r"runs\.csv has been edited"):
        soak(tmp_path, 4, resume=True)
    assert contents(tmp_path) == before


def test_a_run_of_a_folder_replaces_its_own_and_runs_nothing_that_was_moved_aside(tmp_path):
    out, scenarios = shutil.copytree(FIRST / "baseline", tmp_path / "out"), tmp_path / "scenarios"
    shutil.copytree(FIRST / "scenarios", scenarios)
    shutil.copytree(FIRST / "scenarios", scenarios / "set-aside-1")
    result = document("run", scenarios, "--mode", "inline", "--out", out, "--set", SHORT[0])
    assert [each["name"] for each in result["scenarios"]] == ["entry", "exit"]
    assert set(contents(out)) == set(contents(FIRST / "baseline"))


def test_design_keeps_a_users_drawing(tmp_path):
    (tmp_path / "plant.svg").write_text("<svg>mine</svg>")
    design = ("design", "m", "--speed", 80, "--out", tmp_path)
    assert "Moved plant.svg aside" in klarsignal(*design).stderr
    assert klarsignal(*design).stderr == ""
    assert contents(tmp_path / "set-aside-1") == {"plant.svg": b"<svg>mine</svg>"}


def test_a_report_replaces_only_a_runs_report(tmp_path):
    for name, status in (("plant.yaml", 2), ("soak/report.html", 2), ("baseline/entry/report.html", 0)):
        target = Path(shutil.copy(FIRST / name, tmp_path))
        klarsignal("report", FIRST / "baseline/exit/trace.msgpack", "--out", target, status=status)
        assert (target.read_bytes() == (FIRST / name).read_bytes()) == bool(status)


def test_one_writer_holds_a_folder_until_it_ends_however_it_ends(start, tmp_path):
    first = start(*KLARSIGNAL, "run", "h-line-2a", "--mode", "inline", "--realtime", "--out", tmp_path)
    until((tmp_path / "trace.msgpack").exists)
    for write in (run, soak):
        with pytest.raises(api.InputError, match="another klarsignal command is writing here"):
            write(tmp_path)
    first.kill()
    first.wait()
    run(tmp_path)
    assert set(contents(tmp_path)) == OF_A_RUN


def test_nor_do_two_threads_share_one(tmp_path):
    with ThreadPoolExecutor() as threads:
        first = threads.submit(api.run, api.load("h-line-2a", ["limits.time=3 s"]), out=tmp_path, realtime=True)
        until((tmp_path / "trace.msgpack").exists)
        with pytest.raises(api.InputError, match="is writing here"):
            run(tmp_path)
    assert json.loads((tmp_path / "result.json").read_bytes())["trace_sha256"] == first.result().trace_sha256


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\plants\a.yaml", r"C:\plants\a.yaml"),
        ("radio.delay=0.5 s", '"radio.delay=0.5 s"'),
        ("a={b:[1,2]}&c", '"a={b:[1,2]}&c"'),
        ('trains."2.1".to=E', '"trains.""2.1"".to=E"'),
        ("C:\\my files\\", '"C:\\my files\\\\"'),
        ("", '""'),
    ],
)
def test_a_word_is_quoted_as_windows_reads_it(word, typed):
    assert for_windows(word) == typed
