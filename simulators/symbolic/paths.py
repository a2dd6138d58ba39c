"""Following both sides of a test, by running a function again for each way through it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count
from typing import Any, NoReturn

import attrs

from blindchi.simulators.symbolic.logic import all_of, implies, negation
from blindchi.simulators.symbolic.terms import ONE, ZERO, Term
from blindchi.simulators.symbolic.workspace import Untraceable, workspace

Merge = Callable[[Term, Any, Any], Any]

_MOST_DEPTH = 150
_WORK_PER_PATH = 200


@attrs.define
class Trace:
    """What one piece of code was found to need, and the way that it is taking now."""

    requirements: list[Term] = attrs.field(factory=list)
    """Truths without which it may raise, or mean something else than its trace does."""
    refusals: list[Term] = attrs.field(factory=list)
    """Truths without which it surely raises."""
    assumptions: list[Term] = attrs.field(factory=list)
    """Truths that hold if it ends at all."""
    path: list[Term] = attrs.field(factory=list)
    """The truths that hold on it."""
    began: int = 0
    """When the innermost exploration took it."""
    is_speculative: bool = False
    """Whether the code that is running now might not run at all."""

    @property
    def needs(self) -> list[Term]:
        return [*self.requirements, *self.refusals]


class _Fork(BaseException):
    """A test that the path does not settle. No handler for errors must catch it."""

    def __init__(self, truth: Term) -> None:
        self.truth = truth


class _Failure(Exception):
    """The code has come to an error, which has been noted."""


class Entangled(Untraceable):
    """Code cannot be explored apart from what is around it."""


class Raised:
    """Stands for the result on a way that ends in an error, or that has none."""


_TRACE: ContextVar[Trace] = ContextVar("trace")

now = count(1).__next__
"""A number that is larger each time."""


@contextmanager
def tracing() -> Iterator[Trace]:
    trace = Trace()
    token = _TRACE.set(trace)
    try:
        yield trace
    except _Fork:
        raise Untraceable("it tests a value where only one way can be followed") from None
    except RecursionError:
        raise Untraceable("it is nested too deeply. Use a loop") from None
    finally:
        _TRACE.reset(token)


def test(truth: Term) -> bool:
    """Which side of a test the present way takes."""
    if truth.value is not None:
        return truth == ONE
    trace = _TRACE.get()
    if truth not in trace.path and negation(truth) not in trace.path:
        raise _Fork(truth)
    return truth in trace.path


def is_conditional() -> bool:
    """Whether what is worked out now may be right on the present way alone."""
    return bool(_TRACE.get().path)


def require(truth: Term) -> None:
    """Note that the trace is right only if this holds here."""
    if truth != ONE:
        trace = _TRACE.get()
        trace.requirements.append(implies(all_of(trace.path), truth))


def raises_unless(truth: Term) -> None:
    trace = _TRACE.get()
    if trace.is_speculative:
        require(truth)
    elif truth != ONE:
        trace.refusals.append(implies(all_of(trace.path), truth))


def assume(truth: Term) -> None:
    trace = _TRACE.get()
    if not trace.is_speculative:
        trace.assumptions.append(implies(all_of(trace.path), truth))


@contextmanager
def speculating() -> Iterator[None]:
    trace = _TRACE.get()
    outer = trace.is_speculative
    trace.is_speculative = True
    try:
        yield
    finally:
        trace.is_speculative = outer


def fail(*, surely: bool) -> NoReturn:
    """The code raises an error here, or may do something else that is not followed."""
    (raises_unless if surely else require)(ZERO)
    raise _Failure


def returned(result: Any) -> Any:
    """That of `explore`, for its caller to go on with."""
    if result is Raised:
        raise _Failure  # Each way through it has noted why.
    return result


def may_change(born: int) -> None:
    """Code that is run more than once may change only what it made itself, on this run."""
    if born < _TRACE.get().began:
        raise Entangled("it changes a value from outside it. Build a new one")


def explore(function: Callable[[], Any], merge: Merge, given: Term = ONE) -> Any:
    """The function's result on every way through it, merged."""

    def result(answers: list[Term]) -> Any:
        if len(answers) > _MOST_DEPTH:
            raise Untraceable("it has a loop whose length depends on a value. Give it a fixed one")
        try:
            return _run(function, answers)
        except _Fork as fork:
            truth = fork.truth
        workspace().spend(_WORK_PER_PATH * (1 + len(answers)))
        return merge(truth, result([*answers, truth]), result([*answers, negation(truth)]))

    return result([] if given == ONE else [given])


def _run(function: Callable[[], Any], answers: list[Term]) -> Any:
    trace = _TRACE.get()
    outer = trace.path, trace.began
    trace.path, trace.began = [*trace.path, *answers], now()
    try:
        return function()
    except _Failure:
        return Raised
    except (ArithmeticError, LookupError, ValueError):
        require(ZERO)
        return Raised
    finally:
        trace.path, trace.began = outer
