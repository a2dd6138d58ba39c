"""A protocol as a step of a larger one: a copy of its graph, on the caller's values."""

from collections.abc import Mapping
from typing import Any

import attrs

from blindchi.spec._mistakes import explained, nearest, text
from blindchi.spec._outputs import Hint, Output
from blindchi.spec._parties import Key
from blindchi.spec._protocol import Protocol
from blindchi.spec._rounds import Call, Called
from blindchi.spec._values import (
    Cipher,
    Local,
    Plain,
    Value,
    ciphertexts,
    integers,
    like,
    plaintext,
    public,
)
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import length_of, walk
from blindchi.spec.ir.nodes import LABELS, NOTES, SITES, Holder, KeyPair, Needs, Node, Round
from blindchi.spec.ir.record import fields_of
from blindchi.spec.ir.sites import SpecError
from blindchi.spec.ir.steps import same_length
from blindchi.spec.mirror import mirror


@explained
def call(protocol: Protocol, name: str, /, **arguments: Value | Key[Any] | int) -> Call:
    """Run a protocol on these values, which go by the names of its inputs, parameters and keys.

    A key or a length that an input shows may be left out, as may a parameter with a default. If
    the other party holds the values, the two swap places. `name` goes before each of its names.
    """
    if not isinstance(protocol, Protocol):
        raise SpecError('call takes a Protocol first, such as TEXTBOOK["secure-multiplication"]')
    text("a call's name", name)
    inputs = protocol.find(nodes.Input)
    known = [node.name for node in inputs]
    known += [size.name for size in protocol.find(nodes.Parameter)]
    known += [key.name for key in protocol.keys]
    for unknown in arguments.keys() - known:
        raise SpecError(f"{protocol.name} takes no {unknown!r}. {nearest(unknown, known)}")
    for missing in (node.name for node in inputs if node.name not in arguments):
        raise SpecError(f"{protocol.name} needs its input {missing!r}. Give it as {missing}=...")
    is_swapped = any(_holder(arguments[node.name]) is node.holder.peer for node in inputs[:1])
    return _Copy(mirror(protocol) if is_swapped else protocol, name, arguments).call()


