import sys
import threading
from pathlib import Path

import pytest

from klarsignal.connect.gateway.client import attend
from klarsignal.connect.gateway.listener import GatewayListener
from klarsignal.connect.gateway.own_unit import OwnUnit
from klarsignal.connect.gateway.train_side import VERSION, UnitHello
from klarsignal.euroradio import parse_keys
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
def listener():
    with GatewayListener(parse_keys(f"* * {KEY}")) as opened:
        yield opened


@pytest.fixture
def in_thread():
    """Runs a unit's side. It ends when its listener closes."""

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
def own_unit(listener, in_thread):
    def start(cls=Obu, lockstep=True, keys=None, unit=OwnUnit):
        hello = UnitHello(VERSION, "under test", lockstep)
        return in_thread(
            listener.address, hello, lambda welcome, host: unit(welcome, host, keys or listener.keys, lockstep, cls=cls)
        )

    return start
