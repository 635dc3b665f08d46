"""Tables 1 to 5, copied from the standard, at each limit and one metre under it."""

import pytest

from klarsignal.messages.field import Aspect
from klarsignal.messages.track import Place
from klarsignal.railway.plant.objects import Signal, SignalKind
from klarsignal.railway.plant.settings import Distances
from klarsignal.railway.signalling import aspects
from klarsignal.railway.signalling.aspects import Ahead, main_aspect
from klarsignal.railway.signalling.legs import LegEnd, SignalLeg

STOP, P80, C80, P40, C40, SHORT = map(
    Aspect, ("stop", "proceed", "proceed 80, caution", "proceed 40", "proceed 40, caution", "proceed 40, short route")
)
E80, E40, E0 = Aspect.EXPECT_PROCEED, Aspect.EXPECT_40, Aspect.EXPECT_STOP
NO = None


@pytest.fixture
def allows(monkeypatch):
    """Whether the tables alone let a signal show an aspect: its other clauses are made to offer just that one."""

    def ask(form, shown, head, following, distance_m, **leg):
        for rules in ("_main_light", "_main_dwarf", "_two_light"):
            monkeypatch.setattr(aspects, rules, lambda *_: [shown])
        signal = Signal("A", SignalKind.MAIN, Place("t", 0, True), dwarf="dwarf" in form, two_light="two" in form)
        return main_aspect(signal, [Ahead(SignalLeg(head, distance_m, **leg), following)], Distances()) is shown

    return ask


def check(allows, form, head, columns, rows, **leg):
    for shown, cells in rows.items():
        for column, least_m in zip(columns, cells, strict=True):
            for following in column:
                for distance_m, allowed in (
                    [(9999, False)] if least_m is NO else [(least_m, True), (least_m - 1, False)]
                ):
                    assert allows(form, shown, head, following, distance_m, **leg) is allowed, (shown, following)


@pytest.mark.req("0625-7.3.4.1", "0625-7.3.7.1")
@pytest.mark.parametrize(
    ("form", "following", "best", "lesser"), [("two_light", C40, P40, C40), ("dwarf", P80, P80, C80)]
)
def test_a_signals_own_clause_holds_where_a_tables_note_would_allow_more(form, following, best, lesser):
    signal, leg = (
        Signal("A", SignalKind.MAIN, Place("t", 0, True), **{form: True}),
        SignalLeg(LegEnd.LIGHT, 900, has_distant=True),
    )
    assert [main_aspect(signal, [Ahead(leg, each)], Distances()) for each in (following, STOP)] == [best, lesser]


@pytest.mark.req("0625-7.4.t1", "0625-7.3.11.6")
def test_table_1(allows):
    columns = ([P80, E80, E40, E0], [C40], [SHORT], [STOP])
    rows = {P80: (100, NO, NO, NO), C40: (100, 100, 200, 450), SHORT: (NO, NO, NO, 250)}
    check(allows, "light", LegEnd.LIGHT, columns, rows | dict.fromkeys((E80, E40, E0), (100, 650, 650, 800)))
    check(allows, "light", LegEnd.LIGHT, columns, {P80: (100, 650, 650, 800)}, has_distant=True)
    check(allows, "light", LegEnd.LIGHT, columns, {SHORT: (NO, NO, NO, 175)}, line_speed_mps=30 / 3.6)
    check(allows, "light", LegEnd.LIGHT, columns, {SHORT: (NO, NO, NO, 250)}, line_speed_mps=31 / 3.6)


@pytest.mark.req("0625-7.4.t2")
def test_table_2(allows):
    rows = {P80: (100, NO, NO, NO), E80: (100, NO, NO, NO), E40: (100, 100, NO, NO), E0: (100, 100, NO, NO)}
    rows |= {C40: (100, 100, 100, 450), SHORT: (NO, 100, 100, 250)}
    check(allows, "light", LegEnd.DWARF, ([P80], [C80], [P40, C40], [STOP]), rows)
    for head in (LegEnd.DWARF, LegEnd.STOP_LAMP, LegEnd.BUFFER_STOP):
        check(allows, "light", head, [[STOP]], {shown: cells[-1:] for shown, cells in rows.items()})
        check(allows, "light", head, [[STOP]], {SHORT: [175]}, line_speed_mps=30 / 3.6)


@pytest.mark.req("0625-7.4.t3")
def test_table_3(allows):
    columns = ([P40], [C40], [STOP])
    check(allows, "two", LegEnd.LIGHT, columns, {P40: (100, 200, NO), C40: (100, 100, 250)})
    check(allows, "two", LegEnd.DWARF, columns, {P40: (100, 100, NO), C40: (100, 100, 250)})
    check(allows, "two", LegEnd.LIGHT, columns, {P40: (100, 200, 450)}, has_distant=True)
    check(allows, "two dwarf", LegEnd.LIGHT, columns, {P40: (100, 200, NO), C40: (100, 100, 100)})


@pytest.mark.req("0625-7.5.t4")
def test_table_4(allows):
    columns = ([P80, E0], [C40, SHORT], [STOP])
    rows = {P80: (100, NO, NO), C80: (100, 100, 200), P40: (100, 100, NO), C40: (100, 100, 200)}
    check(allows, "dwarf", LegEnd.LIGHT, columns, rows, sight_m=299)
    check(allows, "dwarf", LegEnd.LIGHT, columns, dict.fromkeys((C80, C40), (100, 100, 100)), sight_m=300)
    check(allows, "dwarf", LegEnd.LIGHT, columns, {P80: (100, 650, 800)}, has_distant=True)


@pytest.mark.req("0625-7.5.t5")
def test_table_5(allows):
    rows = {P80: (100, NO, NO, NO), C80: (100, 100, NO, NO), P40: (100, 100, 100, NO), C40: (100, 100, 100, 200)}
    check(allows, "dwarf", LegEnd.DWARF, ([P80], [C80], [P40, C40], [STOP]), rows, sight_m=299)
    for head in (LegEnd.DWARF, LegEnd.STOP_LAMP):
        check(allows, "dwarf", head, [[STOP]], {C40: [200], C80: [NO]}, sight_m=299)
        check(allows, "dwarf", head, [[STOP]], {C40: [100]}, sight_m=300)
