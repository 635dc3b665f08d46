"""An adapter for the open-source EVC of github.com/cesarBLG/ETCS. It follows that source at 55c712a.

It joins the train side to the EVC's two text bridges. The EVC calls the gateway's radio port by itself, with no MAC.
"""

import contextlib
import ipaddress
import math
import socket
from typing import Final

from klarsignal.connect.gateway.evc_driver import ScriptedDriver
from klarsignal.connect.gateway.tcp_connection import TcpConnection
from klarsignal.connect.gateway.train_side import Goal, LastGroup, UnitReport, UnitStep, UnitWelcome
from klarsignal.etcs import CodecError, Packet, Telegram, decode_telegram, encode_telegram, telegram
from klarsignal.messages.train import Level, Mode
from klarsignal.messages.units import KMH
from klarsignal.runtime.errors import HostError

_LEVELS: Final = {"0": Level.L0, "1": Level.L1, "2": Level.L2, "3": Level.L3, "4": Level.NTC}
_MODES: Final = {"0": "FS", "1": "FS", "2": "OS", "3": "SR", "4": "SH", "5": "UN", "9": "TR", "10": "PT", "15": "SN"}
"""By its own numbers, which are not M_MODE. LS counts as FS, and a mode that the bench lacks as SB."""
_OUTPUTS: Final = ("emergency", "fullbrake", "vperm", "vtarget", "dtarget", "level", "mode")
_LONGEST_LINE: Final = 1 << 20
_SAME_TARGET_M: Final = 15.0
_STEP_KMH: Final = 5
_EMPTY_HEADER: Final = {
    "Q_UPDOWN": 1,
    "M_VERSION": 32,
    "Q_MEDIA": 0,
    "N_TOTAL": 1,
    "M_DUP": 0,
    "M_MCOUNT": 255,
    "Q_LINK": 1,
}


class Lines:
    """One of the EVC's text bridges."""

    def __init__(self, what: str, address: tuple[str, int]) -> None:
        self._what, self._partial = what, b""
        try:
            self._tcp = TcpConnection(socket.create_connection(address, 5.0))
        except OSError as error:
            raise HostError(
                f"the EVC's {what} bridge at {address[0]}:{address[1]} cannot be reached: {error.strerror or error}. "
                "Start the EVC with that line in its tcp_bus_bridge.conf."
            ) from None

    def send(self, *lines: str) -> None:
        self._tcp.write("".join(f"{line}\n" for line in lines).encode())

    def receive(self) -> list[str]:
        while data := self._tcp.read():
            self._partial += data
            if len(self._partial) > _LONGEST_LINE:
                break
        *lines, self._partial = self._partial.split(b"\n")
        if not self._tcp.is_open or len(self._partial) > _LONGEST_LINE:
            raise HostError(f"the EVC's {self._what} bridge has closed, or does not send lines.")
        return [line.decode(errors="replace").strip() for line in lines]

    def close(self) -> None:
        self._tcp.close()


