"""After seeded random clicks, the page must show what a plain reading of the trace gives, and what a new tab shows.

The reading shares nothing with `scene.py`. Its one rule is that a service which stops or starts takes with it all that
it had said, and all the faults that it had been given.
"""

import os
import random
from contextlib import suppress

import pytest
from playwright.sync_api import expect

from klarsignal import api
from klarsignal.messages import field, routes, train
from klarsignal.messages.base import Record
from klarsignal.messages.control import Start, Stop
from klarsignal.runtime.trace import TraceReader
from programs import until
from viewers import serve, step_to

FAULTS = {
    field.FailSection: "section",
    field.LoseShunt: "section",
    field.StickPoints: "points",
    field.LoseDetection: "points",
    field.FailLamp: "signal",
    field.FailSite: "site",
}
INDICATIONS = (field.SectionState, field.SiteState)
SEEDS = range(4, 4 + int(os.environ.get("PANEL_SEEDS", "1")))
"""The first takes a line block out of service."""

CLICK = """([kind, which, button]) => {
  const pick = (query, share) => ((all) => all[Math.floor(share * all.length)])([...document.querySelectorAll(query)]);
  document.dispatchEvent(new KeyboardEvent("keydown", { key: "Escape" }));
  const things = kind === "train" ? ".trains tbody tr" : `.diagram [data-kind=${kind}][role=button]`;
  pick(things, which)?.dispatchEvent(new MouseEvent("click", { bubbles: true }));
  const only = ["restart", "out_of_service"].includes(kind) ? `[data-key*=${kind}]` : "";
  pick(`#actions button${only}`, button)?.click();
}"""
SHOWN = """() => {
  const all = (query) => [...document.querySelectorAll(query)];
  const name = ({ dataset }) => dataset.route ?? dataset.id;
  const named = (query) => [...new Set(all(`.diagram ${query}`).map(name))].sort();
  return {
    occupied: named("[data-kind=section].occupied"),
    reverse: named("[data-kind=points].reverse"),
    failed: named("[data-kind].failed"),
    restricted: named("[data-kind].restricted"),
    proceed: named("[data-route].proceed"),
    locked: named("[data-route]:not(.releasing)"),
    lines: DATA.objects.filter(({ kind, id }) => kind === "line" && /direction/.test(scene.describe(kind, id))).length,
    trains: all(".trains tbody tr").map((row) => [row.dataset.train, row.querySelector(".mode").textContent]).sort(),
  };
}"""
DRAWN = """() => [...document.querySelectorAll(".diagram > svg *, .trains tbody td, #delays")].map((each) =>
  [each.tagName, [...each.classList].filter((name) => !["selected", "offered"].includes(name)).sort(),
   each.getAttribute("d"), each.children.length ? "" : each.textContent].join(" ")).sort()"""


def read(trace, plant):
    said, sources, silent = {}, {}, set()
    for event in TraceReader(trace):
        body = event.body
        if event.lost:
            continue
        if isinstance(body, Start | Stop):
            said = {key: each for key, each in said.items() if each[0] != event.receiver}
            silent |= {name for name, source in sources.items() if source == event.receiver and isinstance(body, Stop)}
        elif type(body) in FAULTS and event.sender == "outside":
            said[type(body), getattr(body, FAULTS[type(body)]), getattr(body, "lamp", "")] = (event.receiver, body)
        elif isinstance(body, train.MissGroup):
            said[type(body), body.train, body.group] = (event.receiver, body)
        elif isinstance(body, train.EtcsCab):
            said[type(body), event.sender] = (event.sender, body)
        elif isinstance(body, Record):
            said[type(body), body.id] = (event.sender, body)
            if isinstance(body, INDICATIONS):
                sources[body.id] = event.sender
                silent.discard(body.id)

    def last(*kinds):
        return [body for _, body in said.values() if isinstance(body, kinds)]

    failed = {getattr(each, FAULTS[type(each)]) for each in last(*FAULTS) if each.failed}
    failed |= {each.group for each in last(train.MissGroup) if each.missed}
    failed |= {each.id for each in last(field.LampAlarm) if each.raised}
    restrictions = [each.id.split(" ", 1) for each in last(routes.Restriction) if each.flags]
    phases = {each.id: each.phase for each in last(routes.RouteState)}
    return {
        "occupied": sorted(each.id for each in last(field.SectionState) if not each.clear),
        "reverse": sorted(e.id for e in last(field.PointsState) if e.lie == "reverse" and e.id in plant.points),
        "failed": sorted(failed | silent),
        "restricted": sorted({name for kind, name in restrictions if kind not in ("route", "line")}),
        "proceed": sorted(name for name, phase in phases.items() if phase == "proceed"),
        "locked": sorted(name for name, phase in phases.items() if phase not in ("free", "releasing")),
        "lines": len(last(field.LineState)),
        "trains": sorted(
            [each.id, said[train.EtcsCab, f"obu/{each.id}"][1].mode] for each in last(train.TrainState) if each.path
        ),
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_the_page_is_true_to_the_trace_after_random_commands(visit, start, tmp_path, seed):
    """`PANEL_SEEDS=20 pytest` tries more seeds."""
    name = ("h-line-2a", "station")[seed % 2]
    _, url = serve(start, name, "--paused", "--out", tmp_path)
    page, chance, plant = visit(url), random.Random(f"{name} {seed}"), api.load(name).plant
    expect(page.locator("#clock")).to_have_text("1.0 s")
    kinds = ["signal", "section-name", "points", "balise", "train", "restart", "out_of_service", "plant"]
    seen = []
    for time_s in range(21, 82, 20):
        step_to(page, time_s - 1)
        for kind in chance.choices(kinds, [3, 3, 3, 1, 1, 2, 1, 1], k=5):
            page.evaluate(CLICK, [kind, chance.random(), chance.random()])
        step_to(page, time_s)
        trace = next(tmp_path.rglob("*trace*"))
        with suppress(AssertionError):  # The last instant may still be running.
            until(lambda trace=trace: page.evaluate(SHOWN) == read(trace, plant), 3)
        seen.append(page.evaluate(SHOWN))
        assert seen[-1] == read(trace, plant), f"at {time_s} s"
    assert len({part for each in seen for part, shown in each.items() if shown}) >= (5 if seed == SEEDS[0] else 1)

    before = page.evaluate(DRAWN)
    page.reload()
    expect(page.locator("#clock")).to_have_text("81.0 s")
    assert page.evaluate(DRAWN) == before
