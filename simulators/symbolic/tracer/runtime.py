"""The guards that rewritten code runs through. `call` is the way in."""

import builtins
import dataclasses
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from functools import cached_property, lru_cache
from types import CodeType, FunctionType, GenericAlias, MappingProxyType, ModuleType
from typing import Any, NoReturn

import attrs

from blindchi.simulators.symbolic import paths, vectors
from blindchi.simulators.symbolic.intervals import ANYTHING, Interval
from blindchi.simulators.symbolic.logic import negation
from blindchi.simulators.symbolic.numbers import Symbol, symbol, truth
from blindchi.simulators.symbolic.terms import ONE, ZERO, Term, Variable
from blindchi.simulators.symbolic.tracer import library, values
from blindchi.simulators.symbolic.tracer.rewriting import RUNTIME, rewritten
from blindchi.simulators.symbolic.tracer.source import definition_of
from blindchi.simulators.symbolic.vectors import Inert, Maybe, Rows
from blindchi.simulators.symbolic.workspace import Untraceable, workspace

Thunk = Callable[[], Any]
Lemmas = Mapping[Callable[..., Any], Callable[..., Any]]

_WORK_PER_CALL = 5


@attrs.frozen
class _Setting:
    lemmas: Lemmas
    public: bool
    busy_rows: tuple[Term, ...] = ()


_SETTING: ContextVar[_Setting] = ContextVar("setting")


def run(function: Callable[..., Any], arguments: list[Any], lemmas: Lemmas, *, public: bool) -> Any:
    """A function's result on symbols. `lemmas` stand in for the functions that they describe,
    unless they give NotImplemented.

    In a `public` step, which holds no secret, a part that cannot be traced may give any result.
    """
    with _set(_Setting(lemmas, public)):
        given = [values.admitted(argument) for argument in arguments]
        return vectors.explored(lambda: _kept(call(function, *given)))


def _kept(result: Any) -> Any:
    if isinstance(result, values.Once | library.Range):
        raise Untraceable("it gives an iterator or a range")
    return values.admitted(result)


def call(function: Any, /, *arguments: Any, **options: Any) -> Any:
    workspace().spend(_WORK_PER_CALL)
    if isinstance(function, GenericAlias):  # As in list[int]().
        function = function.__origin__
    if _is_rewritten(function):
        return function(*arguments, **options)
    if isinstance(function, FunctionType):
        return _call_python(function, arguments, options)
    if isinstance(function, type) and values.is_record(function):
        return _construct(function, arguments, options)
    if isinstance(function, Inert) or function not in library.MODELS:
        name = getattr(function, "__name__", "an object")
        raise Untraceable(f"it calls {name}, which the prover does not know")
    given = {name: _traced_if_callable(value) for name, value in options.items()}
    return library.MODELS[function](*map(_traced_if_callable, arguments), **given)


def attribute(owner: Any, name: str) -> Any:
    if isinstance(owner, ModuleType):
        return values.admitted(getattr(owner, name))
    if isinstance(owner, values.Column) and name == "tolist":
        return _method(lambda: owner.codes)
    if owner is int and name == "bit_length":
        return int.bit_length
    if values.is_record(type(owner)) and not isinstance(owner, Inert):
        return _record_attribute(owner, name)
    if isinstance(owner, int | Fraction | Symbol) and name in library.NUMBER_ATTRIBUTES:
        found = getattr(owner, name)
        return _method(found) if callable(found) else found
    reads = name in (library.LIST_READERS if isinstance(owner, list | tuple) else ())
    reads |= isinstance(owner, dict | MappingProxyType) and name in library.DICT_READERS
    if reads or (type(owner) is list and name in library.LIST_WRITERS):
        return _method(getattr(owner, name), owner)
    raise Untraceable(f"it uses the attribute {name} of a {type(owner).__name__}")


def choose(condition: Any, then: Thunk, otherwise: Thunk) -> Any:
    if isinstance(condition, Symbol) and (before := values.state_of([then, otherwise])):
        holds = truth(condition)
        sides = [(then, holds), (otherwise, negation(holds))]
        results = [_isolated(side, given, [then, otherwise], before) for side, given in sides]
        if not values.has_mutable(results):  # A merged list would be a copy of one.
            return _returned(vectors.merge(holds, *results))
    return then() if condition else otherwise()


