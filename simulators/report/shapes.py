"""Telling when a table's protocol lacks a proof only because its shape is left open."""

from collections.abc import Sequence

from blindchi.simulators.clear.scope import Scope
from blindchi.simulators.prover.proving import Prover
from blindchi.simulators.prover.statuses import Entry, still_open

_EXAMPLE_ROWS = (1000, 16, 2)


def advice_on_shape(scope: Scope, entries: Sequence[Entry]) -> str:
    """How to give one. It is empty unless all that is left unproved is proved at the example."""
    if not (scope.free and any(parameter.many for parameter in scope.declared)):
        return ""
    shapes = map(scope.shape, _EXAMPLE_ROWS)
    shape = next((own for own in shapes if scope.is_plannable(scope.run(own))), None)
    if shape is None:
        return ""
    prover = Prover(scope.at(shape))
    if not all(prover.attempt(entry.obligation).means for entry in still_open(entries)):
        return ""
    values = {own.name: shape[own.name][0] if own.many else shape[own.name] for own in scope.free}
    example = ",".join(f"{name}={value}" for name, value in values.items())
    return (
        f"A proof needs the table's shape. Give one, as in --set {example} (a list takes several "
        "numbers, with commas), or take a saved run's with --like RESULT.json."
    )
