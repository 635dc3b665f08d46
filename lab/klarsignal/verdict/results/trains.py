"""One train's result, for its whole way."""

from collections.abc import Iterator

from klarsignal.inputs.schema.clock import shown_clock
from klarsignal.inputs.schema.scenario_file import WholeWay
from klarsignal.messages.train import STOP_BY_HAND
from klarsignal.messages.units import SECOND, micros, seconds
from klarsignal.railway.plant.path import Path
from klarsignal.verdict.causes.chain import PLANNED, Chain, Kind, is_by_another_train, kind_of, sentence
from klarsignal.verdict.causes.explainer import Explainer
from klarsignal.verdict.causes.inquiry import Inquiry
from klarsignal.verdict.history.journal import AT_THE_SIGNAL_M, CrossingLog, Episode, Journal
from klarsignal.verdict.results.crossings import (
    crossing_outcome,
    crossing_result,
    episode_outcome,
    intervention,
    overrun_m,
)
from klarsignal.verdict.results.result import WHOLE_WAYS, Disturbance, Helped, StopResult, TrainResult
from klarsignal.verdict.results.waiting import final_state


def train_result(explainer: Explainer, journal: Journal) -> TrainResult:
    inquiry = explainer.inquiry(journal)
    now_us, entry = inquiry.records.end_us, journal.train.entry
    is_due = journal.state is not None or entry.starts_s * SECOND <= now_us
    logs = [log for log in journal.crossings if log.boundary and is_due]
    for log in logs:
        journal.pass_marks(now_us, log)
    ending = explainer.of_ending(journal) if is_due and not (journal.has_arrived or entry.parked) else ()
    is_tripped = explainer.last_trip(journal) is not None
    explained = (
        (episode, explainer.of_episode(journal, episode))
        for episode in sorted(journal.episodes, key=lambda each: each.at_us)
    )
    held = [(episode, chain) for episode, chain in explained if episode.crossing or not _is_planned(episode, chain)]
    held = sorted((*held, *_without_a_stop(explainer, journal)), key=lambda each: each[0].at_us)
    queued = [[each for each in held if _is_queued(log, *each)] for log in logs]
    chains = [
        _of_the_crossing(explainer, journal, log, held)
        or ending * (log.changed is None)
        or (queue[0][1] if queue else ())
        for log, queue in zip(logs, queued, strict=True)
    ]
    crossings = [
        crossing_result(inquiry, log, log.boundary, chain, [episode for episode, _ in queue])
        for log, chain, queue in zip(logs, chains, queued, strict=True)
        if log.boundary
    ]
    found: list[tuple[WholeWay, Chain]] = [(_of_the_ending(ending, is_tripped), ending)] if ending else []
    found += [
        (crossing.outcome, chain)
        for crossing, chain in zip(crossings, chains, strict=True)
        if not crossing.was_cut_short and not (chain and chain[0].kind == Kind.DESTINATION)
    ]
    found += [(episode_outcome(episode), chain) for episode, chain in held]
    outcome, chain = max(found, key=lambda each: WHOLE_WAYS.index(each[0]), default=("clean", ()))
    chain = () if outcome == "clean" else chain
    in_queues = [episode for queue in queued for episode, _ in queue]
    away = (
        braked
        for episode in journal.episodes
        if episode not in in_queues
        for braked in episode.brakings
        if braked.braking.by != "driver"
    )
    return TrainResult(
        journal.train.id,
        crossings,
        journal.has_arrived,
        final_state(inquiry, ending, is_tripped),
        [intervention(inquiry, braked) for braked in away if all(braked not in log.brakings for log in logs)],
        outcome,
        sentence(chain) if chain else None,
        kind_of(chain) if chain else None,
        list(chain),
        [_disturbance(inquiry, episode, chain, episode in in_queues) for episode, chain in held],
        [Helped(seconds(at_us), each.help.value, each.route) for at_us, each in journal.helped.between(0, now_us)],
        any(episode.falls_back for episode in journal.episodes),
        stops=list(_stops(journal, inquiry.records.scenario.file.clock, now_us)),
    )


