from decimal import Decimal
from itertools import permutations
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from scipy.stats import chisquare

from blindchi.backends import SeededRandomness
from blindchi.backends.sampling import randomised_response as _response
from blindchi.backends.sampling.randomised_response import random_ranks, randomised_response


@pytest.mark.usefixtures("seeded_noise")
@pytest.mark.parametrize("epsilon", ["0.001", "0.5", "1", "2"])
@pytest.mark.parametrize("levels", [2, 3, 11, 257])
def test_each_value_becomes_each_other_with_the_stated_probability(levels, epsilon):
    for value in (0, levels // 2, levels - 1):
        noised = randomised_response(np.full(50_000, value, np.uint16), levels, Decimal(epsilon))
        odds = np.where(np.arange(levels) == value, np.exp(float(epsilon)), 1)
        assert chisquare(np.bincount(noised), len(noised) * odds / odds.sum()).pvalue > 1e-4


@pytest.mark.parametrize(("levels", "epsilon"), [(2, "1"), (10, "0.1"), (256, "50")])
@pytest.mark.parametrize("offset", [-1, 1])
def test_a_draw_that_ties_for_400_bits_still_falls_on_its_own_side(
    monkeypatch, levels, epsilon, offset
):
    with mpmath.workprec(1000):
        chance = (levels - 1) / (mpmath.exp(epsilon) + levels - 1)
        draw = iter((int(chance * 2**400) + offset).to_bytes(50))
    source = SimpleNamespace(token_bytes=lambda size: bytes(next(draw, 0) for _ in range(size)))
    monkeypatch.setattr(_response, "secrets", source)
    assert _response._changed(1, levels, Decimal(epsilon)).tolist() == [offset < 0]


def test_noise_is_new_each_time_and_the_column_is_left_alone():
    codes = np.zeros(500, np.uint8)
    first, second = (randomised_response(codes, 2, Decimal(1)) for _ in range(2))
    assert (first != second).any()
    assert not codes.any()
    assert not randomised_response(codes, 1, Decimal(1)).any()


@pytest.mark.usefixtures("seeded_noise")
@pytest.mark.parametrize("source", ["system", "tape"])
def test_every_order_is_as_likely(source):
    rng = SeededRandomness(0)
    draws = [
        tuple(random_ranks(4) if source == "system" else rng.shuffled(range(4)))
        for _ in range(4800)
    ]
    assert chisquare([*map(draws.count, permutations(range(4)))]).pvalue > 0.001
