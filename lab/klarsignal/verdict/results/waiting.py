"""Where each train is at the end of a run, and what it waits for."""

from klarsignal.messages.train import Mode, Purpose
from klarsignal.messages.units import KMH
from klarsignal.verdict.causes.chain import Chain, Kind, sentence
from klarsignal.verdict.causes.inquiry import Inquiry


def final_state(inquiry: Inquiry, ending: Chain, is_tripped: bool) -> str:
    """`ending` is why it has not arrived, if it was due to."""
    journal, now_us = inquiry.journal, inquiry.records.end_us
    state, place, cab = journal.state, journal.place(now_us), journal.cab
    why = sentence(ending[:-1] or ending).removesuffix(".") if ending else ""
    if state is None:
        return f"never appeared: {why[0].lower()}{why[1:]}" if ending else "was not yet due"
    if place is None:
        return "left the plant" if journal.has_arrived else f"left the plant by another way than its own. {why}"
    now, where = state.motion.at(now_us), inquiry.plant.shown(place)
    if not now.is_standing:
        return f"is running at {now.speed_mps / KMH:.0f} km/h at {where}"
    if is_tripped:
        return f"stands tripped at {where}"
    if journal.has_arrived:
        return f"stands at {where}, its destination"
    if journal.overran_m is not None and (passed := inquiry.signal_at(now_us, journal.overran_m)):
        return f"stands at {where}, having passed {passed.thing.id} at stop"
    if journal.train.entry.parked:
        return f"is parked at {where}"
    if journal.dwell(now_us):
        return f"is making a stop at {where}"
    if any(link.kind == Kind.OVERRUN for link in ending):
        return f"stands at {where}. {why}"
    last = (
        journal.episodes[-1].brakings[-1].braking.target if journal.episodes and journal.episodes[-1].brakings else None
    )
    needs_radio = cab and (cab.level.by_radio or (last and last.purpose is Purpose.NO_RADIO))
    ahead = inquiry.next_signal(now_us)
    if (
        cab
        and not cab.radio
        and cab.mode is not Mode.SH
        and needs_radio
        and all(link.kind != Kind.NO_PROCEED for link in ending)
    ):
        text = f"stands at {where}, and waits for a radio connection"
    elif ahead and ending[0].kind != Kind.STEEP_GRADIENT:
        text = f"stands at {where}, and waits for an authority past {ahead.thing.id}"
    else:
        text = f"stands at {where}"
    return f"{text}. {why}"
