"""Following both sides of a test, by running a function again for each way through it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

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
    planned: list[bool] = attrs.field(factory=list)
    """How the innermost exploration answers the next tests."""
    is_speculative: bool = False
    """Whether the code that is running now might not run at all."""

    @property
    def needs(self) -> list[Term]:
        return [*self.requirements, *self.refusals]


class _Fork(BaseException):
    """A test with no planned answer. No handler for errors must catch it."""

    def __init__(self, truth: Term) -> None:
        self.truth = truth


class Refusal(Exception):
    """The traced code has come to a `raise` or a failed `assert`, which has been noted."""


class Raised:
    """Stands for the result on a way that ends in an error."""


_TRACE: ContextVar[Trace] = ContextVar("trace")


@contextmanager
def tracing() -> Iterator[Trace]:
    trace = Trace()
    token = _TRACE.set(trace)
    try:
        yield trace
    except _Fork:
        raise Untraceable("it tests a value where only one way can be followed") from None
    except RecursionError:
        raise Untraceable("it is nested too deeply") from None
    finally:
        _TRACE.reset(token)


def test(truth: Term) -> bool:
    """Which side of a test the present way takes."""
    if truth.value is not None:
        return truth == ONE
    trace = _TRACE.get()
    if truth in trace.path or negation(truth) in trace.path:
        return truth in trace.path
    if not trace.planned:
        raise _Fork(truth)
    answer = trace.planned.pop(0)
    trace.path.append(truth if answer else negation(truth))
    return answer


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


@contextmanager
def forgotten_if_untraceable() -> Iterator[None]:
    trace = _TRACE.get()
    notes = trace.requirements, trace.refusals, trace.assumptions
    lengths = [len(note) for note in notes]
    try:
        yield
    except Untraceable:
        for note, length in zip(notes, lengths, strict=True):
            del note[length:]
        raise


def explore(function: Callable[[], Any], merge: Merge, given: Term = ONE) -> Any:
    """The function's result on every way through it, merged. It must have no side effects."""

    def result(answers: list[bool]) -> Any:
        if len(answers) > _MOST_DEPTH:
            raise Untraceable("it has a loop whose length depends on a value")
        try:
            return _run(function, answers, given)
        except _Fork as fork:
            truth = fork.truth
        workspace().spend(_WORK_PER_PATH * (1 + len(answers)))
        return merge(truth, result([*answers, True]), result([*answers, False]))

    return result([])


def _run(function: Callable[[], Any], answers: list[bool], given: Term) -> Any:
    trace = _TRACE.get()
    outer_path, outer_plan = trace.path, trace.planned
    trace.path = [*outer_path] if given == ONE else [*outer_path, given]
    trace.planned = list(answers)
    try:
        return function()
    except (Untraceable, RecursionError, MemoryError):
        raise
    except (TypeError, AttributeError, NameError) as error:
        # A symbol may cause these where a number would not.
        raise Untraceable(f"tracing it ends in a {type(error).__name__}") from error
    except Refusal:
        return Raised
    except Exception:
        require(ZERO)
        return Raised
    finally:
        trace.path, trace.planned = outer_path, outer_plan
