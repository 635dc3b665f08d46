"""The conversion model of SUBSET-026 A.3.7 to A.3.9."""

import pytest

from klarsignal.railway.motion import conversion
from klarsignal.railway.motion.stock import Stock

KMH = 1 / 3.6


def test_the_conversion_model_for_a_brake_percentage_of_100():
    """V_lim = 16.85 * 100^0.428 = 120.95 km/h, so the first two polynomials are left out (A.3.7.5)."""
    steps = [(from_mps / KMH, value) for from_mps, value in conversion.basic_deceleration(100)]
    expected = [(0, 0.826), (120.95, 0.6171), (150, 0.5915), (180, 0.58173)]
    assert steps == [pytest.approx(step, abs=0.005) for step in expected]
    assert Stock(max_speed_mps=200 * KMH, brake_percentage=200).brakes().service[0][1] == pytest.approx(
        0.0075 * 135 + 0.076
    )


@pytest.mark.parametrize(
    ("position", "length_m", "emergency_s", "service_s"),
    [
        ("passenger P", 200, 2.3 + 0.17 * 16, 3 + 1.5 * 2 + 0.1 * 4),
        ("freight P", 600, 2.3 + 0.17 * 36, 3 + 2.77 * 6),
        ("freight G", 300, 12 + 0.05 * 9, 3 + 2.77 * 4),
        ("freight G", 1000, -0.4 + 16 + 3, 10.5 + 3.2 + 18),
    ],
)
def test_the_build_up_times(position, length_m, emergency_s, service_s):
    assert conversion.emergency_build_up_s(position, length_m) == pytest.approx(emergency_s)
    assert conversion.service_build_up_s(position, length_m) == pytest.approx(service_s)
