from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from gmpy2 import mpz
from harness import BINARY, parties, plan_of, rows_of, run, scipy_test, tables, two_by_two
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats.contingency import crosstab

from blindchi._scoring.signature import ScoringSignature, Sizes
from blindchi.backends import get_backend
from blindchi.backends.arithmetic.mod_square import dispatch, gmp
from blindchi.backends.arithmetic.mod_square.limbs import LimbArrays
from blindchi.backends.schemes.paillier import PaillierPublicKey
from blindchi.engine import IncompatibleError, LeakWarning, Plan, exchange
from blindchi.spec import CAROL
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.contingency.layout import Shape, Tuning, choose_layout

BITS = st.integers(0, 1)


def check_contingency(plan, c, f, seed=0):
    exact = plan.ideal({"c": c}, {"f": f})[CAROL]
    for ours, ideal, column in zip(run(plan, c, f, seed), exact, f, strict=True):
        assert abs(ours - ideal) <= Fraction(1, 2**49) + Fraction(1, 2**64)
        assert ideal == pytest.approx(scipy_test(c, column).statistic, rel=1e-12, abs=1e-12)


@pytest.mark.heavy
@pytest.mark.parametrize("backend", ["ideal", "paillier"])
@pytest.mark.parametrize("name", BINARY)
@given(rows=st.lists(st.tuples(BITS, BITS), min_size=1, max_size=40), seed=st.integers(0, 99))
@example(rows=[(1, 1)], seed=0)
@example(rows=[(1, 0), (1, 0), (0, 1), (0, 1)], seed=0)
def test_binary_protocols_equal_their_ideal_function(name, backend, rows, seed):
    c, f = zip(*rows, strict=True)
    plan = plan_of(name, backend, n=len(c))
    assert run(plan, c, f, seed) == plan.ideal({"c": c}, {"f": f})[CAROL] == two_by_two(c, f)


