"""The supervision limits against the distances of ERA's braking curves tool."""

import json

import pytest

from klarsignal.messages.train import Purpose
from klarsignal.obu.curves import Curves
from klarsignal.obu.location import Confidence
from klarsignal.railway.motion.curves import Limit
from klarsignal.railway.motion.stock import Stock

KMH = 1 / 3.6


def stock_of(case):
    train, national = case["train"], case["national_values"]
    percent = train["rotating_mass_percent"]
    common = {"length_m": train["length_m"], "max_speed_mps": train["max_speed_kmh"] * KMH}
    common |= {"brake_position": train["brake_position"], "rotating_mass": percent and percent / 100}
    if train["model"] == "lambda":
        kv = national.get("kv_int_freight_from_kmh") or national["kv_int_passenger_from_kmh_a_b"]
        factors = {"kv": kv[0][1], "kr": national["kr_int_from_m"][0][1], "kt": national["kt_int"]}
        return Stock(**common, **factors, brake_percentage=round(train["brake_percentage"]))
    brakes = train["brakes_in_use"]
    return Stock(
        **common,
        service_brake_mps2=brakes["service_from_kmh_mps2"][0][1],
        emergency_brake_mps2=brakes["emergency_from_kmh_mps2"][0][1],
        service_build_up_s=brakes["t_brake_service_s"],
        emergency_build_up_s=brakes["t_brake_emergency_s"],
        safe_braking=brakes["kdry_rst_by_step"][0] * brakes["kwet_rst_by_step"][0],
    )


@pytest.mark.parametrize("number", range(10))
def test_every_curve_agrees_within_half_a_metre(shared_data, number):
    case = json.loads((shared_data / "braking-curves.json").read_bytes())["cases"][number]
    stock, track = stock_of(case), case["track"]
    gradients = tuple((from_m, permille / 1000) for from_m, permille in track["gradients_from_m_permille"])
    curves = Curves(stock.brakes(), stock.length_m, stock.max_speed_mps, 0.0, gradients, Confidence(0, 0, 0), 0.0)
    limits = curves.to_speed(track["target_at_m"], 0.0, Purpose.SPEED_LIMIT)
    # Our unit always has a service brake. Where the tool's train has none, its later limits leave T_bs out.
    t_bs_s = 0.0 if case["train"]["service_brake_interface"] else stock.brakes().service_build_up_s
    ours = {
        "ebd": (Limit(limits.emergency.curve), 0.0),
        "ebi": (limits.emergency, 0.0),
        "sbi2": (limits.service[0], t_bs_s),
        "warning": (limits.warning[0], t_bs_s),
        "permitted": (limits.permitted[0], t_bs_s),
        "indication": (limits.indication[0], t_bs_s),
    }
    for name, rows in case["expected"]["curves_kmh_before_target_m"].items():
        limit, left_out_s = ours[name]
        top_kmh = track["ceiling_speed_kmh"] if name in ("permitted", "indication") else 600
        wanted = {kmh: m + kmh * KMH * left_out_s for kmh, m in rows if 10 <= kmh <= top_kmh}
        found = {kmh: track["target_at_m"] - limit.odometer_m(kmh * KMH) for kmh in wanted}
        assert len(wanted) > 25
        assert found == pytest.approx(wanted, abs=0.5), name
