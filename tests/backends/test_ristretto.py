"""The kernel and both sources of libsodium, against published vectors and against each other."""

import json
import os
import random
import shutil
import subprocess
import sys
from contextlib import contextmanager
from unittest import mock

import curve_cases as cases
import pytest
from harness import ROOT, parties
from hypothesis import example, given
from hypothesis import strategies as st

from blindchi.backends import check_backend, get_backend
from blindchi.backends.arithmetic import KERNEL_SETTING, ristretto
from blindchi.backends.arithmetic.ristretto import kernel, sodium
from blindchi.backends.arithmetic.ristretto.elements import GENERATOR, ORDER, cut
from blindchi.engine import Plan, exchange
from blindchi.spec.protocols import PROTOCOLS

REQUIRED = bool(os.environ.get("BLINDCHI_REQUIRE_KERNEL"))
SOURCES = {"rbcl": sodium._from_rbcl, "portable": sodium._from_portable}
DIGESTS = st.binary(min_size=64, max_size=64)
P = cases.P

needs_the_kernel = pytest.mark.skipif(
    bool(ristretto.obstacle()) and not REQUIRED, reason=f"the kernel: {ristretto.obstacle()}"
)
WAYS = [*SOURCES, pytest.param("kernel", marks=needs_the_kernel)]


@contextmanager
def using(way):
    if way == "kernel":
        yield kernel.KernelElements
        return
    with mock.patch.object(sodium, "_source", SOURCES[way]):
        yield sodium.SodiumElements


def agree(work):
    results = []
    for source in SOURCES:
        with using(source) as kind:
            results.append(work(kind))
    return results[0] == results[1]


@pytest.mark.parametrize("way", WAYS)
def test_the_published_vectors(data, way):
    vectors = json.loads((data / "ristretto255-vectors.json").read_text())
    multiples = [bytes.fromhex(text[2:]) for text in vectors["ristretto255"]]
    pairs = vectors["ristretto255_map"].values()
    with using(way) as kind:
        generators = kind.decode(multiples[1] * 16)
        assert cut(kind.multiples(GENERATOR, range(16)).encode()) == multiples
        assert cut(generators.times(range(16)).encode()) == multiples
        sums = kind.decode(b"".join(multiples)) + generators
        assert cut(sums.encode())[:-1] == multiples[1:]
        mapped = kind.from_hashes(b"".join(bytes.fromhex(pair["Input"][2:]) for pair in pairs))
    assert [point.hex() for point in cut(mapped.encode())] == [pair["Output"][2:] for pair in pairs]


@pytest.mark.parametrize("way", WAYS)
def test_the_standards_bad_encodings_are_refused_in_every_lane(way):
    with using(way) as kind:
        cases.check_bad_encodings(kind, most=9 if way == "kernel" else 2)


@pytest.mark.heavy
@given(DIGESTS, DIGESTS, st.integers(0, ORDER))
@example(bytes(64), b"\xff" * 64, 0)
@example(bytes(64), bytes(64), ORDER - 1)
def test_both_sources_give_the_same_bytes(first, second, scalar):
    def work(kind):
        a, b = kind.from_hashes(first), kind.from_hashes(second)
        sums = [a + b, a - b, a - a, a + a]
        results = [a, *sums, kind.multiples(GENERATOR, [scalar])]
        return [own.encode() for own in [*results, *(own.times(scalar) for own in sums)]]

    assert agree(work)


@given(st.integers(0, 2**256 - 1) | st.integers(P - 20, P + 18) | st.integers(0, 50))
def test_all_refuse_the_same_encodings(number):
    data = number.to_bytes(32, "little")

    def work(kind):
        try:
            return kind.are_encoded(data), kind.decode(data).times(7).encode()
        except ValueError:
            return kind.are_encoded(data), None

    assert agree(work)
    cases.check_decoding(data)


@needs_the_kernel
@pytest.mark.parametrize("length", [*range(14), 63, 64, 65, 257])
def test_the_kernel_equals_libsodium_at_every_length(length):
    cases.check_batch(length)


@needs_the_kernel
@pytest.mark.parametrize("check", [cases.check_limbs, cases.check_scalars, cases.check_refusals])
def test_the_kernel_at_its_extremes(check):
    check()


@needs_the_kernel
def test_the_kernels_decoder_on_changed_encodings():
    rng = random.Random(0)
    for _ in range(300):
        data = bytearray(sodium.SodiumElements.from_hashes(rng.randbytes(64 * 5)).encode())
        data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        cases.check_decoding(bytes(data[: rng.choice([160, 160, 128, 100])]))


@needs_the_kernel
@pytest.mark.heavy
@pytest.mark.parametrize("leak", ["", "-DBRANCH", "-DADDRESS"])
def test_no_branch_or_address_depends_on_a_secret(leak, tmp_path):
    """Each planted leak shows that valgrind would see one."""
    if not REQUIRED and not (shutil.which("valgrind") and shutil.which("gcc")):
        pytest.skip("this needs valgrind and gcc")
    program = tmp_path / "constant_time"
    sources = ["-I", ROOT / "backends/arithmetic/ristretto", ROOT / "tests/support/constant_time.c"]
    subprocess.run(["gcc", "-O3", "-fwrapv", *leak.split(), *sources, "-o", program], check=True)
    done = subprocess.run(["valgrind", "-q", "--error-exitcode=9", program], capture_output=True)
    assert (done.returncode, b"uninitialised" in done.stderr) == ((9, True) if leak else (0, False))


@needs_the_kernel
def test_the_self_tests_answer_is_libsodiums_and_a_wrong_kernel_is_not_used(monkeypatch):
    assert ristretto.self_test(sodium.SodiumElements) == ristretto._LIBSODIUMS_ANSWER
    assert ristretto.obstacle.__wrapped__() is None
    multiply = kernel.module().multiply

    def faulty(out, *rest):
        multiply(out, *rest)
        out[-1, 3] ^= 1

    monkeypatch.setattr(kernel.module(), "multiply", faulty)
    assert ristretto.obstacle.__wrapped__() == "it failed its self-test"


@needs_the_kernel
@pytest.mark.heavy
@pytest.mark.parametrize("name", ["counts", "level"])
def test_both_paths_send_the_same_bytes(name, monkeypatch):
    elgamal, sizes = get_backend("elgamal"), {"n": 300, "classes": 2, "levels": [2, 3]}
    backends = {"pk": elgamal}
    if name == "level":
        backends = {"pk": get_backend("paillier", 512), "zk": elgamal}
        sizes |= {"thresholds": [3, 9], "denominator": 1}
    plan, runs = Plan(PROTOCOLS[name], backends, **sizes), []
    for path in ("auto", "gmpy2"):
        monkeypatch.setenv(KERNEL_SETTING, path)
        assert ristretto.uses_the_kernel() == (path == "auto")
        carol, felix = parties(plan, {"c": [0, 1] * 150}, {"f": [[0, 1] * 150, [0, 1, 2] * 100]})
        runs.append((exchange(carol, felix), carol.output()))
    assert runs[0] == runs[1]


@pytest.mark.heavy
def test_elgamal_conforms_with_no_kernel_too(monkeypatch):
    monkeypatch.setenv(KERNEL_SETTING, "gmpy2")
    check_backend(get_backend("elgamal"))


@pytest.mark.heavy
def test_loading_libsodium_leaves_no_temporary_file(tmp_path):
    code = f"import sys, {sodium.__name__} as own; own._source(); sys.modules['rbcl']"
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"TMPDIR": str(tmp_path)}, check=True
    )
    assert list(tmp_path.iterdir()) == []
