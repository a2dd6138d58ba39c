"""A protocol fixed to its backends and parameters: all that is public before a run."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from blindchi.backends import Backend
from blindchi.backends._interface import integer
from blindchi.backends._registry import zero_tester
from blindchi.engine._errors import IncompatibleError, InputError, LeakWarning, StepError
from blindchi.engine._plain import evaluate_plain
from blindchi.spec import CAROL, FELIX, Protocol, Role
from blindchi.spec import _nodes as nodes
from blindchi.spec._nodes import Holder, KeyPair, Node, walk


class Plan:
    """What both parties agree on. Making one checks the protocol's needs, before any key exists.

    `backend` serves every key, or is a mapping from each key's name to its backend.
    """

    def __init__(
        self,
        protocol: Protocol,
        backend: Backend[Any] | Mapping[str, Backend[Any]],
        /,
        **parameters: Any,
    ) -> None:
        self.protocol = protocol
        if not isinstance(backend, Backend):
            _check_names("key", backend, [key.name for key in protocol.keys])
        self._backends: dict[KeyPair, Backend[Any]] = {
            key: backend if isinstance(backend, Backend) else backend[key.name]
            for key in protocol.keys
        }
        declared = protocol.find(nodes.Parameter)
        given = {node.name: node.default for node in declared if node.default is not None}
        given |= parameters
        _check_names("parameter", given, [node.name for node in declared])
        self._values: dict[Node, Any] = {n: _parameter(n, given[n.name]) for n in declared}
        self._check_needs()
        self._settle()
        if protocol.leaks:
            warnings.warn(f"{protocol.name} leaks: {protocol.leaks}", LeakWarning, stacklevel=2)

    def __repr__(self) -> str:
        return f"<plan for {self.protocol.name}>"

    def ideal(self, carol: Mapping[str, Any], felix: Mapping[str, Any]) -> dict[Role, Any]:
        """Compute each party's output in the clear, as a trusted third party would."""
        values = (
            self._values | self._inputs(Holder.CAROL, carol) | self._inputs(Holder.FELIX, felix)
        )
        outputs = {
            output.value.holder: output.function(*(values[a] for a in output.arguments))
            for output in self.protocol.outputs
        }
        return {role: outputs.get(role.holder) for role in (CAROL, FELIX)}

    def _value(self, root: Node) -> Any:
        for node in walk([root], self._values):
            if isinstance(node, nodes.PlaintextBits):
                self._values[node] = self._backends[node.of].offers.plaintext_bits
            else:
                self._values[node] = evaluate_plain(node, self._values)
        return self._values[root]

    def _settle(self) -> None:
        """Evaluate every public value that needs no key, and check the lengths among them."""
        for node in self.protocol.graph:
            ready = all(operand in self._values for operand in node.operands)
            if ready and node.holder is Holder.PUBLIC and not isinstance(node, nodes.Modulus):
                self._value(node)
            if node.length is not None:
                length = self._values[node.length]
                if not isinstance(length, int) or length < 0:
                    raise StepError(f"a vector's length is {length!r}, not a whole number")

    def _check_needs(self) -> None:
        for key, backend in self._backends.items():
            if lacks := "; and ".join(self._lacks(key, backend)):
                raise IncompatibleError(
                    f"{self.protocol.name} cannot run on {backend.name}: {lacks}"
                )

    def _lacks(self, key: KeyPair, backend: Backend[Any]) -> Iterator[str]:
        protocol, offers = self.protocol, backend.offers
        needs = next((needs for needs in protocol.needs if needs.key is key), None)
        if not offers.public_modulus and any(n.of is key for n in protocol.find(nodes.Modulus)):
            yield "it needs a public plaintext modulus with no small factor, to divide by"
        if needs and (bits := self._value(needs.plaintext_bits)) > offers.plaintext_bits:
            yield (
                f"it needs {bits} plaintext bits at these sizes, and {backend.key_bits}-bit keys "
                f"give {offers.plaintext_bits}"
            )
        decrypts = any(node.source.key is key for node in protocol.find(nodes.Decrypt))
        if decrypts and offers.decrypt_bits is not None:
            reach = self._value(needs.decrypt_bits) if needs and needs.decrypt_bits else None
            if reach is None or reach > offers.decrypt_bits:
                wanted = "any plaintext" if reach is None else f"up to 2^{reach}"
                yield f"it must decrypt {wanted}, and decryption stops at 2^{offers.decrypt_bits}"

    def _inputs(self, holder: Holder, given: Mapping[str, Any]) -> dict[Node, Any]:
        """Check a party's inputs against their declarations."""
        declared = [node for node in self.protocol.find(nodes.Input) if node.holder is holder]
        _check_names(f"{holder}'s input", given, [node.name for node in declared])
        return {
            node: _codes(node, given[node.name], self._values[node.rows], self._values[node.levels])
            for node in declared
        }


def quiet_plan(
    protocol: Protocol,
    backend: Backend[Any] | Mapping[str, Backend[Any]],
    parameters: Mapping[str, Any],
) -> Plan:
    """A plan that nobody's data will run on, so a leak is no matter."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LeakWarning)
        return Plan(protocol, backend, **parameters)


def by_key(
    protocol: Protocol, backend: Backend[Any], tester: Backend[Any] | None = None
) -> dict[str, Backend[Any]]:
    """`backend` for each key, but `tester` for those that are only tested for zero."""
    tested = protocol._only_zero_tested
    return {
        key.name: tester or zero_tester(backend) if key in tested else backend
        for key in protocol.keys
    }


def _check_names(kind: str, given: Iterable[str], declared: list[str]) -> None:
    for name in given:
        if name not in declared:
            raise InputError(f"{kind} {name!r} is unknown: the protocol has {declared}")
    for name in declared:
        if name not in given:
            raise InputError(f"{kind} {name!r} is missing")


def _parameter(node: nodes.Parameter, value: Any) -> int | tuple[int, ...]:
    try:
        entries = tuple(map(integer, value if node.many else [value]))
    except TypeError:
        entries = ()
    if not entries or min(entries) < node.least:
        kind = "a list of one or more integers" if node.many else "an integer"
        raise InputError(f"parameter {node.name!r} must be {kind}, at least {node.least}")
    return entries if node.many else entries[0]


def _codes(node: nodes.Input, value: Any, rows: int, levels: Any) -> Any:
    """A private copy: a list of ints for a vector, and a read-only array for a table."""
    shape = (rows,) if node.length else (len(levels), rows)
    where = f"{node.holder}'s input {node.name!r}"
    try:
        codes = np.asarray(value)
    except ValueError:
        codes = None
    if codes is None or codes.shape != shape:
        raise InputError(f"{where} must have the shape {shape}")
    if codes.dtype.kind not in "biu":
        try:
            codes = np.frompyfunc(integer, 1, 1)(np.array(value, object))
        except TypeError:
            raise InputError(f"{where} must hold integers") from None
    bounds = np.array(levels, object).ravel()
    for column, bound in zip(codes.reshape(len(bounds), rows), bounds, strict=True):
        if rows and not 0 <= int(column.min()) <= int(column.max()) < bound:
            raise InputError(f"{where} must hold codes from 0 to {bound - 1}")
    if node.length:
        return [*map(int, codes.tolist())]
    table = codes.astype(np.min_scalar_type(max(levels) - 1), copy=not isinstance(value, list))
    table.flags.writeable = False
    return table
