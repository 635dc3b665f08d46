"""Standard output and error that outlast their reader. A pipe or a terminal that closes never changes a result."""

import errno
import io
import sys
from typing import Any, Final, TextIO

from klarsignal.runtime.errors import SetupError

_READER_GONE: Final = frozenset((errno.EPIPE, errno.ECONNRESET, errno.EBADF, errno.EINVAL))
"""Windows says EINVAL of a closed pipe."""


class _Outlet(io.FileIO):
    """After its first failure it drops what it is given."""

    def __init__(self, descriptor: int, is_output: bool) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._is_wanted = is_output and not self.isatty()
        self._has_failed = False

    def write(self, data: Any) -> int:
        try:
            return len(data) if self._has_failed else super().write(data)
        except OSError as error:
            self._has_failed = True
            if self._is_wanted and error.errno not in _READER_GONE:
                raise SetupError(f"the output cannot be written: {error.strerror}. Free some space.") from error
            return len(data)


def guard_streams() -> None:
    sys.stdout, sys.stderr = _guarded(sys.stdout, is_output=True), _guarded(sys.stderr, is_output=False)


def _guarded(stream: TextIO | None, is_output: bool) -> TextIO:
    if stream is None:  # It was closed before the start.
        return io.TextIOWrapper(io.BytesIO(), "utf-8", "replace")
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    if sys.platform == "win32" and stream.isatty():  # A console there takes text, not bytes.
        stream.reconfigure(errors="replace")
        return stream
    outlet = io.BufferedWriter(_Outlet(stream.fileno(), is_output))
    return io.TextIOWrapper(
        outlet, stream.encoding, "replace", line_buffering=stream.line_buffering or stream.write_through
    )
