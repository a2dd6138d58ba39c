"""The checks of a scheme that encrypts single numbers."""

import random
from itertools import pairwise
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from blindchi.backends._errors import InvalidCiphertextError, InvalidKeyError
from blindchi.backends.arithmetic.primes import small_primes
from blindchi.backends.arithmetic.terms import Term
from blindchi.backends.conformance.key_pair import KeyPair, refuses, require
from blindchi.backends.interface import Backend, PublicKey, has_inverses


def laws(keys: KeyPair) -> str:
    key = keys.public
    bound = 1 << keys.offers.plaintext_bits
    full_size = (keys.rng.below(bound), -keys.rng.below(bound))
    for a, b in [(5, -1), (0, 0), (1, 1), full_size]:
        x, y = keys.encrypt(a), keys.encrypt(b)
        keys.expect(x, a, "Enc(a)")
        keys.expect(key.add(x, y), a + b, "Enc(a) + Enc(b)")
        keys.expect(key.add(x, key.negate(y)), a - b, "Enc(a) − Enc(b)")
        keys.expect(key.scale(x, b), a * b, "b·Enc(a)")
        keys.expect(key.add_plain(x, b), a + b, "Enc(a) + b")
        keys.expect(key.refresh(x, keys.rng), a, "a refreshed ciphertext")
    keys.expect(key.scale(key.encrypt(np.True_, keys.rng), np.int8(3)), 3, "a numpy integer")
    require(not keys.secret.is_zero(keys.encrypt(1)), "Enc(1) passes the zero test")
    return "adding, negating and scaling, with zero, negative and full-size operands"


