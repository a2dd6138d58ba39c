"""What a proof took on trust about a spec's own code."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from blindchi.simulators.prover.proving import Model
from blindchi.simulators.prover.symbolic_run import FAILURES, SymbolicRun
from blindchi.simulators.symbolic import paths
from blindchi.simulators.symbolic.interpreter.calls import Interpreter
from blindchi.spec.ir import nodes

_WORK = 200_000


def taken_on_trust(models: Sequence[Model]) -> Iterator[str]:
    """In sentences."""
    unfollowed: dict[str, None] = {}
    for model in models:
        for name, follow in _run_by_python(model.run):
            model.workspace.budget = _WORK
            try:
                with model.workspace.entered(), paths.tracing():
                    follow()
            except FAILURES:
                unfollowed[name] = None
    if unfollowed:
        yield (
            f"Python ran {_listed(list(unfollowed))}, which the prover cannot follow. The proof "
            "takes it on trust that each gives the same result every time, and changes nothing."
        )
    if lemmas := sorted({name for model in models for name in model.run.lemmas.used}):
        yield f"Lemmas, which are tested and not proved, stand in for {_listed(lemmas)}."


def _run_by_python(run: SymbolicRun) -> Iterator[tuple[str, Callable[[], Any]]]:
    """A public step at fixed sizes needs no symbol, and a proof can do without a promise."""
    interpreter = Interpreter({})
    for node in list(run.fixed):
        arguments = [run.fixed[operand] for operand in node.operands]
        if isinstance(node, nodes.Compute) and not _is_built_in(node.function):
            yield node.function.__name__, partial(interpreter.run, node.function, *arguments)
        elif isinstance(node, nodes.Attribute) and not _is_built_in(type(arguments[0])):
            yield node.name, partial(interpreter.read, arguments[0], node.name)
    for output in run.protocol.outputs:
        if output.promise and not _is_built_in(output.promise):
            yield output.promise.__name__, run.promises


def _is_built_in(function: object) -> bool:
    return str(getattr(function, "__module__", "")).startswith("blindchi.")


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
