"""Where the broker is, and how to log in. The password is never put in a message."""

import os
import ssl
from pathlib import Path
from typing import Final, Self
from urllib.parse import unquote, urlsplit

from msgspec import Struct

from klarsignal.inputs.yaml import InputError, Problem

PASSWORD_VARIABLE: Final = "KLARSIGNAL_MQTT_PASSWORD"
_PORTS: Final = {"mqtt": 1883, "mqtts": 8883}
_FORM: Final = "Write it as mqtt://[USER@]HOST[:PORT][/PREFIX], or with mqtts:// for TLS."


class Broker(Struct, frozen=True):
    host: str
    port: int
    prefix: str
    user: str | None
    password: str | None
    tls: ssl.SSLContext | None

    def __repr__(self) -> str:
        return f"{self.host}:{self.port}"

    @classmethod
    def at(cls, url: str, authority: Path | None = None) -> Self:
        """`authority` holds the certificates to trust, in place of the system's. Raises `InputError`."""
        try:
            parts = urlsplit(url)
            port, host = parts.port, (parts.hostname or "").encode("idna").decode()
            url.encode()
        except ValueError:
            raise _bad(f"its host or port cannot be read. {_FORM}") from None
        if parts.scheme not in _PORTS or not host or port == 0 or "?" in url or "#" in url or "@" in parts.path:
            raise _bad(f"this is not a broker's address. {_FORM}")
        prefix = unquote(parts.path).strip("/") or "klarsignal"
        if set(prefix) & set("+#") or prefix.startswith("$") or not prefix.isprintable():
            raise _bad("a topic prefix cannot hold + or #, or begin with $. Choose another.")
        if authority and parts.scheme != "mqtts":
            raise _bad("--mqtt-ca is for TLS. Begin the address with mqtts://.")
        password = unquote(parts.password) if parts.password else os.environ.get(PASSWORD_VARIABLE)
        user = unquote(parts.username) if parts.username else None
        tls = _tls(authority) if parts.scheme == "mqtts" else None
        return cls(host, port or _PORTS[parts.scheme], prefix, user, password, tls)


def _tls(authority: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=authority)
    except OSError as error:
        text = f"no certificate can be read from it: {error.strerror}. Give a PEM file."
        raise InputError(Problem(str(authority), None, text)) from None


def _bad(text: str) -> InputError:
    return InputError(Problem("--mqtt", None, text))