@pytest.mark.heavy
@pytest.mark.parametrize("name", BINARY)
def test_binary_protocols_on_every_small_table(name):
    for A, B, C, D in product(range(4), repeat=4):
        c, f = rows_of([[A, B], [C, D]])
        if c:
            assert run(plan_of(name, "ideal", 64, n=len(c)), c, f) == two_by_two(c, f)


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["multiplicative-fixed", "additive-fixed"])
def test_the_shortest_key_accepted_is_long_enough(name):
    bits = (13**9 // 128).bit_length() + 1
    with pytest.raises(IncompatibleError, match="plaintext bits"):
        plan_of(name, "ideal", bits - 1, n=13)
    plan = plan_of(name, "ideal", bits, n=13)
    for A, B, C in product(range(14), repeat=3):
        if A + B + C <= 13:
            c, f = rows_of([[A, B], [C, 13 - A - B - C]])
            assert run(plan, c, f) == two_by_two(c, f)


@pytest.mark.heavy
@pytest.mark.parametrize(("backend", "bits"), [("ideal", 2048), ("paillier", 384)])
@given(case=tables(), seed=st.integers(0, 99))
@example(case=({"n": 1, "classes": 2, "levels": [2]}, [1], [[0]]), seed=0)
@example(case=({"n": 2, "classes": 3, "levels": [4, 1]}, [0, 1], [[3, 0], [0, 0]]), seed=0)
def test_contingency_equals_its_ideal_function(backend, bits, case, seed):
    sizes, c, f = case
    check_contingency(plan_of("contingency", backend, bits, **sizes), c, f, seed)


@given(case=tables())
def test_counts_gives_the_tables(case):
    sizes, c, f = case
    plan = plan_of("counts", **sizes)
    expected = [
        crosstab(column, c, levels=(range(k), range(sizes["classes"]))).count.tolist()
        for column, k in zip(f, sizes["levels"], strict=True)
    ]
    assert run(plan, c, f) == plan.ideal({"c": c}, {"f": f})[CAROL] == expected


@pytest.mark.heavy
@settings(max_examples=30)
@given(tables())
def test_contingency_at_every_packing_width(case):
    sizes, c, f = case
    for packing in range(1, 40):
        try:
            plan = plan_of("contingency", "ideal", 2048, packing=packing, **sizes)
        except IncompatibleError:
            break
        check_contingency(plan, c, f)
    layout = choose_layout(Shape(**sizes), Tuning(40, 68, packing), 2047)
    assert packing > (layout.S + 1) // 2, "a width that fits was refused"


def test_contingency_where_counts_fill_their_slots():
    n = 2**16 - 1
    c, f = [0] * (n - 1) + [1], [[0] * (n - 1) + [1], [0] * n]
    assert run(plan_of("contingency", "ideal", 2048, n=n, classes=2, levels=[2, 2]), c, f) == [n, 0]


@pytest.mark.parametrize(
    ("n", "levels", "K"), [(100_000, [2] * 100, 14), (20, [10] * 1000, 1), (10**7, [2], 14)]
)
def test_tall_tables_pack_rows_and_wide_ones_cells(n, levels, K):
    layout = choose_layout(Shape(n, 2, levels), Tuning(40, 68, 0), 2047)
    masks = layout.replies * layout.slots + len(levels)
    assert K == layout.K
    assert 2 ** (layout.sigma - 41) < masks <= 2 ** (layout.sigma - 40)


@pytest.mark.parametrize("name", PROTOCOLS)
def test_only_the_printed_protocols_warn(name, recwarn):
    parameters = ScoringSignature.of(PROTOCOLS[name]).parameters(Sizes(4))
    Plan(PROTOCOLS[name], get_backend("elgamal" if name == "private" else "paillier"), **parameters)
    expected = [LeakWarning] if name in ("multiplicative", "additive") else []
    assert [warning.category for warning in recwarn] == expected


@pytest.mark.parametrize("kernel", ["gmpy2", "auto"])
def test_felixs_operations_do_not_depend_on_his_data(monkeypatch, kernel):
    """Carol can time him, so each product's count and size must follow public values alone."""
    log = []
    dispatch.chosen(1024)  # Its self-test runs once, and is no part of a run.

    def logged(owner, name, summary):
        operation = getattr(owner, name)

        def call(*arguments):
            log.append((name, summary(*arguments)))
            return operation(*arguments)

        monkeypatch.setattr(owner, name, call)

    def full_size(*operands):
        return [x.bit_length() > 1900 for x in operands if isinstance(x, mpz)]

    for name in ("add", "raw_scale", "negate"):
        logged(PaillierPublicKey, name, full_size)
    logged(gmp.ModSquare, "multiply", full_size)
    logged(gmp, "powmod", lambda base, *_: full_size(base))
    logged(gmp, "invert", full_size)
    logged(LimbArrays, "_run", lambda *a: (a[3].shape, a[4].shape, np.asarray(a[5]).tolist()))
    monkeypatch.setenv("BLINDCHI_KERNEL", kernel)
    plan = plan_of("contingency", "paillier", 1024, n=90, classes=3, levels=[2, 4])
    random, logs = np.random.default_rng(0), []
    columns = [[[0] * 90] * 2, [[1] * 90, [3] * 90], [random.integers(0, k, 90) for k in (2, 4)]]
    for seed, f in enumerate(columns):
        log.clear()
        exchange(*parties(plan, {"c": random.integers(0, 3, 90)}, {"f": f}, seed))
        logs.append(log.copy())
    assert len(logs[0]) > (1000 if kernel == "gmpy2" else 100)
    assert logs[0] == logs[1] == logs[2]


def test_each_protocol_is_built_once_under_its_own_name():
    assert [protocol.name for protocol in PROTOCOLS.values()] == list(PROTOCOLS)
    assert all(PROTOCOLS[name] is protocol for name, protocol in PROTOCOLS.items())
    assert PROTOCOLS.get("absent") is None
    with pytest.raises(TypeError):
        PROTOCOLS["counts"] = PROTOCOLS["level"]
