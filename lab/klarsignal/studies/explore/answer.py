"""From what the workers found to the answer: the cut sets in order, their groups, and what can be claimed."""

from collections import Counter
from collections.abc import Iterator
from typing import Final

from msgspec import Struct, field
from msgspec.structs import replace

from klarsignal.inputs.plural import counted
from klarsignal.messages.units import seconds
from klarsignal.run.execution import command, input_hashes, parameters_of
from klarsignal.run.result_kinds import CUT_SETS
from klarsignal.runtime.version import VERSION
from klarsignal.scenario.compile.additions import file_with
from klarsignal.studies.explore.alphabet import LONG_S, SHORT_S
from klarsignal.studies.explore.effect import HARMS, Explanation, Harm
from klarsignal.studies.explore.faults import BY_NUMBER, COMMANDS, Kind, entries
from klarsignal.studies.explore.mentions import NEAR_US
from klarsignal.studies.explore.model import CutSet, Depth, ExploreResult, Findings, Group, Limits, SingleFault
from klarsignal.studies.explore.radio_strikes import OUTAGES_S
from klarsignal.studies.explore.search import Found, Question, Search, Slot
from klarsignal.studies.plan import StudyPlan
from klarsignal.studies.progress import Progress
from klarsignal.studies.variations import as_texts

_LISTS: Final = {1: "single fault", 2: "pair of faults"}
_GRAVE: Final = {
    "hazard": ("gives a hazard", "give a hazard"),
    "stranded": ("strands a train", "strand a train"),
    "error": ("makes a service fail", "make a service fail"),
}


class Extent(Struct, frozen=True):
    faults: int
    sample: int | None = None
    """Of the longest lists, at least this many are tried, in place of all."""
    seed: int = 0


class _Depth(Struct):
    slots: int
    turns: int = 0
    lists: int = 0
    unfinished: int = 0


class Tally(Struct):
    depths: list[_Depth] = field(default_factory=list)
    found: list[Found] = field(default_factory=list)
    likenesses: set[str] = field(default_factory=set)
    singles: list[SingleFault] = field(default_factory=list)

    def begin(self, faults: int, slots: int) -> _Depth:
        if len(self.depths) < faults:
            self.depths.append(_Depth(slots))
        return self.depths[faults - 1]

    def add(self, slot: Slot) -> None:
        """A part of a list is kept only if it begins a group, since most are cut sets that are known, or nearly."""
        self.depths[-1].turns += 1
        self.depths[-1].lists += slot.lists
        self.depths[-1].unfinished += slot.unfinished
        for each in slot.found:
            if not (each.is_a_part and each.likeness in self.likenesses):
                self.found.append(each)
                self.likenesses.add(each.likeness)
        self.singles += slot.singles


def findings_of(
    plan: StudyPlan, search: Search, question: Question, extent: Extent, progress: Progress[Tally], is_stored: bool
) -> tuple[Findings, Iterator[tuple[str, dict[str, str]]]]:
    """With the folder and the texts of each cut set's scenario. They are numbered as found, so a number stays."""
    tally, base, scenario = progress.state, search.base, search.scenario
    found, many = tally.found, len(scenario.trains) > 1
    if base.harm in ("hazard", "error"):
        found = [Found((), base.harm, search.courses.root.explanation or Explanation("", ""), 0.0, 0)]
    alike: dict[str, list[int]] = {}
    for index in sorted(range(len(found)), key=lambda index: _order(found[index])):
        alike.setdefault(found[index].likeness, []).append(index)

    def path(index: int) -> str | None:
        return f"{CUT_SETS}/{index + 1}/scenario.yaml" if is_stored else None

    def text(each: Found) -> str:
        return _sentence([strike.in_words(many) for strike in each.strikes])

    groups, listed = [], {False: list[CutSet](), True: list[CutSet]()}
    for number, indexes in enumerate(alike.values()):
        members = [found[index] for index in indexes]
        groups.append(_group(members, many, path(indexes[0])))
        for index, each in zip(indexes, members, strict=True):
            faults = [strike.as_listed() for strike in each.strikes]
            cut_set = CutSet(each.harm, path(index), faults, text(each), each.explanation.text, each.lost_s, number)
            listed[_is_wrong_side(each)].append(cut_set)
    depths = [
        Depth(n, d.lists, d.turns == d.slots, round(d.turns / d.slots, 6) if d.slots else 1.0, d.unfinished)
        for n, d in enumerate(tally.depths, 1)
    ]
    hazards = sum(each.outcome == "hazard" for each in listed[False])
    complete_up_to = sum(depth.complete for depth in depths)
    has_error = any(each.harm == "error" for each in found)
    result = ExploreResult(
        scenario=plan.job.name,
        verdict="fail" if hazards else "error" if has_error else "pass",
        faults=extent.faults,
        complete=complete_up_to == extent.faults,
        complete_up_to=complete_up_to,
        lists=sum(depth.lists for depth in depths),
        depths=depths,
        hazards=hazards,
        without_faults=base.harm,
        claim=" ".join(_claim(found, base.harm, depths, extent, question)),
        limits=list(_limits(plan, search, question)),
        alphabet=Limits(
            [kind.value for kind in question.kinds], question.from_, question.until, extent.sample, extent.seed
        ),
        groups=groups,
        cut_sets=listed[False],
        wrong_side=listed[True],
        wall_s=progress.wall_s,
        version=VERSION,
        model=plan.job.model,
        command=command(),
        inputs=input_hashes(plan.scenarios[0]),
        overrides=list(plan.scenarios[0].overrides),
        parameters=list(parameters_of(plan.scenarios[0])),
    )

    def texts() -> Iterator[tuple[str, dict[str, str]]]:
        for index, each in enumerate(found):
            file = file_with(scenario.file, entries(each.strikes))
            file = replace(file, description=f"{text(each)}. The outcome is {each.harm}.", expect={})
            yield f"{CUT_SETS}/{index + 1}", as_texts(plan.scenarios[0], file)

    return Findings(scenario, result, sorted(tally.singles, key=lambda each: each.strike)), texts()


