"""What explanations call each value, so that no two share a name."""

from collections import Counter
from collections.abc import Iterator
from itertools import count

from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import LABELS, Holder, Node


def modulus_name(protocol: Protocol, key: nodes.KeyPair) -> str:
    return "N" if key is protocol.keys[0] else f"N_{key.name}"


class Names:
    """Where several values want one name, each gets it with a number.

    An input or a parameter keeps its own, as commands go by that.
    """

    def __init__(self, protocol: Protocol) -> None:
        given: list[nodes.Parameter | nodes.Input]
        given = [*protocol.find(nodes.Parameter), *protocol.find(nodes.Input)]
        self._names: dict[Node, str] = {node: node.name for node in given}
        moduli = [modulus_name(protocol, key) for key in protocol.keys]
        wanted = {node: name for node, name in _wanted(protocol) if node not in self._names}
        times = Counter([*self._names.values(), *moduli, *wanted.values(), "output"])
        self._taken = set(times)
        self._numbers: dict[str, Iterator[int]] = {}
        for node, name in wanted.items():
            self._names[node] = name if times[name] == 1 else self.numbered(name)
        self._has_one_output = len(protocol.outputs) == 1

    def __getitem__(self, node: Node) -> str:
        return self._names[node]

    def __contains__(self, node: Node) -> bool:
        return node in self._names

    def of_output(self, holder: Holder) -> str:
        return "output" if self._has_one_output else f"output_{holder}"

    def numbered(self, name: str) -> str:
        """One that no other value has."""
        joint = "_" * name[-1:].isdigit()
        numbers = self._numbers.setdefault(name, count(1))
        new = next(
            own for number in numbers if (own := f"{name}{joint}{number}") not in self._taken
        )
        self._taken.add(new)
        return new


def _wanted(protocol: Protocol) -> Iterator[tuple[Node, str]]:
    fields = [field for round_ in protocol.rounds for field in round_.fields]
    for node in [*fields, *protocol.graph, *(size.node for size in protocol.lesson.shown)]:
        if isinstance(node, nodes.Received | nodes.Draw):
            yield node, node.name
        elif node in LABELS:
            yield node, LABELS[node]
