"""What passed a train's antennas, as a pcap file for Wireshark with the plugin kosztadani/etcs-wireshark.

One UDP datagram holds one radio message, or one balise's telegram. The addresses and ports are those of the plugin's
own converter. The plugin keeps one system version for a whole file, so each train gets a file.
"""

import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from ipaddress import IPv4Address
from pathlib import Path
from typing import Final, NamedTuple
from urllib.parse import quote

from klarsignal.connect.gateway.system_versions import telegram_as, written_as
from klarsignal.etcs import CodecError
from klarsignal.inputs.yaml import InputError, Problem
from klarsignal.messages.addresses import id_of, kind_of
from klarsignal.messages.radio import RadioData
from klarsignal.messages.train import BalisesRead
from klarsignal.messages.units import SECOND
from klarsignal.run.output import writable, write_file
from klarsignal.runtime.event import Event

_LINKTYPE_IPV4: Final = 228
_HEAD: Final = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 0xFFFF, _LINKTYPE_IPV4)
_UDP: Final = 17


class _End(NamedTuple):
    address: bytes
    port: int


_TRAIN: Final = _End(IPv4Address("192.0.2.10").packed, 50010)
_BALISE: Final = _End(IPv4Address("192.0.2.30").packed, 50030)
_RADIO: Final = _End(IPv4Address("192.0.2.40").packed, 50040)


def write_captures(events: Iterable[Event], trains: list[str], version: str, out: Path) -> list[Path]:
    """With several trains, each one's id is added to the name. Raises `InputError`."""
    records: dict[str, list[bytes]] = defaultdict(list)
    for event in events:
        for unit, source, destination, payload in _passed(event, version):
            datagram = _datagram(source, destination, payload)
            head = struct.pack("<IIII", *divmod(event.at_us, SECOND), len(datagram), len(datagram))
            records[id_of(unit)].append(head + datagram)
    paths = {
        train: out if len(trains) == 1 else out.parent / f"{out.stem}-{quote(train, safe='')}{out.suffix}"
        for train in trains
    }
    for path in paths.values():
        if not _may_replace(path):
            raise InputError(
                Problem(str(path), None, "is there already, and is no capture of ours. Name another file.")
            )
    for train, path in paths.items():
        write_file(path, b"".join([_HEAD, *records[train]]))
    return list(paths.values())


def _may_replace(path: Path) -> bool:
    with writable(path):
        if not path.is_file():
            return True
        with path.open("rb") as file:
            return file.read(len(_HEAD)) in (b"", _HEAD)


def _passed(event: Event, version: str) -> Iterator[tuple[str, _End, _End, bytes]]:
    """A trace has the layouts of version 2, whichever version the RBC says that it speaks."""
    is_heard = kind_of(event.receiver) == "obu" and not event.lost
    match event.body:
        case BalisesRead(telegrams) if is_heard:
            for telegram in telegrams:
                with suppress(CodecError):
                    telegram = telegram_as(version, telegram)
                yield event.receiver, _BALISE, _TRAIN, telegram
        case RadioData(_, payload):
            with suppress(CodecError):
                payload = written_as(version, payload)
            if is_heard:
                yield event.receiver, _RADIO, _TRAIN, payload
            elif kind_of(event.sender) == "obu":
                yield event.sender, _TRAIN, _RADIO, payload


def _datagram(source: _End, destination: _End, payload: bytes) -> bytes:
    """RFC 791 and RFC 768."""
    addresses, length = source.address + destination.address, 8 + len(payload)
    udp = struct.pack(">HHH", source.port, destination.port, length)
    udp_sum = _checksum(addresses + struct.pack(">HH", _UDP, length) + udp + payload)
    ip = struct.pack(">BBHHHBB", 0x45, 0, 20 + length, 0, 0x4000, 64, _UDP)  # Not to be fragmented, so it needs no id.
    return ip + _checksum(ip + addresses) + addresses + udp + udp_sum + payload


def _checksum(data: bytes) -> bytes:
    """The ones' complement sum of 16-bit words is the remainder by 0xFFFF. It is never 0, which UDP takes for none."""
    return (0xFFFF - int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF).to_bytes(2)
