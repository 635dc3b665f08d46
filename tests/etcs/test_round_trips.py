"""What holds for every table and for any bytes."""

import random
from contextlib import suppress
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from any_etcs import HEADER, any_message, any_packet
from klarsignal import etcs
from klarsignal.etcs.errors import UntranslatableError
from klarsignal.etcs.messages import MESSAGES
from klarsignal.etcs.packets import FROM_TRAIN, TO_TRAIN
from klarsignal.etcs.variables import WIDTHS
from klarsignal.etcs.version1 import MESSAGES_1, TO_TRAIN_1

RESTRICTS_AND_IS_MISSING = {1: {13, 40, 52, 76, 88}, 0: {13, 40, 52, 76, 88, 0, 2, 6, 135}}
"""By minor version: the packets that version 1 lacks (SUBSET-026 6.5.1.5), and that may not just be left out."""

chances = st.randoms(use_true_random=True)  # Seeded by hypothesis, and much faster than a draw for each variable.
quick = settings(max_examples=20)


def damaged(data, chance):
    return (int.from_bytes(data) ^ 1 << chance.randrange(8 * len(data))).to_bytes(len(data))


@pytest.mark.parametrize("nid", MESSAGES)
@quick
@given(chance=chances)
def test_every_message_comes_back(nid, chance):
    sent = any_message(nid, chance)
    assert etcs.decode_message(etcs.encode_message(sent)) == sent
    assert etcs.stray_packets(sent) == []


@pytest.mark.parametrize("nid", sorted(TO_TRAIN.tables.keys() - {255}))
@quick
@given(chance=chances)
def test_every_packet_to_the_train_comes_back(nid, chance):
    sent = etcs.telegram(any_packet(nid, TO_TRAIN, chance), **HEADER)
    assert etcs.decode_telegram(etcs.encode_telegram(sent, oversize=True)) == sent


@pytest.mark.parametrize("nid", FROM_TRAIN.tables)
@quick
@given(chance=chances)
def test_every_packet_from_the_train_comes_back(nid, chance):
    sent = any_message(136, chance, any_packet(nid, FROM_TRAIN, chance))
    assert etcs.decode_message(etcs.encode_message(sent)) == sent


@given(st.binary(max_size=120))
def test_any_bytes_give_a_value_or_an_error_with_its_place(data):
    for decode in (etcs.decode_message, etcs.message_fields, etcs.decode_telegram, etcs.telegram_fields):
        try:
            decode(data)
        except etcs.CodecError as error:
            assert 0 <= error.offset <= 8 * len(data)


@settings(max_examples=300)
@given(st.sampled_from(sorted(MESSAGES)), chances)
def test_a_damaged_message_is_refused_or_encodes_back(nid, chance):
    data = damaged(etcs.encode_message(any_message(nid, chance)), chance)
    try:
        found = etcs.decode_message(data)
    except etcs.CodecError:
        return
    assert etcs.message_fields(etcs.encode_message(found)) == etcs.message_fields(data)


@settings(max_examples=300)
@given(st.sampled_from(sorted(TO_TRAIN.tables.keys() - {255})), chances)
def test_a_damaged_telegram_is_refused_or_encodes_back(nid, chance):
    sent = etcs.telegram(any_packet(nid, TO_TRAIN, chance), **HEADER)
    data = damaged(etcs.encode_telegram(sent, oversize=True), chance)
    try:
        found = etcs.decode_telegram(data)
    except etcs.CodecError:
        return
    assert etcs.telegram_fields(etcs.encode_telegram(found, oversize=True)) == etcs.telegram_fields(data)


@pytest.mark.parametrize("nid", MESSAGES_1)
@quick
@given(chance=chances)
def test_every_message_of_version_1_comes_back_and_has_a_form_in_version_2(nid, chance):
    sent = any_message(nid, chance, tables=MESSAGES_1)
    assert etcs.decode_message(etcs.encode_message(sent, version=1), version=1) == sent
    with suppress(UntranslatableError):
        etcs.encode_message(etcs.to_version_2(sent))


@pytest.mark.parametrize("nid", sorted(TO_TRAIN_1.tables.keys() - {255}))
@quick
@given(chance=chances)
def test_every_packet_of_version_1_comes_back_and_has_a_form_in_version_2(nid, chance):
    sent = etcs.telegram(any_packet(nid, TO_TRAIN_1, chance), **HEADER | {"M_VERSION": 17})
    assert etcs.decode_telegram(etcs.encode_telegram(sent, oversize=True)) == sent
    with suppress(UntranslatableError):
        etcs.encode_telegram(etcs.telegram_to_version_2(sent), oversize=True)


def translations(translate, make, minor):
    """Those of 40 seeded samples that version 1 can say."""
    found = []
    for seed in range(40):
        with suppress(UntranslatableError):
            found.append(translate(make(random.Random(seed)), minor=minor))
    return found


@pytest.mark.parametrize("nid", MESSAGES)
def test_a_message_put_into_version_1_comes_back(nid):
    for minor in (0, 1):
        old = translations(etcs.to_version_1, partial(any_message, nid), minor)
        if nid not in MESSAGES_1:
            assert old == []
            continue
        assert {each.nid for each in old} == {nid}
        assert [etcs.decode_message(etcs.encode_message(each, version=1), version=1) for each in old] == old


@pytest.mark.parametrize("nid", sorted(TO_TRAIN.tables.keys() - {255}))
def test_a_packet_put_into_version_1_comes_back(nid):
    def make(chance):
        return etcs.telegram(any_packet(nid, TO_TRAIN, chance), **HEADER)

    for minor, version in ((0, 16), (1, 17)):
        old = translations(etcs.telegram_to_version_1, make, minor)
        assert {each["M_VERSION"] for each in old} == (set() if nid in RESTRICTS_AND_IS_MISSING[minor] else {version})
        assert [etcs.decode_telegram(etcs.encode_telegram(each, oversize=True)) for each in old] == old


@given(st.sampled_from(sorted(MESSAGES_1)), st.binary(max_size=40), chances)
def test_any_bytes_of_version_1_give_a_message_or_a_codec_error(nid, noise, chance):
    for data in (noise, damaged(etcs.encode_message(any_message(nid, chance, tables=MESSAGES_1), version=1), chance)):
        with suppress(etcs.CodecError):
            etcs.to_version_2(etcs.decode_message(data, version=1))


def test_every_variable_can_be_explained_at_both_ends_of_its_range():
    for name, width in WIDTHS.items():
        for raw in (0, 1, (1 << width) - 2, (1 << width) - 1):
            assert isinstance(etcs.explain(name, raw), str)
