"""Runs the study of docs/timing.md again, and writes its tables and its plot, each as soon as it is done."""

import argparse
import math
import re
import sys
from pathlib import Path

import matplotlib.pyplot as plt

from klarsignal.studies.budget import BudgetResult, Need, budget, by_tilts
from klarsignal.studies.plan import plan_for
from klarsignal.studies.workers.pools import Pool, open_pool

HERE = Path(__file__).parent
SCENARIO, SUCCESS, CONFIDENCE = "h-line-2a", 0.99, 0.95
PROFILES, NINES = ("frmcs", "nominal", "degraded", "harsh"), (3, 5, 7)
TUNING_RUNS = {"frmcs": 2500, "nominal": 2500, "degraded": 2500, "harsh": 500}
"""For each time. On the harsh radio a run is long, and the tuning would take hours."""
SWEEPS = {
    "frame_loss": ("Frames lost and repeated", "%", (2, 5, 10, 15, 20, 30)),
    "loss": ("Messages lost for good", "%", (0.1, 0.5, 1, 2, 5, 10)),
    "delay": ("One-way delay", "s", (1, 2, 2.5, 3, 3.5, 4, 4.5, 6)),
}
BUDGETS = (("T_TAF", "t_taf", "#0072b2"), ("T_RE", "t_re", "#d55e00"))
Results = dict[float, BudgetResult]


def measure(pool: Pool, *overrides: str) -> BudgetResult:
    result = budget(plan_for(SCENARIO, overrides), pool, SUCCESS, CONFIDENCE)
    print(*overrides, result.t_taf.needed_s, result.t_re.needed_s, file=sys.stderr)
    if result.hazards:
        sys.exit(f"a hazard was seen with {' '.join(overrides)}")
    return result


def at_nines(pool: Pool, profile: str) -> str:
    """Two rows of the table."""
    plan, results = plan_for(SCENARIO, [f"radio.profile={profile}"]), []
    for result in by_tilts(
        plan, pool, [1 - 10.0**-nines for nines in NINES], CONFIDENCE, tuning_runs=TUNING_RUNS[profile]
    ):
        print(
            profile,
            result.success,
            result.t_taf.needed_s,
            result.t_re.needed_s,
            result.runs,
            *result.notes,
            file=sys.stderr,
        )
        if result.hazards:
            sys.exit(f"a hazard was seen with the profile {profile}")
        results.append(result)
    rows = ((name, " | ".join(needed(getattr(each, field)) for each in results)) for name, field, _ in BUDGETS)
    return "\n".join(f"| `{profile}` | {name} | {times} |" for name, times in rows)


def is_enough(need: Need) -> bool:
    return need.needed_s is not None and need.needed_s <= need.design_s


def needed(need: Need) -> str:
    text = "no time is enough" if need.needed_s is None else f"{need.needed_s:.1f} s, {need.distance_m:.0f} m"
    text = text if is_enough(need) else f"**{text}**"
    return text if need.reliable else "not reliable"


def cells(need: Need) -> str:
    within = need.within_design
    low, high = math.floor(1000 * (1 - within.high)) / 10, math.ceil(1000 * (1 - within.low)) / 10
    late = f"{within.of - within.count} ({low:.1f} to {high:.1f} %)"
    return f"{needed(need)} | {late}"


def table(heading: str, rows: dict[str, BudgetResult]) -> str:
    lines = [f"| {heading} | T_TAF needed | Runs over 15 s | T_RE needed | Runs over 30 s |", "| --- " * 5 + "|"]
    return "\n".join((*lines, *(f"| {name} | {cells(r.t_taf)} | {cells(r.t_re)} |" for name, r in rows.items())))


def limit(results: Results, field: str, unit: str) -> str:
    """The last value at which the design time is shown to be enough, and the first at which it is shown not to be."""
    needs = {value: getattr(result, field) for value, result in results.items()}
    unshown = next((value for value, need in needs.items() if not is_enough(need)), float("inf"))
    enough = max((value for value in needs if value < unshown), default=None)
    short = next((value for value, need in needs.items() if need.within_design.at_most < SUCCESS), None)
    return " | ".join("none tried" if value is None else f"{value:g} {unit}" for value in (enough, short))


def limits(swept: dict[str, Results]) -> str:
    lines = ["| | 15 s is enough up to | It is too short from | 30 s is enough up to | It is too short from |"]
    lines.append("| --- " * 5 + "|")
    for key, (title, unit, _) in SWEEPS.items():
        lines.append(f"| {title} | {limit(swept[key], 't_taf', unit)} | {limit(swept[key], 't_re', unit)} |")
    return "\n".join(lines)


def plot(swept: dict[str, Results]) -> plt.Figure:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "timing", "font.size": 9})
    figure, panels = plt.subplots(1, len(SWEEPS), figsize=(9.5, 3.3), sharey=True, layout="constrained")
    for panel, (key, (title, unit, _)) in zip(panels, SWEEPS.items(), strict=True):
        for name, field, colour in BUDGETS:
            needs = [getattr(result, field) for result in swept[key].values()]
            times_s = [float("nan") if need.needed_s is None else need.needed_s for need in needs]
            panel.plot(list(swept[key]), times_s, "o-", color=colour, markersize=3.5, label=f"{name} needed")
            design_s = needs[0].design_s
            panel.axhline(design_s, color=colour, linestyle="--", linewidth=0.9, label=f"{design_s:g} s proposed")
        panel.set_xlabel(f"{title} ({unit})")
        panel.set_xlim(left=0)
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", color="#e6e6e6")
    panels[0].set_ylabel(f"Enough for {100 * SUCCESS:g} % of trains (s)")
    panels[0].set_ylim(bottom=0)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def write(name: str, part: str) -> None:
    rewrite(rf"(?s)(<!-- {name} -->).*?(<!-- end -->)", rf"\1\n{part}\n\2")


def rewrite(pattern: str, replacement: str) -> None:
    page = HERE.parent / "timing.md"
    page.write_text(re.sub(pattern, replacement, page.read_text(encoding="utf-8"), count=1), encoding="utf-8")


def sweep(pool: Pool) -> None:
    swept = {
        key: {value: measure(pool, "radio.profile=nominal", f"radio.{key}={value} {unit}") for value in values}
        for key, (_, unit, values) in SWEEPS.items()
    }
    write("limits", limits(swept))
    for key, (_, unit, _) in SWEEPS.items():
        write(key, table(f"`radio.{key}`", {f"{value:g} {unit}": result for value, result in swept[key].items()}))
    plot(swept).savefig(HERE / "needed.svg", metadata={"Date": None, "Creator": None})


def main() -> None:
    parts = ("profiles", *PROFILES, "sweeps")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--only", action="append", choices=parts, help="a profile's name stands for its rows of nines")
    options = parser.parse_args()
    with open_pool(options.jobs, None) as pool:
        for part in options.only or parts:
            if part == "profiles":
                write(part, table("Profile", {f"`{p}`": measure(pool, f"radio.profile={p}") for p in PROFILES}))
            elif part == "sweeps":
                sweep(pool)
            else:
                rewrite(rf"\| `{part}` \| T_TAF .*\n.*", at_nines(pool, part))


if __name__ == "__main__":
    main()
