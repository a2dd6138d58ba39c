"""The nodes of a protocol's graph: pure data, and the whole of what a party can do.

Authors build them through the typed values of `blindchi.spec`. The engine and the tools read them.
A node is one whole vector. Nodes compare by identity: two equal-looking draws are two draws.
"""

import enum
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Protocol
from weakref import WeakKeyDictionary

import attrs

from blindchi.spec.ir.record import Record, fields_of
from blindchi.spec.ir.sites import Site, caller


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


class Node(Record, kw_only=True):
    """Each class declares its traits, so that no tool keeps its own list of classes."""

    tag: ClassVar[str]
    """What digests and saved runs call it. It never changes."""
    draws: ClassVar[bool] = False
    """Whether it uses its holder's randomness, and so must never be evaluated twice."""
    needs_secret_key: ClassVar[bool] = False
    cost_unit: ClassVar[str | None] = None
    """What explanations call the work on one entry, if that is worth counting."""

    holder: Holder = Holder.PUBLIC
    length: "Node | None" = None
    """For a vector, the public node that gives its length."""
    key: KeyPair | None = None
    """For ciphertexts, the key they are under."""

    def __post_init__(self) -> None:
        if site := caller():
            SITES[self] = site

    def __repr__(self) -> str:
        return f"<{type(self).__name__} held by {self.holder}>"

    @cached_property
    def operands(self) -> tuple["Node", ...]:
        """Every node that this one is made from, its length too."""
        values = fields_of(self).values()
        return tuple(node for value in values for node in _nodes_in(value))


# Values that come from outside the graph.


class Constant(Node):
    tag = "Constant"

    value: int


class Parameter(Node):
    """A public integer, or with `many` a tuple of them, agreed before the run."""

    tag = "Parameter"

    name: str
    least: int
    default: int | None = None
    many: bool = False
    most: int | None = None
    tuning: bool = False
    """Whether an audit holds it at its default."""


class PlaintextBits(Node):
    """Known from the backend, before the key is made."""

    tag = "PlaintextBits"

    of: KeyPair


class Modulus(Node):
    """Known to a party once it has the public key."""

    tag = "Modulus"

    of: KeyPair


class Input(Node):
    """`rows` codes below `levels`; as a table, one such vector for each entry of `levels`."""

    tag = "Input"

    name: str
    rows: Node
    levels: Node


class Sealed(Input):
    """The plaintexts of an encrypted input. Neither party knows them, not even their holder."""

    tag = "Sealed"


class Dealt(Node):
    """An encrypted input: new encryptions of `source`, which a dealer hands over before round 1."""

    tag = "Dealt"

    source: Sealed


class Received(Node):
    """The other party's `source`, once its message has arrived."""

    tag = "Received"

    name: str
    source: Node


# Random draws.


class Source(Protocol):
    """Where a draw's randomness comes from. It is always an argument."""

    def many_below(self, bound: int, count: int) -> list[int]: ...
    def unit(self, modulus: int) -> int: ...
    def gaussian(self, variance: int) -> int: ...


class Support(NamedTuple):
    """What a draw can be: each entry is Σ d_k · 2^(k·width) over k < `slots`, 0 ≤ d_k < `below`."""

    below: Node
    slots: Node
    width: Node
    law: Literal["uniform", "units", "other"]
    """Each d_k is uniform among all those values, or among the ones coprime to `below`. No rule
    takes a draw of any other law for a mask."""
    least: Node | None = None
    """Added to each entry. Only a draw of one slot and another law has it."""


class Draw(Node):
    """The tools know a draw only by its `support` and its `sample`."""

    draws = True

    name: str

    @property
    def support(self) -> Support:
        raise NotImplementedError

    def sample(self, source: Source, values: Mapping[Node, Any], count: int) -> list[int]:
        """`values` has those of its operands."""
        raise NotImplementedError


