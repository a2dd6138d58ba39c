"""Calling functions, making records and reading attributes. `Interpreter.run` is the way in."""

import __future__

import ast
import inspect
import sys
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from types import FunctionType, ModuleType
from typing import Any

from blindchi.simulators.symbolic import paths, vectors
from blindchi.simulators.symbolic.interpreter import library, operators, records, regions, values
from blindchi.simulators.symbolic.interpreter.expressions import evaluate
from blindchi.simulators.symbolic.interpreter.frames import Frame
from blindchi.simulators.symbolic.interpreter.source import Definition, definition_of
from blindchi.simulators.symbolic.interpreter.statements import Return, execute, finished
from blindchi.simulators.symbolic.interpreter.syntax import annotations_of, outline_of
from blindchi.simulators.symbolic.interpreter.values import (
    NUMBERS,
    Column,
    Foreign,
    Function,
    Named,
    Stream,
    admitted,
    is_a,
    sealed,
)
from blindchi.simulators.symbolic.vectors import Record, Rows
from blindchi.simulators.symbolic.workspace import Untraceable

Lemmas = Mapping[Callable[..., Any], Callable[..., Any]]
"""Each stands in for a function, unless it gives NotImplemented."""

_LAZY_ANNOTATIONS = __future__.annotations.compiler_flag
_MODELS = {id(function): model for function, model in library.FUNCTIONS.items()}


class Interpreter:
    def __init__(self, lemmas: Lemmas) -> None:
        self.lemmas = lemmas

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """A function's result on values that may hold symbols, whichever way its tests go."""
        given = [admitted(argument) for argument in arguments]
        try:
            return self._explored(lambda: self.call(Foreign(function), *given))
        except Untraceable as error:
            if isinstance(function, FunctionType):
                error.at(function.__code__.co_filename, function.__code__.co_firstlineno)
            raise

    def read(self, owner: Any, name: str) -> Any:
        """The same for an attribute."""
        return self._explored(lambda: self.attribute(admitted(owner), name))

    def call(self, function: Any, /, *arguments: Any, **options: Any) -> Any:
        if isinstance(function, Function):
            return function.run(*arguments, **options)
        if not isinstance(function, Foreign):
            raise values.refusal(function, "a function")
        known = function.value
        if isinstance(known, FunctionType) and is_a(known, FunctionType):
            return self._call_outside(known, arguments, options)
        if model := _MODELS.get(id(known)):
            if unknown := set(options).difference(library.KEYWORDS.get(known, ())):
                raise Untraceable(f"it gives the keyword {min(unknown)}. Do without it")
            named = {name: self._for_library(value) for name, value in options.items()}
            return model(*map(self._for_library, arguments), **named)
        if isinstance(known, type) and is_a(known, type):
            return _constructed(known, arguments, options)
        raise _unknown(known)

    def attribute(self, owner: Any, name: str) -> Any:
        if isinstance(owner, Record | Named):
            return self._record_attribute(owner, name)
        if isinstance(owner, Foreign) and (is_a(owner.value, ModuleType) or owner.value is int):
            if name in vars(owner.value):
                return admitted(vars(owner.value)[name])
        elif isinstance(owner, Column) and name == "tolist":
            return Function(lambda: owner.codes)
        elif is_a(owner, *NUMBERS) and name in ("numerator", "denominator"):
            return getattr(+owner, name)
        elif is_a(owner, *NUMBERS) and name == "bit_length":
            length = library.FUNCTIONS[int.bit_length](owner)
            return Function(lambda: length)
        elif isinstance(owner, Rows) and name == "count":
            return Function(lambda item: operators.count_in(owner, item))
        elif isinstance(owner, list | tuple):
            methods = library.LIST_METHODS if isinstance(owner, list) else library.SEQUENCE_METHODS
            if name in methods:
                return Function(lambda *arguments: methods[name](owner, *arguments))
        elif isinstance(owner, vectors.Inert):
            raise Untraceable(owner.refusal)
        raise Untraceable(f"it uses the attribute {name}. Write that out with operators and loops")

    def closure(self, definition: Definition, frame: Frame) -> Function:
        own = definition.args
        defaults = [evaluate(default, frame) for default in own.defaults]
        pairs = zip(own.kwonlyargs, own.kw_defaults, strict=True)
        named = {name.arg: evaluate(default, frame) for name, default in pairs if default}
        if not frame.home.__code__.co_flags & _LAZY_ANNOTATIONS and sys.version_info < (3, 14):
            for annotation in annotations_of(definition):
                evaluate(annotation, frame)
        return Function(partial(_called, definition, frame, defaults, named))

    def _explored(self, code: Callable[[], Any]) -> Any:
        result = paths.explore(lambda: values.copied(code()), vectors.merge)
        if result is paths.Raised:
            raise Untraceable("it raises an error on every way through it. Mend that")
        return result

    def _call_outside(
        self, function: FunctionType, arguments: tuple[Any, ...], options: dict[str, Any]
    ) -> Any:
        if lemma := self.lemmas.get(function):
            given = inspect.signature(function).bind(*arguments, **options).args
            if (result := lemma(*values.copied(given))) is not NotImplemented:
                return result
        defaults = [admitted(value) for value in function.__defaults__ or ()]
        named = {name: admitted(value) for name, value in (function.__kwdefaults__ or {}).items()}
        frame = Frame(self, function)
        return _called(definition_of(function), frame, defaults, named, *arguments, **options)

    def _for_library(self, value: Any) -> Any:
        """It may call what it is given, or ask whether that is None."""
        if isinstance(value, Foreign) and callable(value.value):
            return Function(partial(self.call, value))
        return values.settled(value)

    def _record_attribute(self, owner: Record | Named, name: str) -> Any:
        record = owner.record if isinstance(owner, Named) else owner
        if record.kind is dict and name == "get":
            return Function(lambda *arguments: library.look_up(record, *arguments))
        if record.kind is dict:
            raise Untraceable(f"it uses a dict's method {name}. Look keys up with [ ]")
        member = records.member(record.kind, name)
        if isinstance(member, property):
            return self.call(Foreign(member.fget), owner)
        if name in record.fields:
            return record.fields[name]
        if isinstance(member, cached_property):
            return sealed(self.call(Foreign(member.func), owner))
        if isinstance(member, FunctionType):
            return Function(partial(self.call, Foreign(member), owner))
        if member is NotImplemented:
            raise Untraceable(f"a {record.kind.__name__} has no attribute {name}. Mend that")
        return admitted(member)


