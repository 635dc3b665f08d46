"""What the tests of several packages ask of a whole run."""

from klarsignal.etcs import decode_telegram
from klarsignal.messages.train import AtcGroupRead, BalisesRead, BrakeOrder, EtcsCab
from runs import Played

CALL_STAYS_UP = "radio.link_timeout=1000s"


def safe(name, *overrides, **options):
    run = Played(name, *overrides, **options)
    assert run.hazards == []
    return run


def changes(values):
    values = list(values)
    return [value for value, before in zip(values, [None, *values], strict=False) if value != before]


def levels(run):
    return changes(cab.level for _, cab in run.all(EtcsCab))


def modes(run):
    return changes(cab.mode for _, cab in run.all(EtcsCab))


def brakings(run):
    return [(order.brake, order.target.purpose) for _, order in run.all(BrakeOrder) if order.target]


def packets_read(run, nid, train="8421"):
    """(seconds, packet) of each that the train's antenna has read."""
    return [
        (event.at_us / 1e6, packet)
        for event in run.events
        if isinstance(event.body, BalisesRead) and event.receiver == f"obu/{train}"
        for telegram in event.body.telegrams
        for packet in decode_telegram(telegram).packets
        if packet.nid == nid
    ]


def atc_read(run, kind, train="8421"):
    reads = (e.body for e in run.events if isinstance(e.body, AtcGroupRead) and e.receiver == f"atc/{train}")
    return [read.telegram for read in reads if read.telegram.kind is kind]


def all_arrive(run):
    assert not run.hazards
    assert [train.state for train in run.trains.values() if not train.arrived] == []