class _Copy:
    """Every node is made anew, so that two calls share no draw."""

    def __init__(self, protocol: Protocol, name: str, arguments: Mapping[str, object]) -> None:
        self._protocol = protocol
        self._name = name
        self._arguments = arguments
        self._images: dict[Any, Any] = {}
        self._images |= {key: self._key(key) for key in protocol.keys}
        self._images |= {node: self._size(node) for node in protocol.find(nodes.Parameter)}
        self._images |= {node: self._input(node) for node in protocol.find(nodes.Input)}
        self._images |= {node: self._images[node.source] for node in protocol.find(nodes.Dealt)}

    def call(self) -> Call:
        protocol = self._protocol
        claims = map(self._image, protocol.claims)
        return Called(
            name=self._name,
            outputs={own.value.holder: self._output(own) for own in protocol.outputs},
            rounds=tuple(map(self._round, protocol.rounds)),
            needs=tuple(map(self._needs, protocol.needs)),
            claims=tuple(claim for claim in claims if isinstance(claim, nodes.Claim)),
            hints=tuple(map(self._hint, protocol.hints)),
            leaks=protocol.leaks and f"in its call of {protocol.name}, {protocol.leaks}",
        )

    # What stands for each key, parameter and input.

    def _key(self, key: KeyPair) -> KeyPair:
        given = self._arguments.get(key.name)
        found = [given.pair] if isinstance(given, Key) else []
        for node in self._protocol.find(nodes.Dealt):
            if node.key is key and (own := ciphertexts(self._arguments[node.source.name]).key):
                found.append(own)
        if not found or found[0].owner is not key.owner:
            raise SpecError(
                f"{self._protocol.name} needs a key of {key.owner}'s. Give ciphertexts under one, "
                f"or {key.name}=..."
            )
        return found[0]

    def _size(self, size: nodes.Parameter) -> Node:
        given = self._arguments.get(size.name)
        if given is None:
            for node in self._protocol.find(nodes.Input):
                vector = self._arguments[node.name]
                if node.length is size and isinstance(vector, Value):
                    return length_of(vector.node)
            given = size.default
        if given is None:
            raise SpecError(f"{self._protocol.name} needs a size. Give it as {size.name}=...")
        if isinstance(given, int) and not size.least <= given <= (size.most or given):
            allowed = f"from {size.least} to {size.most}" if size.most else f"{size.least} or more"
            raise SpecError(f"{self._protocol.name} refuses this {size.name}. Make it {allowed}")
        return public(given)

    def _input(self, node: nodes.Input) -> Node:
        given = self._arguments[node.name]
        if node.length is None:
            return plaintext(given, node.holder)
        keys = [own.key for own in self._protocol.find(nodes.Dealt) if own.source is node]
        if isinstance(node, nodes.Sealed):
            vector = ciphertexts(given, node.holder, self._images[keys[0]] if keys else None)
        elif isinstance(given, Local):
            vector = integers(given, node.holder)
        else:
            raise SpecError(f"{node.name} is a plaintext input. Give a vector of {node.holder}'s")
        return self._of_length(vector, self._image(node.length), node.name)

    def _of_length(self, vector: Node, declared: Node, name: str) -> Node:
        """A longer vector would share the masks that were drawn for a shorter one."""
        length = length_of(vector)
        if length is declared:
            return vector
        if isinstance(length, nodes.Constant) and isinstance(declared, nodes.Constant):
            if length.value == declared.value:
                return vector
            raise SpecError(
                f"{name} has {length.value} entries, and {self._protocol.name} takes "
                f"{declared.value}. Pick them with .at or .take"
            )
        checked = nodes.Compute(same_length, (length, declared))
        return nodes.Concatenate((vector,), holder=vector.holder, key=vector.key, length=checked)

    # The rest of the graph.

    def _image(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(self._image, value))
        if isinstance(value, Node):
            for node in walk([value], self._images):
                self._images[node] = self._copied(node)
        return self._images[value] if isinstance(value, Node | KeyPair) else value

    def _copied(self, node: Node) -> Node:
        if isinstance(node, nodes.Constant):
            return node
        if isinstance(node, nodes.Follows) and isinstance(node.source, nodes.CountZeros):
            source: Node = self._images[node.source]
            return source  # The audit sees for itself how the caller's output tells it.
        fields = {name: self._image(value) for name, value in fields_of(node).items()}
        if isinstance(node, nodes.Draw | nodes.Received):
            fields["name"] = f"{self._name}.{node.name}"
        copy = type(node)(**fields)
        if node in LABELS:
            LABELS[copy] = f"{self._name}.{LABELS[node]}"
        if node in NOTES:
            NOTES[copy] = NOTES[node]
        if node in SITES:
            SITES[copy] = SITES[node]
        return copy

    def _round(self, round_: Round) -> Round:
        return attrs.evolve(round_, fields=self._image(round_.fields))

    def _needs(self, needs: Needs) -> Needs:
        """Only the caller can bound all that is decrypted."""
        return Needs(self._image(needs.key), self._image(needs.plaintext_bits), None)

    def _hint(self, hint: Hint) -> Hint:
        values: list[Local[Any, Any]] = [*map(Local, self._image(hint.arguments))]
        return Hint(hint.statement, at=hint.instances, of=values)

    def _output(self, output: Output) -> Value:
        node = self._image(output.value)
        if node.key is None:
            return Local(node) if node.length is None else Plain(node)
        arguments = self._image(output.arguments)
        are_at_hand = all(own.holder in (node.holder, Holder.PUBLIC) for own in arguments)
        if are_at_hand and nodes.is_zero(output.tolerance):
            # The prover shows this once, and the steps after it can forget how it was done.
            node = like(node, nodes.Returns, output.function, arguments)
        return Cipher(node)


def _holder(value: object) -> Holder | None:
    return value.node.holder if isinstance(value, Value) else None