def ranges(keys: KeyPair) -> str:
    modulus = keys.public.modulus
    bits = keys.offers.plaintext_bits
    if keys.offers.public_modulus:
        require(modulus is not None, "the key does not give its modulus")
    reach = 1 << keys.decrypt_bits
    for plaintext in (reach - 1, reach // 2, keys.rng.below(reach)):
        found = keys.secret.decrypt(keys.encrypt(plaintext))
        require(found == plaintext, "a plaintext within the stated range does not come back")
    require(keys.decrypt_bits <= bits, "decrypt_bits exceeds plaintext_bits")
    if modulus is not None:
        _check_modulus(keys, modulus)
    return f"{bits} plaintext bits, and decryption below 2^{keys.decrypt_bits}"


def _check_modulus(keys: KeyPair, modulus: int) -> None:
    bits = keys.offers.plaintext_bits
    require(modulus >= 1 << bits, "the modulus has fewer bits than stated")
    # Scalars are reduced by the stated modulus, so reach it by an addition.
    largest = keys.public.scale(keys.encrypt(1), modulus - 1)
    wrapped = keys.public.add(largest, keys.encrypt(1))
    require(keys.secret.is_zero(wrapped), "plaintexts do not wrap at the stated modulus")
    keys.expect(keys.encrypt(modulus - 1), modulus - 1, "the largest plaintext")
    if keys.offers.public_modulus and has_inverses(keys.offers):
        fault = "the modulus has a small factor. If it is meant to, offer factor_bits=1"
        require(gmpy2.gcd(modulus, small_primes(bits)) == 1, fault)


def encoding(keys: KeyPair) -> str:
    key = keys.public
    key_size = keys.backend.key_size
    ciphertext_size = keys.backend.ciphertext_size
    data = keys.secret.public.encode_key()
    require(len(data) == key_size, "a key is not key_size bytes")
    require(key.encode_key() == data, "a key changes when decoded and encoded")
    for ciphertext in (keys.encrypt(1), key.scale(keys.encrypt(1), 0), keys.encrypt(-1)):
        data = key.encode(ciphertext)
        require(len(data) == ciphertext_size, "a ciphertext is not ciphertext_size bytes")
        require(key.encode(key.decode(data)) == data, "a ciphertext changes when decoded")
    return f"keys of {key_size} bytes, ciphertexts of {ciphertext_size}"


def validation(keys: KeyPair) -> str:
    key = keys.public
    for flaw, data in _spoiled(key.encode(keys.encrypt(1))).items():
        refused = refuses(key.decode, data, InvalidCiphertextError)
        require(refused, f"a ciphertext of {flaw} bytes is accepted")
    for flaw, data in _spoiled(key.encode_key()).items():
        refused = refuses(keys.backend.decode_key, data, InvalidKeyError)
        require(refused, f"a key of {flaw} bytes is accepted")
    zero_key = bytes(len(key.encode_key()))
    require(refuses(keys.backend.decode_key, zero_key, InvalidKeyError), "key 0 is accepted")

    size = keys.backend.ciphertext_size
    noise = [keys.rng.below(256**size).to_bytes(size) for _ in range(20)]
    for data in [bytes(size), *noise]:
        if not refuses(key.decode, data, InvalidCiphertextError):
            _check_accepted(keys, data)
    return "wrong lengths and values out of range are refused"


def _spoiled(good: bytes) -> dict[str, bytes]:
    return {"no": b"", "too few": good[:-1], "too many": b"\0" + good, "0xff": b"\xff" * len(good)}


def _check_accepted(keys: KeyPair, data: bytes) -> None:
    """Whatever `decode` takes must behave as a ciphertext."""
    ciphertext = keys.public.decode(data)
    require(keys.public.encode(ciphertext) == data, "a ciphertext has two encodings")
    try:
        lawful = keys.same_plaintext(ciphertext, ciphertext)
    except (ArithmeticError, ValueError):
        lawful = False
    require(lawful, "bytes that are no ciphertext are accepted")


def batches(keys: KeyPair) -> str:
    key = keys.public
    values = [0, 1, 1, 2, 0, 3, 1]
    for encrypter in (keys.secret, key):
        batch = list(encrypter.encrypt_many([-1, *values], keys.rng))
        for ciphertext, value in zip(batch, [-1, *values], strict=True):
            keys.expect(ciphertext, value, "encrypt_many")
    batch = batch[1:]  # Not every scheme can decrypt −1.

    groups = np.array([[0, 1, 2, 0, 0, 2, 1], [0] * 7, [1] * 7], np.uint8)
    scalars = [2**69, -3, 0, 1, 7, -(2**69), 2]
    terms = [Term(scalar, entry, bits=70) for scalar, entry in zip(scalars, batch, strict=True)]
    _check_override(keys, "sum_by_group", batch, groups, [2, 0, 3])
    _check_override(keys, "pack", [batch, batch[:2]], 3)
    _check_override(keys, "combine", [terms, [], terms[:2]])
    _check_override(keys, "refresh_many", batch, keys.rng)
    _check_override(keys, "decode_many", list(map(key.encode, batch)))
    _check_override(keys, "sums_before", batch)
    _check_override(keys, "add_many", list(pairwise(batch)))
    for method in ("add_plain_many", "scale_many"):
        _check_override(keys, method, list(zip(batch, scalars, strict=True)))
    are_zero = [bool(found) for found in keys.secret.is_zero_many(batch)]
    require(are_zero == [value == 0 for value in values], "is_zero_many differs from the generic")
    decrypted = list(keys.secret.decrypt_many(batch))
    require(decrypted == values, "decrypt_many differs from the generic")
    return "each agrees with its generic form"


def _check_override(keys: KeyPair, method: str, *arguments: object) -> None:
    own = getattr(keys.public, method)(*arguments)
    generic = getattr(PublicKey, method)(keys.public, *arguments)
    for left, right in zip(own, generic, strict=True):
        require(keys.same_plaintext(left, right), f"{method} differs from the generic")


def randomness(keys: KeyPair) -> str:
    python_state = random.getstate()
    numpy_state = np.random.get_state()
    try:
        first = _trace(keys.backend, seed="a", global_seed=1)
        again = _trace(keys.backend, seed="a", global_seed=2)
        other = _trace(keys.backend, seed="b", global_seed=1)
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
    require(first == again, "it draws from a source other than the one it is given")
    require(first.key != other.key, "its keys do not depend on the randomness it is given")

    ones = [1] * 8
    for ciphertexts in (
        keys.secret.encrypt_many(ones, keys.rng),
        keys.public.encrypt_many(ones, keys.rng),
        map(keys.encrypt, ones),
    ):
        distinct = set(map(keys.public.encode, ciphertexts))
        require(len(distinct) >= 6, "encryption is deterministic")  # A toy key may repeat a few.
    return "all of it comes from the source given, and none from random.seed"


class _Trace(NamedTuple):
    key: bytes
    ciphertexts: list[bytes]


def _trace(backend: Backend[Any], *, seed: str, global_seed: int) -> _Trace:
    """Use every operation that draws, with Python's and numpy's own generators seeded apart."""

    def global_state() -> object:
        return random.getstate(), str(np.random.get_state())

    random.seed(global_seed)
    np.random.seed(global_seed)
    before = global_state()
    keys = KeyPair(backend, seed)
    one = keys.encrypt(1)
    ciphertexts = [
        one,
        *keys.secret.encrypt_many([1], keys.rng),
        keys.public.refresh(one, keys.rng),
        *keys.public.refresh_many([one], keys.rng),
    ]
    require(global_state() == before, "it draws from the Mersenne Twister")
    return _Trace(keys.public.encode_key(), list(map(keys.public.encode, ciphertexts)))
