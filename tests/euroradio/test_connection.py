"""Both ends of the safe connection, against each other and against frames written out from the standard."""

import binascii
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from klarsignal.euroradio import (
    NO_MAC,
    UNKNOWN_RBC,
    Connected,
    Data,
    Discarded,
    Disconnected,
    Reason,
    SafeConnection,
    State,
    Timeouts,
    parse_keys,
)

KEYS = parse_keys("* * A345346898012ABFCDBE345678BFEA3212AE342145789850")
RA, RB = "1FD3A1CE7B87E9B0", "0F95EF4A6625A90D"
RBC, UNIT = 0x8AC001, 0x8AC002
ZEROS = "00" * 8
SECOND = 1_000_000


def frame(frame_type, sequence, body="", *, version=1, application=16, length=None):
    body = bytes.fromhex(body)
    length = 8 + len(body) if length is None else length
    header = length.to_bytes(2) + bytes([version, application, *sequence.to_bytes(2), 1, frame_type])
    return header + binascii.crc_hqx(header, 0xFFFF).to_bytes(2) + body


def request(au1=f"42 000000 01 {RB}", called="8AC001"):
    """As the open-source EVC writes it: version 0, id 0 and class 0."""
    return frame(1, 0, f"02 000000 01 {called} 00 {au1}", version=0)


def new_unit(keys=KEYS, rbc_id=RBC):
    return SafeConnection.call(unit_id=UNIT, rbc_id=rbc_id, keys=keys, nonce=bytes.fromhex(RB), now_us=0)


def new_rbc(keys=KEYS, nonce=RA, **limits):
    return SafeConnection.answer(
        rbc_id=RBC, keys=keys, nonce=bytes.fromhex(nonce), now_us=0, timeouts=Timeouts(**limits)
    )


def talk(unit, rbc):
    at_unit, at_rbc = [], []
    for _ in range(3):
        at_rbc += rbc.receive(unit.data_to_send(), 0)
        at_unit += unit.receive(rbc.data_to_send(), 0)
    return at_unit, at_rbc


def connected(keys=KEYS, **limits):
    unit, rbc = new_unit(keys), new_rbc(keys, **limits)
    assert talk(unit, rbc) == ([Connected(UNIT, RBC, keys is not NO_MAC)],) * 2
    return unit, rbc


def sent(end, message):
    assert end.send(message)
    return end.data_to_send()


def ending(events):
    (event,) = events
    assert isinstance(event, Disconnected)
    assert event.detail
    return event.reason


def recorded_call():
    unit, rbc = new_unit(), new_rbc()
    stream = b""
    for _ in range(2):
        stream += (data := unit.data_to_send())
        rbc.receive(data, 0)
        unit.receive(rbc.data_to_send(), 0)
    stream += sent(unit, b"one") + sent(unit, b"two")
    unit.disconnect()
    return stream + unit.data_to_send()


def test_the_unit_sends_au1_and_the_published_au3():
    opening = frame(1, 0, f"02 8AC002 01 8AC001 03 42 8AC002 01 {RB}") + frame(3, 1, "06 2E93894797EC2874")
    assert recorded_call().startswith(opening)
    assert recorded_call().endswith(frame(4, 4, "10 00 00"))


@pytest.mark.parametrize("size", [1, 2, 3, 10, 1023])
def test_messages_go_both_ways(size):
    unit, rbc = connected()
    assert rbc.receive(sent(unit, b"u" * size), 0) == [Data(b"u" * size)]
    assert unit.receive(sent(rbc, b"d" * size), 0) == [Data(b"d" * size)]


def test_nothing_is_sent_before_set_up_or_beyond_1023_bytes():
    rbc = new_rbc()
    assert not rbc.send(b"early")
    assert rbc.data_to_send() == b""
    with pytest.raises(ValueError, match="1 to 1023"):
        connected()[0].send(bytes(1024))


def test_a_stream_may_be_cut_at_any_byte():
    stream = recorded_call()
    cuts = [(stream[:at], stream[at:]) for at in range(len(stream))]
    for pieces in [*cuts, [bytes([byte]) for byte in stream]]:
        rbc = new_rbc()
        events = [event for piece in pieces for event in rbc.receive(piece, 0)]
        assert events[:3] == [Connected(UNIT, RBC, True), Data(b"one"), Data(b"two")]
        assert ending(events[3:]) is Reason.NORMAL


