import pytest

from klarsignal.etcs import encode_telegram, packet, telegram
from klarsignal.semantics.balise_group import read_group

REVERSE, NOMINAL, BOTH = 0, 1, 2


def balise(position, total, *networks):
    """Each packet 45 names its own Q_DIR as the network, so that a test can tell which were taken."""
    packets = [packet(45, Q_DIR=q_dir, NID_MN=q_dir) for q_dir in networks]
    head = {"Q_UPDOWN": 1, "M_VERSION": 32, "Q_MEDIA": 0, "M_DUP": 0, "M_MCOUNT": 255, "Q_LINK": 1}
    return encode_telegram(telegram(*packets, N_PIG=position, N_TOTAL=total - 1, NID_C=3, NID_BG=7, **head))


FIRST, SECOND = balise(0, 2, NOMINAL, BOTH), balise(1, 2, REVERSE)


@pytest.mark.parametrize(
    ("passed", "nominal", "taken"),
    [
        ((FIRST, SECOND), True, [NOMINAL, BOTH]),
        ((SECOND, FIRST), False, [REVERSE, BOTH]),
        ((balise(0, 1, NOMINAL, REVERSE, BOTH),), None, [BOTH]),
    ],
)
def test_only_the_packets_for_the_way_that_it_was_passed_hold(passed, nominal, taken):
    group = read_group(passed)
    assert (group.nid_lrbg, group.nominal) == (3 * 16384 + 7, nominal)
    assert [each["NID_MN"] for each in group.packets] == taken


@pytest.mark.parametrize("passed", [(), (FIRST, SECOND[:3])])
def test_a_damaged_group_says_nothing(passed):
    assert read_group(passed) is None
