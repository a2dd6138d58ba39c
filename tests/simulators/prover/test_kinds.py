"""One proof serves every column of a kind, and no column of another."""

from itertools import product

import pytest
from valuation import Valuation

from blindchi.simulators import audit
from blindchi.simulators.prover.proving import Model
from blindchi.simulators.symbolic import counts, logic
from blindchi.simulators.symbolic.intervals import Interval
from blindchi.simulators.symbolic.kinds import kind_of
from blindchi.simulators.symbolic.terms import Variable, constant, total
from blindchi.simulators.symbolic.workspace import Workspace
from blindchi.spec import FELIX, Felix, Message, Output, Plain, Protocol, Sent
from blindchi.spec.protocols import PROTOCOLS

PROOF = {"methods": ["static", "claims"]}


def count(*, levels=3, level=0, rows=10):
    column = counts.RowVariable("x", Interval(0, levels - 1), constant(rows))
    return counts.row_sum(logic.is_zero(column.term - level), column.rows)


def in_blocks(position):
    column = counts.RowVariable("x", Interval(0, 1), constant(10))
    return counts.in_block(column, 4, position, 0)


def below(limit):
    variable = Variable("x", Interval(0, 9))
    variable.constraints.append(logic.less(variable.term, limit))
    return variable.term


def test_a_kind_has_all_but_the_names():
    with Workspace(10**6).entered():
        x, y, z = (Variable(name, Interval(0, 9), position=ord(name)).term for name in "xyz")
        makers = [
            count,
            lambda: count(levels=4),
            lambda: count(level=1),
            lambda: count(rows=11),
            lambda: in_blocks(0),
            lambda: in_blocks(1),
            lambda: below(x),
            lambda: below(x + 1),
        ]
        assert all(kind_of([make()]) == kind_of([make()]) for make in makers)
        assert len({kind_of([make()]) for make in makers}) == len(makers)
        assert kind_of([x * y + x]) == kind_of([y * z + y]) != kind_of([x * x + x])
        assert kind_of([x, x]) == kind_of([y, y]) != kind_of([x, y])


@pytest.mark.parametrize("offset", range(-4, 5))
@pytest.mark.parametrize("weights", [(1, 1, 1), (-1, 2, -1), (1, -1, 0), (-3, -1, 0)])
def test_conjuncts_hold_just_where_their_truth_does(weights, offset):
    with Workspace(10**6).entered():
        bits = [Variable("a bit", Interval(0, 1)) for _ in weights]
        truth = logic.is_zero(
            total(b.term * k for b, k in zip(bits, weights, strict=True)) + offset
        )
        for point in product([0, 1], repeat=3):
            worth = Valuation(dict(zip(bits, point, strict=True)))
            assert all(map(worth.holds, logic.conjuncts(truth))) == worth.holds(truth)
        assert len(logic.conjuncts(logic.all_of(bit.term for bit in bits))) == 3


class Told(Message):
    values: Sent[Plain[Felix]]


@pytest.mark.heavy
def test_a_promise_about_one_entry_proves_nothing_of_another():
    def itself(x):
        return x

    def first_is_small(x):
        return x[0] != 123_456_789

    def both_are_small(x):
        return 123_456_789 not in x

    def is_proved(promise):
        def flags(x):
            return [int(entry == 123_456_789) for entry in x]

        x = FELIX.input("x", 2, 2**32)
        one = Told(values=x.within(0, 2**32))
        claim = FELIX.compute(flags, x).vector(2).within(0, 0)
        output = Output(one.values, ideal=itself, of=[x], promise=promise)
        protocol = Protocol(name="p", rounds=[one], outputs=[output], claims=[claim])
        return audit(protocol, **PROOF).proof.proved

    assert (is_proved(both_are_small), is_proved(first_is_small)) == (True, False)


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["contingency", "shares"])
def test_more_columns_of_the_same_kinds_need_no_more_proofs(name, monkeypatch):
    goals = []
    decide = Model._decide

    def counting(self, goal, *others):
        goals.append(goal.value is None)
        return decide(self, goal, *others)

    def proofs(levels):
        goals.clear()
        shape = {"n": 300_000, "classes": 2, "levels": levels}
        assert audit(PROTOCOLS[name], parameters=shape, **PROOF).proof.proved
        return sum(goals)

    monkeypatch.setattr(Model, "_decide", counting)
    assert proofs([2, 3] * 5) == proofs([2, 3] * 3)