def both(first: Any, second: Thunk) -> Any:
    if not isinstance(first, Symbol):
        return first and second()
    return choose(first, second, lambda: first * 0)


def either(first: Any, second: Thunk) -> Any:
    return choose(first, lambda: first, second) if isinstance(first, Symbol) else first or second()


def negated(value: Any) -> Any:
    return vectors.negated(value)


def is_none(value: Any) -> Any:
    if isinstance(value, values.Unknown):
        raise Untraceable(value.refusal)
    return vectors.negated(value.present) if isinstance(value, Maybe) else value is None


def equal(left: Any, right: Any) -> Any:
    if isinstance(left, list) and isinstance(right, list):
        same_length = len(left) == len(right)
        return same_length and vectors.all_hold(map(equal, left, right))
    return left == right


def comprehend(items: Any, comprehension: Callable[[Any], Any]) -> Any:
    items = library.iterated(items)
    return _on_rows(items, comprehension) if isinstance(items, Rows) else comprehension(items)


def consume(
    function: Any, items: Any, generator: Callable[[Any], Any], /, *rest: Any, **options: Any
) -> Any:
    """A call whose first argument is a generator expression."""
    if function is next and isinstance(items, library.Counting) and not (rest or options):
        return _first(items, generator)
    items = library.iterated(items)
    if isinstance(items, Rows) and any(function is known for known in library.TAKES_ROWS):
        return call(function, _on_rows(items, generator), *rest, **options)
    if function is all or function is any:
        return call(function, _ahead(items, generator), *rest, **options)
    return call(function, generator(items), *rest, **options)


def fail() -> NoReturn:
    paths.raises_unless(ZERO)
    raise paths.Refusal


