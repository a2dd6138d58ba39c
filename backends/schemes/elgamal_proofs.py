"""Zero-knowledge proofs for ElGamal, made non-interactive by hashing.

That a party knows its key is Schnorr's proof. That (A, B) holds m says that A = rG and B − mG = rP
for one r, which is Chaum and Pedersen's. That it holds 0 or 1 joins two of those by the OR of
Cramer, Damgård and Schoenmakers: each branch has a challenge, and the two add up to the hash.

    For m = 0 and m = 1:    z_m·G = a_m + c_m·A    and    z_m·P = b_m + c_m·(B − mG)

A row proves that of each ciphertext and, if it has several, of their sum. See docs/formats.md.
"""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from blindchi.backends.arithmetic.ristretto import elements
from blindchi.backends.arithmetic.ristretto.elements import GENERATOR, IDENTITY, ORDER, SIZE, cut
from blindchi.backends.interface import PublicKey, integer
from blindchi.backends.sampling.sources import Randomness, SystemRandomness
from blindchi.backends.zero_knowledge import Opening, OpenRow, ProvedRow, ZeroKnowledge

_COMMITMENTS = 4 * SIZE
"""a_0, b_0, a_1 and b_1."""
_RESPONSES = 3 * SIZE
"""c_0, z_0 and z_1."""
_WEIGHT_BITS = 127
"""A batch that holds a false equation passes once in 2^127 tries."""


class Secret(Protocol):
    public: PublicKey[Any]
    x: int
    """P = xG."""


