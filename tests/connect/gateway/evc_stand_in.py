"""Speaks the text lines of the cesarBLG EVC and has its quirks, with our own unit's logic behind them.

Its quirks: no MAC, and version 0 and class 0 in the frames; id 0 in AU1; a clock that does not start at 0; the RBC's
address read from the phone number; outputs only after `register`; brakes with the controller at 0;
its own numbers for levels and modes; ATC only once it is told its vehicle;
and nothing but SB until the driver has been through its windows.
"""

import binascii
import ipaddress
import json
import select
import socket
import struct
import threading
import time

from klarsignal.etcs import decode_telegram
from klarsignal.messages import wire
from klarsignal.messages.control import Start
from klarsignal.messages.radio import Call, CallUp, RadioData
from klarsignal.messages.track import Segment
from klarsignal.messages.train import (
    BalisesRead,
    Brake,
    BrakeOrder,
    DriverAction,
    DriverInput,
    EtcsCab,
    Level,
    Odometry,
)
from klarsignal.obu import Obu, ObuConfig, ObuSettings
from klarsignal.railway.motion.stock import Stock
from klarsignal.runtime.port import HostedService

LEVELS = {"0": 0, "1": 1, "2": 2, "3": 3, "NTC": 4}
MODES = {"FS": 0, "OS": 2, "SR": 3, "SH": 4, "UN": 5, "SB": 8, "TR": 9, "PT": 10, "SN": 15}


def field(label, kind, keys=()):
    return {"Label": label, "Keyboard": {"Type": kind, "Keys": list(keys)}}


def entry(active, title, *inputs):
    return {"active": active, "WindowDefinition": {"WindowTitle": title, "Inputs": list(inputs)}}


TRAIN_DATA = entry(
    "train_data_window",
    "Tågdata",
    field("Kategori", "Dedicated", ["PASS 1"]),
    field("Längd (m)", "Numeric"),
    field("Bromsprocent", "Numeric"),
    field("STH", "Numeric"),
    field("Trycktät", "YesNo"),
)


