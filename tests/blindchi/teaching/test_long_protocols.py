"""Explanations of graphs that are deep, or that share a value at every step."""

import re

import pytest

import blindchi
from blindchi._teaching import charts, game, lesson
from blindchi.spec import (
    CAROL,
    FELIX,
    Carol,
    Felix,
    Fresh,
    Key,
    Message,
    Output,
    Protocol,
    Sent,
    parameter,
)


class Ask(Message):
    value: Sent[Fresh[Carol, Key[Carol]]]


class Answer(Message):
    value: Sent[Fresh[Felix, Key[Carol]]]


def long_sum(kind, steps, *, doubling):
    """Carol learns k·(c + f). Felix multiplies by k with additions of one kind of value."""

    def times_k(start):
        total = start
        for _ in range(steps):
            total = total + (total if doubling else start)
        return total

    def ideal(c, f):
        return [times_k(c[0] + f[0])]

    pk, c, f = Key(CAROL), CAROL.input("c", 1), FELIX.input("f", 1)
    one = Ask(value=pk.encrypt(c))
    if kind == "ciphertext":
        total = times_k(one.value + pk.encrypt(f))
    elif kind == "plaintext":
        total = one.value * times_k(1) + pk.encrypt(times_k(f))
    else:
        total = (one.value + pk.encrypt(f)) * times_k(parameter("k", default=1))
    two = Answer(value=total.refresh())
    output = Output(pk.decrypt(two.value), ideal=ideal, of=[c, f])
    return Protocol(name="long", rounds=[one, two], outputs=[output])


@pytest.fixture(scope="module")
def verdict():
    return lesson.chapter(long_sum("public", 1, doubling=False), {}, "long").verdict


@pytest.mark.heavy
@pytest.mark.parametrize("to", ["text", "mermaid", "latex", "html"])
@pytest.mark.parametrize(("steps", "doubling"), [(100, True), (3000, False)])
@pytest.mark.parametrize("kind", ["ciphertext", "plaintext", "public"])
def test_the_text_is_linear_in_the_graph(kind, steps, doubling, to, verdict, monkeypatch):
    monkeypatch.setattr(charts, "SAMPLES", 2)  # Every sample repeats the same work.
    monkeypatch.setattr(game, "CARDS", 2)
    monkeypatch.setattr(lesson, "verdict_on", lambda *_: verdict)  # The audit is not at issue.
    half, whole = (
        len(blindchi.explain(long_sum(kind, count, doubling=doubling), to))
        for count in (steps // 2, steps)
    )
    assert half < whole < 2.3 * half  # A little over twice, as the names get longer.


@pytest.mark.parametrize(("steps", "doubling", "k"), [(100, True, 2**100), (3000, False, 3001)])
def test_the_lines_of_a_long_public_sum_add_up_to_it(steps, doubling, k):
    text = blindchi.explain(long_sum("public", steps, doubling=doubling))

    def value_of(formula):
        return sum(values[name] for name in re.findall(r"\w+", formula))

    values = {"k": 1}
    for name, formula in re.findall(r"^ +(x\d+) = (.*)", text, re.MULTILINE):
        values[name] = value_of(formula)
    assert value_of(re.search(r"Refresh\((.*) ⊗", text)[1]) == k
