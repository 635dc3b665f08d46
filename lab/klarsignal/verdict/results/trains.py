"""One train's result, for its whole way."""

from klarsignal.inputs.schema.scenario_file import Outcome, WholeWay
from klarsignal.messages.train import Brake
from klarsignal.messages.units import SECOND, seconds
from klarsignal.verdict.causes.chain import PLANNED, Chain, Kind, kind_of, sentence
from klarsignal.verdict.causes.explainer import Explainer
from klarsignal.verdict.history.journal import CrossingLog, Episode, Journal
from klarsignal.verdict.results.crossings import crossing_outcome, crossing_result, intervention, overrun_m
from klarsignal.verdict.results.result import WHOLE_WAYS, Disturbance, Helped, TrainResult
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
    chains = [_of_the_crossing(explainer, journal, log, held) or ending * (log.changed is None) for log in logs]
    crossings = [
        crossing_result(inquiry, log, log.boundary, chain)
        for log, chain in zip(logs, chains, strict=True)
        if log.boundary
    ]
    found: list[tuple[WholeWay, Chain]] = [(_of_the_ending(ending, is_tripped), ending)] if ending else []
    found += [
        (crossing.outcome, chain)
        for crossing, chain in zip(crossings, chains, strict=True)
        if not crossing.was_cut_short
    ]
    found += [(_outcome(episode), chain) for episode, chain in held]
    outcome, chain = max(found, key=lambda each: WHOLE_WAYS.index(each[0]), default=("clean", ()))
    chain = () if outcome == "clean" else chain
    away = (braked for episode in journal.episodes for braked in episode.brakings if braked.braking.by != "driver")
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
        [_disturbance(episode, chain) for episode, chain in held],
        [Helped(seconds(at_us), each.help.value, each.route) for at_us, each in journal.helped.between(0, now_us)],
        any(episode.falls_back for episode in journal.episodes),
    )


def _outcome(episode: Episode) -> Outcome:
    if episode.gravest and episode.gravest.braking.brake in (Brake.EMERGENCY, Brake.TRIP):
        return "tripped"
    return "stopped" if episode.stood else "slowed"


def _is_planned(episode: Episode, chain: Chain) -> bool:
    by_driver = episode.gravest is None or episode.gravest.braking.by == "driver"
    return by_driver and chain[0].kind in PLANNED and all(link.kind != Kind.OTHER_TRAIN for link in chain)


def _of_the_crossing(
    explainer: Explainer, journal: Journal, log: CrossingLog, held: list[tuple[Episode, Chain]]
) -> Chain:
    """That of the first thing that gave its outcome. Empty if it was clean, or if the train never came."""
    outcome = crossing_outcome(log)
    own = [chain for episode, chain in held if episode.crossing is log and _outcome(episode) == outcome]
    if not own and outcome == "tripped":  # It was tripped before the crossing began, and ran on over the boundary.
        own = [
            chain for episode, chain in reversed(held) if _outcome(episode) == outcome and episode.at_us <= log.shown_us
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


def _disturbance(episode: Episode, chain: Chain) -> Disturbance:
    return Disturbance(
        seconds(episode.at_us),
        str(episode.place),
        _outcome(episode),
        episode.crossing is not None,
        overrun_m(episode),
        sentence(chain),
        kind_of(chain),
        list(chain),
    )
