"""The engine runs protocols that it has never met."""

import re

import pytest
from harness import ROOT, parties
from hypothesis import given
from hypothesis import strategies as st

from blindchi.backends import get_backend
from blindchi.engine import MalformedMessageError, Plan, StepError, exchange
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
    combine,
    parameter,
)
from blindchi.spec.protocols import PROTOCOLS


class Hers(Message):
    value: Sent[Fresh[Carol, Key[Carol]]]


class Answer(Message):
    value: Sent[Fresh[Felix, Key[Carol]]]


class Open(Message):
    value: Sent[Plain[Carol]]


class His(Message):
    value: Sent[Fresh[Felix, Key[Felix]]]


class Back(Message):
    value: Sent[Fresh[Carol, Key[Felix]]]


class Last(Message):
    value: Sent[Plain[Felix]]


def dot(x, y):
    return [sum(a * b for a, b in zip(x, y, strict=True))]


def twice_dot(x, y):
    return [2 * dot(x, y)[0]]


def there_and_back():
    """Six rounds, a key each, fields in the clear, and an output for both."""
    n = parameter("n")
    x, y = CAROL.input("x", n, 10), FELIX.input("y", n, 10)
    hers, his = Key(CAROL, "hers"), Key(FELIX, "his")
    one = Hers(value=hers.encrypt(x))
    mask = FELIX.uniform("mask", below=2**20)
    two = Answer(value=(combine(one.value.times(y, bits=4)) + mask).refresh())
    three = Open(value=hers.decrypt(two.value).within(0, 2**21))
    product = three.value - mask
    four = His(value=his.encrypt(product))
    five = Back(value=(2 * four.value).refresh())
    six = Last(value=his.decrypt(five.value).within(0, 162 * n))
    outputs = [Output(product, ideal=dot, of=[x, y]), Output(six.value, ideal=twice_dot, of=[x, y])]
    return Protocol(name="dot", rounds=[one, two, three, four, five, six], outputs=outputs)


@pytest.mark.heavy
@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=9))
def test_six_rounds_on_two_backends(rows):
    x, y = zip(*rows, strict=True)
    backends = {"hers": get_backend("paillier", 64), "his": get_backend("ideal", 32)}
    plan = Plan(there_and_back(), backends, n=len(x))
    carol, felix = parties(plan, {"x": x}, {"y": y})
    assert len(exchange(felix, carol)) == 6
    expected = {CAROL: twice_dot(x, y), FELIX: dot(x, y)}
    assert {CAROL: carol.output(), FELIX: felix.output()} == expected
    assert plan.ideal({"x": x}, {"y": y}) == expected


def revealing(step):
    x = CAROL.input("x", 1, 1000)
    one = Open(value=CAROL.compute(step, x).vector(1).within(5, 9))
    protocol = Protocol(name="p", rounds=[one], outputs=[Output(one.value, ideal=step, of=[x])])
    return Plan(protocol, get_backend("ideal"))


def test_a_plaintext_out_of_range_is_neither_sent_nor_taken():
    with pytest.raises(StepError, match="outside its declared range"):
        parties(revealing(list), {"x": [10]}, {})[0].send()
    carol, felix = parties(revealing(list), {"x": [9]}, {})
    with pytest.raises(MalformedMessageError, match="out of range"):
        felix.receive(carol.send()[:-1] + b"\x05")


def test_a_failing_step_is_named_and_its_secret_is_not():
    def fussy(x):
        raise ValueError(x)

    with pytest.raises(StepError, match="fussy failed with ValueError") as caught:
        parties(revealing(fussy), {"x": [777]}, {})[0].send()
    assert "777" not in str(caught.value)
    assert caught.value.__context__ is None


def test_a_step_of_the_wrong_length_is_named():
    def doubled(x):
        return x + x

    with pytest.raises(StepError, match="doubled gave 2 entries"):
        parties(revealing(doubled), {"x": [7]}, {})[0].send()


@pytest.mark.parametrize("folder", ["engine", "backends"])
def test_the_lower_layers_name_no_protocol(folder):
    # "counts" and "level" are also plain words, so those are looked for in quotes.
    names = [name if len(name) > 6 else f"[\"'`]{name}[\"'`]" for name in PROTOCOLS]
    banned = re.compile(rf"χ|chi2|chi.squared|(?<!\w)({'|'.join(names)})(?!\w)", re.IGNORECASE)
    files = list((ROOT / folder).rglob("*.py"))
    assert files
    assert [file.name for file in files if banned.search(file.read_text())] == []


@pytest.mark.parametrize("folder", ["spec", "engine"])
def test_specs_and_the_engine_name_no_backend(folder):
    # "ideal" is also what the paper calls the function that a protocol should equal.
    banned = re.compile(
        r"paillier|gamal|ristretto|\bphe\b|lightphe|jurik|okamoto|dgk|\"ideal\"", re.I
    )
    assert [f.name for f in (ROOT / folder).rglob("*.py") if banned.search(f.read_text())] == []