def _stops(journal: Journal, clock: str | None, now_us: int) -> Iterator[StopResult]:
    planned = (stop for movement in journal.train.movements for stop in movement.stops)
    for at_us, dwell in journal.dwells.between(0, now_us):
        departs_us = 0 if dwell.stop == STOP_BY_HAND else next((stop.departs_us for stop in planned), 0)
        after = journal.states.between(dwell.until_us, now_us)
        left_s = next((seconds(state.motion.at_us) for _, state in after if not state.motion.is_standing), None)
        late_s = round(left_s - seconds(departs_us), 1) if left_s is not None and departs_us else None
        times = (time_s for time_s in (seconds(at_us), left_s) if time_s is not None)
        shown = " to ".join(shown_clock(clock, time_s) for time_s in times) if clock else None
        yield StopResult(dwell.stop, seconds(at_us), left_s, late_s, shown)


def _without_a_stop(explainer: Explainer, journal: Journal) -> Iterator[tuple[Episode, Chain]]:
    """What held the train back with no stop ahead of it: a late start, and a lower speed behind another train."""
    if chain := explainer.of_late_start(journal):
        yield Episode(micros(journal.train.entry.starts_s), Path(journal.train.body).end), chain
    for braked in journal.cautions if len(explainer.inquiry(journal).records.journals) > 1 else ():
        if chain := explainer.of_caution(journal, braked):
            yield Episode(braked.motion.at_us, braked.place, [braked]), chain


def _is_queued(log: CrossingLog, episode: Episode, chain: Chain) -> bool:
    """Another train held it at a signal on the approach, so the crossing is not clean."""
    target, boundary = episode.brakings[0].braking.target if episode.brakings else None, log.boundary
    if episode.crossing or target is None or boundary is None or not is_by_another_train(chain):
        return False
    return boundary.begins_m < target.odometer_m < boundary.signal_m + AT_THE_SIGNAL_M


def _is_planned(episode: Episode, chain: Chain) -> bool:
    by_driver = episode.gravest is None or episode.gravest.braking.by == "driver"
    return by_driver and chain[0].kind in PLANNED and not is_by_another_train(chain)


def _of_the_crossing(
    explainer: Explainer, journal: Journal, log: CrossingLog, held: list[tuple[Episode, Chain]]
) -> Chain:
    """That of the first thing that gave its outcome. Empty if it was clean, or if the train never came."""
    outcome = crossing_outcome(log)
    own = [chain for episode, chain in held if episode.crossing is log and episode_outcome(episode) == outcome]
    if not own and outcome == "tripped":  # It was tripped before the crossing began, and ran on over the boundary.
        own = [
            chain
            for episode, chain in reversed(held)
            if episode_outcome(episode) == outcome and episode.at_us <= log.shown_us
        ]
    if own or outcome == "clean" or (log.changed is None and not journal.has_arrived):
        return own[0] if own else ()
    return next((chain for episode, chain in held if episode.crossing is log), None) or explainer.of_level(journal, log)


def _of_the_ending(chain: Chain, is_tripped: bool) -> WholeWay:
    """A train is stranded unless it waits for something that the scenario keeps in force."""
    if is_tripped:
        return "tripped"
    if chain[0].kind == Kind.RUN_ENDED:
        return "clean"
    return "stopped" if any(link.lasts for link in chain) else "stranded"


def _disturbance(inquiry: Inquiry, episode: Episode, chain: Chain, is_queued: bool) -> Disturbance:
    return Disturbance(
        seconds(episode.at_us),
        inquiry.plant.shown(episode.place),
        episode_outcome(episode),
        episode.crossing is not None or is_queued,
        overrun_m(episode),
        sentence(chain),
        kind_of(chain),
        list(chain),
    )
