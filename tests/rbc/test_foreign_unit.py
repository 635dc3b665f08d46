"""The RBC hears what the EVC of cesarBLG/ETCS said in recorded runs. Its answers pass a filter of 4.8 written here.

The interlocking's side comes from a run of the same scenario. Only the acknowledgements are made anew, since they
quote the RBC's stamps.
"""

import heapq
import itertools
import json
from collections import deque

import pytest

from klarsignal.connect.gateway.system_versions import read_as
from klarsignal.etcs import decode_message, decode_telegram, encode_message, message
from klarsignal.launch import KINDS
from klarsignal.messages import wire
from klarsignal.messages.control import Start
from klarsignal.messages.radio import CallUp, RadioData
from klarsignal.runtime.port import HostedService
from runs import Played

UNKNOWN, ONE_WAY_S = (1 << 24) - 1, 0.5
ENTRIES = {
    "h-line-2a": ("h-line-2a",),
    "m": ("m",),
    "e1": ("e1",),
    "outage": ("h-line-2a",),
    "late-values": ("h-line-2a",),
    "section-timer": ("h-line-2a",),
    "version-1.1": ("h-line-2a", "plant.rbc.version=1.1"),
    "on-sight": ("h-line-2a", "faults=[{from: line@3490, for: 8 s, shows_occupied: EA}]", "radio.delay=2 s"),
}


class Filter:
    """SUBSET-026 3.6.2.2.2, 4.8.3 with its exceptions [2] and [3], and 4.8.5."""

    def __init__(self):
        self.level, self.is_announced, self.has_train_data = "NTC", False, False
        self.reported, self.buffer, self.wrong_groups = set(), deque(maxlen=3), []
        self.values = self.values_at_the_lto = None
        self.authorities = []

    def reads(self, telegram):
        self.values = telegram.packet(3) or self.values
        self.is_announced |= any(each.nid == 41 and each["M_LEVELTR"] == 3 for each in telegram.packets)

    def says(self, said):
        if report := said.packet(0):
            self.reported.add(report["NID_LRBG"])

    def shows(self, level):
        if level == "2" and self.level != "2":
            self.values = next((each.packet(3) for each in reversed(self.buffer) if each.packet(3)), self.values)
            self.values_at_the_lto = self.values
        self.level = level

    def hears(self, heard):
        if heard.nid != 32 and heard["NID_LRBG"] not in self.reported:
            self.wrong_groups.append((heard.nid, heard["NID_LRBG"]))
            return
        if heard["NID_LRBG"] != UNKNOWN:
            self.reported.discard(UNKNOWN)
        self.has_train_data |= heard.nid == 8
        if self.level == "2":
            self.values = heard.packet(3) or self.values
            self.authorities += [heard] * bool(heard.packet(15) and self.has_train_data)
        elif self.is_announced and (heard.packet(3) or heard.packet(15)):
            self.buffer.append(heard)


def answered(shared_data, name, *scenario):
    lines = map(json.loads, (shared_data / "foreign-unit-runs.jsonl").read_text(encoding="utf-8").splitlines())
    recorded = [line for line in lines if line["run"] == name and line.get("direction") != "to the unit"]
    ours, unit, order = Played(*scenario), Filter(), itertools.count()
    config = next(each.config for each in ours.scenario.deployment.placements if each.address == "rbc")
    rbc, version, clock = HostedService("rbc", KINDS["rbc"], config, 0), ours.scenario.plant.rbc.version, (0, 0, 0)
    due = [(max(0.0, line["time_s"]), next(order), line) for line in recorded]
    due += [
        (event.at_us / 1e6, next(order), (event.sender, event.body))
        for event in ours.events
        if event.receiver == "rbc" and event.sender != "radio"
    ]
    assert any(isinstance(what, tuple) and isinstance(what[1], Start) for _, _, what in due)
    heapq.heapify(due)
    wake_us, now_us = None, 0

    def later(at_s, what):
        heapq.heappush(due, (at_s + ONE_WAY_S, next(order), what))

    while due and due[0][0] <= recorded[-1]["time_s"]:
        at_s, _, what = (wake_us / 1e6, 0, ()) if wake_us and wake_us / 1e6 < due[0][0] else heapq.heappop(due)
        match what:
            case tuple():
                now_us = max(now_us, round(at_s * 1e6))
                reply = rbc.wake(now_us, [what] if what else [])
                wake_us = reply.wake_us
                for sent in (wire.decode(payload) for _, _, payload in reply.sent):
                    if isinstance(sent, RadioData):
                        later(at_s, sent.payload)
            case bytes():
                unit.hears(heard := decode_message(what))
                if heard["M_ACK"]:
                    stamp = clock[1] + int(100 * (at_s - clock[0]))
                    ack = message(146, T_TRAIN=stamp, NID_ENGINE=clock[2], T_TRAIN_REF=heard["T_TRAIN"])
                    later(at_s, ("radio", RadioData("1", encode_message(ack))))
            case {"level": level}:
                unit.shows(level)
            case {"direction": "balise", "hex": text}:
                unit.reads(decode_telegram(bytes.fromhex(text)))
            case {"hex": text} if not what.get("lost") and text[:2] != "92":
                unit.says(said := decode_message(payload := read_as(version, bytes.fromhex(text))))
                clock = (at_s, said["T_TRAIN"], said["NID_ENGINE"])
                if said.nid == 155:
                    later(at_s, ("radio", CallUp("1")))
                later(at_s, ("radio", RadioData("1", payload)))
    return unit


@pytest.mark.parametrize("name", ENTRIES)
def test_national_values_are_in_force_at_the_lto_and_every_message_refers_to_a_reported_group(shared_data, name):
    unit = answered(shared_data, name, *ENTRIES[name])
    values = unit.values_at_the_lto
    assert (values["T_NVCONTACT"], 5 * values["V_NVONSIGHT"], unit.wrong_groups) == (60, 40, [])


def test_the_tripped_unit_is_sent_no_message_that_it_would_have_to_reject_for_its_group(shared_data):
    assert answered(shared_data, "trip", "h-line-2a").wrong_groups == []


def test_a_train_in_sr_gets_its_ma_once_it_has_reported_a_group_and_not_before(shared_data):
    """The recorded unit never asks again. Our own train, which lends the interlocking's side, is kept standing."""
    standing = ("trains.8422.at=east@4800 down", "radio.outages=[{from: 0 s, for: 1 h}]")
    placed = answered(shared_data, "exit", "h-line-2a-out", *standing)
    assert (len(placed.authorities) > 0, placed.values["T_NVCONTACT"], placed.wrong_groups) == (True, 60, [])
    unplaced = answered(shared_data, "h-line-2a-out", "h-line-2a-out", *standing[1:])
    assert (unplaced.authorities, unplaced.values["T_NVCONTACT"], unplaced.wrong_groups) == ([], 60, [])
