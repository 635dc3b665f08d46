"""A position report and the train data, against the truth."""

from collections.abc import Iterator
from typing import Final

from klarsignal.etcs import Packet, explain
from klarsignal.messages.train import Level, Mode
from klarsignal.messages.units import KMH, seconds
from klarsignal.verdict.departures.findings import (
    AGE_US,
    REACTS_US,
    Finding,
    distance_error_m,
    has,
    span,
    speed_error_mps,
)
from klarsignal.verdict.departures.truth import DEFAULT_ACCURACY_M, Passage, Relative, Truth

UNKNOWN_LRBG: Final = (1 << 24) - 1
_UNKNOWN_WAY: Final = 2
_UNKNOWN_DISTANCE: Final = 32767
_SCALES_M: Final = (0.1, 1.0, 10.0)
_TELLS_THE_SCALE_M: Final = 100.0
"""Nearer to its group, a wrong distance may fit another scale by chance."""
_SPEED_STEP_MPS: Final = 5 * KMH
_LEVELS: Final = {Level.L0: 0, Level.NTC: 1, Level.L1: 2, Level.L2: 3, Level.L3: 4}
_MODES: Final = {
    Mode.FS: 0,
    Mode.OS: 1,
    Mode.SR: 2,
    Mode.SH: 3,
    Mode.UN: 4,
    Mode.SB: 6,
    Mode.TR: 7,
    Mode.PT: 8,
    Mode.SN: 13,
}
_WAYS: Final = ("reverse", "nominal")


def codes_of(level: Level, mode: Mode) -> tuple[int, int]:
    """M_LEVEL and M_MODE."""
    return _LEVELS[level], _MODES[mode]


def of_position_report(report: Packet, at_us: int, truth: Truth) -> Iterator[Finding]:
    slowest_mps, fastest_mps = truth.speeds_mps(at_us - AGE_US, at_us)
    yield from _speed(report, slowest_mps, fastest_mps, truth)
    yield from _level_and_mode(report, at_us, truth)
    lrbg = report["NID_LRBG"]
    named = [index for index, each in enumerate(truth.passages) if each.group.nid == lrbg]
    if len(named) > 1 and truth.passages[named[-1]].at_us > at_us - REACTS_US:
        return  # It may mean either passage of that group.
    yield from _reference(lrbg, named[-1] if named else None, at_us, truth)
    if named and report["Q_SCALE"] < len(_SCALES_M) and not truth.has_turned(at_us - AGE_US, at_us):
        passage = truth.passages[named[-1]]
        then, now = truth.relative(passage, at_us - AGE_US), truth.relative(passage, at_us)
        yield from _directions(report, now, is_moving=slowest_mps > 0)
        yield from _place(report, then, now, truth)


def of_train_data(data: Packet, truth: Truth) -> Iterator[Finding]:
    """Either way of rounding is allowed."""
    stock = truth.train.stock
    if abs(data["L_TRAIN"] - stock.length_m) >= 1:
        yield Finding("026-3.18.3.4", ("L_TRAIN",), has("L_TRAIN", data["L_TRAIN"]), _is_long(truth))
    if abs(data["V_MAXTRAIN"] - stock.max_speed_mps / _SPEED_STEP_MPS) > 0.999:
        true = f"the train may run at {stock.max_speed_mps / KMH:.0f} km/h"
        yield Finding("026-3.18.3.4", ("V_MAXTRAIN",), has("V_MAXTRAIN", data["V_MAXTRAIN"]), true)


def _speed(report: Packet, slowest_mps: float, fastest_mps: float, truth: Truth) -> Iterator[Finding]:
    said_mps, error_mps = report["V_TRAIN"] * _SPEED_STEP_MPS, speed_error_mps(fastest_mps) + _SPEED_STEP_MPS
    if not slowest_mps - error_mps < said_mps < fastest_mps + error_mps:
        true = f"the train ran at {span(slowest_mps / KMH, fastest_mps / KMH, 'km/h')}{_odometer(truth)}"
        yield Finding("041-5.3.1.2", ("V_TRAIN",), has("V_TRAIN", report["V_TRAIN"]), true)


def _level_and_mode(report: Packet, at_us: int, truth: Truth) -> Iterator[Finding]:
    """The report may be old, and the cab may be late."""
    level, mode = report["M_LEVEL"], report["M_MODE"]
    if report.get("NID_NTC") not in (None, truth.nid_ntc):
        yield Finding("026-3.6.5.1", ("NID_NTC",), has("NID_NTC", report["NID_NTC"]), f"ATC is {truth.nid_ntc}")
    cabs = truth.cabs(at_us - AGE_US, at_us + REACTS_US)
    shown = [codes_of(cab.level, cab.mode) for cab in cabs]
    if not cabs or (level, mode) in shown or at_us + REACTS_US > truth.end_us:
        return
    cab = (truth.cabs(at_us, at_us) or cabs)[0]
    true = f"the cab showed level {cab.level}, mode {cab.mode}"
    levels, modes = zip(*shown, strict=True)
    if level not in levels:
        yield Finding("026-3.6.5.1", ("M_LEVEL",), has("M_LEVEL", level), true)
    if mode not in modes:
        yield Finding("026-3.6.5.1", ("M_MODE",), has("M_MODE", mode), true)