@pytest.mark.parametrize("called", ["8AC001", "FFFFFF"])
def test_without_a_mac_the_rbc_serves_the_open_source_evc(called):
    rbc = new_rbc(NO_MAC)
    rbc.receive(request(called=called), 0)
    assert rbc.data_to_send() == frame(2, 0, f"01 8AC001 25 8AC001 01 {RA} {ZEROS}")
    assert rbc.receive(frame(3, 1, f"06 {ZEROS}", version=0), 0) == [Connected(0, RBC, False)]
    assert rbc.data_to_send() == frame(3, 1, f"13 {ZEROS}")
    assert rbc.receive(frame(3, 2, f"0A 9B {ZEROS}", version=0), 0) == [Data(b"\x9b")]
    assert sent(rbc, b"\x20") == frame(3, 2, f"0B 20 {ZEROS}")


def test_with_keys_the_rbc_refuses_a_unit_without_a_mac():
    rbc = new_rbc()
    events = rbc.receive(request() + frame(3, 1, f"06 {ZEROS}") + frame(3, 2, f"0A 9B {ZEROS}"), 0)
    assert ending(events) is Reason.BAD_MAC_IN_AU3
    assert "without a MAC" in events[0].detail
    assert rbc.data_to_send().endswith(frame(4, 1, "11 04 03"))


def test_going_without_a_mac_must_be_asked_for():
    with pytest.raises(TypeError, match="NO_MAC"):
        new_rbc(None)


def test_a_wrong_key_is_found_in_au2():
    at_unit, at_rbc = talk(new_unit(parse_keys("* * " + "0123456789ABCDEF" * 3)), new_rbc())
    assert ending(at_unit).value == (4, 2)
    assert ending(at_rbc) is Reason.UNKNOWN


def test_a_unit_without_a_key_at_the_rbc_is_told_so():
    at_unit, at_rbc = talk(new_unit(), new_rbc(parse_keys("* 5 " + "0123456789ABCDEF" * 3)))
    assert ending(at_unit).value == ending(at_rbc).value == (3, 2)


def test_a_call_to_an_unknown_rbc_learns_its_id():
    assert talk(new_unit(rbc_id=UNKNOWN_RBC), new_rbc())[0] == [Connected(UNIT, RBC, True)]


def test_a_bad_mac_on_data_is_reported_and_the_link_stays():
    unit, rbc = connected()
    first, second = rbc.receive(sent(unit, b"stop").replace(b"stop", b"pass") + sent(unit, b"next"), 0)
    assert (type(first), first.reason.value, second) == (Discarded, (4, 1), Data(b"next"))


def test_a_message_reflected_to_its_sender_is_not_data():
    unit, _ = connected()
    assert [event.reason for event in unit.receive(sent(unit, b"echo"), 0)] == [Reason.BAD_MAC]


def test_a_replayed_frame_is_dropped():
    unit, rbc = connected()
    first, second = rbc.receive(sent(unit, b"once") * 2, 0)
    assert (first, type(second), second.reason) == (Data(b"once"), Discarded, Reason.REPLAYED_FRAME)


def test_a_replayed_call_fails_on_the_new_nonce():
    assert ending(new_rbc(nonce="11" * 8).receive(recorded_call(), 0)) is Reason.BAD_MAC_IN_AU3


def test_sequence_numbers_wrap():
    unit, rbc = connected(NO_MAC)
    unit._transport._next_out = rbc._transport._next_in = 65535
    assert rbc.receive(sent(unit, b"a") + sent(unit, b"b"), 0) == [Data(b"a"), Data(b"b")]


@pytest.mark.parametrize(
    ("data", "codes"),
    [
        (frame(3, 0, f"0A 9B {ZEROS}"), (8, 5)),
        (request(f"42 000000 01 {RB} 00"), (10, 1)),
        (request(f"43 000000 01 {RB}"), (6, 2)),
        (request(f"22 000000 01 {RB}"), (8, 1)),
        (request(f"42 000000 02 {RB}"), (3, 29)),
        (request(called="8AC003"), (8, 4)),
        (request() + frame(3, 1, f"0A 9B {ZEROS}"), (9, 2)),
        (request() + frame(3, 1, "06"), (10, 3)),
    ],
)
def test_the_rbc_refuses_a_faulty_set_up_with_the_standards_codes(data, codes):
    rbc = new_rbc()
    assert ending(rbc.receive(data, 0)).value == codes
    assert rbc.data_to_send().endswith(bytes([0x11, *codes]))


@pytest.mark.parametrize(
    ("data", "codes"),
    [
        (frame(3, 0, f"13 {ZEROS}"), (9, 1)),
        (frame(2, 0, f"01 8AC001 25 8AC001 01 {RA}"), (10, 2)),
        (frame(2, 0, f"01 8AC003 25 8AC003 01 {RA} {ZEROS}"), (8, 4)),
        (frame(2, 0, f"01 8AC001 24 8AC001 01 {RA} {ZEROS}"), (6, 1)),
        (frame(2, 0, f"01 8AC001 25 8AC001 01 {RA} {ZEROS}") + frame(3, 1, f"0B 20 {ZEROS}"), (9, 3)),
        (frame(2, 0, f"01 8AC001 25 8AC001 01 {RA} {ZEROS}") + frame(3, 1, "13"), (10, 8)),
    ],
)
def test_the_unit_refuses_a_faulty_set_up_with_the_standards_codes(data, codes):
    assert ending(new_unit(NO_MAC).receive(data, 0)).value == codes


