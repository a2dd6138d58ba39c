"""Ill-formed specs fail twice: under mypy, and when they are built."""

import re
import subprocess
import sys
from types import ModuleType

import attrs
import pytest
import well_known
from harness import ROOT

from blindchi.backends import get_backend
from blindchi.engine import InputError, Plan
from blindchi.spec import CAROL, FELIX, Hint, Output, SpecError, parameter

PRELUDE = """\
from blindchi.spec import *

class Second(Key[Carol]): ...
class Rows(Message):
    rows: Sent[Fresh[Carol, Key[Carol]]]
class Reply(Message):
    value: Sent[Fresh[Felix, Key[Carol]]]
class Clear(Message):
    value: Sent[Plain[Felix]]
def same(x: Ints) -> Ints:
    return x
def build(*rounds: Message, result: Plain[Carol] | None = None) -> Protocol:
    output = Output(c if result is None else result, ideal=same, of=[c])
    return Protocol(name="p", rounds=rounds, outputs=[output])

n = parameter("n")
c, f = CAROL.input("c", n), FELIX.input("f", n)
pk, second, his = Key(CAROL), Second(CAROL, "second"), Key(FELIX, "his")
one = Rows(rows=pk.encrypt(c))
two = Reply(value=(f * one.rows + 1).refresh())
good = build(one, two, result=pk.decrypt(two.value))
"""

ILL_TYPED = {
    "c + f": "only Felix holds",
    "c * one.rows": "only Carol holds",
    "one.rows + c": "only Carol holds",
    "one.rows + two.value": "only Carol holds",
    "CAROL.compute(same, f)": "only Felix holds",
    "derive(same, c)": "only Carol holds",
    "FELIX.uniform('r', below=c)": "only Carol holds",
    "combine(one.rows.times(c, bits=1))": "only Carol holds",
    "combine(one.rows.times(f, bits=1), two.value.times(c, bits=1))": "only Carol holds",
    "combine(one.rows)": "combine takes",
    "pk.decrypt(one.rows)": "Felix cannot decrypt",
    "his.decrypt(two.value)": "under pk is used with key his",
    "second.decrypt(two.value)": "under pk is used with key second",
    "pk.decrypt(c)": "plaintext stands where a ciphertext",
    "pk.encrypt(c) + second.encrypt(c)": "under second is used with key pk",
    "pk.encrypt(f) + his.encrypt(f)": "under his is used with key pk",
    "pk.encrypt(one.rows)": "only a plaintext",
    "one.rows * one.rows": "ciphertext stands where a plaintext",
    "FELIX.compute(same, one.rows)": "ciphertext stands where a plaintext",
    "one.rows * 0.5": "float is neither",
    "f + FELIX.compute(same, f)": "needs .vector",
    "Rows(rows=c)": "must be Fresh",
    "Rows(rows=pk.encrypt(f))": "sent by Carol",
    "Rows(rows=second.encrypt(c))": "not the key it declares",
    "Rows(rows=his.encrypt(c))": "not the key it declares",
    "Reply(value=f * one.rows)": "must be Fresh",
    "Reply(value=2 * one.rows.refresh())": "must be Fresh",
    "Reply()": "takes the fields",
    "Output(two.value, ideal=same, of=[c])": "must be a plaintext",
}

ILL_BUILT = {
    "build(two)": "which no earlier round carries",
    "build(one, result=pk.decrypt(two.value))": "which no earlier round carries",
    "build(one, Rows(rows=pk.encrypt(c)))": "twice in a row",
    "build(one, two, one)": "repeats",
    "build(Reply(value=pk.encrypt(f)))": "before Carol has sent it",
    "build()": "at least one round",
    "build(Rows(rows=pk.encrypt(CAROL.input('c', n))))": "more than one input 'c'",
    "build(Rows(rows=pk.encrypt(CAROL.uniform('r', 2, count=pk.modulus))))": "size depends",
    "Clear(value=f)": "give its range",
    "CAROL.compute(lambda x: x, c)": "named function",
    "Output(c, ideal=same, of=[c + 1])": "takes only inputs",
    "c if n else f": "cannot branch",
}


@pytest.fixture(scope="module")
def mypy_error_lines(tmp_path_factory):
    file = tmp_path_factory.mktemp("specs") / "specs.py"
    file.write_text(PRELUDE + "\n".join(ILL_TYPED) + "\n")
    command = [sys.executable, "-m", "mypy", "--strict", file]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    lines = file.read_text().splitlines()
    return {lines[int(k) - 1] for k in re.findall(r"specs\.py:(\d+): error", report)}


@pytest.mark.heavy
def test_mypy_rejects_each_ill_typed_line_and_no_other(mypy_error_lines):
    assert mypy_error_lines == set(ILL_TYPED)


@pytest.mark.parametrize(("line", "reason"), (ILL_TYPED | ILL_BUILT).items())
def test_building_rejects_it(line, reason, monkeypatch):
    module = ModuleType("specs")
    monkeypatch.setitem(sys.modules, "specs", module)
    exec(PRELUDE, vars(module))  # noqa: S102
    with pytest.raises(SpecError, match=reason):
        exec(line, vars(module))  # noqa: S102


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: parameter("security", tuning=True), "needs a default"),
        (lambda: parameter("n", least=3, most=2), "at least 3"),
        (
            lambda: Output(
                FELIX.uniform("s", 2), ideal=list, of=[FELIX.uniform("s", 2)], promise=all
            ),
            "takes no draw",
        ),
        (
            lambda: Output(FELIX.uniform("s", 2), ideal=list, of=[FELIX.uniform("s", 2) + 1]),
            "only inputs, draws and public values",
        ),
        (lambda: attrs.evolve(well_known.equality(), claims=[parameter("n")]), "claims takes"),
        (lambda: attrs.evolve(well_known.equality(), hints=[all]), "hints takes"),
        (lambda: Hint(all, at=list, of=[3]), "only plaintexts"),
    ],
)
def test_a_misused_declaration_for_the_prover(build, words):
    with pytest.raises(SpecError, match=words):
        build()


def test_a_parameter_above_its_most_is_refused():
    with pytest.raises(InputError, match="at most"):
        Plan(well_known.padded_sum(), {}, q=2**64 + 1)


def test_a_randomised_ideal_function_needs_its_draws_and_its_modulus():
    plan = Plan(well_known.shares_of_a_product(), get_backend("ideal"), n=2)
    inputs = {"c": [1, 1]}, {"f": [1, 1]}
    assert plan.ideal(*inputs, draws={"s": [6]}, moduli={"pk": 7}) == {CAROL: [1], FELIX: [6]}
    with pytest.raises(InputError, match="draw 's' is missing"):
        plan.ideal(*inputs)
    with pytest.raises(InputError, match="modulus of key 'pk'"):
        plan.ideal(*inputs, draws={"s": [6]})
