"""The rules of SUBSET-026 8.4, and what the codec says when one is broken."""

import pickle

import pytest

from klarsignal import etcs
from klarsignal.etcs import CodecError, message, packet, telegram, values

DOWN = {"T_TRAIN": 1, "M_ACK": 0, "NID_LRBG": 2}
HEADER = {"Q_UPDOWN": 1, "M_VERSION": 32, "Q_MEDIA": 0, "N_PIG": 0, "N_TOTAL": 0, "M_DUP": 0, "M_MCOUNT": 255}
HEADER |= {"NID_C": 1, "NID_BG": 2, "Q_LINK": 1}
REVOCATION = packet(66, Q_DIR=1, NID_TSR=130)


def order(**changes):
    return packet(41, **{"Q_DIR": 1, "Q_SCALE": 1, "D_LEVELTR": 600, "M_LEVELTR": 3, "L_ACKLEVELTR": 200} | changes)


def filler(size):
    """A packet of this many bits, of which 23 are its header."""
    return packet(200, Q_DIR=1, DATA_BITS=size - 23, DATA=0)


def overwritten(data, offset, width, raw):
    below = 8 * len(data) - offset - width
    return (int.from_bytes(data) & ~((1 << width) - 1 << below) | raw << below).to_bytes(len(data))


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (order(D_LEVELTR=32768), "D_LEVELTR is 32768, but must be 0 to 32767"),
        (order(D_LEVELTR=-1), "D_LEVELTR is -1, but must be 0 to 32767"),
        (order(Q_DIR=4), "Q_DIR is 4, but must be 0 to 3"),
        (order(Q_DIR=None), "Q_DIR is missing"),
        (order(M_LEVELTR=1), "NID_NTC is missing"),
        (order(NID_NTC=22), "NID_NTC is not sent when M_LEVELTR is 3"),
        (order(D_LEVEL=1), "unknown variable D_LEVEL"),
        (order(L_PACKET=63), "L_PACKET is computed, so leave it out"),
        (order(more=[values()]), "unknown loop more"),
        (order(further=1), "further must be a list of values(...)"),
        (order(further=[values(M_LEVELTR=0)]), "further[0]: L_ACKLEVELTR is missing"),
        (order(further=[values()] * 32), "further has 32 elements, but N_ITER counts to 31"),
        (packet(200, Q_DIR=1), "no such packet goes to the train"),
        (packet(200, Q_DIR=1, DATA_BITS=2, DATA=4), "DATA does not fit in DATA_BITS = 2 bits"),
        (filler(8192), "L_PACKET is 8192, but must be 0 to 8191"),
    ],
)
def test_a_packet_that_cannot_be_encoded_says_where_and_why(wrong, cause):
    with pytest.raises(CodecError) as caught:
        etcs.encode_message(message(24, wrong, **DOWN))
    assert str(caught.value) == f"message 24: packet {wrong.nid}: {cause}"


def test_a_value_must_be_an_integer():
    with pytest.raises(CodecError, match="D_LEVELTR must be an integer"):
        order(D_LEVELTR=600.0)


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (message(3, **DOWN), "packet 15 is missing"),
        (message(136, T_TRAIN=1, NID_ENGINE=2), "packet 0 or 1 is missing"),
        (message(8, **DOWN), "T_TRAIN_REF is missing"),
        (message(7, **DOWN), "NID_MESSAGE 7 is not a known message"),
        (message(24, packet(255), **DOWN), "packet 255 is not sent by radio"),
        (message(24, filler(8110), **DOWN), "L_MESSAGE is 1024"),
    ],
)
def test_a_message_that_cannot_be_encoded_says_why(wrong, cause):
    with pytest.raises(CodecError, match=cause):
        etcs.encode_message(wrong)


