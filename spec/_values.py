"""Typed values: who holds each, and whether it is plain or under a key.

Each rule is stated twice, side by side: in the signature for mypy, and in the body for the
moment the protocol is built.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar, Union, cast, overload

import attrs
import numpy as np
from numpy.typing import NDArray

from blindchi.spec._mistakes import (
    Comparison,
    explained,
    named,
    text,
    with_explanations,
    with_refusals,
)
from blindchi.spec._properties import AtMostOne
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import key_of, length_of, walk
from blindchi.spec.ir.nodes import ONE, Holder, Node
from blindchi.spec.ir.sites import SpecError
from blindchi.spec.ir.steps import count_runs, one_entry, sum_entries

if TYPE_CHECKING:
    from blindchi.spec._parties import Key, Role

H = TypeVar("H", bound="Role")
K = TypeVar("K", bound="Key[Any]")
N = TypeVar("N", bound=Node)
T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

Ints = Sequence[int]
Table = NDArray[np.integer[Any]]
Size = Union[int, "Public[int]"]


_IN_A_STEP = "Do it in a function, and apply that with"


@with_explanations
@with_refusals
@attrs.frozen(eq=False)
class Value:
    """A handle on a node. It has no content until a run gives it one."""

    node: Node

    def called(self, label: str, note: str = "") -> Self:
        """Give the value a name in explanations, and say what it is."""
        nodes.LABELS[noted(self.node, note)] = text("a label", label)
        return self

    def __bool__(self) -> bool:
        raise SpecError("a protocol cannot branch on a value: move the choice into a function")

    def _instead(self, operation: str) -> str:
        """For an operation of Python's that it lacks."""
        return (
            f"a computed value does not take {operation}. If it is a list of integers, call "
            f".vector(length) on it first. Or else: {_IN_A_STEP.lower()} ROLE.compute"
        )


class Public(Value, Generic[T_co]):
    """Known to both parties. Attributes are public too, and integers take arithmetic."""

    def __getattr__(self, name: str) -> "Public[Any]":
        if name.startswith("_") or name == "node":
            raise AttributeError(name)
        return Public(nodes.Attribute(self.node, name))

    def _instead(self, operation: str) -> str:
        fix = f"{_IN_A_STEP} derive, as in derive(int.bit_length, n)"
        if isinstance(self.node, nodes.Attribute) and self.node.name == "vector":
            fix = "Only a party holds a vector: write ROLE.compute(function, ...).vector(length)"
        if operation in ("use as a Python number", "a loop"):
            fix += ". For a number of rounds, build the protocol in a function of that number"
        return f"a public value is not known until a run, so it does not take {operation}. {fix}"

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

    def __rmod__(self: "Public[int]", other: int) -> "Public[int]":
        return _public_arithmetic("%", other, self)

    def __floordiv__(self: "Public[int]", other: Size) -> "Public[int]":
        return _public_arithmetic("//", self, other)

    def __rfloordiv__(self: "Public[int]", other: int) -> "Public[int]":
        return _public_arithmetic("//", other, self)

    def __rpow__(self: "Public[int]", other: int) -> "Public[int]":
        return _public_arithmetic("**", other, self)

    def __neg__(self: "Public[int]") -> "Public[int]":
        return 0 - self

    __radd__ = __add__
    __rmul__ = __mul__


@with_explanations
class Local(Value, Generic[H, T_co]):
    """A plaintext of any type that `H` alone holds."""

    _ELSEWHERE: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ["within", "follows", "sum", "at", "take"], "Call .vector(length) on it first"
    )

    def vector(self: "Local[H, Ints]", length: Size) -> "Plain[H]":
        """Declare that this is a vector of so many integers. The engine checks it."""
        node = self.node
        return Plain(nodes.Compute(list, (node,), holder=node.holder, length=public(length)))


