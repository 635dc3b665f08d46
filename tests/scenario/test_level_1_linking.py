"""A level 1 MA links the groups that it covers, so that each relocates its end (SUBSET-026 3.6.4.3)."""

from unittest.mock import patch

import pytest

from interlocking.plants import plant_of, play
from klarsignal.etcs import decode_telegram
from klarsignal.messages.train import EtcsCab, Mode
from klarsignal.scenario.compile import telegrams
from klarsignal.semantics import codes
from klarsignal.semantics.authority import read_authority
from runs import Played

FOLLOWING = """
trains:
  1: {at: east@4250 down, to: E1, stock: {max_speed: 60 km/h}}
  2: {at: east@4250 down, to: E1, odometer_error: 2 %}
"""


def links(plant, name):
    """(group, metres, met in its nominal direction) in the longest MA that a group gives."""
    group, found = plant.balises[name], []
    for pair in telegrams.balise_coder(plant, group).choices.values():
        packets = {nid: p for each in pair for nid, p in codes.valid(decode_telegram(each), True).items()}
        found.append(read_authority(packets, group.nid_lrbg).linking)
    return [(plant.balise_by_nid[each.nid_lrbg].id, each.at_m, each.nominal) for each in max(found, key=len)]


def test_a_follower_whose_odometer_reads_high_is_tripped_only_without_linking():
    linked = play("e1", FOLLOWING)
    assert (linked.hazards, linked.first(EtcsCab, mode=Mode.TR), linked.trains["2"].arrived) == ([], None, True)
    with patch.object(telegrams, "_MOST_LINKS", 0):
        assert play("e1", FOLLOWING).first(EtcsCab, mode=Mode.TR)


def test_a_follower_creeps_on_to_a_cleared_signal_though_its_odometer_has_ended_the_ma_far_short_of_it():
    run = play("e1", FOLLOWING.replace("2 %", "2.9 %, obu: {doubt: 5 %}"))
    assert (run.hazards, run.first(EtcsCab, mode=Mode.TR), run.trains["2"].arrived) == ([], None, True)


def test_the_groups_are_linked_in_both_orientations_and_only_up_to_the_first_marker_board():
    """G_L1 lies at 4 625 m, G_L2 at 4 655 m, TAF at 6 410 m, LTO at 6 510 m and the board at 6 610 m."""
    assert links(plant_of("e1"), "G_L1") == [("G_L2", 30, False), ("TAF", 1785, True), ("LTO", 1885, True)]


def test_the_nearest_seven_fit_beside_every_other_role():
    many = [f"balises.X{n}={{at: line@{4700 + 100 * n} up, nid_c: {n + 1}, nid_bg: {900 + n}}}" for n in range(12)]
    plant = plant_of("e1", *many, "balises.G_L1.roles=[MA, LTA, cTAF, aTAF, RE, network, check, check_stm]")
    assert [name for name, _, _ in links(plant, "G_L1")] == ["G_L2", *(f"X{n}" for n in range(6))]


@pytest.mark.parametrize(("balises", "is_linked"), [(2, True), (1, False)])
def test_a_group_with_the_users_telegrams_is_linked_only_if_it_gives_a_position(balises, is_linked):
    plant = plant_of("e1", "balises.X={at: line@5000 up, nid_bg: 900}")
    own = ", ".join(f'"{each.hex()}"' for each in telegrams.telegrams_of(plant, plant.balises["X"])[:balises])
    plant = plant_of("e1", f"balises.X={{at: line@5000 up, telegrams: [{own}]}}")
    assert (("X", 375, True) in links(plant, "G_L1")) == is_linked


def test_linking_ends_at_points_that_the_interlocking_throws():
    more = ("signals.21.kind=main", "balises.LTO.roles=[]", "balises.TAF.roles=[]", "balises.G_L1.roles=[MA]")
    assert [name for name, _, _ in links(plant_of("e1", *more), "G_L1")] == ["G_L2", "TAF", "LTO", "LTO_e1"]


def test_each_message_of_a_group_with_two_switched_balises_has_a_counter_of_its_own():
    def counters(plant, name):
        pairs = set(telegrams.balise_coder(plant, plant.balises[name]).choices.values())
        return [tuple(decode_telegram(each)["M_MCOUNT"] for each in pair) for pair in pairs]

    level_1 = counters(plant_of("e1"), "G_L1")
    assert len(set(level_1)) == len(level_1) > 2
    assert all(first == second < 254 for first, second in level_1)
    assert set(counters(plant_of("h-line-1"), "cTAF_L1")) == {(255, 255)}, "its second balise never changes"


@pytest.mark.parametrize(
    ("counters", "is_obeyed"), [((7, 7), True), ((7, 255), True), ((7, 8), False), ((254, 254), False)]
)
def test_a_unit_rejects_a_group_whose_counters_do_not_fit(counters, is_obeyed):
    plant, own = plant_of("h-line-2a"), []
    for bits, counter in zip(telegrams.telegrams_of(plant, plant.balises["RE"]), counters, strict=True):
        # M_MCOUNT follows the first 17 bits of the header.
        shift = 8 * len(bits) - 25
        own.append((int.from_bytes(bits) & ~(255 << shift) | counter << shift).to_bytes(len(bits)).hex())
    run = Played("h-line-2a", f'plant.balises.RE.telegrams=["{own[0]}", "{own[1]}"]', "limits.time=60 s")
    assert bool(run.radio(155)) == is_obeyed