def _reference(lrbg: int, index: int | None, at_us: int, truth: Truth) -> Iterator[Finding]:
    """`index` is of its passage."""
    if index is None and lrbg != UNKNOWN_LRBG:
        last = f"The last was {_name(truth.passages[-1])}" if truth.passages else "It had read none"
        yield Finding(
            "026-3.6.2.2.2", ("NID_LRBG",), has("NID_LRBG", lrbg), f"the train had read no such group. {last}"
        )
    elif index is not None and not truth.passages[index].group.is_linked:
        yield Finding("026-3.6.1.4", ("NID_LRBG",), has("NID_LRBG", lrbg), "that group is marked as unlinked")
    else:
        for later in reversed(truth.passages[truth.may_be_lost_from if index is None else index + 1 :]):
            if later.at_us < at_us - REACTS_US and truth.must_take(later):
                true = f"the train had read group {_name(later)} at {seconds(later.at_us):.1f} s"
                yield Finding("026-3.6.2.2.2", ("NID_LRBG",), has("NID_LRBG", lrbg), true)
                return


def _directions(report: Packet, now: Relative, is_moving: bool) -> Iterator[Finding]:
    """A train runs only forwards. At a stand it has no direction of movement to be wrong about."""
    if now.nominal is None:
        return
    for name, verb in (("Q_DIRLRBG", "faced"), ("Q_DIRTRAIN", "ran"))[: 1 + is_moving]:
        if report[name] != now.nominal:
            true = f"the train {verb} in the group's {_WAYS[now.nominal]} direction"
            yield Finding("026-3.6.5.1.2", (name,), has(name, report[name]), true)


def _place(report: Packet, then: Relative, now: Relative, truth: Truth) -> Iterator[Finding]:
    """The truth is anywhere from `then` to `now`. Each distance may be rounded by one step of its scale."""
    step_m, distance, side = _SCALES_M[report["Q_SCALE"]], report["D_LRBG"], report["Q_DLRBG"]
    error_m = distance_error_m(now.travelled_m)
    is_beyond = now.ahead_m >= 0 if now.nominal is None or side >= _UNKNOWN_WAY else side == now.nominal
    said_m = distance * step_m * (1 if is_beyond else -1)

    def is_true(ahead_m: float, step_m: float = step_m) -> bool:
        return then.ahead_m - error_m - step_m <= ahead_m <= now.ahead_m + error_m + step_m

    def true() -> str:
        low_m, high_m = sorted((abs(then.ahead_m), abs(now.ahead_m)))
        where = "past" if now.ahead_m >= 0 else "before"
        return f"the front was {span(low_m, high_m, 'm')} {where} that group{_odometer(truth)}"

    def distance_said() -> str:
        return f"has D_LRBG {distance} at Q_SCALE {report['Q_SCALE']} ({abs(said_m):g} m)"

    if now.nominal is not None and (side == _UNKNOWN_WAY or (not is_true(said_m) and is_true(-said_m))):
        on = f"the front was on the group's {_WAYS[now.nominal == (now.ahead_m >= 0)]} side"
        yield Finding("026-3.6.5.1.2", ("Q_DLRBG",), has("Q_DLRBG", side), on)
    elif not is_true(said_m):
        is_far = abs(then.ahead_m) > _TELLS_THE_SCALE_M
        by_scale = is_far and any(is_true(said_m / step_m * other_m, other_m) for other_m in _SCALES_M)
        yield Finding("041-5.3.1.1", ("Q_SCALE", "D_LRBG") if by_scale else ("D_LRBG",), distance_said(), true())
    else:
        over_m, under_m = report["L_DOUBTOVER"] * step_m, report["L_DOUBTUNDER"] * step_m
        for name, is_outside, doubt_m in (
            ("L_DOUBTOVER", said_m - over_m > now.ahead_m + step_m, over_m),
            ("L_DOUBTUNDER", said_m + under_m < then.ahead_m - step_m, under_m),
        ):
            if is_outside:
                said = f"{distance_said()} and {name} {report[name]} ({doubt_m:g} m)"
                yield Finding("026-3.6.4.2", ("D_LRBG", name), said, true())
        yield from _interval(report, step_m, now.travelled_m, truth)
    length = report.get("L_TRAININT")
    if length is not None and length < truth.train.stock.length_m - 1:
        yield Finding("026-3.6.5.2", ("L_TRAININT",), has("L_TRAININT", length), _is_long(truth))


def _interval(report: Packet, step_m: float, travelled_m: float, truth: Truth) -> Iterator[Finding]:
    """A unit knows only the distance that it has measured, which may be too long by as much as it may be out."""
    odometry_m = distance_error_m(travelled_m + distance_error_m(travelled_m)) + step_m
    for name in ("L_DOUBTOVER", "L_DOUBTUNDER"):
        doubt_m = report[name] * step_m
        if doubt_m == 0 and min(truth.accuracies_m()) >= step_m:
            yield Finding("026-3.6.4.2", (name,), has(name, 0), "it must hold the accuracy of the group's place")
        elif doubt_m > odometry_m + DEFAULT_ACCURACY_M and doubt_m > (most_m := odometry_m + max(truth.accuracies_m())):
            said = f"has {name} {report[name]} at Q_SCALE {report['Q_SCALE']} ({doubt_m:g} m)"
            said = has(name, report[name]) if report[name] == _UNKNOWN_DISTANCE else said
            true = f"{travelled_m:.0f} m from the group it may be {most_m:.0f} m at most"
            by_scale = step_m > 1 and report[name] <= most_m
            yield Finding("041-5.3.1.1", ("Q_SCALE", name) if by_scale else (name,), said, true)


def _name(passage: Passage) -> str:
    return f"{passage.group.nid} ({explain('NID_LRBG', passage.group.nid)})"


def _odometer(truth: Truth) -> str:
    error = truth.odometer_error
    return (
        f". The scenario's odometer reads {abs(error) * 100:g} % too {'high' if error > 0 else 'low'}" if error else ""
    )


def _is_long(truth: Truth) -> str:
    return f"the train is {truth.train.stock.length_m:g} m long"
