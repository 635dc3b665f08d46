"""All that the bench can show of one plant, each part with the command that repeats it."""

from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Final, Literal, NamedTuple

from msgspec import Struct

from klarsignal.engineering.balise_list import ListedGroup, balise_list
from klarsignal.engineering.check import Report, check
from klarsignal.engineering.site.remedies import with_joint_remedies
from klarsignal.inputs.schema.problem_list import known
from klarsignal.inputs.schema.scenario_file import RadioEntry
from klarsignal.inputs.yaml import InputError, Problem
from klarsignal.run.execution import Run, execute, host_for
from klarsignal.run.quoting import command_line
from klarsignal.run.result_kinds import TRACE
from klarsignal.scenario.compile.load import Scenario
from klarsignal.studies.explore import campaign as searches
from klarsignal.studies.explore.answer import Extent
from klarsignal.studies.explore.model import Findings
from klarsignal.studies.headway import Headways, headway
from klarsignal.studies.measures import late
from klarsignal.studies.plan import StudyPlan, plan_for
from klarsignal.studies.progress import Sitting
from klarsignal.studies.rate import campaign as rates
from klarsignal.studies.rate.model import RateResult
from klarsignal.studies.regression.folder import scenarios_in
from klarsignal.studies.soak import campaign as soaks
from klarsignal.studies.soak.model import SoakResult
from klarsignal.studies.soak.tally import Tally
from klarsignal.studies.workers.pools import open_pool
from klarsignal.verdict.results.result import Result

WHEN_NO_RADIO_IS_GIVEN: Final = "radio.profile=nominal"
"""Seeds would otherwise all give the same run."""
_OF_AN_ENTRY: Final = (late("T_RE"), late("T_TAF"))

Standing = Literal["pass", "unfinished", "fail", "error"]
_WORST_LAST: Final[tuple[Standing, ...]] = ("pass", "unfinished", "error", "fail")
Watcher = Callable[[float, str], None]


class Study(StrEnum):
    SOAK = "soak"
    EXPLORE = "explore"
    RATE = "rate"
    HEADWAY = "headway"


class Request(Struct, frozen=True, kw_only=True):
    scenarios: Sequence[str]
    overrides: Sequence[str] = ()
    without: Sequence[Study] = ()
    runs: int
    only: Sequence[str] = ()
    of: Sequence[str] = ()
    trains_per_day: float | None = None
    jobs: int | None = None


class Played(NamedTuple):
    scenario: Scenario
    result: Result
    trace: Path


class Part(NamedTuple):
    subject: str
    """The plant, or a scenario as the user named it."""
    command: str
    standing: Standing
    found: Report | Played | SoakResult | Findings | RateResult | Headways


class Evidence(NamedTuple):
    plan: StudyPlan
    """Of the first scenario."""
    groups: list[ListedGroup]
    groups_command: str
    parts: list[Part]
    gaps: list[str]
    """Sentences on what the report leaves out."""
    notes: list[str]

    @property
    def standing(self) -> Standing:
        gaps: list[Standing] = ["unfinished"] * bool(self.gaps)
        return max((*(part.standing for part in self.parts), *gaps), key=_WORST_LAST.index)


def studies_of(words: Sequence[str]) -> list[Study]:
    try:
        return [Study(known(word, list(Study), "study")) for word in words]
    except ValueError as error:
        raise InputError(Problem("--without", None, str(error))) from None


def gather(request: Request, traces: Path, watcher: Watcher = lambda *_: None) -> Evidence:
    """The runs' traces are left in the folder `traces`. Raises `InputError` before any run."""
    sources = (source for each in request.scenarios for source in _scenarios(each))
    plans = [plan_for(source, request.overrides) for source in dict.fromkeys(sources)]
    _check(request, plans)
    first = plans[0].scenarios[0]
    plant, of_plant = first.source.document.name, [each for each in request.overrides if each.startswith("plant.")]
    report = check(first.source, sha256(first.files["plant"].encode()).hexdigest(), of_plant)
    plant = plant if Path(plant).is_file() else first.file.plant  # A bundled one.
    if report.findings:
        report = with_joint_remedies(report, plant, of_plant)
    parts = [Part(report.plant, _command("check", plant, of_plant), report.verdict, report)]
    gaps = [f'The study "{study}" was left out, as asked.' for study in dict.fromkeys(request.without)]
    if request.only and Study.EXPLORE not in request.without:
        gaps.append(f"Only these kinds of single fault were tried: {', '.join(request.only)}.")
    gaps += _not_crossed(plans)
    for number, plan in enumerate(plans):
        parts += _parts(request, plan, traces / str(number), gaps, watcher)
    certain = [plan.source for plan in plans if _is_certain(plan.scenarios[0])]
    note = f"No radio is given in {' or '.join(certain)}, so the soaks and rates there use the assumed profile nominal."
    notes = [note] if certain and not {Study.SOAK, Study.RATE} <= set(request.without) else []
    return Evidence(plans[0], balise_list(first.plant), _command("balises", plant, of_plant), parts, gaps, notes)


