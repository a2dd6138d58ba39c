"""A whole step is refused, or means on symbols what it does in CPython."""

import math
from collections import Counter
from contextvars import ContextVar
from itertools import islice
from textwrap import dedent, indent

import pytest
from random_steps import FEATURES, POINTS, check, random_steps, shrunk

from blindchi.simulators.symbolic import numbers, paths
from blindchi.simulators.symbolic.interpreter import calls, regions, values


@pytest.mark.heavy
def test_random_steps_are_refused_or_agree_with_cpython():
    compared = Counter()
    outcomes = []
    for number, step in enumerate(islice(random_steps(0), 450)):
        outcome = check(step.source, number)
        assert not outcome.disagreement, shrunk(step.source, number)
        outcomes.append(outcome)
        compared.update(step.features if outcome.values else ())
    assert sum(outcome.values > 0 for outcome in outcomes) > 225
    assert sum(outcome.errors > 0 for outcome in outcomes) > 10
    assert [feature for feature in FEATURES if compared[feature] < 8] == []


class Forgetful:
    """Stands for the record of the loops that are under way, and keeps none."""

    unused = ContextVar("unused")
    set, reset = unused.set, unused.reset

    def get(self):
        return ()


def taken_again(stream):
    return stream._rows()


def without_an_error(value):
    return value.term


def with_a_needless_error(value):
    paths.raises_unless(numbers.truth(value > 0))
    return value.term


def as_a_list_of_its_own(value):
    if type(value) is not list:
        return values.admitted(value)
    made = values.Made(value)
    made.born = math.inf
    return made


PLANTED = {
    "a region changes anything": ("choices", paths, "may_change", lambda born: None),
    "two loops share an index": ("nested loops", regions, "_LOOPS", Forgetful()),
    "rows are taken twice": ("laziness", values.RowStream, "take", taken_again),
    "an error is missed": ("errors", numbers, "_divisor", without_an_error),
    "an error is made up": ("errors", numbers, "_divisor", with_a_needless_error),
    "an argument is changed": ("changes", calls, "admitted", as_a_list_of_its_own),
    "a sort is lost": ("fractions", numbers.Sort, "joined", lambda *_: numbers.Sort.INTEGER),
    "another error escapes": ("records", calls, "_constructed", lambda *_: paths.missing),
}


@pytest.mark.heavy
@pytest.mark.parametrize(("feature", "owner", "name", "fault"), PLANTED.values(), ids=PLANTED)
def test_a_planted_fault_is_caught(monkeypatch, feature, owner, name, fault):
    sources = (step.source for step in random_steps(1, [feature]) if feature in step.features)
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, fault)
        caught = next((own for own in islice(sources, 300) if check(own).disagreement), None)
    assert caught
    assert not check(caught).disagreement


def step_of(body):
    return "def step(x, y, z, xs, u, v, w):\n" + indent(dedent(body), "    ")


FOLLOWED = {
    "a map that has ended still takes from its first iterator": """
        g = iter([x, y, 3, 4])
        h = map(max, g, [z])
        return sum(h), sum(h), list(g)
    """,
    "an iterator is free again after a whole yield from": """
        g = (a for a in xs)
        def rest():
            yield from g
        return list(rest()), list(g)
    """,
    "a list that may be None can change": """
        p = [x] if z else None
        if p is not None:
            p[0] += 1
        return p
    """,
}

REFUSED = {
    "dropping a generator closes the one that it yields from": """
        g = (a for a in xs)
        def rest():
            yield from g
        return next(rest()), list(g)
    """,
    "a list is merged in one place and kept in another": """
        def two():
            p = [x]
            return (None, [2]) if y > 1 else (p, p) if z else (None, [1])
        p, q = two()
        if p:
            p[0] += 1
        return q
    """,
    "a tuple of rows is extended by an empty list": """
        kept = tuple(u)
        kept += []
        return kept
    """,
}


@pytest.mark.parametrize("body", FOLLOWED.values(), ids=FOLLOWED)
def test_a_subtle_step_is_followed_and_agrees(body):
    outcome = check(step_of(body))
    assert (outcome.values, outcome.disagreement) == (POINTS, "")


@pytest.mark.parametrize("body", REFUSED.values(), ids=REFUSED)
def test_a_step_that_would_be_misread_is_refused(body):
    outcome = check(step_of(body))
    assert not outcome.is_followed, outcome.disagreement


DOUBLINGS = [
    "p.extend(p)",
    "t = t + t",
    "t = (t, t); t == t",
    "p = [p, p]; i < 20 or (p if z else 1)",
    "x = x * x // 2",
    "y = y * y",
]


@pytest.mark.parametrize("doubling", DOUBLINGS)
def test_a_value_that_doubles_is_refused_before_it_fills_the_memory(doubling):
    body = f"p, t = [1], (1,)\nfor i in range(21):\n    {doubling}\nreturn 0"
    assert not check(step_of(body)).is_followed
