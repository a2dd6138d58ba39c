"""The lattice backend's two operations, its parameters and its noise."""

import hashlib
import pickle  # noqa: TID251 (as an executor would)
from contextlib import nullcontext
from itertools import islice, product
from math import sqrt

import numpy as np
import pytest
from harness import parties, plan_of
from hypothesis import given, settings
from hypothesis import strategies as st

from blindchi.backends import (
    BackendError,
    InvalidCiphertextError,
    InvalidKeyError,
    KeySizeError,
    SeededRandomness,
    UnfitSizesError,
    check_backend,
    get_backend,
)
from blindchi.backends.arithmetic import KERNEL_SETTING
from blindchi.backends.arithmetic.ring.products import matrix_product
from blindchi.backends.schemes.rlwe.scheme import Scheme
from blindchi.engine import IncompatibleError, Plan, exchange
from blindchi.spec.protocols import PROTOCOLS

TOY, FULL = get_backend("rlwe", 64), get_backend("rlwe")
RNG = SeededRandomness("lattices")
KEYS = {backend: backend.generate(RNG) for backend in (TOY, FULL)}
STANDARD = {4096: 101, 8192: 202}
"""The most bits of a modulus, by the HomomorphicEncryption.org table for a quantum attacker."""


@pytest.fixture(autouse=True)
def _the_same_draws_in_any_order(monkeypatch):
    monkeypatch.setitem(globals(), "RNG", SeededRandomness("each test"))


def elsewhere(tasks):
    return (result for task in tasks for result in pickle.loads(pickle.dumps(task))())  # noqa: S301


def three_steps(backend, operation, entries, operand, addends):
    secret = KEYS[backend]
    public = backend.decode_key(secret.public.encode_key())
    asked = list(operation.ask(secret, entries, RNG, elsewhere))
    answers = list(operation.answer(public, asked, operand, addends, RNG, elsewhere))
    assert [*map(len, asked)] == [operation.ask_size] * operation.asked
    assert [*map(len, answers)] == [operation.answer_size] * operation.answered
    return operation.open(secret, answers, elsewhere)


def test_it_conforms_at_full_size():
    assert check_backend(FULL) is None


@given(
    st.sampled_from([1, 2, 31, 32, 33, 700, 2500]),
    st.integers(1, 3),
    st.lists(st.sampled_from([0, 1, 2, 9, 300]), min_size=1, max_size=4),
    st.sampled_from([1, 65535, 2**30]),
)
@settings(max_examples=40)
def test_shared_sums_are_the_plain_sums_plus_the_masks(rows, vectors, counts, largest):
    rng, modulus = np.random.default_rng(rows), 2 << (rows * largest).bit_length()
    entries = rng.choice([0, 1, largest], (vectors, rows))
    groups = np.array([rng.integers(0, count + 1, rows) for count in counts], np.uint16)
    sums = [
        int(vector[codes == group].sum())
        for vector in entries
        for codes, count in zip(groups, counts, strict=True)
        for group in range(count)
    ]
    masks = [RNG.below(modulus << 50) for _ in sums]
    operation = TOY.shared_sums(rows, vectors, largest, counts, modulus)
    shares = three_steps(TOY, operation, entries.ravel().tolist(), groups, masks)
    assert shares == [(total + mask) % modulus for total, mask in zip(sums, masks, strict=True)]


@pytest.mark.heavy
@given(st.lists(st.sampled_from([0, 1, 2, 13, 900]), max_size=5), st.integers(1, 150))
@settings(max_examples=30)
def test_dot_products_are_the_plain_ones(runs, bits):
    entries, scalars = ([RNG.below(2 << bits) - 2**bits for _ in range(sum(runs))] for _ in "xw")
    products = (x * w for x, w in zip(entries, scalars, strict=True))
    sums = [sum(islice(products, length)) for length in runs]
    results = [[0, 4**bits - 1, RNG.below(4**bits)][k % 3] for k in range(len(runs))]
    addends = [result - total for result, total in zip(results, sums, strict=True)]
    operation = TOY.dot_products(runs, bits + 1, 2 * bits)
    assert three_steps(TOY, operation, entries, scalars, addends) == results


@pytest.mark.parametrize(
    ("n", "columns", "levels", "classes", "bits"),
    [
        *product([1, 1000, 50_000_000], [1, 100], [2, 256], [2, 256], [0, 16]),
        (100_000, 10_000, 256, 3, 16),
    ],
)
def test_parameters_meet_the_standard_and_flood_enough(n, columns, levels, classes, bits):
    sizes = {"n": n, "classes": classes, "levels": [levels] * columns, "bits": bits}
    for operation in Plan(PROTOCOLS["shares"], FULL, **sizes).own_ways.values():
        for own in (scheme.parameters for scheme in operation.schemes):
            assert own.bits <= dict(FULL.rings)[own.degree] <= STANDARD[own.degree]
            assert operation.answered * own.results * own.noise / 2**own.flood_bits <= 2**-42
            # The flood, the rounding to the answer's modulus, and the noise at its very worst.
            worst = 2 ** (own.flood_bits - 1 - own.bits) + (own.degree + 1) / 2 / 2**own.answer_bits
            assert worst + own.noise * 2**30 / 2**own.bits < 1 / 2 / own.modulus


@pytest.mark.parametrize(
    ("n", "columns", "levels", "most"),
    [(100_000, 100, 2, 6e6), (1000, 1000, 10, 10e6), (1_000_000, 100, 2, 18e6)],
)
def test_the_traffic_of_the_three_workloads(n, columns, levels, most):
    plan = plan_of("shares", FULL, n=n, classes=2, levels=[levels] * columns)
    assert sum(map(plan.message_size, [1, 2, 3, 4])) <= most


