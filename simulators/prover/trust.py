"""The code of a spec's that a proof does not follow, and whether that can be taken on trust.

A public step at fixed sizes needs no symbol, and a proof can do without a promise. But Python runs
both, so each must be followed all the same, or be seen to reach nothing that could vary.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from blindchi.engine.sizes import public_nodes
from blindchi.simulators.prover.proving import Model
from blindchi.simulators.prover.reach import is_built_in, is_self_contained
from blindchi.simulators.prover.symbolic_run import FAILURES
from blindchi.simulators.symbolic import paths
from blindchi.simulators.symbolic.interpreter.calls import Interpreter
from blindchi.simulators.symbolic.interpreter.values import NUMBERS, has_foreign, is_a
from blindchi.simulators.symbolic.workspace import Untraceable
from blindchi.spec.ir import nodes

_WORK = 1_000_000
_ONLY_READ = (all, any, len, max, min, sum)
"""These change no argument, and call no function among them."""


class Trust(NamedTuple):
    sentences: list[str]
    obstacle: str | None = None
    """Why there is no proof, if some code can be neither followed nor trusted."""


class _Code(NamedTuple):
    name: str
    follow: Callable[[], Any]
    owner: object
    """The function, or the class whose attribute it is."""
    arguments: Sequence[Any] = ()
    """Those that are fixed."""
    may_change_them: bool = False


def trust_in(models: Sequence[Model]) -> Trust:
    trusted: dict[str, None] = {}
    for model in models:
        with model.workspace.entered():
            for code in _run_by_python(model):
                is_ours = is_built_in(code.owner)
                if is_ours and is_self_contained(arguments=code.arguments):
                    continue
                if not (obstacle := _obstacle(code.follow, model)):
                    continue
                if code.may_change_them or not is_self_contained(
                    code.owner, arguments=code.arguments
                ):
                    return Trust([], f"{code.name}: {obstacle.removeprefix(f'{code.name}: ')}")
                trusted[code.name] = None
    sentences = []
    if trusted:
        sentences.append(
            f"Python ran {_listed(list(trusted))}, which the prover cannot follow. The proof "
            "takes it on trust that each gives the same result every time, and changes nothing."
        )
    if lemmas := sorted({name for model in models for name in model.run.lemmas.used}):
        sentences.append(
            f"Lemmas, which are tested and not proved, stand in for {_listed(lemmas)}."
        )
    return Trust(sentences)


def _run_by_python(model: Model) -> Iterator[_Code]:
    run = model.run
    for node in dict.fromkeys([*public_nodes(run.protocol), *run.fixed]):
        yield from _code_of(node, model)
    for output in run.protocol.outputs:
        if output.promise:
            yield _Code(output.promise.__name__, run.promises, output.promise)


def _code_of(node: nodes.Node, model: Model) -> Iterator[_Code]:
    run = model.run
    traced = partial(run.value, node)
    _obstacle(traced, model)  # This tells whether it is fixed.
    arguments = [run.fixed[operand] for operand in node.operands if operand in run.fixed]
    interpreter = Interpreter({})
    match node:
        case nodes.Compute(function) if node in run.fixed:  # It was seen to change no argument.
            follow = partial(interpreter.run, function, *arguments)
            yield _Code(function.__name__, follow, function, arguments)
        case nodes.Compute(function):
            has_lists = not all(is_a(run.values.get(own), *NUMBERS) for own in node.operands)
            may_change = has_lists and not any(function is own for own in _ONLY_READ)
            yield _Code(function.__name__, traced, function, arguments, may_change)
        case nodes.Attribute(source, name) if node in run.fixed:
            follow = partial(interpreter.read, run.fixed[source], name)
            yield _Code(name, follow, type(run.fixed[source]), arguments)
        case nodes.Attribute(source, name):
            yield _Code(name, traced, getattr(run.values.get(source), "kind", None))
        case nodes.Constant(value):
            yield _Code("a constant", traced, type(value))


def _obstacle(follow: Callable[[], Any], model: Model) -> str | None:
    model.workspace.budget = _WORK
    try:
        with paths.tracing():
            if has_foreign(follow()):
                raise Untraceable("it gives an object that the prover does not know. Give numbers")
    except FAILURES as error:
        return str(error)
    return None


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
