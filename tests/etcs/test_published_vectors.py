"""The codec against messages and telegrams that others encoded."""

import json

import pytest

from klarsignal import etcs
from klarsignal.etcs.variables import WIDTHS


@pytest.fixture(scope="module")
def published(shared_data):
    vectors = [json.loads(line) for line in (shared_data / "etcs-vectors.jsonl").read_text().splitlines()]

    def select(kind, major):
        chosen = [v for v in vectors if v["kind"] == kind and v["version"].startswith(f"{major}.")]
        assert chosen
        return [(bytes.fromhex(v["hex"]), [tuple(field) for field in v["fields"]]) for v in chosen]

    return select


def not_found_in_order(wanted, fields):
    remaining = iter(fields)
    return [field for field in wanted if field not in remaining]


def first_bits(data, count):
    return int.from_bytes(data) >> (8 * len(data) - count)


def test_radio_messages_decode_to_their_fields_and_encode_back(published):
    for data, wanted in published("radio", 2):
        assert not_found_in_order(wanted, etcs.message_fields(data)) == []
        assert etcs.encode_message(etcs.decode_message(data)) == data


@pytest.mark.parametrize("major", [1, 2])
def test_telegrams_decode_to_their_fields_and_encode_back(published, major):
    for data, wanted in published("balise", major):
        fields = etcs.telegram_fields(data)
        assert not_found_in_order(wanted, fields) == []
        # Publishers differ in what they put after packet 255.
        content = sum(WIDTHS[name] for name, _ in fields)
        again = etcs.encode_telegram(etcs.decode_telegram(data), oversize=True)
        assert first_bits(again, content) == first_bits(data, content)


def test_telegrams_of_version_1_come_back_from_version_2(published):
    for data, _ in published("balise", 1):
        old = etcs.decode_telegram(data)
        new = etcs.decode_telegram(etcs.encode_telegram(etcs.telegram_to_version_2(old), oversize=True))
        assert etcs.telegram_to_version_1(new, minor=0) == old
