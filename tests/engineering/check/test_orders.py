"""What a group says, and where."""

import pytest

from klarsignal.engineering.check import check
from klarsignal.etcs import encode_telegram, packet, telegram
from klarsignal.scenario.compile.load import load_plant
from runs import Played

HEADER = {"Q_UPDOWN": 1, "M_VERSION": 32, "Q_MEDIA": 0, "N_TOTAL": 1, "M_DUP": 0, "M_MCOUNT": 255}
HEADER |= {"NID_C": 1, "NID_BG": 900, "Q_LINK": 1}
TO_NTC = packet(46, Q_DIR=1, M_LEVELTR=1, NID_NTC=22)


def found(*changes):
    return [(each.requirement, each.object) for each in check(load_plant("h-line-2a", changes)).findings]


def own(group, *packets, **second):
    halves = telegram(*packets, N_PIG=0, **HEADER), telegram(**{"N_PIG": 1, **HEADER, **second})
    return f"balises.{group}.telegrams=[{', '.join(encode_telegram(each).hex() for each in halves)}]"


@pytest.mark.req("026-3.16.2")
@pytest.mark.parametrize("second", [{"N_TOTAL": 2}, {"N_PIG": 0}, {"M_MCOUNT": 254}, {"Q_LINK": 0}])
def test_a_groups_telegrams_agree(second):
    assert found(own("P1", M_MCOUNT=7)) == []
    assert found(own("P1", **second)) == [("026-3.16.2", "P1")]


@pytest.mark.req("026-3.16.2")
def test_own_telegrams_say_what_the_roles_promise():
    assert (found(own("C1", TO_NTC)), found(own("C1"))) == ([], [("026-3.16.2", "C1")])


@pytest.mark.req("0629-8.1r")
def test_a_conditional_order_is_for_the_level_that_is_there():
    assert found("balises.P1.roles=check") == []
    assert found("balises.P1.roles=check_stm") == found(own("P1", TO_NTC)) == [("0629-8.1r", "P1")]
    assert found("balises.X={at: line@500 up, roles: check}") == [("0629-8.1r", "X")]


@pytest.mark.req("0629-7.2d")
def test_an_order_out_of_level_2_lies_at_an_exit():
    assert found("balises.P1.roles=LTO_stm") == [("0629-7.2d", "P1")]


@pytest.mark.req("plan-1")
def test_nothing_lies_where_nothing_may_go():
    assert (found("keep_clear.B=line@2101..2200"), found("keep_clear.B=line@2100..2200")) == ([], [("plan-1", "RE")])


def only_a_position(signal):
    return f"balises.G_{signal}={{at: {load_plant('e1', ()).file.balises[f'G_{signal}'].at}}}"


@pytest.mark.req("plan-2")
@pytest.mark.parametrize("signal", ["L3", "L4"])
def test_each_block_signal_of_level_1_has_its_group(signal):
    def errors(*changes):
        return [(each.requirement, each.object) for each in check(load_plant("e1", changes)).findings]

    assert (errors(), errors(only_a_position(signal))) == ([], [("plan-2", signal)])


def test_a_trip_at_a_signal_with_no_group_is_laid_to_that():
    train = Played("e1-out", "expect={}", *(f"plant.{only_a_position(each)}" for each in ("L2", "L4"))).trains["8422"]
    assert train.outcome == "tripped"
    assert train.cause.startswith("Signal L4 has no balise group that gives a level 1 MA")
