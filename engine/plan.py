"""A protocol fixed to its backends and parameters: all that is public before a run."""

import warnings
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from blindchi.backends import Backend, Packed
from blindchi.backends.interface import has_inverses
from blindchi.backends.zero_knowledge import ZeroKnowledge
from blindchi.engine import _header as header
from blindchi.engine._errors import IncompatibleError, InputError, LeakWarning, StepError
from blindchi.engine._inputs import check_names, checked_codes, checked_parameter
from blindchi.engine.ciphertexts import Operation, SingleNumbers, Vectors
from blindchi.engine.division import divides, uses_modulus
from blindchi.engine.operations import needs_single_numbers, own_ways
from blindchi.engine.plaintext import evaluate_plain
from blindchi.engine.sizes import Demand, decrypts, demands, settle
from blindchi.spec import CAROL, FELIX, Protocol, Role
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import key_of, walk
from blindchi.spec.ir.nodes import Holder, KeyPair, Node, Received

Backends = Backend[Any] | Mapping[str, Backend[Any]]


class ProvedField(NamedTuple):
    scheme: ZeroKnowledge[Any, Any]
    rows: int
    parts: int

    @property
    def size(self) -> int:
        """The bytes in all its proofs."""
        return self.scheme.key_proof_size + self.rows * self.scheme.row_proof_size(self.parts)


