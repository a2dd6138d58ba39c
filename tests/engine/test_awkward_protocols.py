"""Valid protocols of unusual shapes, through every tool that reads a graph."""

import attrs
import pytest
from harness import csv_of, parties, plan_of, scipy_test

import blindchi
from blindchi.backends import get_backend
from blindchi.engine import Party, Plan, StateError, exchange
from blindchi.simulators import Simulator, TinyPaillier, audit
from blindchi.spec import (
    CAROL,
    FELIX,
    Carol,
    Felix,
    Fresh,
    Key,
    Message,
    Output,
    Plain,
    Protocol,
    Sent,
    parameter,
    parameters,
)
from blindchi.spec.protocols import PROTOCOLS


class Ask(Message):
    value: Sent[Fresh[Carol, Key[Carol]]]


class Answer(Message):
    value: Sent[Fresh[Felix, Key[Carol]]]


def long_sum(steps, *, doubling):
    """Carol learns a multiple of c + f."""

    def ideal(c, f):
        return [(c[0] + f[0]) * (2**steps if doubling else steps + 1)]

    pk, c, f = Key(CAROL), CAROL.input("c", 1), FELIX.input("f", 1)
    one = Ask(value=pk.encrypt(c))
    total = start = one.value + pk.encrypt(f)
    for _ in range(steps):
        total = total + (total if doubling else start)
    two = Answer(value=total.refresh())
    output = Output(pk.decrypt(two.value), ideal=ideal, of=[c, f])
    return Protocol(name="long", rounds=[one, two], outputs=[output])


# Work that doubled with each step would never end at 100 steps, so no clock is needed.
LONG = [pytest.param(100, True, id="doubled"), pytest.param(3000, False, id="chained")]


@pytest.mark.parametrize(("steps", "doubling"), LONG)
def test_a_long_sum_runs(steps, doubling):
    plan = Plan(long_sum(steps, doubling=doubling), get_backend("paillier", 256))
    carol, felix = parties(plan, {"c": [1]}, {"f": [1]})
    exchange(carol, felix)
    assert carol.output() == [2 ** (steps + 1) if doubling else 2 * steps + 2]


@pytest.mark.parametrize(("steps", "doubling"), LONG)
def test_a_long_sum_is_audited(steps, doubling):
    assert audit(long_sum(steps, doubling=doubling), methods=["static", "claims"]).passed


def picked(c, f, levels):
    return [sum(c)]


def test_groups_that_wait_for_the_receivers_own_key_are_streamed():
    def as_groups(f, opened):
        return f * 0 + opened[0]

    n, levels, pk, own = parameter("n"), parameters("levels"), Key(CAROL), Key(FELIX, "own")
    c, f = CAROL.input("c", n), FELIX.table("f", n, levels)
    one = Ask(value=pk.encrypt(c))
    zero = own.decrypt(own.encrypt(FELIX.uniform("zero", below=1)))
    sums = one.value.sum_by_group(FELIX.compute(as_groups, f, zero), levels)
    two = Answer(value=sums.refresh())
    output = Output(pk.decrypt(two.value), ideal=picked, of=[c, f, levels])
    protocol = Protocol(name="own key", rounds=[one, two], outputs=[output])
    plan = Plan(protocol, get_backend("paillier", 128), n=3, levels=[1])
    carol, felix = parties(plan, {"c": [1, 0, 1]}, {"f": [[0, 0, 0]]})
    felix.receive_stream(carol.send_stream())
    carol.receive(felix.send())
    assert carol.output() == [2]


def test_groups_that_need_only_the_receivers_own_modulus_are_streamed():
    def as_groups(f, modulus):
        return f * (modulus % 2)

    n, levels, pk, own = parameter("n"), parameters("levels"), Key(CAROL), Key(FELIX, "own")
    c, f = CAROL.input("c", n), FELIX.table("f", n, levels)
    one = Ask(value=pk.encrypt(c))
    sums = one.value.sum_by_group(FELIX.compute(as_groups, f, own.modulus), levels)
    two = Answer(value=sums.refresh())
    output = Output(pk.decrypt(two.value), ideal=picked, of=[c, f, levels])
    protocol = Protocol(name="own modulus", rounds=[one, two], outputs=[output])
    plan = Plan(protocol, get_backend("paillier", 128), n=3, levels=[2])
    carol, felix = parties(plan, {"c": [1, 1, 1]}, {"f": [[0, 1, 1]]})
    felix.receive_stream(carol.send_stream())
    carol.receive(felix.send())
    assert carol.output() == [1, 2]


def test_carols_output_need_not_come_first(tmp_path):
    def total(f):
        return [sum(f)]

    base = PROTOCOLS["additive-fixed"]
    [his_input] = [node for node in base.outputs[0].arguments if node.name == "f"]
    f = Plain(his_input)
    his = Output(FELIX.compute(total, f), ideal=total, of=[f])
    protocol = attrs.evolve(base, name="both", outputs=[his, *base.outputs])
    c, column = [0, 0, 1, 1, 1, 0], [0, 1, 1, 1, 1, 0]
    (tmp_path / "c.csv").write_text(csv_of(y=c))
    (tmp_path / "f.csv").write_text(csv_of(a=column))
    options = {"label": "y", "id": "id", "key_bits": 256, "insecure": True, "protocol": protocol}
    with pytest.warns(blindchi.Notice):
        result = blindchi.run(tmp_path / "c.csv", tmp_path / "f.csv", **options)
    assert result.features[0].chi2 == pytest.approx(scipy_test(c, column).statistic)


def test_a_toy_backend_is_audited_at_its_familys_full_size():
    report = audit(PROTOCOLS["additive-fixed"], TinyPaillier(5, 7), methods=["static", "claims"])
    assert report.passed


def test_a_simulators_own_unfinished_method_is_not_taken_for_a_missing_message():
    class Unfinished(Simulator):
        def plaintexts(self, round_, field, known):
            raise NotImplementedError

    simulator = Unfinished(plan_of("additive-fixed", n=2), CAROL)
    with pytest.raises(NotImplementedError):
        simulator.view({"c": [0, 1]}, 2)


def test_a_snapshot_that_lacks_a_draw_is_refused_and_never_drawn_again():
    plan = plan_of("additive-fixed", n=2)
    carol, felix = parties(plan, {"c": [0, 1]}, {"f": [1, 1]})
    first = carol.send()
    felix.receive(first)
    second = felix.send()
    assert felix.snapshot().keys() == {"keys", "2/count/Uniform r"}
    again = Party(plan, FELIX, {"f": [1, 1]})
    again.receive(first)
    with pytest.raises(StateError, match="lacks the draw"):
        again.restore(second, {"keys": []})
    with pytest.raises(StateError, match="earlier error"):
        again.send()


def test_a_parameter_may_be_longer_than_python_writes_in_decimal():
    def ideal(c, f, q):
        return [(c[0] + f[0]) % q]

    pk, c, f, q = Key(CAROL), CAROL.input("c", 1), FELIX.input("f", 1), parameter("q")
    one = Ask(value=pk.encrypt(c))
    two = Answer(value=(one.value + f).refresh())
    output = Output(pk.decrypt(two.value) % q, ideal=ideal, of=[c, f, q])
    protocol = Protocol(name="sum", rounds=[one, two], outputs=[output])
    plan = Plan(protocol, get_backend("ideal"), q=10**5000)
    carol = Party(plan, CAROL, {"c": [1]})
    exchange(carol, Party(plan, FELIX, {"f": [1]}))
    assert carol.output() == [2]
