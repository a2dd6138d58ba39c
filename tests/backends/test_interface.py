from collections import Counter

import gmpy2
import numpy as np
import pytest
from harness import quick_backend
from scipy.stats import chisquare

from blindchi.backends import (
    SeededRandomness,
    SystemRandomness,
    UnavailableBackendError,
    backend_names,
    get_backend,
)

DICE = SeededRandomness(0)


@pytest.fixture(scope="module", params=backend_names())
def secret(request):
    return quick_backend(request.param).generate(DICE)


def test_negative_and_zero_operands(secret):
    key = secret.public
    five, two, minus_one = (key.encrypt(value, DICE) for value in (5, 2, -1))
    results = [key.add(five, minus_one), key.add(five, key.scale(two, -1)), key.scale(five, 0)]
    assert [*map(secret.decrypt, results)] == [4, 3, 0]


@pytest.mark.parametrize("kind", [np.bool_, np.uint8, np.int64, gmpy2.mpz, bool])
def test_other_integers_count_as_pythons(secret, kind):
    key, one = secret.public, kind(1)
    result = secret.decrypt(key.add_plain(key.scale(key.encrypt(one, DICE), one), one))
    assert (result, type(result)) == (2, int)
    assert secret.decrypt(next(secret.encrypt_many([one], DICE))) == 1


def test_floats_are_refused(secret):
    with pytest.raises(TypeError):
        secret.public.encrypt(1.5, DICE)


def test_an_unknown_backend_names_the_known():
    with pytest.raises(UnavailableBackendError, match="paillier"):
        get_backend("rsa")


@pytest.mark.parametrize("bound", [3, 8, 257])
def test_seeded_draws_are_uniform(bound):
    rng = SeededRandomness(bound)
    counts = Counter(rng.below(bound) for _ in range(40 * bound))
    assert sorted(counts) == [*range(bound)]
    assert chisquare([*counts.values()]).pvalue > 0.001


def test_units_are_units():
    assert {SystemRandomness().unit(12) for _ in range(400)} == {1, 5, 7, 11}
