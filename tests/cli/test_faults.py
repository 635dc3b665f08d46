"""When the machine lets a run down: the error is clear, and what was there before is still there."""

import json
import os
import socket
import subprocess

import pytest

from programs import KLARSIGNAL, environment, klarsignal

resource = pytest.importorskip("resource", reason="a full disk is made with a POSIX limit on file size")


def on_a_full_disk(room_bytes, *words, stdout=subprocess.PIPE):
    done = subprocess.run(
        [*KLARSIGNAL, *map(str, words)],
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        env=environment(),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes)),
        timeout=120,
    )
    assert (done.returncode, "Traceback" in done.stderr, "Free some space" in done.stderr) == (2, False, True)


def contents(folder):
    return {path.name.removesuffix(".earlier"): path.read_bytes() for path in sorted(folder.iterdir())}


def test_a_full_disk_keeps_the_earlier_results_and_a_readable_trace(tmp_path):
    klarsignal("run", "h-line-2a", "--mode", "inline", "--out", tmp_path)
    before = contents(tmp_path)
    on_a_full_disk(30_000, "run", "h-line-2a", "--out", tmp_path)
    assert contents(tmp_path) == before
    assert not (tmp_path / "result.json").exists(), "the earlier verdict must not pass for this run's"
    cut = klarsignal("trace", tmp_path / "trace.msgpack", "--json")
    assert "cut short" in cut.stderr
    assert len(json.loads(cut.stdout)["events"]) > 50


def test_a_soak_on_a_full_disk_goes_on_when_there_is_room(tmp_path):
    soak = ("soak", "h-line-2a", "--runs", 40, "--jobs", 1, "--compare", 0, "--json", "--out")
    on_a_full_disk(2_500, *soak, tmp_path / "cut")
    resumed = json.loads(klarsignal(*soak, tmp_path / "cut", "--resume").stdout)
    assert resumed["runs"] == len((tmp_path / "cut/runs.csv").read_text().splitlines()) - 1 == 40


@pytest.mark.parametrize(
    "command", [["run", "h-line-2a"], ["soak", "h-line-2a", "--runs", 1], ["design", "m", "--speed", 80]]
)
def test_a_folder_that_cannot_be_written_is_named(tmp_path, command):
    (tmp_path / "file").write_text("mine")
    assert "file/out" in klarsignal(*command, "--out", tmp_path / "file/out", status=2).stderr
    assert (tmp_path / "file").read_text() == "mine"


@pytest.mark.parametrize(
    "options", [["hub", "--listen"], ["run", "--external", 8421, "--no-mac", "--radio-port", 0, "--gateway"]]
)
def test_a_port_in_use_is_a_failed_connection(options):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert "in use" in klarsignal(options[0], "h-line-2a", *options[1:], address, status=3).stderr


@pytest.mark.parametrize("form", [[], ["--json"]])
@pytest.mark.parametrize(("mode", "status"), [("FS", 0), ("OS", 1)])
def test_a_reader_that_goes_away_does_not_change_the_verdict(form, mode, status):
    read_end, write_end = os.pipe()
    os.close(read_end)
    words = [*KLARSIGNAL, "run", "h-line-2a", "--mode", "inline", "--set", f"expect.8421.mode={mode}", *form]
    done = subprocess.run(words, stdout=write_end, stderr=subprocess.PIPE, env=environment(), timeout=120)
    os.close(write_end)
    assert (done.returncode, done.stderr) == (status, b"")


def test_output_to_a_full_disk_is_an_error(tmp_path):
    with (tmp_path / "listing").open("w") as listing:
        on_a_full_disk(100, "examples", stdout=listing)
