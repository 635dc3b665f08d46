"""A config is encoded for its service in either host, or `60` in a float field would make the two traces differ."""

import msgspec
from msgspec import Struct

from klarsignal.runtime.deployment import Placement
from klarsignal.runtime.errors import HostError
from klarsignal.service import Service

_REMEMBERED = 1024
_normalised: dict[tuple[int, type[Struct]], tuple[Struct, Struct]] = {}
"""By the identity of the original, which the value keeps alive. A soak builds its hosts from the same configs."""


def encode(placement: Placement) -> bytes:
    try:
        return msgspec.msgpack.encode(placement.config)
    except (TypeError, ValueError, OverflowError) as error:
        raise HostError(f"service {placement.address} has a config that is not plain data: {error}") from error


def decode(address: str, cls: type[Service], data: bytes) -> Struct:
    try:
        return msgspec.msgpack.decode(data, type=cls.Config)
    except (msgspec.DecodeError, TypeError) as error:
        raise HostError(f"service {address} cannot read its config: {error}") from error


def normalised(placement: Placement, cls: type[Service]) -> Struct:
    """The config as a service in another process would get it."""
    key = (id(placement.config), cls.Config)
    if (known := _normalised.get(key)) is None:
        if len(_normalised) >= _REMEMBERED:
            _normalised.clear()
        known = _normalised[key] = (placement.config, decode(placement.address, cls, encode(placement)))
    return known[1]
