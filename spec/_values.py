"""Typed values: who holds each, and whether it is plain or under a key.

Each rule is stated twice, side by side: in the signature for mypy, and in the body for the
moment the protocol is built.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, Union, cast, overload

import attrs
import numpy as np
from numpy.typing import NDArray

from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import length_of, walk
from blindchi.spec.ir.nodes import ONE, Holder, Node, SpecError
from blindchi.spec.ir.steps import count_runs, one_entry, sum_entries

if TYPE_CHECKING:
    from blindchi.spec._parties import Key, Role

H = TypeVar("H", bound="Role")
K = TypeVar("K", bound="Key[Any]")
T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

Ints = Sequence[int]
Table = NDArray[np.integer[Any]]
Size = Union[int, "Public[int]"]


@attrs.frozen(eq=False)
class Value:
    """A handle on a node. It has no content until a run gives it one."""

    node: Node

    def called(self, label: str, note: str = "") -> Self:
        """Give the value a name in explanations, and say what it is."""
        nodes.LABELS[noted(self.node, note)] = label
        return self

    def __bool__(self) -> bool:
        raise SpecError("a protocol cannot branch on a value: move the choice into a function")


class Public(Value, Generic[T_co]):
    """Known to both parties. Attributes are public too, and integers take arithmetic."""

    def __getattr__(self, name: str) -> "Public[Any]":
        if name.startswith("_") or name == "node":
            raise AttributeError(name)
        return Public(nodes.Attribute(self.node, name))

    def __add__(self: "Public[int]", other: Size) -> "Public[int]":
        return _public_arithmetic("+", self, other)

    def __sub__(self: "Public[int]", other: Size) -> "Public[int]":
        return _public_arithmetic("-", self, other)

    def __rsub__(self: "Public[int]", other: int) -> "Public[int]":
        return _public_arithmetic("-", other, self)

    def __mul__(self: "Public[int]", other: Size) -> "Public[int]":
        return _public_arithmetic("*", self, other)

    def __pow__(self: "Public[int]", other: Size) -> "Public[int]":
        return _public_arithmetic("**", self, other)

    def __mod__(self: "Public[int]", other: Size) -> "Public[int]":
        return _public_arithmetic("%", self, other)

    def __rpow__(self: "Public[int]", other: int) -> "Public[int]":
        return _public_arithmetic("**", other, self)

    def __neg__(self: "Public[int]") -> "Public[int]":
        return 0 - self

    __radd__ = __add__
    __rmul__ = __mul__


class Local(Value, Generic[H, T_co]):
    """A plaintext of any type that `H` alone holds."""

    def vector(self: "Local[H, Ints]", length: Size) -> "Plain[H]":
        """Declare that this is a vector of so many integers. The engine checks it."""
        node = self.node
        return Plain(nodes.Compute(list, (node,), holder=node.holder, length=public(length)))


class Plain(Local[H, Ints]):
    """A vector of integers that `H` holds. Arithmetic is entry by entry; length 1 broadcasts."""

    def __add__(self, other: "Plain[H] | Size") -> "Plain[H]":
        return self._with("+", self, other)

    def __sub__(self, other: "Plain[H] | Size") -> "Plain[H]":
        return self._with("-", self, other)

    def __rsub__(self, other: Size) -> "Plain[H]":
        return self._with("-", other, self)

    def __mul__(self, other: "Plain[H] | Size") -> "Plain[H]":
        return self._with("*", self, other)

    def __mod__(self, other: Size) -> "Plain[H]":
        return self._with("%", self, other)

    def __pow__(self, other: Size) -> "Plain[H]":
        return self._with("**", self, other)

    def __neg__(self) -> "Plain[H]":
        return 0 - self

    __radd__ = __add__
    __rmul__ = __mul__

    def inverse(self, modulus: Size) -> "Plain[H]":
        """The inverse mod `modulus`, or 0 where there is none."""
        return self._with("inverse", self, modulus)

    def sum(self) -> "Plain[H]":
        """The sum of the entries, as a vector of length 1."""
        return Plain(nodes.Compute(sum_entries, (self.node,), holder=self.node.holder, length=ONE))

    def within(self, low: Size, high: Size) -> "Plain[H]":
        """Claim that low ≤ entry ≤ high. A plaintext needs this to be sent: it fixes the width."""
        return Plain(like(self.node, nodes.Within, public(low), public(high), ONE, ONE))

    def follows(
        self, function: Callable[[Any, T], Ints], argument: "Local[H, T] | Public[T]"
    ) -> "Plain[H]":
        """Claim that the entries are function(holder's ideal output, argument)."""
        return Plain(
            like(self.node, nodes.Follows, named(function), plaintext(argument, self.node.holder))
        )

    def reveals(
        self,
        function: Callable[[Any, T], Sequence[int | None]],
        argument: "Local[H, T] | Public[T]",
    ) -> "Plain[H]":
        """As `follows`, for a decryption of r·x + m: the function gives None where x is not 0.

        If the sender shuffled the entries, it may give those of each run in any order.
        """
        known = plaintext(argument, self.node.holder)
        return Plain(like(self.node, nodes.Reveals, named(function), known))

    def _with(self, symbol: nodes.Symbol, left: object, right: object) -> "Plain[H]":
        if isinstance(right, Cipher):
            return cast("Plain[H]", NotImplemented)  # Python goes on to the ciphertext's method.
        holder = self.node.holder
        a = integers(left, holder)
        b = integers(right, holder)
        return Plain(nodes.Arithmetic(symbol, a, b, holder=holder, length=broadcast(a, b)))


class Cipher(Value, Generic[H, K]):
    """A vector of ciphertexts under key `K` that `H` holds. `+` is ⊕ and `*` is ⊗."""

    @overload
    def __add__(self, other: "Fresh[H, K]") -> "Fresh[H, K]": ...
    @overload
    def __add__(self, other: "Cipher[H, K] | Plain[H] | Size") -> "Cipher[H, K]": ...
    def __add__(self, other: "Cipher[H, K] | Plain[H] | Size") -> "Cipher[H, K]":
        if isinstance(other, Cipher):
            addend = ciphertexts(other, self.node.holder, self.node.key)
        else:
            addend = integers(other, self.node.holder)
        total = self._then(nodes.Add, addend, length=broadcast(self.node, addend))
        return Fresh(total.node) if isinstance(other, Fresh) else total

    def __radd__(self, other: "Plain[H] | Size") -> "Cipher[H, K]":
        return self + other

    def __sub__(self, other: "Cipher[H, K] | Plain[H] | Size") -> "Cipher[H, K]":
        return self + -other

    def __mul__(self, other: "Plain[H] | Size") -> "Cipher[H, K]":
        scalar = integers(other, self.node.holder)
        return self._then(nodes.Scale, scalar, length=broadcast(self.node, scalar))

    __rmul__ = __mul__

    def __neg__(self) -> "Cipher[H, K]":
        return self * -1

    def refresh(self) -> "Fresh[H, K]":
        """Re-randomise, so that the key holder learns the plaintexts and not how they were made."""
        return Fresh(like(self.node, nodes.Refresh))

    def times(
        self, scalars: Plain[H], *, bits: Size, per: Public[Ints] | None = None
    ) -> "Terms[H, K]":
        """The products scalars[i] ⊗ self[i], for `combine` to sum.

        `bits` is a public bound, |scalar| < 2^bits, so that work need not depend on the scalars.
        `per` gives the lengths of the runs to sum apart. By default there is one run.
        """
        node = self.node
        runs = nodes.Compute(one_entry, (length_of(node),)) if per is None else public(per)
        factors = integers(scalars, node.holder)
        return Terms(nodes.Products(node, factors, runs, public(bits), holder=node.holder))

    def at(self, index: Size) -> "Cipher[H, K]":
        """One entry, as a vector of length 1."""
        return self._then(nodes.Take, nodes.Compute(one_entry, (public(index),)), length=ONE)

    def take(self, indices: "Public[Ints] | Plain[H]") -> "Cipher[H, K]":
        """The entries at `indices`, in that order."""
        node = plaintext(indices, self.node.holder)
        return self._then(nodes.Take, node, length=node.length or nodes.Compute(len, (node,)))

    def shuffle(self, run: Size) -> "Cipher[H, K]":
        """Put each `run` entries in a random order."""
        return self._then(nodes.Shuffle, public(run))

    def sums_before(self, run: Size) -> "Cipher[H, K]":
        """For each entry, the sum of those before it among its `run` entries."""
        return self._then(nodes.SumsBefore, public(run))

    def sum_by_group(
        self, groups: Local[H, Table], counts: Public[Ints], parts: Size = 1
    ) -> "Cipher[H, K]":
        """Sum the entries i with groups[q, i] = g, for each grouping q and each g < counts[q].

        The code counts[q] leaves an entry out. The vector is cut into `parts` equal parts, each
        grouped alike. Sums come ordered by part, then q, then g.
        """
        codes = plaintext(groups, self.node.holder)
        group_counts = public(counts)
        part_count = public(parts)
        length = nodes.Arithmetic("*", nodes.Compute(sum, (group_counts,)), part_count)
        return self._then(nodes.SumByGroup, codes, group_counts, part_count, length=length)

    def pack(self, slots: Size, width: Size) -> "Cipher[H, K]":
        """Join each run of `slots` entries into one: Σ entry_k · 2^(k·width)."""
        length = nodes.Compute(count_runs, (length_of(self.node), public(slots)))
        return self._then(nodes.Pack, public(slots), public(width), length=length)

    def within(self, low: Size, high: Size, slots: Size = 1, width: Size = 1) -> Self:
        """Claim that each plaintext, or each of its slots, lies from `low` to `high`."""
        return type(self)(like(self.node, nodes.Within, *map(public, (low, high, slots, width))))

    def encodes(
        self,
        function: Callable[[Any, T], Ints],
        argument: Public[T] | Local[Any, T],
        error: Size = 0,
    ) -> Self:
        """Claim that the plaintexts are function(key owner's ideal output, argument) ± `error`.

        The argument is public, or what the key's owner works out from their input alone.
        """
        operands = named(function), _from_the_input(argument, self.node.key), public(error)
        return type(self)(like(self.node, nodes.Encodes, *operands))

    def equals(
        self,
        function: Callable[..., Ints],
        *arguments: "Cipher[H, K] | Local[H, Any] | Public[Any]",
    ) -> Self:
        """Claim that the plaintexts are function(the arguments' plaintexts).

        The prover shows this once, and then reasons with the function in place of the steps.
        """
        holder = self.node.holder
        operands = tuple(
            ciphertexts(value, holder, self.node.key)
            if isinstance(value, Cipher)
            else plaintext(value, holder)
            for value in arguments
        )
        return type(self)(like(self.node, nodes.Equals, named(function), operands))

    def _then(
        self, kind: Callable[..., Node], *operands: object, length: Node | None = None
    ) -> "Cipher[H, K]":
        return Cipher(like(self.node, kind, *operands, length=length))


class Fresh(Cipher[H, K]):
    """Ciphertexts that their holder has just encrypted or refreshed, or added such ones to."""

    def __add__(self, other: "Cipher[H, K] | Plain[H] | Size") -> "Fresh[H, K]":
        return Fresh(super().__add__(other).node)


@attrs.frozen(eq=False)
class Terms(Generic[H, K]):
    """What `Cipher.times` gives, and `combine` takes."""

    products: nodes.Products


def combine(first: Terms[H, K], *others: Terms[H, K]) -> Cipher[H, K]:
    """One linear combination per run: entry k is the sum of run k of all the terms."""
    if not all(isinstance(terms, Terms) for terms in (first, *others)):
        raise SpecError("combine takes what ciphertexts.times(scalars, bits=...) gives")
    parts = tuple(terms.products for terms in (first, *others))
    lead = parts[0].source
    for part in parts:
        ciphertexts(Cipher(part.source), lead.holder, lead.key)
    length = nodes.Compute(len, (parts[0].per,))
    return Cipher(nodes.Combine(parts, holder=lead.holder, key=lead.key, length=length))


# The rules, as checked when a protocol is built.


def public(value: object) -> Node:
    """The node of a value that both parties know."""
    return plaintext(value, Holder.PUBLIC)


def plaintext(value: object, holder: Holder) -> Node:
    """The node of a plaintext that `holder` may use."""
    if isinstance(value, int):
        return ONE if value == 1 else nodes.Constant(value)
    if isinstance(value, Cipher):
        raise SpecError("a ciphertext stands where a plaintext is needed")
    if not isinstance(value, Value):
        raise SpecError(f"{type(value).__name__} is neither an int nor a value of a protocol")
    return _held(value.node, holder)


def integers(value: object, holder: Holder) -> Node:
    """The node of an integer, or a vector of them, that `holder` may use."""
    if isinstance(value, Local) and not isinstance(value, Plain):
        raise SpecError("a computed value needs .vector(length) before it is used as integers")
    return plaintext(value, holder)


def ciphertexts(
    value: object, holder: Holder | None = None, key: nodes.KeyPair | None = None
) -> Node:
    """The node of ciphertexts, which must be `holder`'s and under `key` where those are given."""
    if not isinstance(value, Cipher) or value.node.key is None:
        raise SpecError("a plaintext stands where a ciphertext is needed")
    if key is not None and value.node.key is not key:
        raise SpecError(f"a ciphertext under {value.node.key.name} is used with key {key.name}")
    return _held(value.node, holder or value.node.holder)


def named(function: Callable[..., T]) -> Callable[..., T]:
    """Insist on a name, which diagrams and errors will show."""
    if not callable(function) or not getattr(function, "__name__", "").isidentifier():
        raise SpecError("a step must be a named function: use def, not lambda or partial")
    return function


def noted(node: Node, note: str) -> Node:
    if text("a note", note):
        nodes.NOTES[node] = note
    return node


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise SpecError(f"{name} must be text, not {type(value).__name__}")
    return value


def like(
    source: Node, kind: Callable[..., Node], *operands: object, length: Node | None = None
) -> Node:
    """A node made from `source`, with its holder, its key and by default its length."""
    return kind(
        source, *operands, holder=source.holder, key=source.key, length=length or source.length
    )


def broadcast(left: Node, right: Node) -> Node:
    a, b = length_of(left), length_of(right)
    if a is ONE or b is ONE or a is b:
        return b if a is ONE else a
    return nodes.Arithmetic("broadcast", a, b)


def _from_the_input(value: object, key: nodes.KeyPair | None) -> Node:
    """The node of a value that the key's owner knows before any message or draw."""
    node = plaintext(value, key.owner if key else Holder.PUBLIC)
    if any(part.draws or isinstance(part, nodes.Received) for part in walk([node])):
        raise SpecError(
            "the argument of .encodes may depend on an input, but on no message or draw"
        )
    return node


def _held(node: Node, holder: Holder) -> Node:
    if node.holder not in (holder, Holder.PUBLIC):
        raise SpecError(f"{holder} cannot use a value that only {node.holder} holds")
    return node


def _public_arithmetic(symbol: nodes.Symbol, left: object, right: object) -> Public[int]:
    if isinstance(right, Plain | Cipher):
        return cast(Public[int], NotImplemented)
    return Public(nodes.Arithmetic(symbol, public(left), public(right)))
