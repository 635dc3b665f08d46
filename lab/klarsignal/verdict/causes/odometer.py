"""What an odometer that reads wrong has done to its train."""

from collections.abc import Iterator

from klarsignal.messages.train import Purpose
from klarsignal.verdict.causes.chain import CauseLink, Chain, Kind, event, fact
from klarsignal.verdict.causes.inquiry import JUST_CHANGED_US, Inquiry
from klarsignal.verdict.history.journal import Braked


def of_the_odometer(inquiry: Inquiry, braked: Braked) -> Iterator[Chain]:
    """The unit stepped in, on an odometer that had just changed or that is further out than its doubt covers."""
    at_us, journal = braked.motion.at_us, inquiry.journal
    if braked.braking.by in ("driver", "ATC"):
        return
    for changed_us, error in journal.odometer_errors.between(at_us - JUST_CHANGED_US, at_us):
        yield (event(Kind.ODOMETER, f"the odometer began to read {odometer_text(error)}", changed_us),)
    if abs(error := journal.odometer_error(at_us)) > inquiry.train.entry.obu.doubt:
        yield (_beyond_its_doubt(error),)


def past_its_authority(inquiry: Inquiry, at_us: int) -> Chain:
    """It stands beyond the end of its MA, and its odometer says that it is short of it. Empty if that is not so."""
    journal = inquiry.journal
    error, brakings = journal.odometer_error(at_us), journal.episodes[-1].brakings if journal.episodes else []
    target = brakings[-1].braking.target if brakings and journal.episodes[-1].until_us is None else None
    if -error <= inquiry.train.entry.obu.doubt or target is None or target.purpose is not Purpose.END_OF_AUTHORITY:
        return ()
    signal = inquiry.signal_at(at_us, target.meant_m)
    if signal is None or signal.odometer_m >= inquiry.front_m(at_us):
        return ()
    text = f"the unit did not trip the train as it passed the end of its MA at {signal.thing.id}"
    return (
        _beyond_its_doubt(error),
        event(Kind.OVERRUN, text, inquiry.passed_us(signal.odometer_m, at_us)),
        fact(Kind.HELD, f"the train stands at {journal.where(at_us)}, which its unit takes to be short of that end"),
    )


def _beyond_its_doubt(error: float) -> CauseLink:
    return fact(Kind.ODOMETER, f"the odometer read {odometer_text(error)}, which is more than the unit allows for")


def odometer_text(error: float) -> str:
    return f"{abs(error) * 100:g} % too {'high' if error > 0 else 'low'}" if error else "true"
