import sys
import threading
from pathlib import Path

import pytest

from klarsignal.euroradio import parse_keys
from klarsignal.gateway.client import attend
from klarsignal.gateway.door import Door
from klarsignal.gateway.own_unit import OwnUnit
from klarsignal.gateway.protocol import VERSION, Hello
from klarsignal.obu import Obu
from klarsignal.runtime.errors import HostError

sys.path.insert(0, str(Path(__file__).parent))
KEY = "0123456789ABCDEF" + "FEDCBA9876543210" + "0F1E2D3C4B5A6978"


@pytest.fixture
def key_file(tmp_path):
    path = tmp_path / "radio.keys"
    path.write_text(f"* * {KEY}\n")
    return path


@pytest.fixture
def door():
    with Door(parse_keys(f"* * {KEY}")) as opened:
        yield opened


@pytest.fixture
def in_thread():
    """Runs a unit's side. It ends when its door closes."""

    def start(address, hello, make):
        def serve():
            try:
                attend(address, hello, make, wait_s=20)
            except HostError as error:
                errors.append(str(error))

        errors = []
        threading.Thread(target=serve, daemon=True).start()
        return errors

    return start


@pytest.fixture
def own_unit(door, in_thread):
    def start(cls=Obu, lockstep=True, keys=None, unit=OwnUnit):
        hello = Hello(VERSION, "under test", lockstep)
        return in_thread(
            door.address, hello, lambda welcome, host: unit(welcome, host, keys or door.keys, lockstep, cls=cls)
        )

    return start
