"""Where values come from: public parameters, the two parties, and their keys."""

from collections.abc import Callable
from typing import Any, ClassVar, Generic, Self, TypeAlias, TypeVar, overload

import attrs

from blindchi.spec._mistakes import explained, named, text, with_explanations
from blindchi.spec._values import (
    Cipher,
    Fresh,
    H,
    Ints,
    K,
    Local,
    Plain,
    Public,
    Size,
    T,
    Table,
    ciphertexts,
    integers,
    noted,
    plaintext,
    public,
)
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import length_of
from blindchi.spec.ir.nodes import Holder, Needs
from blindchi.spec.ir.sites import SpecError
from blindchi.spec.ir.steps import count_runs, gaussian_reach

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
D = TypeVar("D")
Declared = TypeVar("Declared", bound=nodes.Input)
Owner = TypeVar("Owner", bound="Role")

Known: TypeAlias = Local[H, T] | Public[T]


@explained
def parameter(
    name: str,
    *,
    least: int = 1,
    most: int | None = None,
    default: int | None = None,
    tuning: bool = False,
    note: str = "",
) -> Public[int]:
    """A public integer that the parties agree on before a run.

    An audit varies it from `least` to `most`. With `tuning`, it holds it at its default instead.
    """
    if tuning and default is None:
        raise SpecError(f"the tuning parameter {name!r} needs a default")
    _check_range(name, least, most)
    if default is not None and not (
        isinstance(default, int) and least <= default <= (most or default)
    ):
        raise SpecError(f"the default of {name!r} must be an integer from its least to its most")
    return Public(noted(nodes.Parameter(name, least, default, most=most, tuning=tuning), note))


@explained
def parameters(
    name: str, *, least: int = 1, most: int | None = None, note: str = ""
) -> Public[Ints]:
    """A public list of one or more integers, such as each column's number of levels."""
    _check_range(name, least, most)
    return Public(noted(nodes.Parameter(name, least, many=True, most=most), note))


def _check_range(name: str, least: int, most: int | None) -> None:
    text("a parameter's name", name)
    if not isinstance(least, int):
        raise SpecError(f"the least of parameter {name!r} must be an integer, as in least=1")
    if most is not None and not (isinstance(most, int) and most >= least):
        raise SpecError(f"the most of parameter {name!r} must be an integer, at least {least}")


@overload
def derive(f: Callable[[], T], /) -> Public[T]: ...
@overload
def derive(f: Callable[[A], T], a: Public[A], /) -> Public[T]: ...
@overload
def derive(f: Callable[[A, B], T], a: Public[A], b: Public[B], /) -> Public[T]: ...
@overload
def derive(f: Callable[[A, B, C], T], a: Public[A], b: Public[B], c: Public[C], /) -> Public[T]: ...
@overload
def derive(
    f: Callable[[A, B, C, D], T], a: Public[A], b: Public[B], c: Public[C], d: Public[D], /
) -> Public[T]: ...
@explained
def derive(f: Callable[..., T], /, *arguments: Public[Any]) -> Public[T]:
    """Apply a named pure function to public values."""
    step = named(f, len(arguments), "the values after it")
    return Public(nodes.Compute(step, tuple(map(public, arguments))))


def _size(name: str, value: object, least: int) -> nodes.Node:
    if isinstance(value, int) and value < least:
        raise SpecError(f"{name} is {value}. Make it {least} or more")
    return public(value)


def _name(value: str) -> str:
    return text("the first argument, a name,", value)


