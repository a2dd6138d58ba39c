"""The conformance suite: what the engine and the security arguments assume of any backend.

It is seeded, so a failure repeats. It finds faults, and cannot show that a scheme is secure.
"""

import random
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any

import attrs
import gmpy2
import numpy as np

from blindchi.backends._errors import ConformanceError, InvalidCiphertextError, InvalidKeyError
from blindchi.backends.arithmetic.primes import small_primes
from blindchi.backends.interface import Backend, PublicKey, Term
from blindchi.backends.sampling.sources import SeededRandomness

_REFRESHES = 2000
_TOY_BITS = 64
_CONCLUSIVE = 20


@attrs.frozen
class Outcome:
    check: str
    passed: bool
    detail: str


def check_backend(backend: Backend[Any]) -> None:
    """Run the conformance suite, and raise ConformanceError naming each check that fails."""
    if faults := [f"{o.check}: {o.detail}" for o in outcomes(backend) if not o.passed]:
        raise ConformanceError("\n".join([f"{backend.name} does not conform", *faults]))


def outcomes(backend: Backend[Any]) -> Iterator[Outcome]:
    subject = None
    for name, check in _CHECKS.items():
        try:
            subject = subject or _Subject(backend)
            yield Outcome(name, True, check(subject))
        except ConformanceError as fault:
            yield Outcome(name, False, str(fault))
        except Exception as error:
            yield Outcome(name, False, f"it raised {type(error).__name__}: {error}")


class _Subject:
    """A key pair, used as the engine uses it: by a peer who has only its public bytes."""

    def __init__(self, backend: Backend[Any], seed: str = "conformance") -> None:
        self.backend, self.offers, self.rng = backend, backend.offers, SeededRandomness(seed)
        self.secret = backend.generate(self.rng)
        self.key = backend.decode_key(self.secret.public.encode_key())
        self.reach = 1 << (self.offers.decrypt_bits or self.offers.plaintext_bits)

    def encrypt(self, plaintext: int) -> Any:
        return self.key.encrypt(plaintext, self.rng)

    def expect(self, ciphertext: Any, plaintext: int, what: str) -> None:
        """Compare by decryption where that reaches, and by the zero test everywhere."""
        sent = self.secret.public.decode(self.key.encode(ciphertext))
        residue = plaintext % self.key.modulus if self.key.modulus else plaintext
        if 0 <= residue < self.reach or (self.key.modulus and not self.offers.decrypt_bits):
            found = self.secret.decrypt(sent)
            _require(type(found) is int, "decrypt does not return Python's int")
            _require(found == residue, f"{what} decrypts to the wrong value")
        rest = self.secret.public.add(sent, self.secret.public.encrypt(-plaintext, self.rng))
        _require(self.secret.is_zero(rest), f"{what} has the wrong plaintext")


def _laws(s: _Subject) -> str:
    key, top = s.key, 1 << s.offers.plaintext_bits
    for a, b in [(5, -1), (0, 0), (1, 1), (s.rng.below(top), -s.rng.below(top))]:
        x, y = s.encrypt(a), s.encrypt(b)
        s.expect(x, a, "Enc(a)")
        s.expect(key.add(x, y), a + b, "Enc(a) + Enc(b)")
        s.expect(key.add(x, key.negate(y)), a - b, "Enc(a) − Enc(b)")
        s.expect(key.scale(x, b), a * b, "b·Enc(a)")
        s.expect(key.add_plain(x, b), a + b, "Enc(a) + b")
        s.expect(key.refresh(x, s.rng), a, "a refreshed ciphertext")
    s.expect(key.scale(key.encrypt(np.True_, s.rng), np.int8(3)), 3, "a numpy integer")
    _require(not s.secret.is_zero(s.encrypt(1)), "Enc(1) passes the zero test")
    return "adding, negating and scaling, with zero, negative and full-size operands"


