"""Checks of a compiled kernel against Python's own integers.

As a script it runs them all on the module at a path, which is how the sanitizers get to watch.
"""

import importlib.util
import random
import sys
from itertools import product
from pathlib import Path

import curve_cases
import numpy as np
import pytest
from gmpy2 import mpz

from blindchi.backends import Term
from blindchi.backends.arithmetic.mod_square.gmp import ModSquare
from blindchi.backends.arithmetic.mod_square.simd import SimdModSquare
from blindchi.backends.arithmetic.ring import fft
from blindchi.backends.arithmetic.ring import kernel as ring_kernel

# The halves of keys of 2,048, 3,072 and 4,096 bits, the keys, and sizes that fill their
# limbs of 51 or of 52 bits.
SIZES = [2, 47, 48, 1016, 1024, 1036, 1536, 2048, 3072, 4096, 8316]
MOST_LIMBS = 164


def words(*values):
    return np.array(values, np.uint64)


def check_limbs(kernel, bits):
    """One product of each pair of edge cells, which no conversion from a number would give."""
    width = kernel.limb_bits()
    count, rng = -(-(bits + 4) // width), random.Random(bits)
    mask = (1 << width) - 1
    # Limbs that are full and empty by turns have the largest differences.
    stripes = sum(mask << width * k for k in range(0, count, 2))

    def split(value):
        return [value >> width * k & mask for k in range(count)]

    def join(limbs):
        return sum(int(limb) << width * k for k, limb in enumerate(limbs))

    for pattern in (-1, 0, stripes, rng.getrandbits(bits)):
        n = pattern % (1 << bits) | 1 << bits - 1 | 1
        top, ones = 2 * n - 1, (1 << bits) - 1
        pairs = [(0, 0), (1, 0), (n - 1, n), (ones, ones), (top, top), (rng.randrange(top), 1)]
        pairs.append((stripes & ones, ~stripes & ones))
        pairs = pairs[3:] if bits > 4096 else pairs
        cells = words(*(split(a) + split(b) for a, b in pairs))
        chains = words(*product(range(len(pairs)), repeat=2))
        for squarings in (0, 1):
            out, targets = np.zeros((len(chains), 2 * count), np.uint64), words(*range(len(chains)))
            kernel.chains(words(*split(n)), cells, out, targets, chains, words(squarings), len(out))
            for (i, j), cell in zip(chains, out, strict=True):
                a, b = join(cell[:count]), join(cell[count:])
                x, y = (pairs[k][0] - pairs[k][1] * n for k in (i, j))
                undivided = (a - b * n) << width * count * (1 + squarings)
                assert (undivided - x ** (1 + squarings) * y) % (n * n) == 0
                assert max(a, b) < 2 * n


def check_longest(kernel):
    check_limbs(kernel, MOST_LIMBS * kernel.limb_bits() - 4)


def check_batches(kernel, bits):
    """Every batch against gmpy2, on edge and random operands, with lanes left empty."""
    rng = random.Random(bits)
    n = rng.getrandbits(bits) | 1 << bits - 1 | 1
    ours, theirs = SimdModSquare(n, kernel), ModSquare(n)
    edges = [0, 1, n - 1, n, n * n - 1, (1 << 2 * bits - 2) - 1]
    values = [mpz(v) for v in edges + [rng.randrange(n * n) for _ in range(5)]]
    units = [v for v in values if np.gcd(int(v), n, dtype=object) == 1]
    groups = np.array([[rng.randrange(k + 1) for _ in units * 3] for k in (1, 0, 3, 1, 1, 2)])
    scalars = [0, 1, -1, 2**20 - 1, 1 - 2**20, rng.getrandbits(19)]
    terms = [Term(k, rng.choice(units), 20 + i % 2 * 9) for i, k in enumerate(scalars)]
    for name, *arguments in [
        ("powers", values, 0x1D2),
        ("powers", values[:1], 0),
        ("powers", [], 5),
        ("horner", [values[:3], values[3:6], values[6:8], values[8:9]], 3),
        ("sums", units[-1], units * 3, groups, [1, 0, 3, 1, 1, 2]),
        ("multi_powers", units[-1], [terms, [], terms[2:3], [Term(0, units[-1], 0)]]),
    ]:
        assert [*getattr(ours, name)(*arguments)] == [*getattr(theirs, name)(*arguments)], name
    exponents = [0, 1, 2**13 - 1, rng.getrandbits(13), 2**12]
    expected = [pow(int(values[-1]), a, n * n) for a in exponents]
    assert ours.powers_of(values[-1], 13, 20)(exponents) == expected


def check_refusals(kernel):
    cells = np.ones((3, 4), np.uint64)
    good = [words(5, 0), cells, cells.copy(), words(0, 1), words(0, 1, 2, 2), words(1), 2]
    kernel.chains(*good)
    unaligned = memoryview(bytearray(200))[1:97]
    for place, bad, text in [
        (0, words(), "1 to 164 limbs"),
        (0, words(*[1] * (MOST_LIMBS + 1)), "1 to 164 limbs"),
        (0, words(4, 0), "odd"),
        (0, words(5, 1 << kernel.limb_bits() - 4), "four bits"),
        (0, b"\5" * 15, "whole"),
        (1, unaligned, "aligned"),
        (1, cells.ravel()[:11], "twice the limbs"),
        (1, cells[:2], "index"),
        (1, cells[:0], "index"),
        (2, cells.ravel()[:7].copy(), "twice the limbs"),
        (2, cells[:1].copy(), "index"),
        (3, words(0, 2**64 - 1), "index"),
        (3, words(0, 1, 2, 2), "one factor more"),
        (4, words(0, 1, 2), "one factor more"),
        (4, words(0, 1, 3, 2), "index"),
        (4, words(0, 1, 2, 2**62), "index"),
        (5, words(), "one factor more"),
        (6, 0, "whole steps"),
        (6, -2, "whole steps"),
        (6, 3, "whole steps"),
    ]:
        with pytest.raises(ValueError, match=text):
            kernel.chains(*good[:place], bad, *good[place + 1 :])
    with pytest.raises(TypeError):
        kernel.chains(*good[:2], cells.tobytes(), *good[3:])


def check_products(module):
    """The ring's kernel against numpy, at every degree."""
    ring_kernel.module = lambda: module
    rng = np.random.default_rng(0)
    for degree, (rows, terms, columns) in product(2 ** np.arange(5, 14), [(2, 2, 3), (6, 3, 2)]):
        left = rng.integers(-99, 99, (rows, terms, degree), np.int16)
        right = rng.integers(-9999, 9999, (terms, columns, degree), np.int32)
        ours = ring_kernel.matrix_product(left, right)
        assert np.array_equal(ours, fft.matrix_product(left, right))


if __name__ == "__main__":
    path = Path(sys.argv[1])
    module = importlib.util.module_from_spec(
        spec := importlib.util.spec_from_file_location(path.stem, path)
    )
    spec.loader.exec_module(module)
    if path.stem == "_fft":
        check_products(module)
    elif path.stem == "_curve":
        curve_cases.check_all(module)
    else:
        check_refusals(module)
        check_longest(module)
        for size in SIZES:
            check_limbs(module, size)
        for size in (48, 1024):
            check_batches(module, size)
    print("all checked")
