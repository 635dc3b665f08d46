"""Says in one sentence why a crossing was not clean. It reasons from the events alone, earliest failure first."""

from collections.abc import Iterator

from klarsignal.messages.train import Brake, Mode, Purpose
from klarsignal.messages.units import SECOND
from klarsignal.results.journal import Braked, Journal, Story
from klarsignal.scenario.crossings import Boundary
from klarsignal.scenario.milestones import Milestone

_DIALOGUE = (
    (Milestone.MA_REQUEST, "the MA request reached the RBC", "no MA request reached the RBC"),
    (Milestone.MA_RECEIVED, "the MA reached the train", "no MA reached the train"),
    (Milestone.MA_ACK, "the MA was acknowledged", "the MA was never acknowledged"),
    (Milestone.THROUGH_SIGNAL, "the through-signalling reached the ATC coder", "nothing was through-signalled"),
)
_REACTIONS = {
    Purpose.NO_RADIO: "nothing came from the RBC for T_NVCONTACT",
    Purpose.NO_ACKNOWLEDGEMENT: "the driver did not acknowledge in time",
    Purpose.LINKING: "the unit missed a balise group that linking had announced",
    Purpose.EMERGENCY_STOP: "the RBC sent an emergency stop",
    Purpose.NOT_READY: "ATC had not started up when it took over",
}


def cause(journal: Journal, story: Story, boundary: Boundary) -> str:
    reasons = _inbound(story, boundary) if boundary.inbound else _outbound(journal, story, boundary)
    text = next(_interventions(journal, story, boundary), None) or next(reasons, None) or _fallback(story)
    radio = [
        f"{count} {what}{'s' * (count > 1)}"
        for count, what in ((story.lost, "lost message"), (story.dropped, "dropped call"))
        if count
    ]
    return f"{text[0].upper()}{text[1:]}{' (' + ', '.join(radio) + ')' if radio else ''}."


def _interventions(journal: Journal, story: Story, boundary: Boundary) -> Iterator[str]:
    """What the on-board unit or ATC did, where that tells more than the dialogue does."""
    if boundary.level is None:
        yield "a simplified boundary has no change of level, so the train stops there and changes mode (0629 11.2)"
    if not journal.train.entry.etcs:
        yield "the train has no ETCS, so ATC's fixed groups stop it at the boundary (0629 6.3)"
    for braked in sorted(story.brakings, key=lambda braked: braked.braking.brake is not Brake.TRIP):
        by, brake, target = braked.braking.by, braked.braking.brake, braked.braking.target
        if target is None or (by == "driver" and not story.expired):
            continue
        at_marker = boundary.inbound and abs(target.odometer_m - boundary.signal_m) < 30
        if target.purpose is Purpose.NO_AUTHORITY:
            yield f"the train changed level with no MA: {next(_no_authority(story), 'it had none that it could use')}"
        elif target.purpose in _REACTIONS and by != "driver":
            yield _REACTIONS[target.purpose]
        elif by == "ATC" and brake is Brake.TRIP and at_marker:
            yield f"ATC was still on at {braked.place}, and read the fixed group at stop"
        elif brake is Brake.TRIP and target.purpose is Purpose.SIGNAL:
            yield f"the signal at {braked.place} showed stop, with too little warning for the train to brake"
        elif at_marker and target.purpose is Purpose.END_OF_AUTHORITY and story.expired:
            yield "the MA's second section timed out, because no repeat of the MA reached the train in time"
        elif at_marker and target.purpose is Purpose.END_OF_AUTHORITY and story.route_us is None:
            yield f"the MA ended at marker board {boundary.signal}, since no route from it was signalled"


