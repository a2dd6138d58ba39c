"""What a proof leaves to whoever uses the protocol's result."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from blindchi.engine import StepError
from blindchi.simulators._errors import AuditError
from blindchi.simulators.clear import trial_sizes
from blindchi.simulators.clear.concrete import ConcreteRun, SeededTape, snapshot
from blindchi.simulators.clear.inputs import samples
from blindchi.simulators.clear.run import residues
from blindchi.simulators.clear.scope import Scope
from blindchi.simulators.rules.decomposition import decompose
from blindchi.simulators.rules.sums import draws_behind
from blindchi.simulators.symbolic.vectors import flattened
from blindchi.spec import Output
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import key_of
from blindchi.spec.ir.nodes import Node

_INPUTS = 12
_TAPES = 24
_MOST_ENTRIES = 2_000


def cautions(scope: Scope) -> Iterator[str]:
    protocol = scope.protocol
    if sealed := protocol.find(nodes.Sealed):
        yield (
            f"Whoever supplies {_names(sealed)} must keep the plaintexts below the declared "
            "levels. Neither party can check that."
        )
    for output in protocol.outputs:
        if output.value.key is not None:
            yield _on_ciphertexts(output)
        if not nodes.is_zero(output.tolerance):
            yield from _on_the_error(scope, output)


def _on_ciphertexts(output: Output) -> str:
    owner = key_of(output.value).owner
    return (
        f"{output.value.holder}'s output is encrypted under {owner}'s key, and is right mod N. "
        f"Whoever uses it must refresh it before sending it, or {owner} may see how it was made. "
        f"It also needs a mask then, unless {owner} is meant to read it."
    )


def _on_the_error(scope: Scope, output: Output) -> Iterator[str]:
    """The proof takes each view together with the ideal outputs, and not with this real one."""
    holder = output.value.holder
    viewer = holder.peer
    parts = decompose(scope.protocol)
    read: list[Node] = [p.field for p in parts if p.readable and p.field.holder is viewer]
    if not read and all(key.owner is not viewer for key in scope.protocol.keys):
        return
    behind_the_view = draws_behind(read)
    seen = [
        draw
        for draw in draws_behind([output.value])
        if draw in behind_the_view or draw.holder is viewer
    ]
    error = f"The error in {holder}'s output"
    if not seen:
        yield f"{error} depends on no draw that {viewer} saw."
    elif culprit := next((draw for draw in seen if _moves_the_error(scope, output, draw)), None):
        yield (
            f"{error} depends on {_names([culprit])}, which enters what {viewer} saw. That is safe "
            f"only until the result is opened: it may then tell {viewer} more than the ideal "
            "output would."
        )
    else:
        yield (
            f"{error} was not seen to depend on what {viewer} saw, but that is not proved. If it "
            "does, it is safe only until the result is opened."
        )


def _moves_the_error(scope: Scope, output: Output, draw: Node) -> bool:
    """Whether it does on some inputs, with every other draw fixed."""
    for run in _small_runs(scope) if isinstance(draw, nodes.Draw) else ():
        errors = set()
        with suppress(StepError, AuditError, TypeError, ValueError):
            for seed in range(_TAPES):
                again = run.on(run.inputs, run.tape)
                again.values[draw] = run.on(run.inputs, SeededTape(seed)).value(draw)
                errors.add(_error(again, output))
        if len(errors) > 1:
            return True
    return False


def _small_runs(scope: Scope) -> Iterator[ConcreteRun]:
    for public in trial_sizes.small_runs(scope)[::-1][:2]:
        if trial_sizes.entries_in(public) <= _MOST_ENTRIES:
            runs = map(public.on, islice(samples(public, "error"), _INPUTS))
            yield from (run for run in runs if run.keeps_its_promises())


def _error(run: ConcreteRun, output: Output) -> object:
    actual = flattened(residues(run, output.value))
    ideal = flattened(run.ideal(output.value.holder))
    gaps = [ours - theirs for ours, theirs in zip(actual, ideal, strict=True)]
    key = output.value.key
    return snapshot([gap % run.modulus(key) for gap in gaps] if key else gaps)


def _names(declared: Sequence[Node]) -> str:
    return " and ".join(f"`{getattr(node, 'name', '')}`" for node in declared)
