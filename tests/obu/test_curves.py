"""The supervision limits against a plain numerical integration of SUBSET-026 3.13."""

import random

import pytest

from klarsignal.messages.track import Segment
from klarsignal.messages.train import Level, Purpose
from klarsignal.obu import ObuConfig, ObuSettings
from klarsignal.obu.curves import Curves, dv_ebi_mps, dv_sbi_mps, dv_warning_mps
from klarsignal.obu.location import Locator
from klarsignal.railway.motion.stock import Stock

KMH = 1 / 3.6
TARGET_M, ACCURACY_M, PROCESSING_S = 20_000.0, 12.0, 0.5


def curves_for(stock, gradients, acceleration=0.0):
    config = ObuConfig("1", 1, 22, ObuSettings(doubt=0.0), stock, stock.brakes(), Level.L2)
    locator = Locator(config)
    locator.motion = Segment(0, 0.0, 10.0, acceleration)
    return Curves.of(config, locator, gradients)


def step_value(steps, x):
    return next((value for start, value in reversed(steps) if start <= x), steps[0][1])


def integrated_m(end_m, end_mps, up_to_mps, decelerations, gradients, length_m):
    """Walks back from the target, half a metre at a time."""
    x, squared = end_m, end_mps**2
    while True:
        middle = x - 0.25
        under = [
            step_value(gradients, middle - length_m),
            *(g for m, g in gradients if middle - length_m < m <= middle),
        ]
        slope = min(under)
        a = step_value(decelerations, squared**0.5) + 9.81 * slope / (1.15 if slope > 0 else 1.02)
        if squared + a >= up_to_mps**2:
            return x - (up_to_mps**2 - squared) / (2 * a)
        x, squared = x - 0.5, squared + a


def random_case(seed):
    rng = random.Random(seed)
    length_m = rng.uniform(30, 750)
    if seed % 2:
        position = rng.choice(["passenger P", "freight P", "freight G"])
        stock = Stock(length_m, 160 * KMH, brake_percentage=rng.randint(80, 200), brake_position=position)
    else:
        stock = Stock(length_m, service_brake_mps2=rng.uniform(0.6, 1.1), emergency_brake_mps2=rng.uniform(0.8, 1.5))
    starts = sorted(rng.uniform(TARGET_M - 3000, TARGET_M + 100) for _ in range(6))
    return rng, stock, [(m, rng.uniform(-0.015, 0.02)) for m in (0.0, *starts)]


@pytest.mark.parametrize("seed", range(40))
def test_the_limits_towards_a_stop_agree_with_integration_within_a_metre(seed):
    rng, stock, gradients = random_case(seed)
    brakes, v, a = stock.brakes(), rng.uniform(20, 160) * KMH, rng.choice([0.0, rng.uniform(0, 0.8)])
    limits = curves_for(stock, gradients, a).to_stop(TARGET_M, TARGET_M + 100, 0.0, Purpose.END_OF_AUTHORITY)
    safe = [(from_mps, value * brakes.safe_share) for from_mps, value in brakes.emergency]

    t_berem = brakes.emergency_build_up_s * brakes.safe_time - PROCESSING_S
    delta1, delta2 = a * PROCESSING_S, min(a, 0.4) * t_berem
    d_bec = (v + delta1 / 2) * PROCESSING_S + (v + delta1 + delta2 / 2) * t_berem
    ebi = integrated_m(TARGET_M + 100, 0, v + delta1 + delta2, safe, gradients, stock.length_m) - d_bec - ACCURACY_M
    t_bs = PROCESSING_S + brakes.service_build_up_s
    sbi1 = integrated_m(TARGET_M, 0, v, brakes.service, gradients, stock.length_m) - v * t_bs

    assert limits.emergency.odometer_m(v) == pytest.approx(ebi, abs=1)
    assert [each.odometer_m(v) for each in limits.service] == pytest.approx([sbi1, ebi - v * t_bs], abs=1)
    assert limits.warning[0].odometer_m(v) == pytest.approx(sbi1 - 2 * v, abs=1)
    assert limits.permitted[0].odometer_m(v) == pytest.approx(sbi1 - 4 * v, abs=1)
    indication = [sbi - (4 + max(0.8 * t_bs, 5)) * v for sbi in (sbi1, ebi - v * t_bs)]
    assert [each.odometer_m(v) for each in limits.indication] == pytest.approx(indication, abs=1)


@pytest.mark.parametrize("seed", range(40, 60))
def test_the_limits_towards_a_lower_speed_agree_with_integration_within_a_metre(seed):
    rng, stock, gradients = random_case(seed)
    brakes, v, target = stock.brakes(), rng.uniform(110, 160) * KMH, rng.choice([40, 70, 100]) * KMH
    limits = curves_for(stock, gradients).to_speed(TARGET_M, target, Purpose.SPEED_LIMIT)
    safe = [(from_mps, value * brakes.safe_share) for from_mps, value in brakes.emergency]
    t_be = brakes.emergency_build_up_s * brakes.safe_time * brakes.to_speed_time
    ebd = integrated_m(TARGET_M, target + 7.5 * KMH, v, safe, gradients, stock.length_m)
    assert limits.emergency.odometer_m(v) == pytest.approx(ebd - v * t_be - ACCURACY_M, abs=1)


@pytest.mark.parametrize("seed", range(20))
def test_the_solved_instant_is_the_first_at_which_a_limit_is_reached(seed):
    rng, stock, gradients = random_case(seed)
    limit = curves_for(stock, gradients).to_stop(TARGET_M, TARGET_M, 0.0, Purpose.END_OF_AUTHORITY).emergency
    motion = Segment(0, TARGET_M - 9000, rng.uniform(15, 30), rng.choice([0.0, 0.02, 0.05, -0.005]))
    due_us = limit.next_crossing_us(motion)
    assert limit.is_reached(motion.at(due_us))
    assert not any(limit.is_reached(motion.at(at_us)) for at_us in range(0, due_us - 1000, due_us // 200))


@pytest.mark.parametrize(
    ("speed_kmh", "warning", "sbi", "ebi"),
    [(110, 4, 5.5, 7.5), (125, 4.5, 6.175, 8.625), (160, 5, 7.75, 11.25), (210, 5, 10, 15), (300, 5, 10, 15)],
)
def test_the_ceiling_margins(speed_kmh, warning, sbi, ebi):
    margins = [margin(speed_kmh * KMH) / KMH for margin in (dv_warning_mps, dv_sbi_mps, dv_ebi_mps)]
    assert margins == pytest.approx([warning, sbi, ebi])
