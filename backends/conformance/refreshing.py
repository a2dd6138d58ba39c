"""The check that a refreshed ciphertext shows nothing of how it was made.

Only a toy key has few enough ciphertexts to test that. It vouches for a real key if the two draw
their randomisers alike.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations
from math import comb
from typing import Any, NamedTuple

from blindchi.backends.conformance.key_pair import Inconclusive, KeyPair, require
from blindchi.backends.conformance.randomisers import OWNERS, Operation, Randomiser, ways_of
from blindchi.backends.interface import Backend

_REFRESHES = 2000
"""Of each history, on each toy key."""
_TOY_BITS = 64
_CONCLUSIVE_REPEATS = 20
_TOY_SLACK = 4
_REAL_SLACK = 32
"""Bits of a ciphertext that may be no more than padding."""
_LEFT_OUT = 8
"""Values that a sound randomiser may avoid, such as 0 and ±1."""
_REPAIR = (
    "So the key's owner may tell how a ciphertext was made. Draw the whole randomiser from "
    "`randomness` at every key size, and use it as it is, as with randomness.unit(n) for Paillier"
)


def refreshing(keys: KeyPair) -> str:
    # Four ciphertexts make six pairs.
    require(_repeats(keys, 4).within < 6, "refreshing does not change a ciphertext")
    toy = _toy_of(keys.backend)
    toys = [KeyPair(toy, seed) for seed in "abc"] if toy else []
    within, across = _check_histories(toys)
    reals = list(_real_keys(keys))
    doubts = []
    for real in reals:
        for way in ways_of(real):
            on_toy = Randomiser(toys[0], way) if toys else None
            doubts.append(_compare(Randomiser(real, way), on_toy))
    if not toys:
        raise Inconclusive("it has no toy keys")
    if doubt := next(filter(None, doubts), None):
        raise Inconclusive(doubt)
    if within < _CONCLUSIVE_REPEATS:
        raise Inconclusive("toy keys gave too few repeats to show a trace of history")
    sizes = " and ".join(f"{real.backend.key_bits}-bit" for real in reals)
    return (
        f"on toy keys, {within} repeats within a history and {across} across two; "
        f"{sizes} keys draw alike"
    )


def _toy_of(backend: Backend[Any]) -> Backend[Any] | None:
    fewest_bits = backend.key_sizes[0]
    return backend.resized(fewest_bits) if fewest_bits <= _TOY_BITS else None


def _real_keys(keys: KeyPair) -> Iterator[KeyPair]:
    """A short key is checked to save time, and real data will have a full-size one."""
    yield keys
    backend = keys.backend
    is_short = backend.key_bits < backend.default_key_bits
    if is_short and (full_size := backend.resized(backend.default_key_bits)):
        yield KeyPair(full_size)


def _compare(real: Randomiser, toy: Randomiser | None) -> str | None:
    """Raises if the real key is the weaker. Gives any other reason why the toy cannot vouch."""
    subject = f"on a {real.keys.backend.key_bits}-bit key, {real.way.name}"
    count = f"{subject} uses {real.bits:.0f} random bits"
    shortfall = f"{count}, and a ciphertext has {real.room} beyond its plaintext"
    require(not _is_a_short_base(real), f"{count}, fewer than the modulus has. {_REPAIR}")
    if toy is None:
        return None
    if real.bits < real.room - _REAL_SLACK:
        is_short_on_both = toy.bits < toy.room - _TOY_SLACK
        require(is_short_on_both, f"{shortfall}. On a toy key it uses enough. {_REPAIR}")
        return shortfall
    if real.way is OWNERS:  # It hides nothing from the owner, and may draw for each prime.
        return None
    is_altered = real.bound is not None and real.law is None
    require(
        not (is_altered and toy.law),
        f"{subject} cuts or scrambles its draw, which a toy key uses as it is. {_REPAIR}",
    )
    if not (real.is_uniform and real.law and toy.law and real.law.operation is toy.law.operation):
        return f"{subject} was not seen to use one uniform draw as it is"
    return None


def _is_a_short_base(randomiser: Randomiser) -> bool:
    """Products of such randomisers leave their range, so a refreshed one shows its factors."""
    law, keys = randomiser.law, randomiser.keys
    if law is None or law.wraps or law.operation is not Operation.PRODUCT:
        return False
    modulus = keys.public.modulus or 1 << keys.offers.plaintext_bits
    return randomiser.bound is not None and randomiser.bound + _LEFT_OUT < modulus


def _check_histories(toys: list[KeyPair]) -> "_Repeats":
    """If refreshing leaves a trace of history, ciphertexts repeat within one history and not
    across two, whatever it takes to read that trace.
    """
    by_key = [_repeats(toy, _REFRESHES) for toy in toys]
    for within, across in by_key:
        # With three alike histories, as many pairs repeat across two as within two.
        require(
            within < _CONCLUSIVE_REPEATS or across > within / 4,
            f"on a toy key, {within} pairs of refreshed ciphertexts repeat within one history "
            f"and {across} across two, so the key holder can tell histories apart",
        )
    return _Repeats(sum(own.within for own in by_key), sum(own.across for own in by_key))


class _Repeats(NamedTuple):
    within: int
    """The most equal pairs inside one history."""
    across: int
    """Half the fewest equal pairs between two."""


def _repeats(keys: KeyPair, count: int) -> _Repeats:
    """Among `count` ciphertexts of 3 from each of three histories."""
    key = keys.public
    one = keys.one
    scaled = key.scale(one, 3)
    added = key.add_plain(key.scale(one, 0), 3)
    histories = [
        [key.refresh(scaled, keys.rng) for _ in range(count)],
        list(key.refresh_many([added] * count, keys.rng)),
        list(keys.secret.encrypt_many([3] * count, keys.rng)),
    ]
    tallies = [Counter(map(key.encode, history)) for history in histories]
    within = max(map(_pairs_within, tallies))
    across = min(_pairs_across(first, second) for first, second in combinations(tallies, 2))
    return _Repeats(within, across // 2)


def _pairs_within(tally: Counter[bytes]) -> int:
    return sum(comb(times, 2) for times in tally.values())


def _pairs_across(first: Counter[bytes], second: Counter[bytes]) -> int:
    return sum(times * second[data] for data, times in first.items())
