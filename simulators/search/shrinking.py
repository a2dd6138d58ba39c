"""Letting Hypothesis look for a failing case, and shrink it."""

import random
from collections.abc import Callable
from typing import Any

from hypothesis import HealthCheck, Phase, Verbosity, assume, find, settings
from hypothesis import strategies as st
from hypothesis.errors import NoSuchExample, Unsatisfiable

from blindchi.simulators.runs.cases import Case, ProtocolUnderTest
from blindchi.spec.ir.nodes import Parameter


def smallest(
    subject: ProtocolUnderTest, fails: Callable[[Case], object], rows: int, tries: int, seed: int
) -> Case | None:
    rules = settings(
        max_examples=tries,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate, Phase.shrink],
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )

    def is_wanted(case: Case) -> bool:
        return subject.admits(case) and bool(fails(case))

    generator = random.Random(seed)  # noqa: S311 (it picks made-up inputs)
    try:
        return find(_cases(subject, rows), is_wanted, settings=rules, random=generator)
    except (NoSuchExample, Unsatisfiable):
        return None


@st.composite
def _cases(draw: st.DrawFn, subject: ProtocolUnderTest, rows: int) -> Case:
    largest = subject.scope.shape(rows, 3)
    parameters = tuple((p.name, draw(_sizes(p, largest[p.name]))) for p in subject.varied)
    assume(subject.scope.is_plannable(subject.public_run(parameters)))
    return subject.row_by_row(parameters, lambda levels: draw(st.tuples(*map(_codes, levels))))


def _sizes(parameter: Parameter, largest: Any) -> st.SearchStrategy[Any]:
    if not parameter.many:
        return st.integers(parameter.least, largest)
    return st.lists(st.integers(parameter.least, largest[0]), min_size=1, max_size=2).map(tuple)


def _codes(levels: int) -> st.SearchStrategy[int]:
    return st.integers(0, levels - 1)
