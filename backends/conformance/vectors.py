"""The checks of the two operations on vectors."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from blindchi.backends._errors import InvalidCiphertextError, InvalidKeyError
from blindchi.backends.conformance.key_pair import SEED, KeyPair, refuses, require
from blindchi.backends.interface import PublicKey
from blindchi.backends.packed import Packed
from blindchi.backends.vectors import DotProducts, SharedSums

_WIDE_BITS = 100


def shared_sums(keys: KeyPair) -> str:
    counts = [2, 0, 3]
    groups = np.array([[0, 1, 2, 0, 0, 2, 1], [0] * 7, [1] * 7], np.uint8)
    largest = 65535 if keys.decrypt_bits > _WIDE_BITS else 1
    vectors = [[largest] * 7, [keys.rng.below(largest + 1) for _ in range(7)]]
    modulus = 2 << (7 * largest).bit_length()
    if keys.decrypt_bits <= modulus.bit_length() + 2:
        return "not tested: too few plaintext bits"
    sums = [
        sum(x for x, code in zip(vector, codes, strict=True) if code == group)
        for vector in vectors
        for codes, count in zip(groups, counts, strict=True)
        for group in range(count)
    ]
    masks = [0, 4 * modulus - 1, *(keys.rng.below(4 * modulus) for _ in sums[2:])]
    operation = keys.backend.shared_sums(7, 2, largest, counts, modulus)
    opened = _three_steps(keys, operation, [*vectors[0], *vectors[1]], groups, masks)
    right = [(total + mask) % modulus for total, mask in zip(sums, masks, strict=True)]
    require([share % modulus for share in opened] == right, "a share is not its sum plus its mask")
    return f"shares of sums of entries up to {largest:,}, with empty groups"


def dot_products(keys: KeyPair) -> str:
    bits = min(_WIDE_BITS, keys.decrypt_bits // 2 - 2)
    if bits < 1:
        return "not tested: too few plaintext bits"
    most = (1 << bits) - 1
    entries = [most, most, -1, 0, 1, most]
    scalars = [most, -most, most, most, 0, most]
    addends = [most, 0, keys.rng.below(most + 1)]
    operation = keys.backend.dot_products([3, 2, 1], bits, 2 * bits + 1)
    opened = _three_steps(keys, operation, entries, scalars, addends)
    require(opened == [0, 0, most * most + addends[2]], "a dot product is wrong")
    return f"runs of {bits}-bit entries and scalars, of either sign"


def packed_keys(keys: KeyPair) -> str:
    backend = keys.backend
    data = keys.secret.public.encode_key()
    require(len(data) == backend.key_size, "a key is not key_size bytes")
    require(keys.public.encode_key() == data, "a key changes when decoded and encoded")
    for spoiled in (b"", data[:-1], data + b"\0"):
        refused = refuses(backend.decode_key, spoiled, InvalidKeyError)
        require(refused, f"a key of {len(spoiled)} bytes is accepted")
    again, other = (KeyPair(backend, seed).public.encode_key() for seed in (SEED, "another"))
    require(again == data, "it draws from a source other than the one it is given")
    require(other != data, "its keys do not depend on the randomness it is given")
    return f"{backend.key_size:,} bytes, made from the source given, and refused at other lengths"


def _three_steps(
    keys: KeyPair,
    operation: SharedSums | DotProducts,
    entries: list[int],
    operand: Any,
    addends: list[int],
) -> list[int]:
    """Ask, answer and open, with each ciphertext passed as bytes."""
    owner, peer = keys.secret.public, keys.public
    is_packed = isinstance(operation, Packed)
    require(is_packed == bool(keys.offers.packing), "it must be Packed just if it offers packing")

    def passed(ciphertexts: Iterable[Any], sender: PublicKey[Any]) -> list[bytes]:
        return list(ciphertexts if is_packed else map(sender.encode, ciphertexts))

    def taken(encoded: list[bytes], receiver: PublicKey[Any]) -> list[Any]:
        return encoded if is_packed else [*map(receiver.decode, encoded)]

    def answer(asked: list[bytes]) -> list[bytes]:
        return passed(operation.answer(peer, taken(asked, peer), operand, addends, keys.rng), peer)

    def opened(answers: list[bytes]) -> list[int]:
        return list(operation.open(keys.secret, taken(answers, owner)))

    asked = passed(operation.ask(keys.secret, entries, keys.rng), owner)
    require(len(asked) == operation.asked, "ask does not give `asked` ciphertexts")
    first, *others = (answer(asked) for _ in range(4))
    require(len(first) == operation.answered, "answer does not give `answered` ciphertexts")
    for place, data in enumerate(first):
        require(any(other[place] != data for other in others), "an answer is not re-randomised")
    results = opened(first)
    if isinstance(operation, Packed):
        _check_sizes(asked, operation.ask_size, answer)
        _check_sizes(first, operation.answer_size, opened)
        simulated = operation.simulate(keys.secret, results, keys.rng)
        require(opened(simulated) == results, "a simulated answer opens to other results")
    return results


def _check_sizes(encoded: list[bytes], size: int, step: Callable[[list[bytes]], object]) -> None:
    require({*map(len, encoded)} == {size}, "a ciphertext is not of the size that is stated")
    *others, last = encoded
    refused = refuses(lambda data: step([*others, data]), last[:-1], InvalidCiphertextError)
    require(refused, "a ciphertext of too few bytes is accepted")
