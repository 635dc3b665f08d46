"""Meanings, from the definitions in SUBSET-026 7.5."""

import pytest

from klarsignal import etcs


@pytest.mark.parametrize(
    ("name", "raw", "meaning"),
    [
        ("V_TRAIN", 32, "160 km/h"),
        ("V_TRAIN", 121, "spare"),
        ("V_STATIC", 127, "end of profile"),
        ("V_RELEASEDP", 126, "calculated on board"),
        ("V_RELEASEOL", 127, "national value"),
        ("M_MODE", 13, "national system"),
        ("M_MODETEXTDISPLAY", 11, "spare"),
        ("M_MODETEXTDISPLAY", 12, "limited supervision"),
        ("M_LEVEL", 3, "level 2"),
        ("M_LEVELTR", 5, "spare"),
        ("Q_SCALE", 0, "10 cm"),
        ("Q_DIR", 2, "both directions"),
        ("M_VERSION", 0b010_0001, "2.1"),
        ("NID_LRBG", 352 * 16384 + 77, "352/77"),
        ("NID_LRBG", 16777215, "unknown"),
        ("NID_RADIO", 0x0046123456FFFFFF, "0046123456"),
        ("T_TRAIN", 4294967294, "42949672.94 s"),
        ("T_TRAIN_REF", 150, "1.50 s"),
        ("T_EMA", 1023, "infinite"),
        ("D_LEVELTR", 32767, "now"),
        ("D_REF", 65436, "-100"),
        ("L_NVKRINT", 31, "2700 m"),
        ("A_NVMAXREDADH1", 60, "3.00 m/s²"),
        ("Q_MARQSTREASON", 0b01001, "start selected, track description deleted"),
        ("NID_MESSAGE", 3, "Movement authority"),
        ("D_LEVELTR", 600, ""),
        ("DATA", 1, ""),
    ],
)
def test_meaning(name, raw, meaning):
    assert etcs.explain(name, raw) == meaning


def test_a_packet_is_named_by_its_direction():
    assert etcs.packet_name(5, to_train=True) == "Linking"
    assert etcs.packet_name(5, to_train=False) == "Train running number"
    assert etcs.packet_name(201, to_train=True) == "Unknown packet"