def test_a_bad_mac_in_ar_ends_the_set_up():
    unit, rbc = new_unit(), new_rbc()
    rbc.receive(unit.data_to_send(), 0)
    assert ending(unit.receive(rbc.data_to_send() + frame(3, 1, f"13 {RA}"), 0)).value == (4, 4)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"GET / HTTP/1.1\r\n", Reason.BAD_CHECKSUM),
        (frame(3, 2, version=2), Reason.UNKNOWN_VERSION),
        (frame(3, 2, application=17), Reason.BAD_FRAME),
        (frame(9, 2), Reason.BAD_FRAME),
        (frame(3, 2, length=7), Reason.BAD_FRAME),
        (frame(3, 2, length=8 + 1 + 1024 + 8), Reason.OVERSIZED_FRAME),
        (frame(3, 3, f"0A 9B {ZEROS}"), Reason.LOST_FRAME),
        (frame(3, 2, f"06 {ZEROS}"), Reason.REPLAYED_AUTHENTICATION),
        (frame(3, 2, f"0B 9B {ZEROS}"), Reason.DIRECTION_NOT_FROM_UNIT),
        (frame(3, 2, "0A 9B"), Reason.DT_LENGTH),
        (frame(3, 2), Reason.INVALID_FIELD),
        (frame(4, 2, "10 63 01"), Reason.UNKNOWN),
    ],
)
def test_a_faulty_frame_ends_the_connection_and_nothing_after_it_is_read(data, reason):
    _, rbc = connected(NO_MAC)
    assert ending(rbc.receive(data + frame(3, 3, f"0A 9B {ZEROS}"), 0)) is reason
    assert rbc.receive(frame(3, 2, f"0A 9B {ZEROS}"), 0) + rbc.receive_eof() + rbc.disconnect() == []
    assert (rbc.state, rbc.deadline_us) == (State.CLOSED, None)


@pytest.mark.parametrize("new_end", [new_unit, new_rbc])
def test_set_up_is_given_40_seconds(new_end):
    end = new_end()
    assert end.deadline_us == 40 * SECOND
    assert end.expire(40 * SECOND - 1) == []
    assert ending(end.expire(40 * SECOND)).value == (7, 3)


def test_a_trickle_does_not_keep_a_half_sent_frame_alive():
    unit, rbc = connected()
    data = sent(unit, b"slow")
    assert rbc.receive(data[:5], 100 * SECOND) + rbc.receive(data[5:12], 109 * SECOND) == []
    assert ending(rbc.receive(data[12:], 110 * SECOND)) is Reason.HALF_SENT_FRAME


@pytest.mark.parametrize(("last", "reason"), [(b"", Reason.TRANSPORT_LOST), (b"\0", Reason.HALF_SENT_FRAME)])
def test_the_end_of_the_stream_says_whether_a_frame_was_cut(last, reason):
    _, rbc = connected()
    assert ending(rbc.receive(last, 0) + rbc.receive_eof()) is reason


def test_silence_is_limited_only_on_request():
    assert connected()[1].deadline_us is None
    unit, rbc = connected(silence_us=5 * SECOND)
    rbc.receive(sent(unit, b"here"), 4 * SECOND)
    assert rbc.deadline_us == 9 * SECOND
    assert ending(rbc.expire(9 * SECOND)) is Reason.SILENT_PEER


bodies = st.builds(
    bytes.__add__,
    st.sampled_from(["", "06", "0A", "0B", "10", "13", "018AC00125", "02000000018AC0010342"]).map(bytes.fromhex),
    st.binary(max_size=24),
)


@given(st.lists(st.binary(max_size=40) | st.tuples(st.integers(1, 4), bodies), max_size=6))
def test_any_bytes_give_no_data_no_exception_and_no_growth(pieces):
    for end, first in [(new_unit(), 0), (new_rbc(), 0), *((end, 2) for end in connected())]:
        size = len(pickle.dumps(end))
        for sequence, piece in enumerate(pieces, first):
            data = piece if isinstance(piece, bytes) else frame(piece[0], sequence, piece[1].hex())
            assert all(isinstance(event, Discarded | Disconnected) for event in end.receive(data * 40, 0))
            assert len(pickle.dumps(end)) < size + 1200
