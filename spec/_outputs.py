"""What a protocol should give each party, and hints for the proof that it does."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, TypeVar, overload

import attrs

from blindchi.spec._mistakes import listed, named, text, with_explanations
from blindchi.spec._parties import Carol, Felix, Key
from blindchi.spec._values import Cipher, Ints, Local, Public, Value, public
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_keyed, unclaimed
from blindchi.spec.ir.nodes import Holder, Node
from blindchi.spec.ir.sites import SpecError

T = TypeVar("T")
CarolsKey = TypeVar("CarolsKey", bound=Key[Carol])
FelixsKey = TypeVar("FelixsKey", bound=Key[Felix])

Arguments = Iterable[Local[Any, Any] | Public[Any] | Cipher[Any, Any]]
Tolerance = Public[Fraction] | Public[int] | int

_EACH_OF = "each value of of=[...]"


@with_explanations
@attrs.frozen(eq=False, init=False)
class Output:
    """What a party ends with, and the ideal function: what a trusted third party would give it.

    The ideal function's arguments may be either party's inputs, and public values. A draw among
    them makes it randomised: the third party draws it, once for both outputs. Of an encrypted
    input it takes the plaintexts, and of an encrypted output it gives them.

    With a `tolerance`, each number in the output may differ from the ideal one by that much. A
    `promise` takes the same arguments, and says of which inputs anything is claimed. The `note`
    says in words what the party gets.
    """

    value: Node
    function: Callable[..., Any]
    arguments: tuple[Node, ...]
    tolerance: Node
    promise: Callable[..., bool] | None
    note: str

    @overload
    def __init__(
        self,
        value: Local[Any, T],
        *,
        ideal: Callable[..., T],
        of: Arguments,
        tolerance: Tolerance = 0,
        promise: Callable[..., bool] | None = None,
        note: str = "",
    ) -> None: ...
    @overload
    def __init__(
        self,
        value: Cipher[Felix, CarolsKey] | Cipher[Carol, FelixsKey],
        *,
        ideal: Callable[..., Ints],
        of: Arguments,
        tolerance: Tolerance = 0,
        promise: Callable[..., bool] | None = None,
        note: str = "",
    ) -> None: ...
    def __init__(
        self,
        value: Value,
        *,
        ideal: Callable[..., Any],
        of: Arguments,
        tolerance: Tolerance = 0,
        promise: Callable[..., bool] | None = None,
        note: str = "",
    ) -> None:
        node = _held_output(value)
        arguments = tuple(map(_ideal_argument, listed("of", of)))
        named(ideal, len(arguments), _EACH_OF)
        if promise is not None:
            if is_keyed(*arguments) or any(node.draws for node in arguments):
                raise SpecError(
                    "a promise is about inputs, so its output takes no draw or modulus. Narrow the "
                    "inputs' levels instead"
                )
            named(promise, len(arguments), _EACH_OF)
        if isinstance(tolerance, int) and tolerance < 0:
            raise SpecError("a tolerance is how far an output may be off. Make it 0 or more")
        self.__attrs_init__(
            node, ideal, arguments, public(tolerance), promise, text("a note", note)
        )


def _held_output(value: object) -> Node:
    if not isinstance(value, Local | Cipher):
        raise SpecError(
            "an output must be a plaintext that one party holds, or ciphertexts. Join several "
            "with concatenate"
        )
    node = value.node
    if node.key is not None and node.key.owner is node.holder:
        raise SpecError(
            f"an output must be a plaintext, or be under the other party's key. {node.holder} can "
            "read this one: write key.decrypt(...)"
        )
    return node


def _ideal_argument(value: object) -> Node:
    if isinstance(value, Value):
        node = unclaimed(value.node)
        if isinstance(node, nodes.Dealt):
            return node.source
        if isinstance(node, nodes.Input | nodes.Draw) or node.holder is Holder.PUBLIC:
            return node
    if type(value) is int:
        return public(value)
    raise SpecError(
        "an ideal function takes only inputs, draws and public values. List those in of=[...] as "
        "they were declared, and work the rest out in the function"
    )


@with_explanations
@attrs.frozen(eq=False, init=False)
class Hint:
    """A fact about integers that may help the prover. It is proved before it is used.

    `at` takes the values `of`, which may be either party's, and lists the arguments at which to
    use the `statement`. Of ciphertexts it takes the plaintexts.
    """

    statement: Callable[..., bool]
    instances: Callable[..., Iterable[tuple[Any, ...]]]
    arguments: tuple[Node, ...]

    def __init__(
        self,
        statement: Callable[..., bool],
        *,
        at: Callable[..., Iterable[tuple[Any, ...]]],
        of: Arguments,
    ) -> None:
        values = listed("of", of)
        if not all(isinstance(value, Value) for value in values):
            raise SpecError(
                "a hint takes only plaintexts of the protocol, or its ciphertexts. Write a number "
                "in the function itself"
            )
        arguments = tuple(value.node for value in values)
        self.__attrs_init__(named(statement), named(at, len(values), _EACH_OF), arguments)