@with_explanations
class Plain(Local[H, Ints]):
    """A vector of integers that `H` holds. Arithmetic is entry by entry; length 1 broadcasts."""

    _ELSEWHERE: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ["encrypt", "refresh", "shuffle", "times", "encodes", "equals", "sums_before", "pack"],
        "That is for ciphertexts: key.encrypt(value) gives some",
    )

    def __add__(self, other: "Plain[H] | Size") -> "Plain[H]":
        return self._with("+", self, other)

    def __sub__(self, other: "Plain[H] | Size") -> "Plain[H]":
        return self._with("-", self, other)

    def __rsub__(self, other: Size) -> "Plain[H]":
        return self._with("-", other, self)

    def __mul__(self, other: "Plain[H] | Size") -> "Plain[H]":
        return self._with("*", self, other)

    def __floordiv__(self, other: "Plain[H] | Size") -> "Plain[H]":
        return self._with("//", self, other)

    def __rfloordiv__(self, other: Size) -> "Plain[H]":
        return self._with("//", other, self)

    def __mod__(self, other: "Plain[H] | Size") -> "Plain[H]":
        return self._with("%", self, other)

    def __rmod__(self, other: Size) -> "Plain[H]":
        return self._with("%", other, self)

    def __pow__(self, other: Size) -> "Plain[H]":
        return self._with("**", self, other)

    def __rpow__(self, other: Size) -> "Plain[H]":
        return self._with("**", other, self)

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

    def at(self, index: Size) -> "Plain[H]":
        """One entry, as a vector of length 1."""
        return Plain(_entry(self.node, index))

    def take(self, indices: "Public[Ints] | Plain[H]") -> "Plain[H]":
        """The entries at `indices`, in that order."""
        return Plain(_entries(self.node, indices))

    @overload
    def follows(self, function: Callable[[Any], Ints]) -> "Plain[H]": ...
    @overload
    def follows(
        self, function: Callable[[Any, T], Ints], argument: "Local[H, T] | Public[T]"
    ) -> "Plain[H]": ...
    def follows(self, function: Callable[..., Ints], argument: object = None) -> "Plain[H]":
        """Claim that the entries are function(holder's ideal output), or with the argument too."""
        known = None if argument is None else plaintext(argument, self.node.holder)
        return Plain(like(self.node, nodes.Follows, _of_the_output(function, known), known))

    @overload
    def reveals(self, function: Callable[[Any], Sequence[int | None]]) -> "Plain[H]": ...
    @overload
    def reveals(
        self,
        function: Callable[[Any, T], Sequence[int | None]],
        argument: "Local[H, T] | Public[T]",
    ) -> "Plain[H]": ...
    def reveals(
        self, function: Callable[..., Sequence[int | None]], argument: object = None
    ) -> "Plain[H]":
        """As `follows`, for a decryption of r·x + m: the function gives None where x is not 0.

        If the sender shuffled the entries, it may give those of each run in any order.
        """
        known = None if argument is None else plaintext(argument, self.node.holder)
        return Plain(like(self.node, nodes.Reveals, _of_the_output(function, known), known))

    def _instead(self, operation: str) -> str:
        fixes = {
            "/": "Use // to round down, or multiply by key.inverse(value) to divide mod N",
            ">>": "Use // 2**k",
            "<<": "Use * 2**k",
            "^": "For bits, write (a + b) % 2. For a power, write **",
            **_ON_VECTORS,
        }
        fix = fixes.get(operation, f"{_IN_A_STEP} ROLE.compute(function, value).vector(length)")
        return f"a plaintext vector does not take {operation}. {fix}"

    def _with(self, symbol: nodes.Symbol, left: object, right: object) -> "Plain[H]":
        if isinstance(right, Cipher):
            return cast("Plain[H]", NotImplemented)  # Python goes on to the ciphertext's method.
        holder = self.node.holder
        a = integers(left, holder)
        b = integers(right, holder)
        return Plain(nodes.Arithmetic(symbol, a, b, holder=holder, length=broadcast(a, b)))


