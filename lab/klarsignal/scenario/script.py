"""A scenario's commands and faults as cues: ordinary messages, each sent at a time, a milestone or a place."""

from collections.abc import Iterator

from msgspec import Struct

from klarsignal.files import parse_quantity, suggest
from klarsignal.formats.findings import Findings, known
from klarsignal.formats.order_file import Spell
from klarsignal.formats.scenario_file import ScenarioFile
from klarsignal.messages.addresses import DISPATCHER, RADIO
from klarsignal.messages.base import Message
from klarsignal.messages.radio import Outage
from klarsignal.messages.track import Place
from klarsignal.messages.units import micros
from klarsignal.plant.path import Path
from klarsignal.scenario.milestones import Milestone
from klarsignal.scenario.orders import Stage, command_of, fault_of


class Trigger(Struct, frozen=True):
    """With neither a milestone nor a place, it is a time from the start of the run."""

    after_us: int
    milestone: Milestone | None = None
    odometer_m: tuple[tuple[str, float], ...] = ()
    """Where each train that comes that way meets the place."""
    train: str | None = None


class Cue(Struct, frozen=True):
    trigger: Trigger
    receiver: str
    message: Message
    ending: Message | None = None
    lasts_us: int | None = None
    each_train: bool = False
    """It is given once for each train that meets the trigger, naming that train. Otherwise once in all."""


def cues(file: ScenarioFile, stage: Stage, findings: Findings) -> Iterator[Cue]:
    for index, command in enumerate(file.commands):
        with findings.at("commands", index):
            yield Cue(trigger(command.at, command.train, stage), DISPATCHER, command_of(command, stage))
    for index, fault in enumerate(file.faults):
        with findings.at("faults", index):
            yield _spell(fault, stage, *fault_of(fault, stage))
    for index, outage in enumerate(file.radio.outages):
        with findings.at("radio", "outages", index):
            begins, ends = (Outage(str(index), on, outage.train, outage.way) for on in (True, False))
            yield _spell(outage, stage, RADIO, begins, ends, each_train=True)


def trigger(text: str, train: str | None, stage: Stage) -> Trigger:
    """Raises `ValueError`."""
    if train is not None:
        known(train, stage.trains, "train")
    if "@" in text:
        place = Place(*stage.places.position(text, "the place"), True)
        met = ((name, Path(each.way).distance_m(place, either_way=True)) for name, each in stage.trains.items())
        odometer_m = tuple((name, at_m) for name, at_m in met if at_m is not None and train in (None, name))
        if not odometer_m:
            raise ValueError(
                f"{f'train {train} does not pass' if train else 'no train passes'} {text}. Check the place."
            )
        return Trigger(0, None, odometer_m, train)
    name, plus, delay = (part.strip() for part in text.partition("+"))
    if name.lower() in list(Milestone):
        return Trigger(_time_us(delay) if plus else 0, Milestone(name.lower()), (), train)
    if name[:1].isalpha():
        remedy = suggest(name, list(Milestone)) or f" The milestones are: {', '.join(Milestone)}."
        raise ValueError(f'"{text}" is not a time, a place or a milestone.{remedy}')
    return Trigger(_time_us(text), None, (), train)


def _time_us(text: str) -> int:
    time_s = parse_quantity(text, "time")
    if not 0 <= time_s <= 1e7:
        raise ValueError(f'"{text}" is not within a run. Give a time from 0 s to 10 000 000 s.')
    return micros(time_s)


def _spell(spell: Spell, stage: Stage, receiver: str, begins: Message, ends: Message, each_train: bool = False) -> Cue:
    lasts_us = None if spell.for_s is None else micros(spell.for_s)
    return Cue(trigger(spell.from_, spell.train, stage), receiver, begins, ends, lasts_us, each_train)
