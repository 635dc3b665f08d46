import pytest

from klarsignal import api
from klarsignal.inputs import examples
from klarsignal.inputs.schema.times_csv import read_drive_test, read_pings
from klarsignal.inputs.yaml import InputError, suggest


def test_a_drive_test_may_have_a_row_of_units_and_kilometres_with_an_exponent():
    text = "km;delay_ms\n-;\n6,00E-01;400\n1.0231e+02;timeout\n"
    assert read_drive_test(text, "d.csv", None, None, None) == ((600, 0.4), (102_310, None))


@pytest.mark.parametrize("footer", ["```", "End of log", "End of log,", "3 packets transmitted"])
def test_a_line_of_text_is_not_a_lost_ping(footer):
    log = "time,delay_ms\n10:00:01,400\n10:00:02\n10:00:03,\nRequest timed out.\n"
    assert read_pings(log, "t.csv", "delay_ms") == (0.4, None, None, None)
    with pytest.raises(InputError, match=r"t\.csv:6: .* is no measurement"):
        read_pings(log + footer, "t.csv", "delay_ms")


def test_a_named_ping_with_no_time_is_lost():
    assert read_pings("cell,delay_ms\nAby,400\nAby,\n", "t.csv", "delay_ms") == (0.4, None)


def test_an_id_whose_accent_is_stored_in_two_ways_is_one_id(tmp_path):
    plant = examples.plants()["h-line-2a"].read_text(encoding="utf-8")
    plant = plant.replace("  B1:", "  Sp\u00e5r:").replace("B1,", "Spa\u030ar,")
    (tmp_path / "p.yaml").write_text(plant, encoding="utf-8")
    (tmp_path / "s.yaml").write_text("format: 1\nplant: p.yaml\n")
    assert api.load(tmp_path / "s.yaml").plant.sections["Sp\u00e5r"].line == "H"
    assert "accents are stored in another way" in suggest("Spa\u030ar", ["Sp\u00e5r"])