def _called(
    definition: Definition,
    parent: Frame,
    defaults: list[Any],
    named_defaults: dict[str, Any],
    /,
    *arguments: Any,
    **options: Any,
) -> Any:
    outline = outline_of(definition, parent.file)
    given = _bound(definition.args, defaults, named_defaults, arguments, options)

    def body() -> Any:
        frame = parent.inner(outline.names)
        for name, value in given.items():
            frame.write(name, value)
        if isinstance(definition, ast.Lambda):
            if outline.is_generator:
                raise Untraceable("it has a lambda that yields. Use def")
            return evaluate(definition.body, frame)
        execution = execute(definition.body, frame)
        if outline.is_generator:
            return Stream(execution)
        exit_ = finished(execution)
        return exit_.value if isinstance(exit_, Return) else None

    return regions.merged(body)


def _bound(
    parameters: ast.arguments,
    defaults: list[Any],
    named_defaults: dict[str, Any],
    arguments: tuple[Any, ...],
    options: dict[str, Any],
) -> dict[str, Any]:
    """Each parameter's value."""
    if parameters.kwarg:
        raise Untraceable("it calls a function that takes **options. Name each parameter")
    positional = [own.arg for own in (*parameters.posonlyargs, *parameters.args)]
    named = [own.arg for own in parameters.kwonlyargs]
    given = dict(zip(positional, arguments, strict=False))
    may_be_named = {*positional[max(len(given), len(parameters.posonlyargs)) :], *named}
    if not may_be_named.issuperset(options):
        raise TypeError("an argument has the wrong name")
    fallback = dict(zip(reversed(positional), reversed(defaults), strict=False))
    fallback |= {name: named_defaults[name] for name in named if name in named_defaults}
    given = fallback | given | options
    extra = arguments[len(positional) :]
    if len(given) < len(positional) + len(named) or (extra and not parameters.vararg):
        raise TypeError("the arguments are too few or too many")
    return given | {parameters.vararg.arg: extra} if parameters.vararg else given


def _constructed(kind: type, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    names = records.field_names(kind)
    if names is None:
        raise _unknown(kind)
    signature = records.signature_of(kind, names)
    if signature is None:
        raise Untraceable(f"making a {kind.__name__} runs code of its own. Give it plain fields")
    fields = dict(signature.bind(*arguments, **options).arguments)
    for name in names:
        fields.setdefault(name, admitted(signature.parameters[name].default))
        if isinstance(fields[name], Foreign):  # It may be a marker that calls for a factory.
            raise Untraceable(f"the {name} of a {kind.__name__} is no constant. Give it a number")
    return values.record(kind, {name: sealed(fields[name]) for name in names})


def _unknown(function: object) -> Untraceable:
    name = getattr(function, "__name__", "an object")
    return Untraceable(
        f"it calls {name}, which the prover does not know. Write that out with integers and lists"
    )