def _call_python(
    function: FunctionType, arguments: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    setting = _SETTING.get()
    lemma = setting.lemmas.get(function)
    if lemma and (result := lemma(*arguments, **options)) is not NotImplemented:
        return result
    before = values.state_of([arguments, options]) if setting.public else None
    try:
        with paths.forgotten_if_untraceable():
            traced = _traced(function)
            if options or not values.is_immutable(arguments):
                return traced(*arguments, **options)
            # Merging here keeps a test in a helper from doubling the ways through its caller.
            return _returned(paths.explore(lambda: traced(*arguments), _merged_and_frozen))
    except Untraceable as reason:
        spent = workspace().budget < 0
        if (
            spent
            or setting.busy_rows
            or not before
            or before != values.state_of([arguments, options])
        ):
            raise
        return values.Unknown(str(reason))


def _merged_and_frozen(condition: Term, then: Any, otherwise: Any) -> Any:
    """Lists that were one list are two after a merge, so neither may change."""
    merged = vectors.merge(condition, then, otherwise)
    return values.admitted(merged) if isinstance(merged, list | tuple) else merged


class _Globals(dict[str, Any]):
    """Admits each outside name when it is read."""

    def __init__(self, function: FunctionType) -> None:
        super().__init__({RUNTIME: inspect.getmodule(run)})
        self._function = function

    def __missing__(self, name: str) -> Any:
        function = self._function
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        if name in cells:
            return values.admitted(cells[name].cell_contents)
        if name in function.__globals__:
            return values.admitted(function.__globals__[name])
        return values.admitted(getattr(builtins, name))


def _traced(function: FunctionType) -> FunctionType:
    traced = FunctionType(_rewritten_code(function, function.__code__), _Globals(function))
    traced.__defaults__ = values.admitted(function.__defaults__)
    traced.__kwdefaults__ = dict(values.admitted(function.__kwdefaults__ or {}))
    return traced


@lru_cache(maxsize=512)
def _rewritten_code(function: FunctionType, _code: CodeType) -> CodeType:
    return rewritten(definition_of(function))


def _is_rewritten(function: Any) -> bool:
    if not isinstance(function, FunctionType):
        return False
    return isinstance(function.__globals__, _Globals) or function.__globals__ is globals()


def _traced_if_callable(value: Any) -> Any:
    if isinstance(value, Inert) or not callable(value) or _is_rewritten(value):
        return value
    return lambda *arguments, **options: call(value, *arguments, **options)


def _method(bound: Callable[..., Any], owner: Any = None) -> Callable[..., Any]:
    def method(*arguments: Any, **options: Any) -> Any:
        _ = owner  # In the closure, so that `state_of` sees a list that this can change.
        given = {name: _traced_if_callable(value) for name, value in options.items()}
        return bound(*map(library.iterated, arguments), **given)

    return method


def _construct(kind: type, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    hooks: list[object] = []
    if attrs.has(kind):
        for field in attrs.fields(kind):
            hooks += [field.validator, field.converter, hasattr(field.default, "factory")]
    elif dataclasses.is_dataclass(kind):
        hooks += [callable(field.default_factory) for field in dataclasses.fields(kind)]
    if values.has_mutable([*arguments, *options.values()]):
        raise Untraceable(f"it puts a list that can change in a {kind.__name__}")
    if any(hooks):
        raise Untraceable(f"making a {kind.__name__} runs code of its own")
    return kind(*arguments, **options)


def _record_attribute(record: Any, name: str) -> Any:
    fields = values.fields_of(record)
    if name in fields:
        return values.admitted(fields[name])
    found = inspect.getattr_static(type(record), name, None)
    if isinstance(found, FunctionType):
        return lambda *arguments, **options: call(found, record, *arguments, **options)
    if isinstance(found, property | cached_property):
        return values.admitted(
            call(found.fget if isinstance(found, property) else found.func, record)
        )
    if type(found) in values.SCALARS and found is not None:
        return found
    raise Untraceable(f"it uses the attribute {name} of a {type(record).__name__}")


def _on_rows(items: Rows, comprehension: Callable[[Any], Any]) -> Rows:
    """Run a comprehension on the one entry that stands for every row."""
    setting = _SETTING.get()
    before = values.state_of([comprehension])
    if before is None or items.rows in setting.busy_rows:
        raise Untraceable(items.refusal)

    def one_row() -> Any:
        results = list(comprehension([items.entry]))
        if values.has_mutable(results):
            raise Untraceable("it makes a list for each row")
        return Maybe(1, results[0]) if results else None

    with (
        _set(attrs.evolve(setting, busy_rows=(*setting.busy_rows, items.rows))),
        paths.speculating(),
    ):
        result = _isolated(one_row, truth(items.weight), [comprehension], before)
    if result is paths.Raised:
        raise Untraceable("it raises an error on every row")
    kept = vectors.optional(result)
    return Rows(items.rows, kept.value, items.weight * kept.present)


def _first(counting: library.Counting, generator: Callable[[Any], Any]) -> Any:
    """The first number that passes a test is some number that passes it."""
    setting = _SETTING.get()
    before = values.state_of([generator])
    if not setting.public or setting.busy_rows or before is None:
        raise Untraceable(counting.refusal)
    steps = Variable("the steps of a search", Interval(0, ANYTHING.high))
    candidate = counting.start + symbol(0) + Symbol(steps.term)

    def attempt() -> Any:
        results = list(generator([candidate]))
        return Maybe(1, results[0]) if results else None

    with paths.speculating():
        found = vectors.optional(_returned(_isolated(attempt, ONE, [generator], before)))
    paths.assume(truth(found.present))
    return found.value


def _ahead(items: Any, generator: Callable[[Any], Any]) -> Any:
    """All that a generator gives, if running it to its end is sure to do no more than that."""
    before = values.state_of([items, generator])
    if before is None:
        return generator(items)
    with paths.speculating():
        results = list(generator(items))
    if values.state_of([items, generator]) != before:
        raise Untraceable("a generator in it has a side effect")
    return results


def _isolated(function: Thunk, given: Term, reachable: list[Any], before: object) -> Any:
    """Explore code out of its turn, which is right only if it changes nothing."""

    def checked() -> Any:
        try:
            return function()
        finally:
            if values.state_of(reachable) != before:
                raise Untraceable("it changes a list inside a condition or a loop over rows")

    return paths.explore(checked, vectors.merge, given)


def _returned(result: Any) -> Any:
    if result is paths.Raised:
        raise paths.Refusal  # Each way through it has noted why.
    return result


@contextmanager
def _set(setting: _Setting) -> Iterator[None]:
    token = _SETTING.set(setting)
    try:
        yield
    finally:
        _SETTING.reset(token)
