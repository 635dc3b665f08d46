import pytest

from klarsignal.inputs.yaml import parse_number, parse_quantity, show_quantity
from klarsignal.messages.units import KMH


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("1200", "length", 1200),
        ("1.1 km", "length", 1100),
        ("1,2KM", "length", 1200),
        ("0,125 km", "length", 125),
        ("1234,567 m", "length", 1234.567),
        ("1 200 m", "length", 1200),
        ("1\u00a0200\u202fm", "length", 1200),
        ("1\u2009200,500 m", "length", 1200.5),
        ("1,200.5 m", "length", 1200.5),
        ("1.200,5 m", "length", 1200.5),
        ("35 cm", "length", 0.35),
        ("1435 mm", "length", 1.435),
        ("15", "time", 15),
        ("250ms", "time", 0.25),
        ("1.5 min", "time", 90),
        ("2 h", "time", 7200),
        ("160", "speed", 160 * KMH),
        ("160km/h", "speed", 160 * KMH),
        ("40 m/s", "speed", 40),
        (".5", "acceleration", 0.5),
        ("0,5 m/s²", "acceleration", 0.5),
        ("0.5 m/s2", "acceleration", 0.5),
        ("10", "gradient", 0.01),
        ("\u221212,5 ‰", "gradient", -0.0125),
        ("+4 per mille", "gradient", 0.004),
        ("2 %", "gradient", 0.02),
        ("0.1", "share", 0.1),
        ("99.9%", "share", 0.999),
        ("1e-6", "share", 0.000001),
    ],
)
def test_a_quantity_is_read_exactly(text, kind, value):
    read = parse_quantity(text, kind)
    assert (read, type(read)) == (value, float)


@pytest.mark.parametrize("text", ["", "nan", ".NaN", "inf", "-.inf", "1e999", "5 s", "12 34 m", "1.2.3", "m", "1:30"])
def test_what_is_no_length_is_refused(text):
    with pytest.raises(ValueError, match=r"is not|too large"):
        parse_quantity(text, "length")


def test_a_comma_before_three_digits_is_refused_with_both_readings():
    with pytest.raises(ValueError, match=r'"1,200 m" can be read in two ways. Write "1200 m" or "1.2 m".'):
        parse_quantity("1,200 m", "length")


def test_a_wrong_unit_is_answered_with_the_right_ones():
    with pytest.raises(ValueError, match="in km/h or m/s"):
        parse_quantity("100 mph", "speed")


def test_minus_zero_is_zero():
    assert repr(parse_number("-0")) == "0.0"


def test_quantities_are_shown_in_the_users_units():
    assert show_quantity(40, "speed") == "144 km/h"
    assert show_quantity(-0.0125, "gradient") == "-12.5 ‰"
    assert show_quantity(0.07, "share") == "7 %"
    assert show_quantity(1e7, "length") == "10000000 m"