def _is_wrong_side(found: Found) -> bool:
    return any(strike.is_wrong_side for strike in found.strikes)


def _order(found: Found) -> tuple[object, ...]:
    return _is_wrong_side(found), -HARMS.index(found.harm), len(found.strikes), found.strikes


def _group(members: list[Found], name_trains: bool, scenario: str | None) -> Group:
    first, times_us = members[0], [each.strikes[-1].at_us if each.strikes else 0 for each in members]
    words = []
    for place, strike in enumerate(first.strikes):
        is_one = len({each.strikes[place].number for each in members}) == 1
        has_one_length = len({each.strikes[place].span_us for each in members}) == 1
        length = strike.length() if has_one_length else ""
        words.append((strike.what(name_trains) if is_one else strike.any_such(name_trains)) + length)
    span_s = seconds(min(times_us)), seconds(max(times_us))
    return Group(
        first.harm, _is_wrong_side(first), _sentence(words), len(members), *span_s, first.explanation.text, scenario
    )


def _sentence(faults: list[str]) -> str:
    text = ", and ".join(faults) or "no fault"
    return text[0].upper() + text[1:]


def _claim(found: list[Found], base: Harm, depths: list[Depth], extent: Extent, question: Question) -> Iterator[str]:
    if base in ("hazard", "error"):
        what = "has a hazard" if base == "hazard" else "makes a service fail"
        yield f"The scenario {what} with no fault added, so no fault was tried."
        return
    if base == "stranded":
        yield "The scenario strands a train with no fault added."
    harmless = "none gives a hazard" + " or strands a train" * (base != "stranded")
    narrowed = " of the chosen kinds" * (len(question.kinds) < len(Kind))
    narrowed += " in the chosen window" * bool(question.from_ or question.until)
    grave = [each for each in found if each.harm in _GRAVE and not _is_wrong_side(each)]
    for depth in depths:
        noun = _LISTS.get(depth.faults, f"list of {depth.faults} faults") + narrowed
        if depth.complete:
            tried = f"Every {noun} was tried ({depth.lists})."
        else:
            how = "a seeded sample" if extent.sample and depth.faults == extent.faults else "the search was cut short"
            per_cent = f"{min(100 * depth.share, 99):.2g}"
            tried = f"Not every {noun} was tried: {depth.lists} were, about {per_cent} % ({how})."
        own = [each for each in grave if each.among == depth.faults]
        among = "Beyond what fewer faults do" if any(each.among < depth.faults for each in grave) else "Of those"
        yield f"{tried} {among}, {_counts(own) or harmless}."
        if parts := sum(each.is_a_part for each in own):
            yield f"In {counted(parts, 'case')} a part of the list is enough, at a time that no shorter list had."
        if depth.unfinished:
            yield f"But limits.time ended the run of {depth.unfinished} of them, and what would follow is not known."
    if len(depths) < extent.faults:
        yield f"No list of {len(depths) + 1} or more faults was tried."
    if wrong_side := _counts([each for each in found if _is_wrong_side(each)]):
        yield f"Wrong-side failures are counted apart: of the cut sets with one, {wrong_side}."


def _counts(found: list[Found]) -> str:
    counts = Counter[str](each.harm for each in found)
    return " and ".join(f"{counts[harm]} {words[counts[harm] > 1]}" for harm, words in _GRAVE.items() if counts[harm])


def _limits(plan: StudyPlan, search: Search, question: Question) -> Iterator[str]:
    kinds, asked = question.kinds, plan.scenarios[0]
    window = f"from {question.from_ or 'the start'} until {question.until or 'the end'}"
    yield f"The faults are {', '.join(kinds)}, {window}. Each strikes no earlier than the one before."
    if Kind.DELAY in kinds:
        yield "A message is held until just after each timer that its unit, the RBC or the interlocking then has set."
    if Kind.DROP_CALL in kinds or Kind.OUTAGE in kinds:
        lengths = f" An outage lasts {', '.join(map(str, OUTAGES_S[:-1]))} or {OUTAGES_S[-1]} s." * (
            Kind.OUTAGE in kinds
        )
        yield f"A call is dropped, or an outage begun, just before each message.{lengths}"
    if set(kinds) - {*BY_NUMBER, *COMMANDS, Kind.OUTAGE, Kind.MISSES}:
        yield (
            f"An equipment fault lasts {SHORT_S} or {LONG_S} s, and a short restart no time. It begins as the window "
            "opens, or just before or just after an event that names its object, link or service. Between two such "
            f"events that are less than {seconds(NEAR_US):g} s apart, only the instant after the first is tried."
        )
    if set(kinds) & set(COMMANDS):
        yield "Each command that would be accepted is given around the events that name its object, and stays in force."
    if Kind.RELEASE_ROUTE in kinds:
        yield "A route is also released around each MA, by radio or balise, and each ATC group that is read."
    if search.scenario.radio != asked.radio or asked.file.radio.drive_test:
        yield "The radio's own chance is left out: each of its times is the median."
    if asked.file.draws:
        yield f"The scenario's draws are those of seed {asked.file.seed}."
    if search.base.rank:
        yield f"With no fault added the outcome is {search.base.harm}, so only worse ones have cut sets."
    if not search.courses.copies:
        yield "A replaced service cannot be copied, so each list was run from the start."
