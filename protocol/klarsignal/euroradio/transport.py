"""The transport connection on one TCP link: its opening frames, and the order of the rest (SUBSET-098 6.6).

Each side numbers its frames from 0. The numbers are outside the MAC: they show a frame that came twice, but not one
that somebody copied and numbered anew. Against that, the application checks T_TRAIN (SUBSET-037 annex A).
"""

from klarsignal.euroradio.events import ProtocolError, Reason
from klarsignal.euroradio.frames import Frame, FrameType, encode_frame
from klarsignal.euroradio.pdus import Party

_SEQUENCES = 1 << 16
_CLASS_D = 3
_CLASSES = (0, _CLASS_D)  # The open-source EVC asks for 0. On one link they do not differ.
_ADDRESS_BYTES = 4
_REQUEST_BYTES = 2 * _ADDRESS_BYTES + 1


class Transport:
    """Numbers the frames that go out, and checks the numbers of those that come in."""

    def __init__(self) -> None:
        self._next_out = self._next_in = 0
        self._opened = False
        self._outgoing = bytearray()

    def request(self, unit_id: int, rbc_id: int, au1: bytes) -> None:
        addresses = _address(Party.UNIT, unit_id) + _address(Party.RBC, rbc_id)
        self.send(FrameType.REQUEST, addresses + bytes([_CLASS_D]) + au1)

    def confirm(self, rbc_id: int, au2: bytes) -> None:
        self.send(FrameType.CONFIRM, _address(Party.RBC, rbc_id) + au2)

    def send(self, frame_type: FrameType, body: bytes) -> None:
        self._outgoing += encode_frame(Frame(frame_type, self._next_out, body))
        self._next_out = (self._next_out + 1) % _SEQUENCES

    def drain(self) -> bytes:
        data = bytes(self._outgoing)
        self._outgoing.clear()
        return data

    def admit(self, frame: Frame) -> bool:
        """Whether the frame is the next one. False is for one that has been here before."""
        ahead = (frame.sequence - self._next_in) % _SEQUENCES
        if ahead >= _SEQUENCES // 2 and self._opened:
            return False
        if ahead:
            raise ProtocolError(Reason.LOST_FRAME, f"frame {frame.sequence} came when {self._next_in} was due")
        self._next_in = (self._next_in + 1) % _SEQUENCES
        self._opened = True
        return True


def read_request(body: bytes) -> tuple[int, bytes]:
    """The id of the RBC that is called, and the PDU. Who calls is taken from the PDU, which the MAC will cover."""
    if len(body) < _REQUEST_BYTES or (body[0], body[_ADDRESS_BYTES]) != (Party.UNIT, Party.RBC):
        raise ProtocolError(Reason.BAD_FRAME, "the connection request is not from a unit to an RBC")
    if (asked := body[_REQUEST_BYTES - 1]) not in _CLASSES:
        raise ProtocolError(Reason.BAD_FRAME, f"the class of service is {asked}, not 0 or {_CLASS_D}")
    return int.from_bytes(body[_ADDRESS_BYTES + 1 : 2 * _ADDRESS_BYTES]), body[_REQUEST_BYTES:]


def read_confirm(body: bytes) -> bytes:
    """The PDU."""
    if len(body) < _ADDRESS_BYTES or body[0] != Party.RBC:
        raise ProtocolError(Reason.BAD_FRAME, "the connection is not confirmed by an RBC")
    return body[_ADDRESS_BYTES:]


def _address(party: Party, etcs_id: int) -> bytes:
    return bytes([party]) + etcs_id.to_bytes(3)
