"""The ring's arithmetic against Python's integers."""

import os
from math import prod
from random import Random

import gmpy2
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from blindchi.backends.arithmetic import KERNEL_SETTING
from blindchi.backends.arithmetic.ring import fft, kernel, products, slots
from blindchi.backends.arithmetic.ring.limbs import WIDEST, Radix
from blindchi.backends.sampling.streams import COIN_PAIRS, Stream

EPSILON = 2.0**-53


def schoolbook(x, y):
    """Exact in 64-bit integers, at every size that the bound allows."""
    full = np.append(np.convolve(x.astype(np.int64), y.astype(np.int64)), 0)
    return full[: len(x)] - full[len(x) :]


@pytest.fixture(params=["numpy", "kernel"])
def multiply(request, monkeypatch):
    monkeypatch.setenv(KERNEL_SETTING, "gmpy2" if request.param == "numpy" else "auto")
    if request.param == "kernel" and (reason := products.obstacle()):
        assert "processor" in reason or not os.environ.get("BLINDCHI_REQUIRE_KERNEL")
        pytest.skip(reason)
    assert products.uses_the_kernel() == (request.param == "kernel")
    return products.matrix_product


def extremes(degree):
    """Signs that put all the weight on one coefficient, on one frequency, or anywhere."""
    ones, k = np.ones(degree, np.int64), np.arange(degree)
    wave = np.where(np.cos(np.pi * 77 * k / degree) < 0, -1, 1)
    chance = np.random.default_rng(degree).choice([-1, 1], degree)
    against = np.roll(-chance[::-1], 1) * np.where(k, 1, -1)
    return [(ones, ones), (-ones, (-1) ** k), (wave, wave), (chance, against), (chance, chance)]


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("degree", "terms", "largest"),
    [(8192, 1, 1), (8192, 13, 4096), (8192, 64, 32767), (4096, 32, 1), (32, 64, 4096)],
)
def test_products_equal_schoolbook_ones_at_the_bound(multiply, degree, terms, largest):
    widest = (1 << min(products.factor_bits(degree, terms, largest), 32) - 1) - 1
    for x, y in extremes(degree):
        left = np.tile(largest * x, (1, terms, 1))
        right = np.tile(widest * y, (terms, 1, 1))
        assert np.array_equal(
            multiply(left, right)[0, 0], terms * schoolbook(largest * x, widest * y)
        )


@pytest.mark.parametrize("degree", [32, 64, 128, 1024])
@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 2, 5), (5, 3, 2), (9, 2, 7)])
def test_matrices_multiply_row_by_column(multiply, degree, shape):
    rows, terms, columns = shape
    rng = np.random.default_rng(0)
    left = rng.integers(-99, 99, (rows, terms, degree))
    right = rng.integers(-(2**20), 2**20, (terms, columns, degree))
    expected = [[sum(map(schoolbook, row, right[:, k])) for k in range(columns)] for row in left]
    assert np.array_equal(multiply(left, right), expected)


