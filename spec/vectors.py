"""Two operations on whole vectors, which a backend may do in its own way. See docs/language.md.

Each is written here in ordinary steps, and those are what every tool reads.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from blindchi.spec import Cipher, Fresh, Ints, Key, Local, Plain, Public, Role, Table, combine
from blindchi.spec._mistakes import with_explanations
from blindchi.spec._values import Size, public
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import unclaimed
from blindchi.spec.ir.record import fields_of
from blindchi.spec.ir.sites import SpecError

__all__ = ["DotProducts", "SharedSums"]

Owner = TypeVar("Owner", bound=Role)
H = TypeVar("H", bound=Role)
K = TypeVar("K", bound=Key[Any])


@with_explanations
class _Operation(Generic[Owner]):
    def __init__(self, key: Key[Owner], name: nodes.OperationName, *sizes: object) -> None:
        self._key = key
        self._name = name
        self._sizes = tuple(map(public, sizes))

    def ask(self, entries: Plain[Owner]) -> Fresh[Owner, Key[Owner]]:
        """Send it as a field, and give it to `answer` and to nothing else."""
        return Fresh(self._marked(nodes.Ask, self._key.encrypt(entries).node))

    def _answer(self, value: Cipher[H, K], addends: Plain[H]) -> Fresh[H, K]:
        return Fresh(self._marked(nodes.Answer, (value + addends).refresh().node))

    def _open(self, answer: Cipher[Owner, Key[Owner]]) -> Plain[Owner]:
        self._check_is(answer, nodes.Answer)
        return Plain(self._marked(nodes.Open, self._key.decrypt(answer).node))

    def _marked(self, kind: Callable[..., nodes.Node], node: nodes.Node) -> nodes.Node:
        return kind(**fields_of(node), operation=self._name, sizes=self._sizes)

    def _check_is(self, field: Cipher[Any, Any], kind: type[nodes.Ask | nodes.Answer]) -> None:
        node = field.node
        source = node.source if isinstance(node, nodes.Received) else None
        if not (isinstance(source, kind) and source.sizes is self._sizes):
            step = kind.__name__.lower()
            raise SpecError(f"this takes a field that the same operation's {step} made")


@with_explanations
class SharedSums(_Operation[Owner]):
    """The key's owner gets (S + mask) mod `modulus`, for each sum S of a vector over a group.

    She has `vectors` vectors of `rows` entries, each from 0 to `largest`.
    """

    def __init__(
        self,
        key: Key[Owner],
        *,
        rows: Size,
        vectors: Size,
        largest: Size,
        counts: Public[Ints],
        modulus: Public[int],
    ) -> None:
        super().__init__(key, "sums", rows, vectors, largest, counts, modulus)
        self._vectors, self._counts, self._modulus = vectors, counts, modulus
        self._largest_sum = rows * largest

    def answer(self, asked: Cipher[H, K], groups: Local[H, Table], masks: Plain[H]) -> Fresh[H, K]:
        """As `sum_by_group`. Draw the masks below a multiple of the modulus that hides any sum."""
        self._check_is(asked, nodes.Ask)
        sums = asked.sum_by_group(groups, self._counts, parts=self._vectors)
        return self._answer(sums.within(0, self._largest_sum), masks)

    def open(self, answer: Cipher[Owner, Key[Owner]]) -> Plain[Owner]:
        return self._open(answer) % self._modulus


@with_explanations
class DotProducts(_Operation[Owner]):
    """The key's owner gets Σ entry·scalar + addend for each run of her entries."""

    def __init__(
        self, key: Key[Owner], *, runs: Public[Ints], scalar_bits: Size, result_bits: Size
    ) -> None:
        super().__init__(key, "dots", runs, scalar_bits, result_bits)
        self._runs, self._scalar_bits = runs, scalar_bits
        self._products: list[nodes.Node] = []

    def products(self, asked: Cipher[H, K], scalars: Plain[H]) -> Cipher[H, K]:
        """Claims may be made of it. Then give it to `answer`, and to nothing else."""
        self._check_is(asked, nodes.Ask)
        products = combine(asked.times(scalars, per=self._runs, bits=self._scalar_bits))
        self._products.append(products.node)
        return products

    def answer(self, products: Cipher[H, K], addends: Plain[H]) -> Fresh[H, K]:
        if unclaimed(products.node) not in self._products:
            raise SpecError("answer takes what the same operation's products gave")
        return self._answer(products, addends)

    def open(self, answer: Cipher[Owner, Key[Owner]]) -> Plain[Owner]:
        return self._open(answer)
