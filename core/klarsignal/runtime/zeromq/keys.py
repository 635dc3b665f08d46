"""CURVE keys, in ZeroMQ's certificate format. No key is ever put in a log line or an error.

| File                 | Who needs it                                                       |
| -------------------- | ------------------------------------------------------------------ |
| `hub.key_secret`     | the hub                                                            |
| `service.key`        | the hub, which admits every `*.key` in its folder except `hub.key` |
| `service.key_secret` | each worker                                                        |
| `hub.key`            | each worker                                                        |
"""

import os
import re
import struct
from pathlib import Path
from typing import Any, Final

import zmq
from zmq.utils import z85

from klarsignal.runtime import log
from klarsignal.runtime.errors import SetupError

_REMEDY: Final = "Give the folder that the keys were made in, or a copy of it."


def make_keys(folder: Path) -> list[Path]:
    """Writes a key pair for the hub and one for the services, and returns the files. It never overwrites."""
    texts: dict[Path, str] = {}
    for owner in ("hub", "service"):
        public, secret = (key.decode() for key in zmq.curve_keypair())
        certificate = texts[folder / f"{owner}.key"] = f'curve\n    public-key = "{public}"\n'
        texts[folder / f"{owner}.key_secret"] = f'{certificate}    secret-key = "{secret}"\n'
    made: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            mode = 0o600 if path.suffix == ".key_secret" else 0o644
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            made.append(path)
            with os.fdopen(descriptor, "w", encoding="ascii") as file:
                file.write(text)
    except OSError as error:
        for path in made:
            path.unlink()
        if isinstance(error, FileExistsError):
            raise SetupError(f"{error.filename} exists, and is never overwritten. Choose another folder.") from error
        raise SetupError(f"{folder}: cannot write keys: {error.strerror}. Choose another folder.") from error
    return made


def _read(path: Path, part: str) -> bytes:
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
        match = re.search(rf'^\s*{part}-key\s*=\s*"(\S{{40}})"', text, re.MULTILINE)
        key: bytes = z85.decode(match[1]) if match else b""
    except OSError as error:
        raise SetupError(f"{path}: cannot read the key: {error.strerror}. {_REMEDY}") from error
    except (KeyError, ValueError, struct.error):
        key = b""
    if not key:
        raise SetupError(f"{path}: there is no {part} CURVE key in it. {_REMEDY}")
    return key


def secure_worker(socket: zmq.Socket[Any], folder: Path) -> None:
    socket.setsockopt(zmq.CURVE_SERVERKEY, _read(folder / "hub.key", "public"))
    socket.setsockopt(zmq.CURVE_PUBLICKEY, _read(folder / "service.key_secret", "public"))
    socket.setsockopt(zmq.CURVE_SECRETKEY, _read(folder / "service.key_secret", "secret"))


class KeyAuthenticator:
    """Secures the hub's socket. CURVE alone admits any key, so this checks each against the allow-list (ZAP)."""

    def __init__(self, socket: zmq.Socket[bytes], folder: Path) -> None:
        secret = _read(folder / "hub.key_secret", "secret")
        self._allowed = {_read(path, "public") for path in folder.glob("*.key") if path.name != "hub.key"}
        if not self._allowed:
            raise SetupError(f"{folder}: there is no service.key, so no service could join. {_REMEDY}")
        self._requests: zmq.Socket[bytes] = socket.context.socket(zmq.REP)
        self._requests.bind("inproc://zeromq.zap.01")
        socket.setsockopt(zmq.CURVE_SERVER, 1)
        socket.setsockopt(zmq.CURVE_SECRETKEY, secret)
        socket.setsockopt(zmq.ZAP_DOMAIN, b"klarsignal")

    def answer(self, now_us: int) -> None:
        """Answers the peers that are waiting to be let in."""
        while self._requests.poll(0):
            version, request, _, peer, _, mechanism, *credentials = self._requests.recv_multipart()
            allowed = mechanism == b"CURVE" and credentials[0] in self._allowed
            if not allowed:
                log.write("warning", "refused a peer whose key is not allowed", "hub", now_us, peer=peer.decode())
            self._requests.send_multipart([version, request, b"200" if allowed else b"400", b"", b"", b""])

    def close(self) -> None:
        self._requests.close(linger=0)