class EvcAdapter:
    def __init__(
        self, welcome: UnitWelcome, host: str, simulator: tuple[str, int], dmi: tuple[str, int], vehicle: str
    ) -> None:
        """`vehicle` is a key of the EVC's config.json."""
        if welcome.radio.mac:
            raise HostError("that EVC has no cryptography. Start the bench with --no-mac.")
        self._number = phone_number(socket.gethostbyname(host), welcome.radio.port)
        self._level, self._position = welcome.level, welcome.position
        with contextlib.ExitStack() as stack:
            self._simulator = stack.enter_context(contextlib.closing(Lines("simulator", simulator)))
            self._dmi = stack.enter_context(contextlib.closing(Lines("DMI", dmi)))
            self.close = stack.pop_all().close
        self._driver = ScriptedDriver(welcome, self._number)
        self._outputs: dict[str, str] = {}
        self._said: UnitReport | None = None
        self._distance_m = 0.0
        self._simulator.send(*(f"register(etcs::{name})" for name in _OUTPUTS))
        # It reads a vehicle's settings, and with them its national systems, only when it is told which it is.
        self._simulator.send(f"serie={vehicle}")
        # The cab is picked before the desk opens. A direction of 0 would make its roll-away protection brake.
        self._simulator.send("train_orientation=1", "master_key=1", "controller::direction=1")

    def step(self, step: UnitStep) -> UnitReport | None:
        read = []
        if self._position and self._driver.is_asked_the_level:
            read, self._position = self._placing(self._position), None
        for group in step.balises:
            # A telegram is placed at the last distance that the EVC was given.
            read.append(self._distance(group.distance_m))
            read += (f"etcs::telegram={self._bits(each)}" for each in group.telegrams)
        self._simulator.send(
            *read,
            self._distance(step.distance_m),
            f"speed={step.speed_mps / KMH:.3f}",
            f"acceleration={step.acceleration_mps2:.3f}",
        )
        for line in self._simulator.receive():
            name, _, value = line.partition("=")
            if name.removeprefix("etcs::") in _OUTPUTS:
                self._outputs[name.removeprefix("etcs::")] = value
        self._dmi.send(*self._driver.act(self._dmi.receive(), step.driver, self._mode, step.time_us))
        before, self._said = self._said, self._state(step.distance_m)
        return self._said if self._said != before else None

    @property
    def _mode(self) -> Mode:
        return Mode(_MODES.get(self._outputs.get("mode", ""), "SB"))

    def _placing(self, last: LastGroup) -> list[str]:
        """The EVC learns its position only from a balise, so it is shown an empty group where the last one lies.

        That must wait for its question about the level: just before, it voids the position that it has.
        """
        nid_c, nid_bg = divmod(last.nid_lrbg, 1 << 14)
        group = (
            telegram(N_PIG=place, NID_C=nid_c, NID_BG=nid_bg, **_EMPTY_HEADER)
            for place in ((0, 1) if last.nominal else (1, 0))
        )
        read = (f"etcs::telegram={self._bits(encode_telegram(each))}" for each in group)
        return [f"distance={self._distance_m - last.behind_m:.3f}", *read]

    def _distance(self, distance_m: float) -> str:
        """The EVC takes the least step back for a train that reverses, and reads the next group backwards."""
        self._distance_m = max(distance_m, self._distance_m)
        return f"distance={self._distance_m:.3f}"

    def _bits(self, data: bytes) -> str:
        """Packet 42 gets the gateway's address as its number: the EVC would take a real one for some stranger's."""
        with contextlib.suppress(CodecError):
            read = decode_telegram(data)
            if read.packet(42):
                number = int(self._number.ljust(16, "F"), 16)
                packets = [
                    Packet(42, {**p.variables, "NID_RADIO": number}, p.loops) if p.nid == 42 else p
                    for p in read.packets
                ]
                data = encode_telegram(Telegram(packets, read.variables, read.loops))
        return f"{int.from_bytes(data):0{8 * len(data)}b}"

    def _state(self, distance_m: float) -> UnitReport:
        """Its speeds and distances change with every cycle, so they are passed on only in steps."""
        outputs = self._outputs
        level, mode = _LEVELS.get(outputs.get("level", ""), self._level), self._mode
        permitted_kmh, target_kmh, ahead_m = (_number(outputs.get(name)) for name in ("vperm", "vtarget", "dtarget"))
        targets: tuple[Goal, ...] = ()
        if mode in (Mode.FS, Mode.OS, Mode.SR) and ahead_m > 0 and target_kmh < permitted_kmh:
            goal = Goal(distance_m + ahead_m, target_kmh * KMH)
            last = self._said.targets[0] if self._said and self._said.targets else None
            is_same = (
                last and last.speed_mps == goal.speed_mps and abs(last.distance_m - goal.distance_m) < _SAME_TARGET_M
            )
            targets = (last if last and is_same else goal,)
        stepped_mps = min(600, math.floor(permitted_kmh / _STEP_KMH + 1e-3) * _STEP_KMH) * KMH
        return UnitReport(
            level,
            mode,
            "emergency"
            if outputs.get("emergency") == "true"
            else "service"
            if outputs.get("fullbrake") == "true"
            else "none",
            None if mode is Mode.SN else 0.0 if mode in (Mode.SB, Mode.TR, Mode.PT) else stepped_mps,
            targets,
            self._driver.asks,
        )


def phone_number(address: str, port: int) -> str:
    """The EVC reads a number as IPv4 address * 65536 + port."""
    return str(int(ipaddress.IPv4Address(address)) * 65536 + port)


def _number(text: str | None) -> float:
    try:
        value = float(text or 0)
    except ValueError:
        return 0.0
    return min(max(value, 0.0), 1e6) if math.isfinite(value) else 0.0
