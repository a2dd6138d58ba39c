"""The graph behind a protocol: pure data, and the whole of what a party can do.

Authors build it through the typed values of `_values`. The engine and the tools read it.
A node is one whole vector. Nodes compare by identity: two equal-looking draws are two draws.
"""

import enum
from collections.abc import Callable, Container, Iterable, Iterator
from functools import cached_property
from typing import Any, Literal
from weakref import WeakKeyDictionary

import attrs


class SpecError(Exception):
    """The protocol is ill-formed."""


class Holder(enum.Enum):
    CAROL = "Carol"
    FELIX = "Felix"
    PUBLIC = "the public"

    def __str__(self) -> str:
        return self.value

    @property
    def peer(self) -> "Holder":
        return {Holder.CAROL: Holder.FELIX, Holder.FELIX: Holder.CAROL}[self]


@attrs.frozen(eq=False)
class KeyPair:
    owner: Holder
    name: str
    kind: type
    """The class by which annotations know it."""


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Node:
    holder: Holder = Holder.PUBLIC
    length: "Node | None" = None
    """For a vector, the public node that gives its length."""
    key: KeyPair | None = None
    """For ciphertexts, the key they are under."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} held by {self.holder}>"

    @cached_property
    def operands(self) -> tuple["Node", ...]:
        """Every node that this one is made from, its length too."""
        values = (getattr(self, field.name) for field in attrs.fields(type(self)))
        return tuple(node for value in values for node in _nodes_in(value))


# Values that come from outside the graph.


@attrs.frozen(eq=False, repr=False)
class Constant(Node):
    value: int


@attrs.frozen(eq=False, repr=False)
class Parameter(Node):
    """A public integer, or with `many` a tuple of them, agreed before the run."""

    name: str
    least: int
    default: int | None = None
    many: bool = False


@attrs.frozen(eq=False, repr=False)
class PlaintextBits(Node):
    """Known from the backend, before the key is made."""

    of: KeyPair


@attrs.frozen(eq=False, repr=False)
class Modulus(Node):
    """Known to a party once it has the public key."""

    of: KeyPair


@attrs.frozen(eq=False, repr=False)
class Input(Node):
    """`rows` codes below `levels`; as a table, one such vector for each entry of `levels`."""

    name: str
    rows: Node
    levels: Node


@attrs.frozen(eq=False, repr=False)
class Received(Node):
    """The other party's `source`, once its message has arrived."""

    name: str
    source: Node


# Random draws.


@attrs.frozen(eq=False, repr=False)
class Uniform(Node):
    """Each entry is Σ d_k · 2^(k·width) over k < `slots`, with every d_k uniform below `below`."""

    name: str
    below: Node
    slots: Node
    width: Node


@attrs.frozen(eq=False, repr=False)
class Unit(Node):
    """Each entry is uniform among the residues coprime to `modulus`."""

    name: str
    modulus: Node


# Plaintext work. It can neither see a ciphertext nor draw.

Symbol = Literal["+", "-", "*", "**", "inverse", "broadcast"]


@attrs.frozen(eq=False, repr=False)
class Arithmetic(Node):
    """Entry by entry, over the integers. "broadcast" joins two lengths: equal, or one is 1."""

    symbol: Symbol
    left: Node
    right: Node


@attrs.frozen(eq=False, repr=False)
class Compute(Node):
    """A named pure function."""

    function: Callable[..., Any]
    arguments: tuple[Node, ...]


@attrs.frozen(eq=False, repr=False)
class Attribute(Node):
    source: Node
    name: str


# Ciphertext work.


@attrs.frozen(eq=False, repr=False)
class Encrypt(Node):
    source: Node


@attrs.frozen(eq=False, repr=False)
class Decrypt(Node):
    source: Node


@attrs.frozen(eq=False, repr=False)
class CountZeros(Node):
    """How many plaintexts are 0 in each `run` ciphertexts."""

    source: Node
    run: Node


@attrs.frozen(eq=False, repr=False)
class Refresh(Node):
    source: Node


@attrs.frozen(eq=False, repr=False)
class Add(Node):
    """Ciphertexts plus ciphertexts, or plus plaintexts."""

    source: Node
    addend: Node


@attrs.frozen(eq=False, repr=False)
class Scale(Node):
    source: Node
    scalar: Node


@attrs.frozen(eq=False, repr=False)
class Take(Node):
    source: Node
    indices: Node


@attrs.frozen(eq=False, repr=False)
class Shuffle(Node):
    """Each `run` entries in a uniform order of their own. It is a random draw too."""

    source: Node
    run: Node


@attrs.frozen(eq=False, repr=False)
class SumsBefore(Node):
    source: Node
    run: Node


@attrs.frozen(eq=False, repr=False)
class SumByGroup(Node):
    source: Node
    groups: Node
    counts: Node
    parts: Node


@attrs.frozen(eq=False, repr=False)
class Pack(Node):
    source: Node
    slots: Node
    width: Node


@attrs.frozen(eq=False, repr=False)
class Products(Node):
    """Part of a `Combine`, and never evaluated alone. `per` cuts the products into runs."""

    source: Node
    scalars: Node
    per: Node
    bits: Node


@attrs.frozen(eq=False, repr=False)
class Combine(Node):
    """Entry k is the sum of run k of every part."""

    parts: tuple[Products, ...]


# Claims. They change no value: they say what a proof may assume, so that a tool can check it.


@attrs.frozen(eq=False, repr=False)
class Claim(Node):
    source: Node


@attrs.frozen(eq=False, repr=False)
class Within(Claim):
    """Each plaintext is Σ d_k · 2^(k·width) over k < `slots`, with low ≤ d_k ≤ high."""

    low: Node
    high: Node
    slots: Node
    width: Node


@attrs.frozen(eq=False, repr=False)
class Encodes(Claim):
    """The plaintexts are within `error` of function(the key owner's ideal output, argument)."""

    function: Callable[..., Any]
    argument: Node
    error: Node


@attrs.frozen(eq=False, repr=False)
class Follows(Claim):
    """The plaintexts are function(their holder's ideal output, argument)."""

    function: Callable[..., Any]
    argument: Node


ONE = Constant(1)

LABELS: WeakKeyDictionary[Node, str] = WeakKeyDictionary()
"""What explanations call a node. It is no part of the protocol, so it is kept outside it."""


def fresh_sources(node: Node) -> list[Node]:
    """The new encryptions and refreshes that went into a ciphertext with only additions after."""
    match node:
        case Encrypt() | Refresh():
            return [node]
        case Add(source, addend):
            return fresh_sources(source) + fresh_sources(addend)
        case Claim(source):
            return fresh_sources(source)
    return []


def walk(roots: Iterable[Node], skip: Container[Node] = (), *, local: bool = False) -> list[Node]:
    """List the roots and all they are made from, operands first, in a fixed order.

    With `local`, stop at received values: what lies behind them is the other party's work.
    """
    order: list[Node] = []
    seen: set[Node] = set()
    stack: list[tuple[Node | None, Iterator[Node]]] = [(None, iter(roots))]
    while stack:
        node, operands = stack[-1]
        operand = next(operands, None)
        if operand is None:
            stack.pop()
            if node is not None:
                order.append(node)
        elif operand not in seen and operand not in skip:
            seen.add(operand)
            hidden = local and isinstance(operand, Received)
            stack.append((operand, iter(() if hidden else operand.operands)))
    return order


def _nodes_in(value: object) -> Iterator[Node]:
    if isinstance(value, Node):
        yield value
    elif isinstance(value, tuple):
        yield from value
