"""A whole search: all single faults, then all pairs, and so on, for as long as it is given."""

from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path
from typing import Final

import msgspec

from klarsignal.inputs.yaml import InputError, Problem, suggest
from klarsignal.run.result_kinds import EXPLORATION
from klarsignal.studies.explore.answer import Extent, Tally, findings_of
from klarsignal.studies.explore.faults import Kind
from klarsignal.studies.explore.model import Findings
from klarsignal.studies.explore.search import Question, Search, Slot, Task, forget, search_for, try_slots
from klarsignal.studies.explore.store import write_findings
from klarsignal.studies.plan import SEEDS_END, StudyPlan
from klarsignal.studies.progress import Progress, Sitting, progress_in
from klarsignal.studies.workers.pools import Pool, in_order, open_pool

MOST_FAULTS: Final = 8
_MOST_SLOTS_IN_A_BATCH: Final = 16
_decode = msgspec.msgpack.Decoder(list[Slot]).decode

Watcher = Callable[[float, str], None]


def question_of(only: Iterable[str] | None, from_: str | None, until: str | None) -> Question:
    """Raises `InputError`."""
    words = [word.strip() for text in ([only] if isinstance(only, str) else only or ()) for word in text.split(",")]
    for word in words:
        if word not in list(Kind):
            remedy = suggest(word, list(Kind)) or f" The kinds are: {', '.join(Kind)}."
            raise InputError(Problem("--only", None, f'"{word}" is not a kind of fault that is explored.{remedy}'))
    return Question(tuple(kind for kind in Kind if not words or kind in words), from_, until)


def explore(
    plan: StudyPlan,
    question: Question,
    extent: Extent,
    sitting: Sitting,
    watcher: Watcher = lambda *_: None,
    stored: Callable[[Path, Findings], None] = lambda *_: None,
) -> Findings:
    """`stored` is told when the result is in its folder, which is still held."""
    job = msgspec.msgpack.encode(plan.job)
    options = {"--only": ",".join(question.kinds), "--from": question.from_ or "", "--until": question.until or ""}
    options["--sample"] = f"{extent.faults} faults, seed {extent.seed}" if extent.sample else ""
    try:
        search = search_for(job, question)  # Before the pool, so that forked workers have it.
        _check(search, question, extent)
        with (
            open_pool(sitting.jobs, sitting.scheduler, plan.job.hang_s) as pool,
            progress_in(sitting, EXPLORATION, plan, options, Tally()) as progress,
        ):
            if len(progress.state.depths) > extent.faults:
                text = f"this search has come to {len(progress.state.depths)} faults. Give at least that."
                raise InputError(Problem("--faults", None, text))
            for faults in range(1, extent.faults + 1):
                is_sampled = extent.sample is not None and faults == extent.faults
                task = Task(job, question, faults, extent.seed if is_sampled else None)
                if not _search(
                    pool, task, search.slots(faults), extent.sample if is_sampled else None, progress, watcher
                ):
                    break
            progress.save()
            findings, texts = findings_of(plan, search, question, extent, progress, sitting.out is not None)
            if sitting.out:
                write_findings(sitting.out, findings, texts)
                stored(sitting.out, findings)
        return findings
    finally:
        forget()


def _check(search: Search, question: Question, extent: Extent) -> None:
    if not 1 <= extent.faults <= MOST_FAULTS:
        raise InputError(Problem("--faults", None, f"give from 1 to {MOST_FAULTS}."))
    if extent.sample is not None and extent.sample < 1:
        raise InputError(Problem("--sample", None, "give at least 1."))
    if search.slots(extent.faults) >= SEEDS_END:
        text = "there are too many such lists to count. Give fewer, or narrow with --only, --from and --until."
        raise InputError(Problem("--faults", None, text))
    if search.base.harm not in ("hazard", "error") and not search.slots(1):
        opens = search.alphabet.window.span_us(search.courses.root.events()) is not None
        closed = f"the run never comes to --from{' before --until' * bool(question.until)}, in"
        text = "no fault of these kinds can strike in" if opens else closed
        raise InputError(Problem("explore", None, f"{text} {search.scenario.name}. Widen --only, --from or --until."))


def _search(pool: Pool, task: Task, slots: int, most: int | None, progress: Progress[Tally], watcher: Watcher) -> bool:
    """Whether these lists are done with."""
    tally = progress.state
    depth = tally.begin(task.faults, slots)

    def is_done() -> bool:
        return depth.turns == slots or (most is not None and depth.lists >= most)

    turns = range(depth.turns, depth.turns if is_done() else slots)
    with closing(
        in_order(pool, try_slots, msgspec.msgpack.encode(task), turns, True, _MOST_SLOTS_IN_A_BATCH)
    ) as batches:
        for batch in batches:
            for slot in _decode(batch):
                if not is_done():
                    tally.add(slot)
            progress.save_now_and_then()
            share = max(depth.turns / slots, depth.lists / most if most else 0)
            watcher(share, f"lists of {task.faults}: {depth.lists} tried, {len(tally.found)} cut sets")
            if is_done() or progress.is_out_of_time:
                break
    return is_done() and not (progress.is_out_of_time and turns)
