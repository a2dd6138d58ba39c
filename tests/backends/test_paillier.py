import math
from collections import Counter
from itertools import product

import gmpy2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blindchi.backends import (
    InvalidCiphertextError,
    InvalidKeyError,
    KeySizeError,
    Randomness,
    SeededRandomness,
    Term,
    get_backend,
)
from blindchi.backends.arithmetic.mod_square.gmp import ModSquare
from blindchi.backends.arithmetic.primes import random_prime, random_primes, small_prime
from blindchi.backends.schemes.paillier import PaillierSecretKey

BACKEND = get_backend("paillier", 128)
P, Q = random_primes(128, SeededRandomness(1))
SECRET = PaillierSecretKey(P, Q)
KEY, N = SECRET.public, P.value * Q.value


def textbook_decrypt(ciphertext):
    order = math.lcm(P.value - 1, Q.value - 1)
    return (pow(int(ciphertext), order, N * N) - 1) // N * pow(order, -1, N) % N


class Listed(Randomness):
    def __init__(self, draws):
        self.draws, self.bounds = iter(draws), set()

    def below(self, bound):
        self.bounds.add(bound)
        return next(self.draws)


@pytest.mark.parametrize(("p", "q"), [(11, 13), (23, 29), (59, 47)])
def test_tables_reach_each_textbook_randomiser_equally_often(p, q):
    secret, n = PaillierSecretKey(small_prime(p), small_prime(q)), p * q
    tape = Listed(a for pair in product(range(p - 1), range(q - 1)) for a in pair)
    ours = Counter(map(int, secret.encrypt_many([5] * (p - 1) * (q - 1), tape)))
    units = [r for r in range(n) if math.gcd(r, n) == 1]
    assert secret._p._powers.__qualname__.startswith("ModSquare._tabulated"), (
        "the table path did not run"
    )
    assert tape.bounds == {p - 1, q - 1}
    assert ours == Counter((1 + 5 * n) * pow(r, n, n * n) % (n * n) for r in units)


@given(st.integers(-N, 2 * N), st.integers(1, 200))
def test_both_encryptions_and_crt_decryption_match_the_textbook(message, batch):
    rng = SeededRandomness(message)
    for ciphertext in (
        KEY.encrypt(message, rng),
        next(SECRET.encrypt_many([message] * batch, rng)),
    ):
        assert SECRET.decrypt(ciphertext) == textbook_decrypt(ciphertext) == message % N


@given(st.integers(0, 2**64 - 1), st.sampled_from([0, 1, 30, 1000, 100_000]))
def test_fixed_base_powers(exponent, expected):
    powers = ModSquare(N).powers_of(gmpy2.mpz(7), 64, expected)
    assert powers([exponent]) == [pow(7, exponent, N * N)]


@given(st.lists(st.tuples(st.integers(-(2**90), 2**90), st.integers(0, 40)), max_size=6))
def test_multi_exponentiation_is_the_product_of_powers(pairs):
    rng = SeededRandomness(0)
    terms = [Term(k, KEY.encrypt(3, rng), k.bit_length() + spare) for k, spare in pairs]
    expected = math.prod(pow(int(t.ciphertext), t.scalar, N * N) for t in terms) % (N * N)
    assert [*KEY.combine([terms])] == [expected]


@given(st.lists(st.integers(0, 5), max_size=12), st.integers(0, 300), st.integers(0, 9))
def test_shared_sums_are_the_plain_sums(counts, length, seed):
    random = np.random.default_rng(seed)
    values = random.integers(0, 1000, length)
    groups = np.array([random.integers(0, k + 1, length) for k in counts], np.uint8)
    ciphertexts = list(SECRET.encrypt_many(values, SeededRandomness(seed)))
    sums = KEY.sum_by_group(ciphertexts, groups, counts)
    expected = [values[groups[q] == g].sum() for q, k in enumerate(counts) for g in range(k)]
    assert [*map(SECRET.decrypt, sums)] == expected


@pytest.mark.parametrize("bits", [8, 20, 27, 64, 256])
def test_primes_come_with_p_minus_one_fully_factored(bits):
    for seed in range(5):
        prime = random_prime(bits, SeededRandomness(seed))
        rest = prime.value - 1
        for factor in prime.factors:
            assert gmpy2.is_prime(factor)
            rest, times = gmpy2.remove(rest, factor)
            assert times
        assert rest == 1
        assert gmpy2.is_prime(prime.value)
        assert (prime.value**2).bit_length() == 2 * bits


@pytest.mark.parametrize("value", [0, N, P.value, 3 * Q.value, N * N, N * N + 1, 2**256 - 1])
def test_invalid_ciphertexts_are_refused(value):
    with pytest.raises(InvalidCiphertextError):
        KEY.decode(value.to_bytes(32))


@pytest.mark.parametrize(
    "modulus",
    [0, N >> 1 | 1, N + 1, gmpy2.next_prime(N), P.value**2, 3 * gmpy2.next_prime(N // 3)],
    ids=["zero", "short", "even", "prime", "square", "small factor"],
)
def test_invalid_keys_are_refused(modulus):
    with pytest.raises(InvalidKeyError):
        BACKEND.decode_key(int(modulus).to_bytes(16))


@pytest.mark.parametrize("bits", [-2, 0, 2047, 8194])
def test_impossible_key_sizes_are_refused(bits):
    with pytest.raises(KeySizeError, match="8192"):
        get_backend("paillier", bits)


def test_no_repr_shows_a_prime():
    for value in (SECRET, P, SECRET._p):
        assert str(P.value) not in repr(value)