@with_explanations
class Cipher(Value, Generic[H, K]):
    """A vector of ciphertexts under key `K` that `H` holds. `+` is ⊕ and `*` is ⊗."""

    _ELSEWHERE: ClassVar[Mapping[str, str]] = {
        "decrypt": "Write key.decrypt(ciphertexts)",
        "count_zeros": "Write key.count_zeros(ciphertexts)",
        "proved": "Put it on key.encrypt(value) itself",
        **dict.fromkeys(["follows", "reveals"], "Put it on key.decrypt(ciphertexts)"),
    }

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
        if not isinstance(other, Cipher):
            integers(other, self.node.holder)  # Python would first complain of the minus.
        return self + -other

    def __rsub__(self, other: "Plain[H] | Size") -> "Cipher[H, K]":
        return -self + other

    def __mul__(self, other: "Plain[H] | Size") -> "Cipher[H, K]":
        if isinstance(other, Cipher):
            raise SpecError(
                "a ciphertext stands where a plaintext is needed: two ciphertexts cannot be "
                "multiplied without the key's owner. Call the textbook's secure-multiplication"
            )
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

    def sum(self) -> "Cipher[H, K]":
        """The sum of the entries, as a vector of length 1."""
        return self._then(nodes.Sum, length=ONE)

    def at(self, index: Size) -> "Cipher[H, K]":
        """One entry, as a vector of length 1."""
        return Cipher(_entry(self.node, index))

    def take(self, indices: "Public[Ints] | Plain[H]") -> "Cipher[H, K]":
        """The entries at `indices`, in that order."""
        return Cipher(_entries(self.node, indices))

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

    @overload
    def encodes(self, function: Callable[[Any], Ints], *, error: Size = 0) -> Self: ...
    @overload
    def encodes(
        self,
        function: Callable[[Any, T], Ints],
        argument: Public[T] | Local[Any, T],
        error: Size = 0,
    ) -> Self: ...
    def encodes(
        self, function: Callable[..., Ints], argument: object = None, error: Size = 0
    ) -> Self:
        """Claim that the plaintexts are function(key owner's ideal output, argument) ± `error`.

        Any argument is public, or what the key's owner works out from their input alone.
        """
        known = None if argument is None else _from_the_input(argument, self.node.key)
        operands = _of_the_output(function, known), known, public(error)
        return type(self)(like(self.node, nodes.Encodes, *operands))

    def equals(
        self,
        function: Callable[..., Ints],
        *arguments: "Cipher[H, K] | Local[H, Any] | Public[Any]",
    ) -> Self:
        """Claim that the plaintexts are function(the arguments' plaintexts), mod N.

        The prover shows this once, and then reasons with the function in place of the steps.
        """
        holder = self.node.holder
        operands = tuple(
            ciphertexts(value, holder, self.node.key)
            if isinstance(value, Cipher)
            else plaintext(value, holder)
            for value in arguments
        )
        stated = named(function, len(operands), "the values after it")
        return type(self)(like(self.node, nodes.Equals, stated, operands))

    def _instead(self, operation: str) -> str:
        fixes = {
            "**": "A paper's E(a)^k is a * k here, and its E(a)·E(b) is a + b",
            "/": "To divide exactly mod N, multiply by key.inverse(divisor)",
            "//": "That needs the key's owner: call the textbook's approximate-division",
            "%": "Plaintexts are mod N already. Any other remainder needs the key's owner",
            "==": "To test for 0, blind it and send it to the key's owner, for key.count_zeros",
            **_ON_VECTORS,
        }
        fix = "Without the key, one can only add ciphertexts, and multiply them by plaintexts"
        return f"a ciphertext does not take {operation}. {fixes.get(operation, fix)}"

    def _then(
        self, kind: Callable[..., Node], *operands: object, length: Node | None = None
    ) -> "Cipher[H, K]":
        return Cipher(like(self.node, kind, *operands, length=length))


class Fresh(Cipher[H, K]):
    """Ciphertexts that their holder has just encrypted or refreshed, or added such ones to."""

    def __add__(self, other: "Cipher[H, K] | Plain[H] | Size") -> "Fresh[H, K]":
        return Fresh(super().__add__(other).node)

    def proved(self, statement: AtMostOne) -> "Fresh[H, K]":
        """The same encryption, to be sent with a proof that its receiver checks."""
        node = self.node
        if not isinstance(statement, AtMostOne):
            raise SpecError("proved takes what is to be proved: write .proved(AtMostOne(parts))")
        if type(node) is not nodes.Encrypt or key_of(node).owner is not node.holder:
            raise SpecError(
                "only a key's owner can prove, and only what it has just encrypted. Write "
                "key.encrypt(value).proved(...)"
            )
        parts = public(statement.parts)
        return Fresh(
            nodes.Proved(node.source, parts, holder=node.holder, length=node.length, key=node.key)
        )


@attrs.frozen(eq=False)
class Terms(Generic[H, K]):
    """What `Cipher.times` gives, and `combine` takes."""

    products: nodes.Products


@explained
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


@overload
def concatenate(first: Plain[H], /, *others: Plain[H]) -> Plain[H]: ...
@overload
def concatenate(first: Cipher[H, K], /, *others: Cipher[H, K]) -> Cipher[H, K]: ...
@explained
def concatenate(first: Value, /, *others: Value) -> Value:
    """Vectors end to end: all plaintexts, or all ciphertexts under one key."""
    kind = Cipher if isinstance(first, Cipher) else Plain
    if not all(isinstance(vector, kind) for vector in (first, *others)):
        raise SpecError("concatenate takes plaintexts or ciphertexts, as in concatenate(*vectors)")
    lead = first.node
    parts, length = [lead], length_of(lead)
    for other in others:
        part = (
            ciphertexts(other, lead.holder, lead.key) if lead.key else plaintext(other, lead.holder)
        )
        parts.append(part)
        length = nodes.Arithmetic("+", length, length_of(part))
    return kind(nodes.Concatenate(tuple(parts), holder=lead.holder, key=lead.key, length=length))


