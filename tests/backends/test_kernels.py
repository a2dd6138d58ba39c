"""The C kernels: each that this processor can run, and IFMA's source on emulated instructions."""

import os
import random
import shutil
import subprocess
import sys
import sysconfig
import threading

import kernel_cases as cases
import numpy as np
import pytest
from gmpy2 import mpz, next_prime
from harness import ROOT, parties, plan_of
from hypothesis import given
from hypothesis import strategies as st

from blindchi.backends import Term, UnavailableBackendError, check_backend, get_backend
from blindchi.backends.arithmetic.mod_square import dispatch
from blindchi.backends.arithmetic.mod_square.gmp import ModSquare
from blindchi.backends.arithmetic.mod_square.simd import SimdModSquare
from blindchi.engine import exchange

REQUIRED = bool(os.environ.get("BLINDCHI_REQUIRE_KERNEL"))


@pytest.fixture(scope="module", params=dispatch.KERNELS)
def name(request):
    if reason := dispatch.obstacle(request.param):
        assert "processor" in reason or not REQUIRED, reason
        pytest.skip(f"{request.param}: {reason}")
    return request.param


@pytest.fixture(scope="module")
def kernel(name):
    return dispatch._module(name)


@pytest.mark.skipif(not REQUIRED, reason="a machine need not have a compiler, or AVX2")
def test_a_kernel_is_in_use(monkeypatch):
    monkeypatch.delenv(dispatch.KERNEL_SETTING, raising=False)
    assert dispatch.chosen(2048) in dispatch.KERNELS


@pytest.mark.heavy
@pytest.mark.parametrize("bits", cases.SIZES)
def test_edge_and_random_operands(kernel, bits):
    cases.check_limbs(kernel, bits)
    cases.check_batches(kernel, bits)


def test_the_longest_modulus(kernel):
    cases.check_longest(kernel)


def test_every_length_and_index_is_checked(kernel):
    cases.check_refusals(kernel)


@pytest.mark.heavy
@pytest.mark.parametrize("source", [*dispatch.KERNELS, "fft", "curve"])
def test_under_address_and_undefined_behaviour_sanitizers(source, tmp_path):
    if not REQUIRED and (sys.platform != "linux" or not shutil.which("gcc")):
        pytest.skip("the sanitizers need gcc on Linux")
    if not REQUIRED and dispatch.obstacle("avx2"):
        pytest.skip("no kernel runs here")
    emulation = ["-include", ROOT / "tests/support/emulated_ifma.h", "-Wno-psabi"]
    flags = "-O1 -shared -fPIC -Wall -Wextra -Werror -frounding-math -fno-sanitize-recover=all"
    command = [
        "gcc",
        *flags.split(),
        "-fsanitize=address,undefined",
        *ROOT.glob(f"backends/arithmetic/*/_{source}.c"),
    ]
    command += ["-I", sysconfig.get_path("include"), "-o", built := tmp_path / f"_{source}.so"]
    if source in dispatch.KERNELS and dispatch.obstacle(source):
        command += emulation
    subprocess.run(command, check=True)
    runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
    watched = {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}
    done = subprocess.run(
        [sys.executable, cases.__file__, built], env=os.environ | watched, capture_output=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, b"all checked\n", b"")


N = int(next_prime(2**100) * next_prime(2**103))
UNITS = st.integers(1, 2**99).map(lambda x: mpz(pow(x, 7, N * N)))


@given(st.lists(st.integers(0, 4), max_size=40), st.integers(0, 200), st.integers(0, 9))
def test_sums_equal_gmpy2s(kernel, counts, length, seed):
    rng = np.random.default_rng(seed)
    groups = np.array([rng.integers(0, k + 1, length) for k in counts], np.uint8)
    arguments = mpz(3), [mpz(pow(5, k + 200, N * N)) for k in range(length)], groups, counts
    assert [*SimdModSquare(N, kernel).sums(*arguments)] == [*ModSquare(N).sums(*arguments)]