class Uniform(Draw):
    tag = "Uniform"

    below: Node
    slots: Node
    width: Node

    @property
    def support(self) -> Support:
        return Support(self.below, self.slots, self.width, "uniform")

    def sample(self, source: Source, values: Mapping[Node, Any], count: int) -> list[int]:
        below, slots, width = values[self.below], values[self.slots], values[self.width]
        if slots == 1:
            return source.many_below(below, count)
        entries = (source.many_below(below, slots) for _ in range(count))
        return [sum(d << k * width for k, d in enumerate(digits)) for digits in entries]


class Unit(Draw):
    tag = "Unit"

    modulus: Node

    @property
    def support(self) -> Support:
        return Support(self.modulus, ONE, ONE, "units")

    def sample(self, source: Source, values: Mapping[Node, Any], count: int) -> list[int]:
        return [source.unit(values[self.modulus]) for _ in range(count)]


class Gaussian(Draw):
    """It has no bounds, but its support leaves out only tails that no run will ever meet."""

    tag = "Gaussian"

    variance: Node
    least: Node
    below: Node

    @property
    def support(self) -> Support:
        return Support(self.below, ONE, ONE, "other", self.least)

    def sample(self, source: Source, values: Mapping[Node, Any], count: int) -> list[int]:
        return [source.gaussian(values[self.variance]) for _ in range(count)]


# Plaintext work. It can neither see a ciphertext nor draw.

Symbol = Literal["+", "-", "*", "//", "%", "**", "inverse", "broadcast"]


class Arithmetic(Node):
    """Entry by entry, over the integers. "broadcast" joins two lengths: equal, or one is 1."""

    tag = "Arithmetic"

    symbol: Symbol
    left: Node
    right: Node


class Compute(Node):
    """A named pure function."""

    tag = "Compute"

    function: Callable[..., Any]
    arguments: tuple[Node, ...]


class Attribute(Node):
    tag = "Attribute"

    source: Node
    name: str


class Concatenate(Node):
    """Vectors end to end: all plaintexts, or all ciphertexts."""

    tag = "Concatenate"

    parts: tuple[Node, ...]


# Ciphertext work.


class Encrypt(Node):
    tag = "Encrypt"
    draws = True
    cost_unit = "encryption"

    source: Node


class Proved(Encrypt):
    """It is sent with a proof: each entry is a bit, and no two parts have a 1 in one place."""

    tag = "Proved"
    cost_unit = "proved encryption"

    parts: Node


class Decrypt(Node):
    tag = "Decrypt"
    needs_secret_key = True
    cost_unit = "decryption"

    source: Node


class CountZeros(Node):
    """How many plaintexts are 0 in each `run` ciphertexts."""

    tag = "CountZeros"
    needs_secret_key = True
    cost_unit = "zero test"

    source: Node
    run: Node


class Refresh(Node):
    tag = "Refresh"
    draws = True
    cost_unit = "refresh"

    source: Node


class Add(Node):
    """Ciphertexts plus ciphertexts, or plus plaintexts."""

    tag = "Add"
    cost_unit = "addition"

    source: Node
    addend: Node


class Scale(Node):
    tag = "Scale"
    cost_unit = "scaling"

    source: Node
    scalar: Node


class Take(Node):
    tag = "Take"

    source: Node
    indices: Node


class Shuffle(Node):
    """Each `run` entries in a uniform order of their own. It is a random draw too."""

    tag = "Shuffle"
    draws = True

    source: Node
    run: Node


class Sum(Node):
    tag = "Sum"
    cost_unit = "addition"

    source: Node


class SumsBefore(Node):
    tag = "SumsBefore"
    cost_unit = "addition"

    source: Node
    run: Node


class SumByGroup(Node):
    tag = "SumByGroup"

    source: Node
    groups: Node
    counts: Node
    parts: Node


class Pack(Node):
    tag = "Pack"

    source: Node
    slots: Node
    width: Node


class Products(Node):
    """Part of a `Combine`, and never evaluated alone. `per` cuts the products into runs."""

    tag = "Products"

    source: Node
    scalars: Node
    per: Node
    bits: Node