def _ranges(s: _Subject) -> str:
    modulus, bits = s.key.modulus, s.offers.plaintext_bits
    _require((modulus is not None) >= s.offers.public_modulus, "the key does not give its modulus")
    for plaintext in (s.reach - 1, s.reach // 2, s.rng.below(s.reach)):
        found = s.secret.decrypt(s.encrypt(plaintext))
        _require(found == plaintext, "a plaintext within the stated range does not come back")
    _require(s.reach <= 1 << bits, "decrypt_bits exceeds plaintext_bits")
    if modulus is not None:
        _require(modulus >> bits > 0, "the modulus has fewer bits than stated")
        # Scalars are reduced by the stated modulus, so reach it by an addition.
        wrapped = s.key.add(s.key.scale(s.encrypt(1), modulus - 1), s.encrypt(1))
        _require(s.secret.is_zero(wrapped), "plaintexts do not wrap at the stated modulus")
        s.expect(s.encrypt(modulus - 1), modulus - 1, "the largest plaintext")
        if s.offers.public_modulus:
            _require(gmpy2.gcd(modulus, small_primes(bits)) == 1, "the modulus has a small factor")
    return f"{bits} plaintext bits, and decryption below 2^{s.reach.bit_length() - 1}"


def _encoding(s: _Subject) -> str:
    data = s.secret.public.encode_key()
    _require(len(data) == s.backend.key_size, "a key is not key_size bytes")
    _require(s.key.encode_key() == data, "a key changes when decoded and encoded")
    for ciphertext in (s.encrypt(1), s.key.scale(s.encrypt(1), 0), s.encrypt(-1)):
        data = s.key.encode(ciphertext)
        _require(
            len(data) == s.backend.ciphertext_size, "a ciphertext is not ciphertext_size bytes"
        )
        _require(s.key.encode(s.key.decode(data)) == data, "a ciphertext changes when decoded")
    return f"keys of {s.backend.key_size} bytes, ciphertexts of {s.backend.ciphertext_size}"


def _validation(s: _Subject) -> str:
    def refuses(decode: Callable[[bytes], object], error: type[Exception], data: bytes) -> bool:
        try:
            decode(data)
        except error:
            return True
        return False

    for what, decode, error, good in [
        ("ciphertext", s.key.decode, InvalidCiphertextError, s.key.encode(s.encrypt(1))),
        ("key", s.backend.decode_key, InvalidKeyError, s.key.encode_key()),
    ]:
        bad = {
            "no": b"",
            "too few": good[:-1],
            "too many": b"\0" + good,
            "0xff": b"\xff" * len(good),
        }
        for flaw, data in bad.items():
            _require(refuses(decode, error, data), f"a {what} of {flaw} bytes is accepted")
    _require(refuses(s.backend.decode_key, InvalidKeyError, bytes(len(good))), "key 0 is accepted")
    size = s.backend.ciphertext_size
    for data in [bytes(size), *(s.rng.below(256**size).to_bytes(size) for _ in range(20))]:
        if not refuses(s.key.decode, InvalidCiphertextError, data):
            taken = s.key.decode(data)
            _require(s.key.encode(taken) == data, "a ciphertext has two encodings")
            try:
                lawful = s.secret.is_zero(s.key.add(taken, s.key.negate(taken)))
            except (ArithmeticError, ValueError):
                lawful = False
            _require(lawful, "bytes that are no ciphertext are accepted")
    return "wrong lengths and values out of range are refused"


def _batches(s: _Subject) -> str:
    key, values = s.key, [0, 1, 1, 2, 0, 3, 1]
    for maker in (s.secret, key):
        batch = list(maker.encrypt_many([-1, *values], s.rng))
        for ciphertext, value in zip(batch, [-1, *values], strict=True):
            s.expect(ciphertext, value, "encrypt_many")
    batch = batch[1:]
    groups, counts = np.array([[0, 1, 2, 0, 0, 2, 1], [0] * 7, [1] * 7], np.uint8), [2, 0, 3]
    terms = [Term(k, c, 70) for k, c in zip([2**69, -3, 0, 1, 7, -(2**69), 2], batch, strict=True)]
    for name, arguments in [
        ("sum_by_group", (batch, groups, counts)),
        ("pack", ([batch, batch[:2]], 3)),
        ("combine", ([terms, [], terms[:2]],)),
        ("refresh_many", (batch, s.rng)),
        ("decode_many", ([*map(key.encode, batch)],)),
    ]:
        own, generic = getattr(key, name)(*arguments), getattr(PublicKey, name)(key, *arguments)
        for a, b in zip(own, generic, strict=True):
            _require(
                s.secret.is_zero(key.add(a, key.negate(b))), f"{name} differs from the generic"
            )
    _require([*s.secret.decrypt_many(batch)] == values, "decrypt_many differs from the generic")
    return "each agrees with its generic form"


def _randomness(s: _Subject) -> str:
    def trace(python_seed: int, seed: str) -> list[bytes]:
        random.seed(python_seed)
        np.random.seed(python_seed)
        before = random.getstate(), str(np.random.get_state())
        own = _Subject(s.backend, seed)
        made = [own.encrypt(1), *own.secret.encrypt_many([1], own.rng)]
        made += [own.key.refresh(made[0], own.rng), *own.key.refresh_many(made[:1], own.rng)]
        after = random.getstate(), str(np.random.get_state())
        _require(before == after, "it draws from the Mersenne Twister")
        return [own.key.encode_key(), *map(own.key.encode, made)]

    saved = random.getstate(), np.random.get_state()
    try:
        first, again, other = trace(1, "a"), trace(2, "a"), trace(1, "b")
    finally:
        random.setstate(saved[0])
        np.random.set_state(saved[1])
    _require(first == again, "it draws from a source other than the one it is given")
    _require(first[0] != other[0], "its keys do not depend on the randomness it is given")
    batches = [maker.encrypt_many([1] * 8, s.rng) for maker in (s.secret, s.key)]
    for made in [*batches, map(s.encrypt, [1] * 8)]:
        _require(len(set(map(s.key.encode, made))) >= 6, "encryption is deterministic")
    return "all of it comes from the source given, and none from random.seed"


def _refreshing(s: _Subject) -> str:
    """Ciphertexts of one plaintext must be alike, however they were made.

    On the smallest key they are few enough to repeat. If refreshing leaves a trace of history,
    they repeat within one history and not across two, whatever it takes to read that trace.
    """
    seen = [_collisions(s, 4)]
    _require(seen[0][0] < 6, "refreshing does not change a ciphertext")
    kind = type(s.backend)
    if kind.key_sizes[0] > _TOY_BITS:
        return "it changes a ciphertext; without toy keys, no more can be tested"
    toys = (_Subject(kind(kind.key_sizes[0]), seed) for seed in "abc")
    seen = [_collisions(toy, _REFRESHES) for toy in toys]
    for within, across in seen:
        # With three alike histories, as many pairs repeat across two as within two.
        _require(
            within < _CONCLUSIVE or across > within / 4,
            f"on a toy key, {within} pairs of refreshed ciphertexts repeat within one history "
            f"and {across} across two, so the key holder can tell histories apart",
        )
    within, across = map(sum, zip(*seen, strict=True))
    if within < _CONCLUSIVE:
        return "no trace of history found, though toy keys gave too few repeats to show one"
    return f"on toy keys, {within} repeats within a history and {across} across two"


def _collisions(s: _Subject, count: int) -> tuple[int, int]:
    """The most equal pairs inside one history, and half the fewest between two."""
    key, one = s.key, s.encrypt(1)
    scaled, added = key.scale(one, 3), key.add_plain(key.scale(one, 0), 3)
    samples = [
        [key.refresh(scaled, s.rng) for _ in range(count)],
        list(key.refresh_many([added] * count, s.rng)),
        list(s.secret.encrypt_many([3] * count, s.rng)),
    ]
    tallies = [Counter(map(key.encode, sample)) for sample in samples]
    within = max(sum(k * (k - 1) // 2 for k in tally.values()) for tally in tallies)
    across = min(sum(a[data] * b[data] for data in a) for a, b in combinations(tallies, 2))
    return within, across // 2


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise ConformanceError(fault)


_CHECKS: dict[str, Callable[[_Subject], str]] = {
    "laws": _laws,
    "ranges": _ranges,
    "encoding": _encoding,
    "validation": _validation,
    "batches": _batches,
    "randomness": _randomness,
    "refreshing": _refreshing,
}