@pytest.mark.heavy
@given(st.lists(st.sampled_from([0, 1, 2, 9, 64, 65, 140]), max_size=11), UNITS, st.integers(0, 99))
def test_multi_powers_equal_the_products_of_powers(kernel, lengths, base, seed):
    rng = random.Random(seed)
    sizes = [[rng.choice([0, 1, 7, 70]) for _ in range(length)] for length in lengths]
    runs = [[Term(rng.randrange(1 - 2**b, 2**b), base + b, b) for b in bits] for bits in sizes]
    expected = [1] * len(runs)
    for k, run in enumerate(runs):
        for term in run:
            expected[k] = expected[k] * pow(int(term.ciphertext), term.scalar, N * N) % (N * N)
    assert SimdModSquare(N, kernel).multi_powers(mpz(3), runs) == expected


@pytest.mark.heavy
@pytest.mark.parametrize("bits", [2048, 3072, 4096])
def test_both_paths_send_the_same_bytes(name, bits, monkeypatch):
    plan, transcripts = plan_of("contingency", "paillier", bits, n=30, classes=2, levels=[2]), []
    for path in (name, "gmpy2"):
        monkeypatch.setenv(dispatch.KERNEL_SETTING, path)
        carol, felix = parties(plan, {"c": [0, 1] * 15}, {"f": [[0, 1] * 15]}, seed=3)
        transcripts.append(exchange(carol, felix))
        [key] = felix._evaluator.public_keys.values()
        assert (carol.output(), type(key._mod_square)) == (
            [30],
            ModSquare if path == "gmpy2" else SimdModSquare,
        )
    assert transcripts[0] == transcripts[1]


@pytest.mark.heavy
def test_the_backend_conforms_on_it(name, monkeypatch):
    monkeypatch.setenv(dispatch.KERNEL_SETTING, name)
    check_backend(get_backend("paillier", 1024))


def test_it_lets_other_threads_run_and_leaves_rounding_alone(kernel):
    cells = np.ones((2, 80), np.uint64)
    modulus, steps = cases.words(*[1] * 40), 20_000
    chains = cases.words(0), cases.words(1, 1), cases.words(0)
    targets, factors = np.tile(chains[0], steps), np.tile(chains[1], steps)
    targets[-1] = 1  # Cell 0 changes at the first step, and cell 1 only at the last.
    work = threading.Thread(
        target=kernel.chains, args=(modulus, cells, cells, targets, factors, chains[2], 1)
    )
    work.start()
    seen = set()
    while work.is_alive():
        seen.add(tuple((cells != 1).any(axis=1)))
    assert (True, False) in seen
    kernel.chains(modulus, cells, cells, *chains, 1)
    assert float(len(seen)) / (10 * len(seen)) == 0.1  # Toward zero, it would be a hair less.


def test_a_kernel_that_miscalculates_is_not_used(name, monkeypatch):
    chains = dispatch._module(name).chains

    def faulty(modulus, cells, out, *rest):
        chains(modulus, cells, out, *rest)
        out[-1, 3] ^= np.uint64(1)

    monkeypatch.setattr(dispatch._module(name), "chains", faulty)
    assert dispatch.obstacle.__wrapped__(name) == "it failed its self-test"


def test_the_setting_and_the_list(cli, monkeypatch):
    monkeypatch.setenv(dispatch.KERNEL_SETTING, "gmpy2")
    assert "paillier runs on: gmpy2" in cli("list").out
    monkeypatch.setenv(dispatch.KERNEL_SETTING, "quick")
    cli("demo").refused("auto, ifma, avx2 or gmpy2")
    monkeypatch.setattr(dispatch, "obstacle", lambda name: name == "ifma" and "it is absent")
    monkeypatch.setenv(dispatch.KERNEL_SETTING, "ifma")
    with pytest.raises(UnavailableBackendError, match="asks for ifma, and it is absent"):
        dispatch.chosen(2048)
    monkeypatch.setenv(dispatch.KERNEL_SETTING, "auto")
    assert (dispatch.chosen(2048), dispatch.chosen(512)) == ("avx2", "gmpy2")
