"""Starts the real command and outside programs, and ends only what it started."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time

import psutil
import pytest

KLARSIGNAL = [sys.executable, "-m", "klarsignal.cli"]


def klarsignal(*words, status=0, env=None, cwd=None):
    done = subprocess.run(
        [*KLARSIGNAL, *map(str, words)], capture_output=True, text=True, env=environment(env), cwd=cwd, timeout=120
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def document(*words, **options):
    return json.loads(klarsignal(*words, "--json", **options).stdout)


def environment(more=None):
    return {name: value for name, value in os.environ.items() if not name.startswith("KLARSIGNAL_")} | (more or {})


def outside_program(name):
    found = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if found is None:
        (pytest.fail if os.environ.get("KLARSIGNAL_NO_SKIPS") else pytest.skip)(f"{name} is not installed")
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def until(condition, within_s=60):
    deadline_s = time.monotonic() + within_s
    while not (found := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.02)
    return found


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Started(subprocess.Popen):
    """Its output goes to files, which can be read while it runs."""

    def __init__(self, words, stem, env=None, cwd=None):
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            super().__init__(
                list(map(str, words)), stdout=out, stderr=err, env=environment(env), cwd=cwd, start_new_session=True
            )

    @property
    def log(self):
        return self._err.read_text()

    def ends(self, status=0, within_s=60):
        assert self.wait(within_s) == status, self.log
        assert "Traceback" not in self.log
        return self._out.read_text()


@pytest.fixture
def start(tmp_path_factory):
    folder, started = tmp_path_factory.mktemp("logs"), []

    def start(*words, **options):
        started.append(Started(words, folder / str(len(started)), **options))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, 9)
        process.wait()