# The rules, as checked when a protocol is built.

_ON_VECTORS = {
    "[]": "Use .at(index) or .take(indices)",
    "len()": "Use the size that it was declared with",
    "a loop": "Operations are on whole vectors. Use .sum(), or .at(index) for one entry",
}


def public(value: object) -> Node:
    """The node of a value that both parties know."""
    return plaintext(value, Holder.PUBLIC)


def plaintext(value: object, holder: Holder) -> Node:
    """The node of a plaintext that `holder` may use."""
    if isinstance(value, int):
        return ONE if value == 1 else nodes.Constant(value)
    if isinstance(value, Cipher):
        raise SpecError(
            "a ciphertext stands where a plaintext is needed. Only the key's owner can get one, "
            "with key.decrypt"
        )
    if isinstance(value, Comparison):
        raise SpecError(f"values do not take ==. {_IN_A_STEP} ROLE.compute")
    if not isinstance(value, Value):
        fix = "Use a whole number, or a value such as an input, a draw or a message's field"
        if isinstance(value, list | tuple | range | np.ndarray):
            fix = (
                "Return it from a function, and use ROLE.compute(function).vector(length), or "
                "derive(function) for a public list"
            )
        raise SpecError(
            f"{type(value).__name__} is neither an int nor a value of a protocol. {fix}"
        )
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
        raise SpecError(
            "a plaintext stands where a ciphertext is needed. Use a message's encrypted field, or "
            "key.encrypt(value)"
        )
    if key is not None and value.node.key is not key:
        raise SpecError(
            f"a ciphertext under {value.node.key.name} is used with key {key.name}. Make each Key "
            "once, and keep to one in each operation"
        )
    return _held(value.node, holder or value.node.holder)


def noted(node: N, note: str) -> N:
    if text("a note", note):
        nodes.NOTES[node] = note
    return node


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
    if isinstance(a, nodes.Constant) and isinstance(b, nodes.Constant) and a.value != b.value:
        raise SpecError(
            f"vectors of lengths {a.value} and {b.value} are combined entry by entry. Make them "
            "equally long, or one of length 1"
        )
    return nodes.Arithmetic("broadcast", a, b)


def _entry(source: Node, index: Size) -> Node:
    length = source.length
    end = length.value if isinstance(length, nodes.Constant) else None
    if isinstance(index, int) and (index < 0 or (end is not None and index >= end)):
        raise SpecError(f"the vector has no entry {index}. Count from 0, up to its length less 1")
    return like(source, nodes.Take, nodes.Compute(one_entry, (public(index),)), length=ONE)


def _entries(source: Node, indices: object) -> Node:
    node = plaintext(indices, source.holder)
    return like(source, nodes.Take, node, length=node.length or nodes.Compute(len, (node,)))


def _of_the_output(function: Callable[..., T], argument: Node | None) -> Callable[..., T]:
    if argument is None:
        return named(function, 1, "the output")
    return named(function, 2, "the output and the argument")


def _from_the_input(value: object, key: nodes.KeyPair | None) -> Node:
    """The node of a value that the key's owner knows before any message or draw."""
    node = plaintext(value, key.owner if key else Holder.PUBLIC)
    if any(part.draws or isinstance(part, nodes.Received) for part in walk([node])):
        raise SpecError(
            "the argument of .encodes may depend on an input, but on no message or draw. "
            "Use .follows on the decryption instead"
        )
    return node


def _held(node: Node, holder: Holder) -> Node:
    if node.holder not in (holder, Holder.PUBLIC):
        fix = f"Send it in a Message, and use that message's field: it is then {holder}'s"
        if holder is Holder.PUBLIC:
            fix = "Use an int, a parameter, or what derive makes of those"
        elif isinstance(node, nodes.Received):
            fix = "A message's field is its receiver's. The sender uses the value that went in"
        raise SpecError(f"{holder} cannot use a value that only {node.holder} holds. {fix}")
    return node


def _public_arithmetic(symbol: nodes.Symbol, left: object, right: object) -> Public[int]:
    if isinstance(right, Plain | Cipher):
        return cast(Public[int], NotImplemented)
    return Public(nodes.Arithmetic(symbol, public(left), public(right)))