def _scenarios(source: str) -> list[str]:
    """A folder, such as one that `design` wrote, stands for its scenarios."""
    return [str(path) for path in scenarios_in(Path(source)).values()] if Path(source).is_dir() else [source]


def _check(request: Request, plans: Sequence[StudyPlan]) -> None:
    for plan in plans:
        if plan.scenarios[0].files["plant"] != plans[0].scenarios[0].files["plant"]:
            text = f"it has another plant than {plans[0].source}. Make one report for each plant."
            raise InputError(Problem(plan.source, None, text))
    for measure in request.of or _OF_AN_ENTRY:
        rates.check_question(rates.Question(measure, trains_per_day=request.trains_per_day))
    searches.question_of(request.only, None, None)


def _not_crossed(plans: Sequence[StudyPlan]) -> Iterator[str]:
    trains = (train for plan in plans for train in plan.scenarios[0].trains.values())
    if not any(train.boundaries for train in trains):
        yield "No train of these scenarios crosses a boundary."


def _parts(request: Request, plan: StudyPlan, folder: Path, gaps: list[str], watcher: Watcher) -> Iterator[Part]:
    source, scenario, sitting = plan.source, plan.scenarios[0], Sitting(jobs=request.jobs)
    by_chance = [*request.overrides, *[WHEN_NO_RADIO_IS_GIVEN] * _is_certain(scenario)]

    def told(study: Study) -> Watcher:
        return lambda share, text: watcher(share, f"{source}, {study}: {text}")

    def soak() -> Part:
        def show(tally: Tally) -> None:
            told(Study.SOAK)(tally.seeds / request.runs, f"{tally.trials} runs")

        found = soaks.soak(plan_for(source, by_chance), soaks.Extent(runs=request.runs, jobs=request.jobs), show)
        standing: Standing = "unfinished" if found.headline == "unfinished" else found.verdict
        return Part(source, _command("soak", source, by_chance, "--runs", str(request.runs)), standing, found)

    def explore() -> Part:
        question = searches.question_of(request.only, None, None)
        found = searches.explore(plan, question, Extent(1), sitting, told(Study.EXPLORE))
        only = ("--only", ",".join(request.only)) if request.only else ()
        command = _command("explore", source, request.overrides, "--faults", "1", *only)
        return Part(source, command, found.result.headline, found)

    def rate(measure: str) -> Part:
        question = rates.Question(measure, trains_per_day=request.trains_per_day)
        found = rates.rate(plan_for(source, by_chance), question, sitting, told(Study.RATE))
        traffic = ("--trains-per-day", f"{request.trains_per_day:.15g}") if request.trains_per_day else ()
        standing: Standing = "unfinished" if found.verdict == "pass" and not found.reliable else found.verdict
        return Part(source, _command("rate", source, by_chance, "--of", measure, *traffic), standing, found)

    def least_headway() -> Part:
        with open_pool(request.jobs, None) as pool:
            found = headway(plan, pool, progress=lambda done, of: told(Study.HEADWAY)(done / of, f"{done} of {of}"))
        standing: Standing = "fail" if found.result.hazards else "pass"
        return Part(source, _command("headway", source, request.overrides), standing, found)

    run = Run(scenario, scenario.file.seed)
    result = execute(run, host_for(run, "inline", {}, plan.job.hang_s), "inline", folder)
    standing: Standing = "unfinished" if result.headline == "unfinished" else result.verdict
    yield Part(source, _command("run", source, request.overrides), standing, Played(scenario, result, folder / TRACE))
    studies: list[tuple[Study, Callable[[], Part]]] = [(Study.SOAK, soak), (Study.EXPLORE, explore)]
    measures = request.of or _OF_AN_ENTRY * rates.has_budgets(scenario, is_inbound=True)
    studies += [(Study.RATE, partial(rate, measure)) for measure in dict.fromkeys(measures)]
    for study, make in (*studies, (Study.HEADWAY, least_headway)):
        try:
            if study not in request.without:
                yield make()
        except InputError as error:
            gaps.append(f"{source} has no {study}. {error}")


def _is_certain(scenario: Scenario) -> bool:
    return scenario.file.radio == RadioEntry() and scenario.undrawn is None


def _command(name: str, subject: str, overrides: Sequence[str], *words: str) -> str:
    return command_line(("klarsignal", name, subject, *words, *(w for each in overrides for w in ("--set", each))))
