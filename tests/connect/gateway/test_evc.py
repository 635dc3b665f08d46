"""The adapter's lines, with the EVC's side played by the test as its source at 55c712a gives it."""

import json
import socket
from contextlib import ExitStack, closing

import pytest

from klarsignal.connect.gateway.evc import EvcAdapter
from klarsignal.connect.gateway.train_side import (
    VERSION,
    LastGroup,
    RadioAddress,
    TrainData,
    UnitStep,
    UnitWelcome,
    Written,
)
from klarsignal.etcs import decode_telegram
from klarsignal.messages.train import DriverInput, Level
from klarsignal.railway.motion.stock import Stock

TR, PT, SR = 9, 10, 3
CATEGORIES = ["PASS 1", "PASS 2", "TILT 1", "FP 1", "FP2", "FG 1", "FG 2"]


class Evc:
    def __init__(self, stack, position, brake_position):
        servers = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(2)]
        data = TrainData(160, 50, 100, Stock().brakes(), brake_position)
        welcome = UnitWelcome(VERSION, "1", RadioAddress(7911, 1, False), data, Level.L2, 22, position)
        adapter = EvcAdapter(welcome, "127.0.0.1", *(each.getsockname() for each in servers), "x")
        self.adapter, self.state, self.now_us = stack.enter_context(closing(adapter)), None, 0
        self.simulator, self.dmi = (stack.enter_context(each.accept()[0]) for each in servers)
        for each in (self.simulator, self.dmi):
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def step(self, *actions, mode=8, status=None, window=None):
        """Returns the lines to the simulator's bus, and those to the DMI's."""
        shown = {"Status": {"ModeAcknowledgement": status}, "ActiveWindow": window or {"active": "default"}}
        self.simulator.sendall(f"etcs::mode={mode}\r\n".encode())
        self.dmi.sendall(f"json({json.dumps(shown)})\r\n".encode())
        self.now_us += 50_000
        self.state = self.adapter.step(UnitStep(self.now_us, 0.0, 0.0, 0.0, (), actions, Written())) or self.state
        return self.lines(self.simulator), self.lines(self.dmi)

    def lines(self, bus):
        bus.settimeout(0.05)
        text = b""
        try:
            while True:
                text += bus.recv(65536)
        except TimeoutError:
            return text.decode().splitlines()


@pytest.fixture
def evc():
    with ExitStack() as stack:
        yield lambda position=None, brake_position="passenger P": Evc(stack, position, brake_position)


@pytest.mark.parametrize(("nominal", "order"), [(True, [0, 1]), (False, [1, 0])])
def test_the_welcomes_position_is_shown_as_a_group_once_the_evc_has_voided_its_own(evc, nominal, order):
    unit, level = evc(LastGroup(2 << 14 | 9, nominal, 50.0)), {"active": "level_window"}
    before = unit.step(window={"active": "driver_window"})[0] + unit.step(window=level)[0]
    lines = unit.step(window=level)[0]
    assert not any("telegram" in line for line in before + unit.step(window=level)[0])
    assert (lines[0], lines[3]) == ("distance=-50.000", "distance=0.000")
    bits = [line.removeprefix("etcs::telegram=") for line in lines[1:3]]
    read = [decode_telegram(int(each, 2).to_bytes(len(each) // 8)) for each in bits]
    assert [(each["N_PIG"], each["NID_C"], each["NID_BG"], each["Q_LINK"]) for each in read] == [
        (n, 2, 9, 1) for n in order
    ]


def test_a_trip_is_acknowledged_only_as_a_trip_and_the_restart_waits_until_start_is_allowed(evc):
    unit = evc()
    unit.step(window={"active": "train_data_validation_window"})
    assert unit.step(DriverInput.ACKNOWLEDGE, mode=TR, status=TR)[1] == []
    assert unit.state.asks is DriverInput.ACKNOWLEDGE_TRIP
    assert "ModeAcknowledge" in unit.step(DriverInput.ACKNOWLEDGE_TRIP, mode=TR, status=TR)[1][0]
    assert (unit.step(mode=PT)[1], unit.state.asks) == ([], DriverInput.START)
    assert (unit.step(DriverInput.START, mode=PT)[1], unit.state.asks) == (["navButton(main)"], None)
    assert unit.step(mode=PT, window={"active": "menu_main", "enabled": {"Start": False}})[1] == []
    assert unit.step(mode=PT, window={"active": "menu_main", "enabled": {"Start": True}})[1] == ["Start()"]


def test_a_driver_in_sr_can_ask_for_an_ma_again(evc):
    assert evc().step(DriverInput.START, mode=SR)[1] == ["navButton(main)"]


@pytest.mark.parametrize(
    ("position", "category"), [("passenger P", "PASS 1"), ("freight P", "FP 1"), ("freight G", "FG 1")]
)
def test_the_brake_position_chooses_the_train_category(evc, position, category):
    inputs = [{"Label": "Category", "Keyboard": {"Type": "Dedicated", "Keys": CATEGORIES}}]
    window = {"active": "train_data_window", "WindowDefinition": {"Inputs": inputs}}
    (line,) = evc(brake_position=position).step(window=window)[1]
    assert json.loads(line[5:-1])["DataInputResult"] == {"Category": category}