class StandInEvc(threading.Thread):
    def __init__(self, speed):
        super().__init__(daemon=True)
        self.servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
        self.addresses = [server.getsockname() for server in self.servers]
        self.speed, self.entered, self.called = speed, {}, None
        self.window = entry("driver_window", "Förar-id", field("", "Alphanumeric"))
        self.inputs, self.registered, self.shown, self.telegrams = {"controller::direction": "0"}, set(), {}, []
        self.cell = self.cab = self.radio = None
        self.brake, self.inbox, self.frames, self.buffers = Brake.NONE, [], 0, {}
        self.now_us, self.wake_us = 0, None

    def run(self):
        for server in self.servers:
            server.settimeout(20)
        self.simulator, self.dmi = (server.accept()[0] for server in self.servers)
        started_s = time.monotonic()
        try:
            while time.monotonic() - started_s < 100:
                readable = select.select([s for s in (self.simulator, self.dmi, self.radio) if s], [], [], 0.002)[0]
                for sock in readable:
                    data = sock.recv(65536)
                    if not data:
                        return
                    self.buffers[sock] = self.buffers.get(sock, b"") + data
                    self.frames_in() if sock is self.radio else self.lines_in(sock)
                self.cycle(int((time.monotonic() - started_s) * self.speed * 1e6))
        except ConnectionError:
            return
        finally:
            for sock in filter(None, (self.simulator, self.dmi, self.radio, *self.servers)):
                sock.close()

    def lines_in(self, sock):
        *lines, self.buffers[sock] = self.buffers[sock].split(b"\n")
        for line in map(bytes.decode, lines):
            name, _, value = line.partition("=")
            if sock is self.dmi:
                self.driver(line)
            elif line.startswith("register("):
                self.registered.add(line[9:-1])
            elif name == "etcs::telegram":
                self.telegram(int(value, 2).to_bytes(len(value) // 8))
            else:
                self.inputs[name] = value

    def telegram(self, data):
        if order := decode_telegram(data).packet(42):
            self.number = int(f"{order['NID_RADIO']:016X}".rstrip("F"))
        self.telegrams.append(data)
        if len(self.telegrams) == 2:
            self.inbox.append(BalisesRead(tuple(self.telegrams), float(self.inputs["distance"])))
            self.telegrams = []

    def driver(self, line):
        said = json.loads(line[5:-1]) if line.startswith("json(") else {}
        active, title = self.window["active"], self.window.get("WindowDefinition", {}).get("WindowTitle")
        result = said.get("DataInputResult") if said.get("WindowTitle") == title else None
        if said.get("DriverSelection") == "LevelAcknowledge":
            self.inbox.append(DriverAction(DriverInput.ACKNOWLEDGE))
        elif result and active == "driver_window":
            national = ["ATC2"] * (self.inputs.get("serie") == "Swedish")
            keys = ["Nivå 1", "Nivå 2", "", "Nivå 0", *national]
            self.window = entry("level_window", "Nivå", field("", "Dedicated", keys))
        elif result == {"": "ATC2"} and active == "level_window":
            self.window = {"active": "menu_main", "enabled": {"Start": False, "Train Data": True}}
        elif line == "TrainData()" and active == "menu_main":
            self.window = TRAIN_DATA
        elif result and active == "train_data_window":
            definition = {"WindowTitle": "Bekräfta", "DataInputResult": result}
            self.window = {"active": "train_data_validation_window", "WindowDefinition": definition}
        elif result and result.get("Validated") and active == "train_data_validation_window":
            self.entered, self.window = result, entry("trn_window", "Tågnummer", field("", "Numeric"))
        elif result and active == "trn_window":
            self.window = {"active": "menu_main", "enabled": {"Start": True, "Train Data": True}}
        elif line == "Start()" and self.window.get("enabled", {}).get("Start"):
            self.window = {"active": "default", "starting": True}
        elif said.get("DriverSelection") == "ModeAcknowledge" and self.window.pop("starting", False):
            stock = Stock(float(self.entered["Längd (m)"]), int(self.entered["STH"]) / 3.6)
            config = ObuConfig("", 987654, 22, ObuSettings(clock=4_294_960_000), stock, stock.brakes(), Level.NTC)
            self.cell, self.inbox = HostedService("evc", Obu, config, 0), [Start()]

    def frame(self, kind, body):
        head = struct.pack(">HBBHBB", len(body) + 8, 0, 16, self.frames, 1, kind)
        self.radio.sendall(head + binascii.crc_hqx(head, 0xFFFF).to_bytes(2) + body)
        self.frames += 1

    def frames_in(self):
        while len(data := self.buffers[self.radio]) >= 10 and len(data) >= (size := 2 + int.from_bytes(data[:2])):
            kind, body, self.buffers[self.radio] = data[7], data[10:size], data[size:]
            if kind == 2:
                self.frame(3, b"\x06" + bytes(8))
            elif kind == 3:
                self.inbox.append(RadioData("", body[1:-8]) if body[0] == 0x0B else CallUp(""))

    def cycle(self, now_us):
        distance_m = float(self.inputs.get("distance", 0))
        if self.cell:
            while self.wake_us is not None and self.wake_us < now_us:
                self.wake(self.wake_us, [])
            motion = Segment(now_us, distance_m, float(self.inputs.get("speed", 0)) / 3.6, 0.0)
            inbox, self.inbox = self.inbox, []
            self.wake(
                now_us,
                [
                    *(m for m in inbox if isinstance(m, Start)),
                    Odometry(motion),
                    *(m for m in inbox if not isinstance(m, Start)),
                ],
            )
        self.publish(distance_m)

    def wake(self, now_us, inbox):
        reply = self.cell.wake(now_us, [("", message) for message in inbox])
        self.wake_us = reply.wake_us
        for said in (wire.decode(payload) for _, _, payload in reply.sent):
            if isinstance(said, EtcsCab):
                self.cab = said
            elif isinstance(said, BrakeOrder):
                self.brake = said.brake
            elif isinstance(said, RadioData):
                self.frame(3, b"\x0a" + said.payload + bytes(8))
            elif isinstance(said, Call):
                self.called = (str(ipaddress.IPv4Address(self.number >> 16)), self.number & 0xFFFF)
                assert self.called[0] == "127.0.0.1"
                self.radio = socket.create_connection(self.called)
                self.frame(
                    1, b"\x02" + bytes(3) + b"\x01" + (16385).to_bytes(3) + b"\x00\x42" + bytes(3) + b"\x01" + bytes(8)
                )

    def publish(self, distance_m):
        cab = self.cab
        target = cab.targets[0] if cab and cab.targets else None
        rolls = self.inputs["controller::direction"] != "1" or not cab
        outputs = {
            "etcs::emergency": self.brake in (Brake.EMERGENCY, Brake.TRIP),
            "etcs::fullbrake": self.brake is Brake.SERVICE or (rolls and float(self.inputs.get("speed", 0)) > 0.72),
            "etcs::vperm": round(((cab and cab.ceiling_mps) or 0) * 3.6, 3),
            "etcs::vtarget": target.speed_mps * 3.6 if target else 0,
            "etcs::dtarget": target.odometer_m - distance_m if target else 0,
            "etcs::level": LEVELS[cab.level] if cab else 5,
            "etcs::mode": MODES[cab.mode] if cab else MODES["SB"],
        }
        changed = {
            name: value for name, value in outputs.items() if name in self.registered and self.shown.get(name) != value
        }
        self.shown |= changed
        self.simulator.sendall("".join(f"{name}={str(value).lower()}\r\n" for name, value in changed.items()).encode())
        status = {
            "ModeAcknowledgement": 15 if self.window.get("starting") else None,
            "LevelTransition": {"Acknowledge": True, "Level": 2} if cab and cab.asks else None,
        }
        if self.inputs.get("master_key") == "1":
            self.dmi.sendall(f"json({json.dumps({'Status': status, 'ActiveWindow': self.window})})\r\n".encode())
