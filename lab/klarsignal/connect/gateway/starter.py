"""A listener that starts a fresh unit for each run, and ends it."""

from collections.abc import Iterator
from typing import Final

from klarsignal.connect.gateway.listener import GatewayListener
from klarsignal.connect.gateway.train_side import UnitHello, UnitReport, UnitWelcome
from klarsignal.connect.gateway.unit_command import PLACEHOLDER
from klarsignal.euroradio import Keys, NoMac
from klarsignal.launch.program import Program
from klarsignal.runtime.errors import HostError, SetupError, UnitError

_DYING_S: Final = 0.3
"""A process closes its sockets a moment before its status can be read."""


class _Gone(HostError):
    """The unit's process has ended."""


class UnitStarter(GatewayListener):
    is_unattended = True

    def __init__(
        self, command: str, keys: Keys | NoMac, host: str = "127.0.0.1", train_port: int = 0, radio_port: int = 0
    ) -> None:
        super().__init__(keys, host, train_port, radio_port)
        self._command = command
        self._program: Program | None = None
        self._remedy = "Wait longer with --wait."

    def admit(self, welcome: UnitWelcome, wait_s: float) -> UnitHello:
        self.dismiss(again=False)
        for _ in super().states(0.0):
            pass  # Left by the unit before.
        self._program = Program(self._command.replace(PLACEHOLDER, self.address))
        return self._await_hello(welcome, wait_s)

    def dismiss(self, again: bool) -> None:
        is_told = self.unit is not None
        super().dismiss(again=False)
        program, self._program = self._program, None
        if program:
            program.end(is_told)

    def states(self, wait_s: float, admitting: bool = False) -> Iterator[UnitReport]:
        yield from super().states(wait_s, admitting)
        if self._program and self._program.fate():
            raise _Gone

    def explained(self, error: HostError, seed: int) -> HostError:
        program, has_come = self._program, self.unit is not None
        if program is None or isinstance(error, SetupError):
            return error
        fate = program.fate(_DYING_S)
        self._program = None
        program.end(is_told=False)
        lines = [] if isinstance(error, _Gone) else [str(error)]
        if fate:
            when = "in the middle of the run" if has_come else "before it said hello"
            lines.append(f"{'Its process' if lines else 'the outside unit'} {fate} {when}.")
        if not has_come and PLACEHOLDER not in self._command:
            lines.append(f"Its command has no {PLACEHOLDER}, which would tell it where to connect.")
        written = program.last_lines()
        lines.append("The last that it wrote:" if written else "It wrote nothing.")
        return UnitError(seed, "\n    ".join([" ".join(lines), *written]))