def test_the_stated_bound_follows_from_percivals():
    with mpmath.workprec(200):
        epsilon, levels = mpmath.mpf(EPSILON), (products.MOST_DEGREE // 2).bit_length()
        growth = (1 + epsilon) ** (3 * levels + 2 * products.MOST_TERMS)
        growth *= (1 + epsilon * mpmath.sqrt(5)) ** (3 * levels + 1)
        growth *= (1 + 4 * epsilon) ** (3 * levels)
        bits = products.factor_bits(products.MOST_DEGREE, products.MOST_TERMS, 1)
        assert products.MOST_TERMS * products.MOST_DEGREE * 2 ** (bits - 1) * (growth - 1) < 0.5
    with pytest.raises(ValueError, match="does not reach"):
        products.factor_bits(16384, 1, 1)


def test_the_roots_of_unity_are_as_close_as_the_bound_takes_them_to_be():
    half = products.MOST_DEGREE // 2
    numpys = np.fft.fft(np.eye(1, half, 1)[0])
    real, imaginary = kernel.roots(half)
    roots = np.concatenate([fft.twist(half), numpys, real + 1j * imaginary])
    steps = np.rint(np.angle(roots) / np.pi * 2 * half).astype(int).tolist()
    with mpmath.workprec(80):
        exact = {k: mpmath.expjpi(mpmath.mpf(k) / (2 * half)) for k in set(steps)}
        errors = [abs(root - exact[k]) for root, k in zip(roots.tolist(), steps, strict=True)]
    assert max(errors) <= 4 * EPSILON


@pytest.mark.parametrize("spoiled", range(7))
def test_the_kernel_refuses_sizes_that_do_not_fit(spoiled):
    if products.obstacle():
        pytest.skip("no kernel")
    left, right = np.ones(2 * 64, np.int16), np.ones(3 * 64, np.int32)
    good = [left, right, np.empty(6 * 64, np.int64), np.empty(7 * 64), kernel.roots(32).ravel()]
    kernel.module().matrix_product(*good, 1, 2)
    bad = [*(own[:-1] for own in good), 0, 3]
    arguments = [*good, 1, 2]
    arguments[spoiled] = bad[spoiled]
    with pytest.raises(ValueError, match=r"must|size|small"):
        kernel.module().matrix_product(*arguments)


def test_a_kernel_that_computes_wrongly_is_not_used(monkeypatch):
    if products.obstacle():
        pytest.skip("no kernel")
    monkeypatch.setattr(kernel, "roots", lambda half: np.ones((2, half)))
    assert products.obstacle.__wrapped__() == "it failed its self-test"


RADICES = st.builds(Radix.within, st.integers(1, 25).map(lambda k: 8 * k), st.integers(9, WIDEST))


def values_of(limbs, radix):
    return [sum(int(d) << k for d, k in zip(own, radix.starts, strict=True)) for own in limbs.T]


@given(RADICES, st.data())
def test_limbs_are_narrow_and_add_up_to_the_signed_number(radix, data):
    size = radix.bits // 8 + data.draw(st.integers(0, 3))
    bits = data.draw(st.integers(1, radix.bits))
    edges = [0, 256**size - 1, 1 << bits - 1, (1 << bits - 1) - 1]
    numbers = [*edges, *data.draw(st.lists(st.integers(0, 256**size - 1), max_size=5))]
    limbs = radix.read(b"".join(k.to_bytes(size, "little") for k in numbers), len(numbers), bits)
    half = 1 << bits - 1
    assert values_of(limbs, radix) == [(k + half) % (2 * half) - half for k in numbers]
    assert abs(limbs).max() <= 1 << radix.width - 1


@given(RADICES, st.integers(0, 99), st.data())
def test_bits_are_read_out_exactly_however_far_limbs_have_grown(radix, seed, data):
    limbs = np.random.default_rng(seed).integers(-(2**60), 2**60, (len(radix.starts), 4))
    numbers, start = values_of(limbs, radix), data.draw(st.integers(0, radix.bits - 1))
    assert radix.window(limbs, start).view(np.uint64).tolist() == [
        (k >> start) % 2**64 for k in numbers
    ]
    written = (k % 2**radix.bits for k in numbers)
    assert radix.write(limbs) == b"".join(k.to_bytes(radix.bits // 8, "little") for k in written)


@given(RADICES.filter(lambda own: own.bits > 48), st.data())
def test_scaling_is_an_exact_floor(radix, data):
    modulus = data.draw(st.sampled_from([2, 2**18, 2**48, 3, 33538049]))
    values, dither = [0, 1, modulus - 1, 1 - modulus], data.draw(st.integers(0, modulus - 1))
    limbs = np.zeros((len(radix.starts), 4), np.int64)
    radix.add_scaled(limbs, np.array(values), modulus, dither)
    assert [k % 2**radix.bits for k in values_of(limbs, radix)] == [
        ((k << radix.bits) + dither) // modulus % 2**radix.bits for k in values
    ]


@pytest.mark.parametrize("degree", [32, 64, 2048, 8192])
def test_slots_multiply_one_by_one_even_at_their_largest(degree):
    [prime] = slots.primes_for(degree, 24)
    for x, y in extremes(degree)[2:]:
        first, second = (slots.to_polynomials(own * float(prime // 2), prime) for own in (x, y))
        assert abs(first).max() <= prime // 2 + 2
        assert np.array_equal(slots.to_slots(first, prime) % prime, x * (prime // 2) % prime)
        product = slots.to_slots(schoolbook(first, second) % prime, prime)
        assert np.array_equal(product % prime, x * y * (prime // 2) ** 2 % prime)


def test_the_primes_are_the_fewest_and_reach_every_plaintext_that_is_offered():
    primes = slots.primes_for(8192, 2047)
    assert all(gmpy2.is_prime(p) and p % 16384 == 1 and p < 2**25 for p in primes)
    assert prod(primes[:-1]) < 2**2047 <= prod(primes)
    assert slots.primes_for(8192, 4000) is None


@pytest.mark.parametrize("bits", [1, 63, 64, 700, 5000])
def test_residues_go_there_and_back(bits):
    primes, dice = slots.primes_for(8192, 700), Random(bits)
    values = [-(2**bits), 2**bits - 1, 0, *(dice.getrandbits(bits) for _ in range(2100))]
    rows = slots.residues(values, primes).astype(np.int64)
    assert slots.from_residues(rows, primes) == [value % prod(primes) for value in values]


def test_a_stream_is_aes_256_in_counter_mode():
    # The known answer for a key and a block of zeros.
    assert Stream(bytes(32)).bytes(16).hex() == "dc95c078a2408989ad48a21492842087"


def test_a_streams_numbers_have_their_distributions():
    stream = Stream(bytes(range(32)))
    assert stats.chisquare(np.bincount(stream.ternary(30_000) + 1)).pvalue > 0.001
    # A plain remainder would make the lowest third twice as likely.
    assert stats.chisquare(np.bincount(stream.below(3 << 30, 30_000) >> 30)).pvalue > 0.001
    heads = np.clip(stream.errors(100_000) + COIN_PAIRS, 11, 31)
    chances = np.diff([0, *stats.binom(2 * COIN_PAIRS, 0.5).cdf(range(11, 31)), 1])
    assert stats.chisquare(np.bincount(heads)[11:], 100_000 * chances).pvalue > 0.001
