"""Euroradio (SUBSET-037 2.3.0) on TCP (SUBSET-098), without I/O: bytes and the time go in, events and bytes come out.

    rbc = SafeConnection.answer(rbc_id=1, keys=parse_keys(text), nonce=os.urandom(8), now_us=now)
    for event in rbc.receive(sock.recv(4096), now):
        ...
    sock.sendall(rbc.data_to_send())

One object serves one TCP connection. After every call, write `data_to_send()` and set a timer for `deadline_us`.
After `Disconnected`, write what is left and close the socket.
"""

from klarsignal.euroradio.connection import UNKNOWN_RBC, SafeConnection, State, Timeouts
from klarsignal.euroradio.events import Connected, Data, Discarded, Disconnected, Event, Reason
from klarsignal.euroradio.keys import NO_MAC, Key, KeyFileError, Keys, NoMac, parse_keys
from klarsignal.euroradio.pdus import MAX_MESSAGE_BYTES, NONCE_BYTES

__all__ = [
    "MAX_MESSAGE_BYTES",
    "NONCE_BYTES",
    "NO_MAC",
    "UNKNOWN_RBC",
    "Connected",
    "Data",
    "Discarded",
    "Disconnected",
    "Event",
    "Key",
    "KeyFileError",
    "Keys",
    "NoMac",
    "Reason",
    "SafeConnection",
    "State",
    "Timeouts",
    "parse_keys",
]
