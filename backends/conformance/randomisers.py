"""What an encryption does with its draws, seen by choosing them.

This takes a few encryptions, so unlike a search for repeats it can be done on a real key.
"""

import enum
import operator
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import product
from math import gcd, isqrt, log2
from typing import Any, NamedTuple

import attrs

from blindchi.backends.conformance.key_pair import KeyPair
from blindchi.backends.interface import PublicKey, SecretKey
from blindchi.backends.sampling.sources import Randomness, SeededRandomness

_BATCH = 16
_GROUPS = 8
"""Many draws are changed a group at a time."""
_OFFSETS = (0, 1, 2)
"""A randomiser may be its draw plus one of these, as in 1 + below(n − 1)."""
_SURPLUS_BITS = 40
"""A draw that is so much longer than its group is as good as uniform on it."""


class Way(NamedTuple):
    """One of the methods that make new randomness."""

    name: str
    make: Callable[[KeyPair, int, Randomness], Iterable[Any]]
    """Gives so many ciphertexts of one plaintext."""
    batch: int = 1


class Operation(enum.Enum):
    """What adding two ciphertexts does to their randomisers."""

    PRODUCT = enum.member(operator.mul)
    SUM = enum.member(operator.add)


class Law(NamedTuple):
    operation: Operation
    wraps: bool
    """Whether it holds mod the draw's own range, which is then a whole group."""


def _encrypt(keys: KeyPair, count: int, source: Randomness) -> Iterable[Any]:
    return [keys.public.encrypt(1, source) for _ in range(count)]


def _refresh(keys: KeyPair, count: int, source: Randomness) -> Iterable[Any]:
    return [keys.public.refresh(keys.one, source) for _ in range(count)]


def _encrypt_many(keys: KeyPair, count: int, source: Randomness) -> Iterable[Any]:
    return keys.public.encrypt_many([1] * count, source)


def _refresh_many(keys: KeyPair, count: int, source: Randomness) -> Iterable[Any]:
    return keys.public.refresh_many([keys.one] * count, source)


def _encrypt_as_owner(keys: KeyPair, count: int, source: Randomness) -> Iterable[Any]:
    return keys.secret.encrypt_many([1] * count, source)


OWNERS = Way("the secret key's encrypt_many", _encrypt_as_owner, _BATCH)


def ways_of(keys: KeyPair) -> Iterator[Way]:
    """A batch that is inherited only repeats another way."""
    yield Way("encrypt", _encrypt)
    yield Way("refresh", _refresh)
    if type(keys.public).encrypt_many is not PublicKey.encrypt_many:
        yield Way("encrypt_many", _encrypt_many, _BATCH)
    if type(keys.public).refresh_many is not PublicKey.refresh_many:
        yield Way("refresh_many", _refresh_many, _BATCH)
    if type(keys.secret).encrypt_many is not SecretKey.encrypt_many:
        yield OWNERS


@attrs.frozen(slots=False)
class Randomiser:
    """That of one way, under one key."""

    keys: KeyPair
    way: Way

    @property
    def room(self) -> int:
        """The bits that a ciphertext has beyond its plaintext."""
        return 8 * self.keys.backend.ciphertext_size - self.keys.offers.plaintext_bits

    @cached_property
    def bits(self) -> float:
        """Those drawn for each ciphertext, but for draws that change nothing."""
        bounds = self._bounds
        if self.law is None:
            bounds = [bounds[place] for place in self._used_draws()]
        return sum(map(log2, bounds)) / self.way.batch

    @property
    def bound(self) -> int | None:
        """That of the draw, if each ciphertext takes just one. A batch may reject a few."""
        bounds = self._bounds
        is_one_each = len(bounds) // self.way.batch == 1
        return bounds[0] if is_one_each and len(set(bounds)) == 1 else None

    @cached_property
    def law(self) -> Law | None:
        """None unless the draw is used as it is. Cutting or hashing it breaks every law."""
        if self.bound is None:
            return None
        for wraps, offset, operation in product((True, False), _OFFSETS, Operation):
            if self._obeys(law := Law(operation, wraps), offset):
                return law
        return None

    @property
    def is_uniform(self) -> bool:
        """Whether it is spread evenly over some group."""
        if self.law is None:
            return False
        return self.law.wraps or self.bits >= self.room + _SURPLUS_BITS

    @cached_property
    def _bounds(self) -> list[int]:
        """Of the draws in one call. A draw may be rejected, so it is the call with the fewest."""
        tapes = [_Tape(seed) for seed in "ab"]
        for tape in tapes:
            self._encoded(tape)
        return min((tape.bounds for tape in tapes), key=len)

    def _used_draws(self) -> Iterator[int]:
        places = range(len(self._bounds))
        size = -(-len(places) // _GROUPS) or 1
        script = [*map(_Tape("first").below, self._bounds)]
        unchanged = self._encoded(_Tape("rest", script))
        for start in places[::size]:
            group = places[start : start + size]
            if self._encoded(_Tape("rest", self._changed(script, group))) != unchanged:
                yield from group

    def _changed(self, script: Sequence[int], places: Collection[int]) -> list[int]:
        source = SeededRandomness("changes")
        changed = list(script)
        for place in places:
            changed[place] += 1 + source.below(max(1, self._bounds[place] - 1))
        return changed

    def _obeys(self, law: Law, offset: int) -> bool:
        """Whether the randomisers x∘y and z together do what x and y∘z do."""
        modulus = self._bounds[0] + offset
        combined = law.operation.value
        x, y, z = self._operands(law, modulus)
        randomisers = [combined(x, y) % modulus, z, x, combined(y, z) % modulus]
        tape = _Tape("rest", [randomiser - offset for randomiser in randomisers])
        key = self.keys.public
        a, b, c, d = self.way.make(self.keys, len(randomisers), tape)
        if len(tape.bounds) != len(randomisers) or key.encode(a) == key.encode(c):
            return False
        return key.encode(key.add(a, b)) == key.encode(key.add(c, d))

    def _operands(self, law: Law, modulus: int) -> list[int]:
        """Large enough to wrap if they should, and otherwise as large as will not."""
        if law.wraps:
            limit = modulus
        else:
            limit = (isqrt(modulus) if law.operation is Operation.PRODUCT else modulus // 2) // 2
        source = SeededRandomness("operands")
        avoided = modulus * (self.keys.public.modulus or 1)
        operands = []
        for _ in range(3):
            value = limit - 1 - source.below(limit // 3 + 1)
            while gcd(value, avoided) != 1:
                value -= 1
            operands.append(value)
        return operands

    def _encoded(self, tape: "_Tape") -> list[bytes]:
        return [*map(self.keys.public.encode, self.way.make(self.keys, self.way.batch, tape))]


class _Tape(Randomness):
    """Gives the script's values and then seeded ones, and notes each bound."""

    def __init__(self, seed: str, script: Sequence[int] = ()) -> None:
        self.bounds: list[int] = []
        self._script = iter(script)
        self._rest = SeededRandomness(seed)

    def below(self, bound: int) -> int:
        self.bounds.append(int(bound))
        scripted = next(self._script, None)
        return self._rest.below(bound) if scripted is None else scripted % int(bound)
