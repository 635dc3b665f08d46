"""Key files, and the published values of the checksum and the MAC."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from klarsignal.euroradio import Key, KeyFileError, parse_keys
from klarsignal.euroradio.frames import checksum
from klarsignal.euroradio.mac import mac, session_key

KMAC = "A345346898012ABFCDBE345678BFEA3212AE342145789850"
OTHER = "0123456789abcdef" * 3


@pytest.mark.parametrize(("header", "crc"), [("001E011A00000101", "1089"), ("000B011A00030104", "57A0")])
def test_the_checksum_gives_the_examples_of_subset_098(header, crc):
    assert checksum(bytes.fromhex(header)) == bytes.fromhex(crc)


def test_the_mac_gives_the_values_published_with_rsspii():
    ra, rb = "1FD3A1CE7B87E9B0", "0F95EF4A6625A90D"
    session = session_key(Key(bytes.fromhex(KMAC)), bytes.fromhex(ra), bytes.fromhex(rb))
    assert mac(session, 0x8AC002, bytes.fromhex(f"C5 8AC001 01 {ra} {rb} 8AC002")) == bytes.fromhex("A6863393B93B510D")
    assert mac(session, 0x8AC001, bytes.fromhex(f"06 {rb} {ra}")) == bytes.fromhex("2E93894797EC2874")


def test_a_units_own_key_goes_before_the_rbcs_general_one():
    keys = parse_keys(f"\ufeff# RBC unit key\r\n\n1/2 * {OTHER}\n16386 7 {KMAC}  # a railcar\n")
    assert keys.find(16386, 7) == Key(bytes.fromhex(KMAC))
    assert keys.find(16386, 8) == Key(bytes.fromhex(OTHER))
    assert keys.find(16387, 7) is None


def test_a_key_does_not_print():
    keys = parse_keys(f"* * {KMAC}")
    assert f"{keys} {keys.find(1, 2)}" == "Keys(<1 hidden>) Key(<hidden>)"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (KMAC, ":1: a line has three words"),
        (f"{KMAC} 1 1", ":1: the RBC must be"),
        (f"1024/1 1 {KMAC}", ":1: the RBC must be"),
        (f"1 {KMAC} 1", ":1: the unit must be"),
        (f"1 16777216 {KMAC}", ":1: the unit must be"),
        (f"1 1 {KMAC[:-1]}", ":1: the key must be"),
        (f"1 1 {KMAC[:-1]}G", ":1: the key must be"),
        (f"1 1 {KMAC}\n0/1 1 {KMAC}", ":2: this RBC and unit already have a key"),
        (f"# 1 1 {KMAC}", ": there is no key"),
    ],
)
def test_an_error_gives_the_line_and_no_part_of_the_key(text, complaint):
    with pytest.raises(KeyFileError, match=f"^k.txt{complaint}") as caught:
        parse_keys(text, "k.txt")
    assert not any(KMAC[start : start + 4] in repr(caught.value) for start in range(45))
    assert caught.value.__context__ is None


@given(st.text() | st.lists(st.sampled_from(["*", "1", "1/2", "²", "-1", "#", "\n", KMAC])).map(" ".join))
def test_any_text_gives_keys_or_a_key_file_error(text):
    try:
        parse_keys(text)
    except KeyFileError as error:
        assert KMAC not in str(error)