class Combine(Node):
    """Entry k is the sum of run k of every part."""

    tag = "Combine"

    parts: tuple[Products, ...]


# The steps of an operation on whole vectors. Each means what its base class does, so tools need not
# know of them, but a backend may do the three together in a way of its own.

OperationName = Literal["sums", "dots"]


class Ask(Encrypt):
    tag = "Ask"

    operation: OperationName
    sizes: tuple[Node, ...]
    """The arguments of the backend's method for it."""


class Answer(Refresh):
    tag = "Answer"

    operation: OperationName
    sizes: tuple[Node, ...]


class Open(Decrypt):
    tag = "Open"

    operation: OperationName
    sizes: tuple[Node, ...]


# Claims. They change no value: they say what a proof may assume, so that a tool can check it.


class Claim(Node):
    source: Node


class Within(Claim):
    """Each plaintext is Σ d_k · 2^(k·width) over k < `slots`, with low ≤ d_k ≤ high."""

    tag = "Within"

    low: Node
    high: Node
    slots: Node
    width: Node


class Encodes(Claim):
    """The plaintexts are within `error` of function(the key owner's ideal output, argument)."""

    tag = "Encodes"

    function: Callable[..., Any]
    argument: Node | None
    """Public, or worked out from the key owner's input."""
    error: Node

    @property
    def operands(self) -> tuple[Node, ...]:
        """Its holder never evaluates an argument of the other party's."""
        parts = filter(None, (self.length, self.source, self.argument, self.error))
        return tuple(part for part in parts if part.holder in (self.holder, Holder.PUBLIC))


class Equals(Claim):
    """The plaintexts are function(the arguments) mod N. A ciphertext is given as a bare integer."""

    tag = "Equals"

    function: Callable[..., Any]
    arguments: tuple[Node, ...]


class Returns(Equals):
    """A called protocol gives its ideal output. A ciphertext is given as its residue nearest 0."""

    tag = "Returns"


class Follows(Claim):
    """The plaintexts are function(their holder's ideal output, argument)."""

    tag = "Follows"

    function: Callable[..., Any]
    argument: Node | None


class Reveals(Claim):
    """As `Follows`, but the function gives None for each plaintext that is blinded."""

    tag = "Reveals"

    function: Callable[..., Any]
    argument: Node | None


# What holds nodes.


@attrs.frozen(eq=False)
class Round:
    """A message as the engine and the tools see it."""

    name: str
    sender: Holder
    fields: tuple[Received, ...]
    note: str = ""
    """Why it is sent: the docstring of its class."""


@attrs.frozen(eq=False)
class Needs:
    """What a protocol asks of the backend behind one key. Make it with `Key.needs`."""

    key: KeyPair
    plaintext_bits: Node
    decrypt_bits: Node | None

    @property
    def sizes(self) -> list[Node]:
        return [size for size in (self.plaintext_bits, self.decrypt_bits) if size is not None]


SITES: WeakKeyDictionary[Node, Site] = WeakKeyDictionary()
"""The line of the spec that made a node, for findings to point at."""

LABELS: WeakKeyDictionary[Node, str] = WeakKeyDictionary()
"""What explanations call a node. It is no part of the protocol, so it is kept outside it."""

NOTES: WeakKeyDictionary[Node, str] = WeakKeyDictionary()
"""What a node is, or why it is there, in the spec's own words."""


ONE = Constant(1)


def is_zero(node: Node) -> bool:
    """Whether it is a 0 as written."""
    return isinstance(node, Constant) and node.value == 0


def claimed_arguments(claim: Encodes | Follows | Reveals) -> list[Node]:
    """What its function takes after the output."""
    return list(_nodes_in(claim.argument))


def _nodes_in(value: object) -> Iterator[Node]:
    if isinstance(value, Node):
        yield value
    elif isinstance(value, tuple):
        yield from value
