from collections import Counter

import gmpy2
import numpy as np
import pytest
from harness import ON_SINGLE_NUMBERS, quick_backend
from scipy.stats import chisquare

from blindchi.backends import (
    ConformanceError,
    KeySizeError,
    SeededRandomness,
    SystemRandomness,
    UnavailableBackendError,
    backend_names,
    check_backend,
    get_backend,
)

RNG = SeededRandomness(0)


@pytest.fixture(scope="module", params=ON_SINGLE_NUMBERS)
def secret(request):
    return quick_backend(request.param).generate(RNG)


def test_negative_and_zero_operands(secret):
    key = secret.public
    five, two, minus_one = (key.encrypt(value, RNG) for value in (5, 2, -1))
    results = [key.add(five, minus_one), key.add(five, key.scale(two, -1)), key.scale(five, 0)]
    assert [*map(secret.decrypt, results)] == [4, 3, 0]


@pytest.mark.parametrize("kind", [np.bool_, np.uint8, np.int64, gmpy2.mpz, bool])
def test_other_integers_count_as_pythons(secret, kind):
    key, one = secret.public, kind(1)
    result = secret.decrypt(key.add_plain(key.scale(key.encrypt(one, RNG), one), one))
    assert (result, type(result)) == (2, int)
    assert secret.decrypt(next(secret.encrypt_many([one], RNG))) == 1


def test_floats_are_refused(secret):
    with pytest.raises(TypeError):
        secret.public.encrypt(1.5, RNG)


def test_an_unknown_backend_names_the_known():
    with pytest.raises(UnavailableBackendError, match="paillier"):
        get_backend("rsa")


@pytest.mark.parametrize("name", [None, 3, ["paillier"], b"paillier", get_backend("ideal")])
def test_a_name_of_the_wrong_type_is_refused(name):
    with pytest.raises(UnavailableBackendError, match="must be a string"):
        get_backend(name)


@pytest.mark.parametrize("name", backend_names())
@pytest.mark.parametrize("bits", ["256", 256.0, [256]])
def test_a_key_size_of_the_wrong_type_is_refused(name, bits):
    with pytest.raises(KeySizeError, match="must be a whole number"):
        get_backend(name, bits)


@pytest.mark.parametrize("backend", [None, "paillier", type(get_backend("ideal"))])
def test_the_suite_refuses_what_is_no_backend(backend):
    with pytest.raises(ConformanceError, match="takes an instance of a Backend"):
        check_backend(backend)


@pytest.mark.parametrize("bound", [3, 8, 257])
def test_seeded_draws_are_uniform(bound):
    rng = SeededRandomness(bound)
    counts = Counter(rng.below(bound) for _ in range(40 * bound))
    assert sorted(counts) == [*range(bound)]
    assert chisquare([*counts.values()]).pvalue > 0.001


def test_units_are_units():
    assert {SystemRandomness().unit(12) for _ in range(400)} == {1, 5, 7, 11}


@pytest.mark.parametrize("bound", [1, 2, 6, 256, 2**70])
def test_many_draws_from_the_system_cover_their_range(bound):
    draws = SystemRandomness().many_below(bound, 4000)
    parts = min(bound, 8)
    assert len(draws) == 4000
    assert {draw * parts // bound for draw in draws} == {draw % parts for draw in draws}
    assert {draw * parts // bound for draw in draws} == set(range(parts))