@with_explanations
class Role:
    """One side of a protocol. There are two: CAROL and FELIX."""

    holder: ClassVar[Holder]

    def __repr__(self) -> str:
        return str(self.holder)

    def input(self, name: str, rows: Size, levels: Size = 2, *, note: str = "") -> Plain[Self]:
        """A private vector of `rows` codes, each from 0 to `levels` − 1."""
        return Plain(noted(self._vector(nodes.Input, name, rows, levels), note))

    def encrypted(
        self, name: str, key: K, rows: Size, levels: Size = 2, *, note: str = ""
    ) -> Cipher[Self, K]:
        """Ciphertexts under the other party's key, of `rows` codes that neither party knows."""
        if not isinstance(key, Key) or key.pair.owner is self.holder:
            peer = str(self.holder.peer).upper()
            raise SpecError(
                f"an encrypted input of {self}'s is under the other party's key. Give Key({peer}) "
                "as the second argument"
            )
        sealed = noted(self._vector(nodes.Sealed, name, rows, levels), note)
        return Cipher(nodes.Dealt(sealed, holder=self.holder, length=sealed.length, key=key.pair))

    def table(
        self, name: str, rows: Size, levels: Public[Ints], *, note: str = ""
    ) -> Local[Self, Table]:
        """A private array of codes: table[k] is a vector of `rows` codes below levels[k]."""
        if isinstance(levels, int):
            raise SpecError(
                'a table has a number of levels for each column: use parameters("levels")'
            )
        node = nodes.Input(_name(name), _size("rows", rows, 0), public(levels), holder=self.holder)
        return Local(noted(node, note))

    def uniform(
        self,
        name: str,
        below: Size,
        *,
        count: Size = 1,
        slots: Size = 1,
        width: Size = 1,
        note: str = "",
    ) -> Plain[Self]:
        """Draw `count` integers below `below`, or pack `slots` such draws `width` bits apart."""
        shape = _size("below", below, 1), public(slots), public(width)
        length = _size("count", count, 0)
        node = nodes.Uniform(_name(name), *shape, holder=self.holder, length=length)
        return Plain(noted(node, note))

    def unit(self, name: str, modulus: Size, *, count: Size = 1, note: str = "") -> Plain[Self]:
        """Draw `count` residues that have an inverse mod `modulus`."""
        length = _size("count", count, 0)
        node = nodes.Unit(_name(name), public(modulus), holder=self.holder, length=length)
        return Plain(noted(node, note))

    def gaussian(
        self, name: str, variance: Size, *, count: Size = 1, note: str = ""
    ) -> Plain[Self]:
        """Draw `count` integers about 0, from the discrete Gaussian whose σ² is `variance`."""
        spread = _size("variance", variance, 1)
        reach = Public[int](nodes.Compute(gaussian_reach, (spread,)))
        support = public(-reach), public(2 * reach + 1)
        length = _size("count", count, 0)
        node = nodes.Gaussian(_name(name), spread, *support, holder=self.holder, length=length)
        return Plain(noted(node, note))

    @overload
    def compute(self, f: Callable[[], T], /) -> Local[Self, T]: ...
    @overload
    def compute(self, f: Callable[[A], T], a: Known[Self, A], /) -> Local[Self, T]: ...
    @overload
    def compute(
        self, f: Callable[[A, B], T], a: Known[Self, A], b: Known[Self, B], /
    ) -> Local[Self, T]: ...
    @overload
    def compute(
        self, f: Callable[[A, B, C], T], a: Known[Self, A], b: Known[Self, B], c: Known[Self, C], /
    ) -> Local[Self, T]: ...
    @overload
    def compute(
        self,
        f: Callable[[A, B, C, D], T],
        a: Known[Self, A],
        b: Known[Self, B],
        c: Known[Self, C],
        d: Known[Self, D],
        /,
    ) -> Local[Self, T]: ...
    def compute(self, f: Callable[..., T], /, *arguments: Known[Self, Any]) -> Local[Self, T]:
        """Apply a named pure function to plaintexts that this party knows."""
        operands = tuple(plaintext(argument, self.holder) for argument in arguments)
        step = named(f, len(operands), "the values after it")
        return Local(nodes.Compute(step, operands, holder=self.holder))

    def _vector(self, kind: type[Declared], name: str, rows: Size, levels: Size) -> Declared:
        length = _size("rows", rows, 0)
        bound = _size("levels", levels, 1)
        return kind(_name(name), length, bound, holder=self.holder, length=length)