class ElGamalProofs(ZeroKnowledge[PublicKey[Any], Secret]):
    key_proof_size = 2 * SIZE

    def row_proof_size(self, length: int) -> int:
        return _statements(length) * (_COMMITMENTS + _RESPONSES)

    def encrypt(
        self, plaintexts: Sequence[int], secret: Secret, randomness: Randomness
    ) -> Iterator[Opening]:
        x = secret.x
        messages = [*map(integer, plaintexts)]
        randomisers = randomness.many_below(ORDER, len(messages))
        scalars = [k for m, r in zip(messages, randomisers, strict=True) for k in (r, r * x + m)]
        points = cut(_times_G(scalars))
        pairs = zip(points[::2], points[1::2], strict=True)
        return map(Opening, pairs, messages, randomisers)

    def prove_key(self, secret: Secret, context: bytes, randomness: Randomness) -> bytes:
        u = randomness.below(ORDER)
        commitment = _times_G([u])
        c = _challenge(_start(b"key", secret.public, context), commitment)
        return commitment + _encoded(u + c * secret.x)

    def verify_key(self, proof: bytes, key: PublicKey[Any], context: bytes) -> bool:
        commitment, response = cut(proof)
        z = int.from_bytes(response, "little")
        c = _challenge(_start(b"key", key, context), commitment)
        expected = elements().decode(GENERATOR + key.encode_key()).public_dot([z, -c % ORDER])
        return z < ORDER and expected.encode() == commitment

    def prove_rows(
        self,
        rows: Sequence[OpenRow],
        secret: Secret,
        context: bytes,
        randomness: Randomness,
    ) -> Iterator[bytes]:
        x = secret.x
        claims = [claim for row in rows for claim in _claims(row.openings)]
        draws = randomness.many_below(ORDER, 3 * len(claims))
        nonces = list(zip(draws[::3], draws[1::3], draws[2::3], strict=True))
        # With x and r at hand, the true branch and the simulated one are the same multiples of G.
        scalars = []
        for (m, _), (u_0, u_1, c_false) in zip(claims, nonces, strict=True):
            scalars += [u_0, u_0 * x - c_false * m, u_1, u_1 * x + c_false * (1 - m)]
        count = _statements(len(rows[0].openings))
        commitments = cut(_times_G(scalars), count * _COMMITMENTS)

        start = _start(b"row", secret.public, context)
        for number, (row, committed) in enumerate(zip(rows, commitments, strict=True)):
            ciphertexts = [opening.ciphertext for opening in row.openings]
            c = _challenge(start, _statement(row.place, ciphertexts) + committed)
            responses = []
            for k in range(number * count, (number + 1) * count):
                m, r = claims[k]
                u_0, u_1, c_false = nonces[k]
                c_0 = m * c_false + (1 - m) * (c - c_false)
                responses += [c_0, u_0 + c_0 * r, u_1 + (c - c_0) * r]
            yield committed + b"".join(map(_encoded, responses))

    def verify_rows(self, rows: Sequence[ProvedRow], key: PublicKey[Any], context: bytes) -> bool:
        """Each equation is given a secret random weight, and only their sum is checked."""
        length = len(rows[0].ciphertexts)
        count = _statements(length)
        weights = SystemRandomness().many_below(1 << _WEIGHT_BITS, 4 * count * len(rows))
        fours = zip(weights[::4], weights[1::4], weights[2::4], weights[3::4], strict=True)
        start = _start(b"row", key, context)
        on_G = on_P = 0
        on_ciphertexts = []
        for row in rows:
            committed, responses = (
                row.proof[: count * _COMMITMENTS],
                row.proof[count * _COMMITMENTS :],
            )
            scalars = [int.from_bytes(own, "little") for own in cut(responses)]
            if max(scalars) >= ORDER:
                return False
            c = _challenge(start, _statement(row.place, row.ciphertexts) + committed)
            on_pairs = []
            for c_0, z_0, z_1 in zip(scalars[::3], scalars[1::3], scalars[2::3], strict=True):
                s_0, t_0, s_1, t_1 = next(fours)
                c_1 = c - c_0
                on_G -= s_0 * z_0 + s_1 * z_1 + t_1 * c_1
                on_P -= t_0 * z_0 + t_1 * z_1
                on_pairs.append((s_0 * c_0 + s_1 * c_1, t_0 * c_0 + t_1 * c_1))
            on_As, on_Bs = on_pairs.pop() if count > length else (0, 0)  # The sum has them all.
            for on_A, on_B in on_pairs:
                on_ciphertexts += [(on_A + on_As) % ORDER, (on_B + on_Bs) % ORDER]

        commitments = b"".join(row.proof[: count * _COMMITMENTS] for row in rows)
        others = [point for row in rows for pair in row.ciphertexts for point in pair]
        others += [GENERATOR, key.encode_key()]
        on_others = [*on_ciphertexts, on_G % ORDER, on_P % ORDER]
        try:
            total = elements().decode(commitments).public_dot(weights)
            total += elements().decode(b"".join(others)).public_dot(on_others)
        except ValueError:
            return False
        return total.encode() == IDENTITY


def _statements(length: int) -> int:
    return length + (length > 1)


def _claims(openings: Sequence[Opening]) -> list[tuple[int, int]]:
    """The m and the r of each statement."""
    claims = [(opening.plaintext, opening.randomiser) for opening in openings]
    if len(claims) > 1:
        claims.append((sum(m for m, _ in claims), sum(r for _, r in claims)))
    return claims


def _start(kind: bytes, key: PublicKey[Any], context: bytes) -> bytes:
    return b"blindchi %s proof 1\0" % kind + hashlib.sha256(context).digest() + key.encode_key()


def _statement(place: int, ciphertexts: Sequence[tuple[bytes, bytes]]) -> bytes:
    head = place.to_bytes(8) + len(ciphertexts).to_bytes(8)
    return head + b"".join([point for pair in ciphertexts for point in pair])


def _challenge(start: bytes, rest: bytes) -> int:
    return int.from_bytes(hashlib.sha512(start + rest).digest(), "little") % ORDER


def _times_G(scalars: Sequence[int]) -> bytes:
    return elements().multiples(GENERATOR, scalars).encode()


def _encoded(scalar: int) -> bytes:
    return (scalar % ORDER).to_bytes(SIZE, "little")
