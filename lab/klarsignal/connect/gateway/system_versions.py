"""Inside the bench, every message and telegram has the layout of system version 2. Version 1 is spoken at the edge."""

from klarsignal.etcs import (
    decode_message,
    decode_telegram,
    encode_message,
    encode_telegram,
    telegram_to_version_1,
    to_version_1,
    to_version_2,
)


def written_as(version: str, payload: bytes) -> bytes:
    """Raises `CodecError`."""
    if version.startswith("1"):
        return encode_message(to_version_1(decode_message(payload), minor=int(version[-1])), version=1)
    return payload


def read_as(version: str, payload: bytes) -> bytes:
    """Raises `CodecError`, also for a message that is of the right version but cannot be read."""
    if version.startswith("1"):
        return encode_message(to_version_2(decode_message(payload, version=1)))
    decode_message(payload)
    return payload


def telegram_as(version: str, telegram: bytes) -> bytes:
    if version.startswith("1"):
        return encode_telegram(telegram_to_version_1(decode_telegram(telegram), minor=int(version[-1])))
    return telegram