class Carol(Role):
    holder = Holder.CAROL


class Felix(Role):
    holder = Holder.FELIX


CAROL = Carol()
FELIX = Felix()


@with_explanations
@attrs.frozen(eq=False, init=False)
class Key(Generic[Owner]):
    """A key pair. Its owner makes it, and the public half goes with the owner's first message.

    Give a party's second key a subclass of its own, so that mypy can tell the two apart.
    """

    pair: nodes.KeyPair
    modulus: Public[int]
    """The plaintext modulus. Using it rules out backends that keep it secret."""
    plaintext_bits: Public[int]
    """⌊log₂ modulus⌋, or a lower bound on it. Unlike the modulus, it may shape messages."""

    def __init__(self, owner: Owner, name: str = "pk") -> None:
        if not isinstance(getattr(owner, "holder", None), Holder):
            raise SpecError("a key needs its owner: write Key(CAROL) or Key(FELIX)")
        pair = nodes.KeyPair(owner.holder, text("a key's name", name), type(self))
        self.__attrs_init__(pair, Public(nodes.Modulus(pair)), Public(nodes.PlaintextBits(pair)))

    def encrypt(self, value: Plain[H]) -> Fresh[H, Self]:
        """Encrypt each entry, with new randomness."""
        if not isinstance(value, Local):
            raise SpecError(
                "only a plaintext that one party holds can be encrypted. Add a public number to a "
                "ciphertext as it is, or make it a party's with ROLE.compute(function).vector(1)"
            )
        node = integers(value, value.node.holder)
        return Fresh(nodes.Encrypt(node, holder=node.holder, length=node.length, key=self.pair))

    def decrypt(self, value: Cipher[Owner, Self]) -> Plain[Owner]:
        """Decrypt each entry to a residue, from 0 up."""
        node = self._openable(value)
        return Plain(nodes.Decrypt(node, holder=node.holder, length=node.length))

    def count_zeros(self, value: Cipher[Owner, Self], run: Size = 1) -> Plain[Owner]:
        """How many of each `run` plaintexts are 0. Any backend can tell, whatever its reach."""
        node = self._openable(value)
        length = nodes.Compute(count_runs, (length_of(node), public(run)))
        return Plain(nodes.CountZeros(node, public(run), holder=node.holder, length=length))

    @overload
    def inverse(self, value: Plain[H]) -> Plain[H]: ...
    @overload
    def inverse(self, value: Size) -> Public[int]: ...
    def inverse(self, value: Plain[H] | Size) -> Plain[H] | Public[int]:
        """The inverse in the plaintext space, or 0 where there is none."""
        if isinstance(value, Plain):
            return value.inverse(self.modulus)
        divisor = integers(value, Holder.PUBLIC)
        return Public(nodes.Arithmetic("inverse", divisor, self.modulus.node))

    def needs(self, *, plaintext_bits: Size, decrypt_bits: Size | None = None) -> Needs:
        """Ask for a plaintext modulus of at least 2^plaintext_bits.

        `decrypt_bits` promises that all that is decrypted lies below 2^decrypt_bits. Without it,
        a protocol that decrypts needs a backend that can decrypt every plaintext.
        """
        reach = None if decrypt_bits is None else public(decrypt_bits)
        return Needs(self.pair, public(plaintext_bits), reach)

    def _openable(self, value: Cipher[Owner, Self]) -> nodes.Node:
        node = ciphertexts(value, key=self.pair)
        if node.holder is not self.pair.owner:
            raise SpecError(
                f"{node.holder} cannot decrypt: {self.pair.name} is not their key. Send the "
                f"ciphertexts to {self.pair.owner} in a Message, and decrypt that message's field"
            )
        return node
