"""When a Carol who cheats is no better off than one who does not. docs/proofs.md has the theorem.

If all that she sends is proved to encrypt some input, under a key that she knows, a simulator can
read that input. The simulator of an honest Carol does the rest.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

from blindchi.simulators.clear.run import Run
from blindchi.simulators.rules.inference import seems_true
from blindchi.simulators.rules.obligation import Obligation, Rule
from blindchi.simulators.symbolic.vectors import each, entries_of, length, parts_of
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk
from blindchi.spec.ir.nodes import Holder


class DoesNotApply(Exception):
    """The text says why."""


def extraction(protocol: Protocol) -> list[Obligation]:
    """That each message which passes her proofs is what some input would have her send."""
    if [round_.sender for round_ in protocol.rounds] != [Holder.CAROL, Holder.FELIX]:
        raise DoesNotApply("it is for two rounds, of which Carol sends the first")
    if protocol.is_dealt or any(output.promise for output in protocol.outputs):
        raise DoesNotApply("a cheat need not keep a promise, or use the inputs that she is dealt")
    obligations = []
    taken: set[nodes.Node] = set()
    for field in protocol.rounds[0].fields:
        if not isinstance(node := field.source, nodes.Proved):
            raise DoesNotApply(f"Carol sends `{field.name}` with no proof")
        inputs = [own for own in walk([node]) if isinstance(own, nodes.Input)]
        if len(inputs) != 1 or inputs[0] in taken or inputs[0].length is None:
            raise DoesNotApply(f"`{field.name}` is not made from one vector that is its own")
        taken.update(inputs)
        obligations.append(_is_onto(protocol, field.name, node, inputs[0]))
    return obligations


def _is_onto(protocol: Protocol, name: str, node: nodes.Proved, codes: nodes.Input) -> Obligation:
    """A row with no 1 stands for the last code, or else for 0."""
    statement = f"every `{name}` that passes its proof is that of some `{codes.name}`"
    for first in (0, 1):
        conditions = partial(_is_one_hot, node, codes, first)
        if seems_true(protocol, conditions):
            return Obligation(
                rule=Rule.BOUND,
                statement=statement,
                failure="",
                conditions=conditions,
                subject=node,
            )
    raise DoesNotApply(
        f"it is not shown that {statement}. Give that input a code for each part and one for none"
    )


def _is_one_hot(node: nodes.Proved, codes: nodes.Input, first: int, run: Run) -> Iterator[Any]:
    """Whether part k has a 1 just where the code is `first` + k."""
    count = run.value(node.parts)
    yield run.value(codes.levels) >= count + 1
    for code, part in enumerate(parts_of(run.value(node), count), first):
        yield length(part) == run.value(codes.rows)
        marks = each(lambda own, code=code: (own == code) * 1, run.value(codes))
        yield from entries_of(each(lambda bit, mark: bit == mark, part, marks))