def _no_authority(story: Story) -> Iterator[str]:
    reached = story.progress.reached_us
    taf_us, lto_us = reached.get(Milestone.TAF), reached.get(Milestone.LTO)
    if taf_us is None:
        yield "it read no TAF group"
    elif story.radio_us is None:
        yield "it never had a radio session"
    elif Milestone.MA_REQUEST not in reached and story.radio_us > taf_us:
        yield f"its session came {_seconds(story.radio_us - taf_us)} after the TAF group, so it never asked for one"
    for milestone, done, missing in _DIALOGUE[:2]:
        if milestone not in reached:
            yield missing
        elif lto_us is not None and reached[milestone] > lto_us:
            yield f"{done} {_seconds(reached[milestone] - lto_us)} after the LTO"


def _inbound(story: Story, boundary: Boundary) -> Iterator[str]:
    reached = story.progress.reached_us
    if story.changed and story.changed[1] is Mode.OS:
        yield "the entry area's track circuit was not clear when the MA request arrived, so the MA was on sight"
    if story.changed and story.changed[1] is Mode.SR:
        yield "the train changed level with no MA, under the driver's override"
    if any(braked.braking.target and braked.braking.target.purpose is Purpose.NO_RADIO for braked in story.brakings):
        yield "there was no radio connection at the orientation board, so the driver braked to stop before the LTO"
    if story.changed and Milestone.MA_RECEIVED not in reached:
        yield "no MA came from the RBC, so the train ran to the end of its level 1 MA"
    first = next((braked for braked in story.brakings if _is_for_signal(braked, boundary)), None)
    deadline_us = reached.get(Milestone.RFSI)
    if story.brakings and first is None:
        return
    if deadline_us is None or deadline_us < reached.get(Milestone.TAF, 0):
        if first and (story.route_us is None or story.route_us > first.motion.at_us):
            yield f"no route from marker board {boundary.signal} was set in time"
        elif first and boundary.neighbour == "E1":
            yield f"the level 1 MA from the last signal ended at marker board {boundary.signal}"
        elif first:
            yield f"the MA past marker board {boundary.signal} came late"
        return
    group = (
        f"the train passed the {boundary.lifted_at}"
        if boundary.lifted_at == "Rfsi"
        else f"the train passed ATC group {boundary.lifted_at}"
    )
    late = [(m, done, missing) for m, done, missing in _DIALOGUE if reached.get(m, deadline_us + 1) > deadline_us]
    if late and late[0][0] is Milestone.THROUGH_SIGNAL and story.route_us is None:
        yield f"no route was set from marker board {boundary.signal}"
    elif late and late[0][0] is Milestone.THROUGH_SIGNAL and (story.route_us or 0) > reached[Milestone.MA_SENT]:
        yield f"the route from marker board {boundary.signal} was set too late to be through-signalled before {group}"
    for milestone, done, missing in late:
        yield f"{done} {_seconds(reached[milestone] - deadline_us)} after {group}" if milestone in reached else missing
    yield f"the through-signalling was taken back before {group}"


def _is_for_signal(braked: Braked, boundary: Boundary) -> bool:
    target = braked.braking.target
    return target is not None and abs(target.odometer_m - boundary.signal_m) < 60


def _outbound(journal: Journal, story: Story, boundary: Boundary) -> Iterator[str]:
    if not journal.has_moved:
        yield "the train never started: " + ("it had no radio session" if story.radio_us is None else "it got no MA")
    if story.brakings and story.brakings[0].braking.by == "driver":
        late = story.route_us is None or story.route_us > story.brakings[0].motion.at_us
        yield (
            f"exit signal {boundary.signal} was at stop"
            if late
            else f"the MA past exit signal {boundary.signal} came late"
        )


def _fallback(story: Story) -> str:
    if not story.brakings:
        return "the train never reached the boundary"
    _, place, braking = story.brakings[0]
    purpose = braking.target.purpose if braking.target else "a target"
    return f"{'the ' * (braking.by != 'ATC')}{braking.by} acted at {place}, for: {purpose}"


def _seconds(duration_us: int) -> str:
    return f"{duration_us / SECOND:.1f} s"