class Plan:
    """What both parties agree on. Making one checks the protocol's needs, before any key exists.

    `backend` serves every key, or is a mapping from each key's name to its backend.
    """

    def __init__(self, protocol: Protocol, backend: Backends, /, **parameters: Any) -> None:
        self.protocol = protocol
        if isinstance(backend, Backend):
            backend = {key.name: backend for key in protocol.keys}
        check_names("key", backend, [key.name for key in protocol.keys])
        self._backends = {key: backend[key.name] for key in protocol.keys}

        declared = protocol.find(nodes.Parameter)
        defaults = {node.name: node.default for node in declared if node.default is not None}
        given = defaults | parameters
        check_names("parameter", given, [node.name for node in declared])
        self._values: dict[Node, Any] = {
            node: checked_parameter(node, given[node.name]) for node in declared
        }
        self._check_needs()
        self.own_ways: Mapping[Node, Operation] = dict(
            own_ways(protocol, self._backends, self._values)
        )
        """For each step of an operation on vectors, if its backend does that in its own way."""
        self._check_packed()
        if protocol.leaks:
            warnings.warn(f"{protocol.name} leaks: {protocol.leaks}", LeakWarning, stacklevel=2)

    def __repr__(self) -> str:
        return f"<plan for {self.protocol.name}>"

    def ideal(
        self,
        carol: Mapping[str, Any],
        felix: Mapping[str, Any],
        *,
        draws: Mapping[str, Sequence[int]] | None = None,
        moduli: Mapping[str, int] | None = None,
    ) -> dict[Role, Any]:
        """Compute each party's output in the clear, as a trusted third party would.

        Encrypted inputs and outputs are taken and given as their plaintexts.
        An ideal function that takes draws or a key's modulus needs their values, by name.
        """
        values: dict[Node, Any] = {}
        for holder, inputs in [(Holder.CAROL, carol), (Holder.FELIX, felix)]:
            values |= self.initial_values(holder, inputs) | self.sealed_values(holder, inputs)
        draws = draws or {}
        check_names("draw", draws, [coin.name for coin in self.protocol.coins])
        values |= {coin: list(draws[coin.name]) for coin in self.protocol.coins}

        def modulus(key: KeyPair) -> int:
            if moduli is None or key.name not in moduli:
                raise InputError(f"the ideal function needs the modulus of key {key.name!r}")
            return moduli[key.name]

        def argument(node: Node) -> Any:
            return values[node] if node in values else self.value(node, modulus)

        outputs = {
            output.value.holder: output.function(*map(argument, output.arguments))
            for output in self.protocol.outputs
        }
        return {role: outputs.get(role.holder) for role in (CAROL, FELIX)}

    def backend(self, key: KeyPair) -> Backend[Any]:
        return self._backends[key]

    def value(self, root: Node, modulus: Callable[[KeyPair], int | None] | None = None) -> Any:
        """A public node's value. One that waits for a key needs `modulus` to give that key's."""
        if root in self._values:
            return self._values[root]
        values = ChainMap({}, self._values)
        for node in walk([root], values):
            if isinstance(node, nodes.Modulus) and modulus is not None:
                values[node] = modulus(node.of)
            else:
                values[node] = evaluate_plain(node, values)
        return values[root]

    def length(self, node: Node) -> int:
        """The entries in a vector. A scalar has one."""
        return 1 if node.length is None else int(self._values[node.length])

    def ciphertexts(self, field: Received) -> SingleNumbers | Vectors:
        """How a field that has a key is carried."""
        return self._carried[field]

    def entries(self, field: Received) -> int:
        """How many a message has for a field. A backend's own way may take more, or far fewer."""
        return self.ciphertexts(field).entries if field.key else self.length(field)

    def packed(self, field: Received) -> Packed | None:
        """The operation that a field is part of, if its entries are that operation's own bytes."""
        operation = self.own_ways.get(field.source)
        return operation if isinstance(operation, Packed) else None

    def proofs_of(self, node: nodes.Proved) -> ProvedField:
        scheme = self._backends[key_of(node)].zero_knowledge
        if scheme is None:
            raise TypeError("a plan refuses a backend that cannot prove")
        parts = self._values[node.parts]
        if not isinstance(parts, int) or parts < 1 or self.length(node) % parts:
            raise StepError("AtMostOne: the vector cannot be cut into so many equal parts")
        return ProvedField(scheme, self.length(node) // parts, parts)

    def proof_size(self, field: Received) -> int:
        """The bytes that follow a field's entries."""
        return self.proofs_of(field.source).size if isinstance(field.source, nodes.Proved) else 0

    def initial_values(self, holder: Holder, inputs: Mapping[str, Any] | None) -> dict[Node, Any]:
        """What a party starts with: the public values, and any inputs, checked and copied."""
        values = dict(self._values)
        if inputs is not None:
            declared = [node for node in self.protocol.find(nodes.Input) if node.holder is holder]
            sealed = [node.name for node in declared if isinstance(node, nodes.Sealed)]
            check_names(f"{holder}'s input", [*inputs, *sealed], [node.name for node in declared])
            known = (node for node in declared if node.name not in sealed)
            values |= {node: self._codes(node, inputs) for node in known}
        return values

    def sealed_values(self, holder: Holder, inputs: Mapping[str, Any]) -> dict[Node, Any]:
        """The plaintexts of that party's encrypted inputs, for a dealer or a third party."""
        sealed = (node for node in self.protocol.find(nodes.Sealed) if node.holder is holder)
        return {node: self._codes(node, inputs) for node in sealed}

    def _codes(self, node: nodes.Input, inputs: Mapping[str, Any]) -> Any:
        if node.name not in inputs:
            raise InputError(f"{node.holder}'s input {node.name!r} is missing")
        rows, levels = self._values[node.rows], self._values[node.levels]
        return checked_codes(node, inputs[node.name], rows, levels)

    def keys_in(self, number: int) -> list[KeyPair]:
        """The public keys that a round carries: all its sender's, if it is that party's first."""
        sender = self.protocol.rounds[number - 1].sender
        is_first = number <= 2 and not self.protocol.is_dealt
        return [key for key in self.protocol.keys if key.owner is sender and is_first]

    def message_size(self, number: int) -> int:
        """The bytes in a round, counting rounds from 1."""
        return self._message_sizes[number - 1]

    def entry_size(self, field: Received) -> int:
        """The bytes in each of a field's entries."""
        if field.key is not None:
            return self.ciphertexts(field).size
        allowed = self.plaintext_range(field)
        bits = (allowed.stop - 1 - allowed.start).bit_length()
        return max(1, -(-bits // 8))

    def plaintext_range(self, field: Received) -> range:
        """The values that a field sent in the clear may have."""
        claim = field.source
        if not isinstance(claim, nodes.Within):
            raise TypeError("a plaintext field always has a range")
        return range(self._values[claim.low], self._values[claim.high] + 1)

    # An audit makes thousands of runs on one plan, so these are worked out once.

    @cached_property
    def _carried(self) -> dict[Received, SingleNumbers | Vectors]:
        carried: dict[Received, SingleNumbers | Vectors] = {}
        for field in (field for field in self.protocol.find(Received) if field.key):
            size = self._backends[key_of(field)].ciphertext_size
            if operation := self.own_ways.get(field.source):
                carried[field] = Vectors(operation, isinstance(field.source, nodes.Ask), size)
            else:
                carried[field] = SingleNumbers(self.length(field), size)
        return carried

    @cached_property
    def _message_sizes(self) -> list[int]:
        sizes = []
        for number, round_ in enumerate(self.protocol.rounds, 1):
            keys = sum(self._backends[key].key_size for key in self.keys_in(number))
            entries = sum(self.entries(field) * self.entry_size(field) for field in round_.fields)
            sizes.append(header.SIZE + keys + entries + sum(map(self.proof_size, round_.fields)))
        return sizes

    def _evaluate(self, root: Node) -> Any:
        for node in walk([root], self._values):
            if isinstance(node, nodes.PlaintextBits):
                self._values[node] = self._backends[node.of].offers.plaintext_bits
            else:
                self._values[node] = evaluate_plain(node, self._values)
        return self._values[root]

    def _check_needs(self) -> None:
        offers = {key: backend.offers for key, backend in self._backends.items()}
        lacks = {key: list(self._lacks(key)) for key in offers}
        if any(lacks.values()):
            unmet = [d for d in demands(self.protocol, offers, self._evaluate) if d.is_unmet]
        else:
            unmet = settle(self.protocol, offers, self._evaluate)
        for demand in unmet:
            lacks[demand.key].append(self._in_words(demand))
        for key, reasons in lacks.items():
            if reasons:
                raise IncompatibleError(
                    f"{self.protocol.name} cannot run on {self._backends[key].name}: "
                    f"{'; and '.join(reasons)}"
                )

    def _check_packed(self) -> None:
        for field in self.protocol.find(Received):
            backend = field.key and self._backends[field.key]
            if backend and bool(backend.offers.packing) != bool(self.packed(field)):
                raise IncompatibleError(
                    f"{backend.name} must offer `packing` just if its operations are Packed"
                )

    def _lacks(self, key: KeyPair) -> Iterator[str]:
        """What the scheme lacks at any size."""
        protocol = self.protocol
        offers = self._backends[key].offers
        has_proofs = any(node.key is key for node in protocol.find(nodes.Proved))
        if has_proofs and self._backends[key].zero_knowledge is None:
            yield "it needs proofs of what a ciphertext holds"
        if offers.packing and needs_single_numbers(protocol, key):
            yield (
                "it computes on single encrypted numbers, and this scheme has only the two "
                "operations on whole vectors"
            )
            return
        if divides(protocol, key) and not (offers.public_modulus and has_inverses(offers)):
            yield "it needs a public plaintext modulus with no small factor, to divide by"
        elif uses_modulus(protocol, key) and not offers.public_modulus:
            yield "it needs a public plaintext modulus"
        has_a_bound = any(needs.key is key and needs.decrypt_bits for needs in protocol.needs)
        if decrypts(protocol, key) and offers.decrypt_bits is not None and not has_a_bound:
            yield f"it must decrypt any plaintext, and decryption stops at 2^{offers.decrypt_bits}"

    def _in_words(self, demand: Demand) -> str:
        needed, offered = demand.needed, demand.offered
        if demand.is_for_decrypting:
            return f"it must decrypt up to 2^{needed}, and decryption stops at 2^{offered}"
        key_bits = self._backends[demand.key].key_bits
        return (
            f"it needs {needed} plaintext bits at these sizes, and {key_bits}-bit keys give "
            f"{offered}"
        )


def checked_parameters(protocol: Protocol, given: Mapping[str, Any]) -> dict[str, Any]:
    """Some of a protocol's parameters, as a plan would hold them."""
    declared = {node.name: node for node in protocol.find(nodes.Parameter)}
    check_names("parameter", [*declared, *given], list(declared))
    return {name: checked_parameter(declared[name], value) for name, value in given.items()}


def quiet_plan(protocol: Protocol, backend: Backends, parameters: Mapping[str, Any]) -> Plan:
    """A plan that nobody's data will run on, so a leak is no matter."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LeakWarning)
        return Plan(protocol, backend, **parameters)


def backends_for(
    protocol: Protocol, backend: Backend[Any], tester: Callable[[Backend[Any]], Backend[Any]]
) -> dict[str, Backend[Any]]:
    """As `by_key`, but where no key is decrypted under, `backend` serves them all."""
    if protocol.keys == protocol.zero_test_keys:
        return {key.name: backend for key in protocol.keys}
    return by_key(protocol, backend, tester)


def by_key(
    protocol: Protocol, backend: Backend[Any], tester: Callable[[Backend[Any]], Backend[Any]]
) -> dict[str, Backend[Any]]:
    """`backend` for each key, but `tester(backend)` for those that are only tested for zero."""
    return {
        key.name: tester(backend) if key in protocol.zero_test_keys else backend
        for key in protocol.keys
    }
