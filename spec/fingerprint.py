"""What stored formats call the parts of a protocol. No Python name of ours enters them."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from blindchi.spec._protocol import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk
from blindchi.spec.ir.nodes import KeyPair, Node
from blindchi.spec.ir.steps import count_runs, one_entry, sum_entries


def random_labels(protocol: Protocol) -> dict[Node, str]:
    """A label for each node that draws, such as "2/counts/Uniform m".

    It gives the first field that needs the node, so it survives other steps being added, removed
    or reordered. Nodes that would share a label are numbered.
    """
    places: list[tuple[str, Node]] = [
        (f"{number}/{field.name}", field)
        for number, round_ in enumerate(protocol.rounds, 1)
        for field in round_.fields
    ]
    places += [(f"output/{output.value.holder}", output.value) for output in protocol.outputs]
    labels: dict[Node, str] = {}
    seen: set[Node] = set()
    taken: Counter[str] = Counter()
    for place, root in places:
        new = walk([root], seen)
        seen.update(new)
        for node in new:
            if node.draws:
                name = f" {node.name}" if isinstance(node, nodes.Draw) else ""
                label = f"{place}/{node.tag}{name}"
                taken[label] += 1
                labels[node] = label if taken[label] == 1 else f"{label}/{taken[label]}"
    return labels


def graph_description(protocol: Protocol) -> list[Any]:
    """The graph as the first release hashed it, for JSON. Its peers and saved runs still ask."""
    index = {node: number for number, node in enumerate(protocol.graph)}

    def describe(value: Any) -> Any:
        if isinstance(value, tuple):
            return [describe(entry) for entry in value]
        if isinstance(value, KeyPair):
            return [str(value.owner), value.name]
        if isinstance(value, Node):
            return index[value]
        if callable(value):
            return next((name for name, step in _STEPS.items() if step is value), value.__name__)
        return str(value)

    def fields(node: Node) -> tuple[Any, ...]:
        names = ("holder", "length", "key", *_FIELDS.get(node.tag, ()))
        return tuple(getattr(node, name) for name in names)

    graph = [[node.tag, describe(fields(node))] for node in protocol.graph]
    rounds = [describe(round_.fields) for round_ in protocol.rounds]
    return [graph, rounds]


# Both tables are frozen. The first release cannot build a later node, so none needs an entry.

_STEPS: Mapping[str, Callable[..., Any]] = {
    "total": sum_entries,
    "single": one_entry,
    "runs": count_runs,
}
_FIELDS: Mapping[str, tuple[str, ...]] = {
    "Constant": ("value",),
    "Parameter": ("name", "least", "default", "many"),
    "PlaintextBits": ("of",),
    "Modulus": ("of",),
    "Input": ("name", "rows", "levels"),
    "Received": ("name", "source"),
    "Uniform": ("name", "below", "slots", "width"),
    "Unit": ("name", "modulus"),
    "Arithmetic": ("symbol", "left", "right"),
    "Compute": ("function", "arguments"),
    "Attribute": ("source", "name"),
    "Encrypt": ("source",),
    "Decrypt": ("source",),
    "CountZeros": ("source", "run"),
    "Refresh": ("source",),
    "Add": ("source", "addend"),
    "Scale": ("source", "scalar"),
    "Take": ("source", "indices"),
    "Shuffle": ("source", "run"),
    "SumsBefore": ("source", "run"),
    "SumByGroup": ("source", "groups", "counts", "parts"),
    "Pack": ("source", "slots", "width"),
    "Products": ("source", "scalars", "per", "bits"),
    "Combine": ("parts",),
    "Within": ("source", "low", "high", "slots", "width"),
    "Encodes": ("source", "function", "argument", "error"),
    "Follows": ("source", "function", "argument"),
}