@pytest.mark.parametrize(
    ("offset", "width", "raw", "cause", "found_at"),
    [
        (0, 8, 7, "NID_MESSAGE 7", 0),
        (0, 8, 3, "packet 15 is missing", 138),
        (8, 10, 17, "L_MESSAGE is 17, but there are 18 bytes", 8),
        (75, 8, 0, "packet 0 is not sent by radio", 75),
        (85, 13, 22, "the header alone is 23 bits", 85),
        (85, 13, 62, "too short to hold N_ITER", 133),
        (85, 13, 64, "the content ends after 63 bits", 138),
        (85, 13, 70, "only 69 bits are left", 85),
    ],
)
def test_a_message_that_cannot_be_decoded_says_where_and_why(offset, width, raw, cause, found_at):
    data = etcs.encode_message(message(24, order(), **DOWN))  # 75 bits of header, 63 of packet, 6 of padding
    with pytest.raises(CodecError, match=cause) as caught:
        etcs.decode_message(overwritten(data, offset, width, raw))
    assert caught.value.offset == found_at


def test_padding_may_be_ones():
    sent = message(24, **DOWN)
    assert etcs.decode_message(overwritten(etcs.encode_message(sent), 75, 5, 31)) == sent


def test_mandatory_packets_are_sent_first():
    built = message(3, order(), REVOCATION, packet(15), **DOWN)
    assert [each.nid for each in built.packets] == [15, 41, 66]


def test_a_packet_that_the_message_does_not_list_is_stray():
    conditional_order = packet(46, Q_DIR=1, M_LEVELTR=3)
    assert etcs.stray_packets(message(24, order(), conditional_order, **DOWN)) == [conditional_order]


@pytest.mark.parametrize(("content", "size"), [(210, 27), (211, 104), (830, 104)])
def test_a_telegram_is_short_if_it_can_be(content, size):
    assert len(etcs.encode_telegram(telegram(filler(content - 58), **HEADER))) == size  # 50 of header, 8 of packet 255


@pytest.mark.parametrize(("content", "user_bits"), [(211, 210), (831, 830), (831, None)])
def test_a_telegram_that_does_not_fit_needs_the_limit_lifted(content, user_bits):
    big = telegram(filler(content - 58), **HEADER)
    with pytest.raises(CodecError, match=f"is {content} bits, but a balise holds {content - 1}"):
        etcs.encode_telegram(big, user_bits=user_bits)
    assert etcs.decode_telegram(etcs.encode_telegram(big, user_bits=user_bits, oversize=True)) == big


@pytest.mark.parametrize(
    ("name", "offset", "width", "raw"),
    [("Q_UPDOWN", 0, 1, 0), ("M_VERSION", 1, 7, 15), ("M_VERSION", 1, 7, 48), ("Q_MEDIA", 8, 1, 1)],
)
def test_a_header_that_announces_other_layouts_is_refused(name, offset, width, raw):
    with pytest.raises(CodecError, match=name):
        etcs.encode_telegram(telegram(**HEADER | {name: raw}))
    with pytest.raises(CodecError, match=f"bit {offset}: {name}"):
        etcs.decode_telegram(overwritten(etcs.encode_telegram(telegram(**HEADER)), offset, width, raw))


def test_a_telegram_must_end_with_packet_255():
    with pytest.raises(CodecError, match="without packet 255"):
        etcs.decode_telegram(etcs.encode_telegram(telegram(**HEADER))[:7])


def test_the_cover_marker_must_come_first():
    with pytest.raises(CodecError, match="packet 0 must be the first"):
        etcs.encode_telegram(telegram(REVOCATION, packet(0, NID_VBCMK=1), **HEADER))


def test_what_is_absent_reads_as_nothing():
    found = etcs.decode_message(etcs.encode_message(message(24, order(further=[]), **DOWN)))
    assert found.packet(42) is None
    assert found.packet(41).get("NID_NTC") is None
    assert list(found.packet(41).each("further")) == []


def test_an_error_survives_the_trip_from_a_worker_process():
    assert str(pickle.loads(pickle.dumps(CodecError("too short", 12)))) == "bit 12: too short"