def test_sizes_that_no_ring_fits_are_refused():
    with pytest.raises(IncompatibleError, match="cannot run on rlwe: no ring of 128-bit security"):
        Plan(PROTOCOLS["shares"], FULL, n=2**40, classes=2, levels=[2], bits=16)
    with pytest.raises(UnfitSizesError, match="power of 2"):
        _ = FULL.shared_sums(5, 1, 1, [1], 12).asked
    with pytest.raises(UnfitSizesError, match="4000 bits"):
        _ = FULL.dot_products([1], 9, 4000).asked
    with pytest.raises(KeySizeError, match="power of 2"):
        get_backend("rlwe", 3072)
    assert get_backend("rlwe", 4096).weakness


@pytest.fixture
def noise_before_flooding(monkeypatch):
    """Each answer's noise and its bound, from its whole modulus and the key."""
    seen, finish = [], Scheme.finish

    def measuring(scheme, ciphertext, addends, stream):
        radix, own = scheme.radix, scheme.parameters
        answer = finish(scheme, ciphertext, addends, stream)  # It adds the last error in place.
        a = radix.read(radix.write(ciphertext[0]), own.degree)
        secret = (KEYS[FULL].secrets | KEYS[TOY].secrets)[own.degree]
        phase = ciphertext[1] - matrix_product(secret[None, None], a[None])[0]
        whole = sum(limb.astype(object) << k for limb, k in zip(phase, radix.starts, strict=True))
        q, t = 1 << own.bits, own.modulus
        noise = ((whole[own.sent] * t + q // 2) % q - q // 2) / t
        seen.append((sqrt(np.mean(noise**2)), own.noise))
        return answer

    monkeypatch.setattr(Scheme, "finish", measuring)
    return seen


@pytest.mark.heavy
def test_the_noise_of_the_densest_sums_is_within_its_bound(noise_before_flooding):
    """With every bit set, an answer's results share their errors, so it takes many answers."""
    operation = TOY.shared_sums(3 * 32, 2000, 1, [1], 256)
    ones, groups = [1] * 2000 * 96, np.zeros((1, 96), np.uint8)
    assert three_steps(TOY, operation, ones, groups, [0] * 2000) == [96] * 2000
    measured, bounds = np.array(noise_before_flooding).T
    assert bounds[0] / 2 < sqrt(np.mean(measured**2)) <= bounds[0]


def test_the_noise_of_dot_products_is_within_its_bound(noise_before_flooding):
    operation = FULL.dot_products([3] * 8192, 48, 48)
    scalars = [RNG.below(2**48) for _ in range(3 * 8192)]
    three_steps(FULL, operation, scalars, scalars, [0] * 8192)
    assert len(noise_before_flooding) == 2
    for measured, bound in noise_before_flooding:
        assert bound / 2 < measured <= bound


def test_what_carol_sees_of_the_noise_is_a_uniform_flood():
    operation = FULL.dot_products([1], 8, 16)
    asked = list(operation.ask(KEYS[FULL], [3], RNG))
    answers = operation.answer(KEYS[FULL].public, asked, [5], [0], RNG)
    [own] = (scheme.parameters for scheme in operation.schemes)
    noise = np.array(operation.examine(KEYS[FULL], answers)["the noise"])
    span = 2.0 ** (own.flood_bits - own.bits + own.answer_bits)
    assert np.histogram(noise / span, 4, (-0.5, 0.5))[0] == pytest.approx(2048, rel=0.1)


@given(st.binary(max_size=40), st.sampled_from([0, 0, 0, -1, 1]), st.booleans())
def test_any_bytes_are_refused_by_their_length_or_are_taken(data, surplus, is_sums):
    def filled(size):
        return ((data or b"\0") * (size + 1))[: size + surplus]

    sums, dots = TOY.shared_sums(3, 1, 1, [2], 8), TOY.dot_products([2, 1], 9, 30)
    operation, operand = (sums, np.zeros((1, 3), np.uint8)) if is_sums else (dots, [1, 2, 3])
    public = KEYS[TOY].public
    with pytest.raises(InvalidKeyError) if surplus else nullcontext():
        public = TOY.decode_key(filled(TOY.key_size))
    with pytest.raises(InvalidCiphertextError) if surplus else nullcontext():
        asked = [filled(operation.ask_size)] * operation.asked
        answers = list(operation.answer(public, asked, operand, [0, 0], RNG))
        assert [*map(len, answers)] == [operation.answer_size] * operation.answered
    with pytest.raises(InvalidCiphertextError) if surplus else nullcontext():
        opened = operation.open(KEYS[TOY], [filled(operation.answer_size)] * operation.answered)
        assert len(opened) == 2


def test_its_keys_take_no_single_number_and_show_no_secret():
    secret = KEYS[TOY]
    with pytest.raises(BackendError, match="only the operations on vectors"):
        secret.public.encrypt(1, RNG)
    assert "array" not in repr(secret) + repr(TOY.dot_products([1], 8, 8))


@pytest.mark.parametrize("setting", ["auto", "gmpy2"])
def test_its_messages_are_pinned_with_or_without_the_kernel(setting, monkeypatch):
    monkeypatch.setenv(KERNEL_SETTING, setting)
    plan = plan_of("shares", FULL, n=5000, classes=3, levels=[3, 2])
    c, f = np.arange(5000) % 3, [np.arange(5000) // 7 % 3, np.arange(5000) % 2]
    transcript = exchange(*parties(plan, {"c": c}, {"f": f}))
    assert hashlib.sha256(b"".join(transcript)).hexdigest()[:16] == "8a18b2281aa55365"
