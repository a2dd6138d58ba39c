"""Both sources of the group, against published vectors and against each other."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from unittest import mock

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from blindchi.backends.arithmetic import ristretto as group

SOURCES = [group._from_rbcl, group._from_portable]
DIGESTS = st.binary(min_size=64, max_size=64)
P = 2**255 - 19


@contextmanager
def using(source):
    with mock.patch.object(group, "_source", source):
        yield


def agree(work):
    results = []
    for source in SOURCES:
        with using(source):
            results.append(work())
    return results[0] == results[1]


@pytest.mark.parametrize("source", SOURCES)
def test_the_published_vectors(data, source):
    vectors = json.loads((data / "ristretto255-vectors.json").read_text())
    multiples = [bytes.fromhex(text[2:]) for text in vectors["ristretto255"]]
    pairs = vectors["ristretto255_map"].values()
    with using(source):
        assert [group.base(k) for k in range(16)] == multiples
        assert [group.multiply(multiples[1], k) for k in range(16)] == multiples
        assert [group.add(point, multiples[1]) for point in multiples[:-1]] == multiples[1:]
        mapped = [group.from_hash(bytes.fromhex(pair["Input"][2:])).hex() for pair in pairs]
    assert mapped == [pair["Output"][2:] for pair in pairs]


@pytest.mark.heavy
@given(DIGESTS, DIGESTS, st.integers(0, group.ORDER))
@example(bytes(64), b"\xff" * 64, 0)
@example(bytes(64), bytes(64), group.ORDER - 1)
def test_both_give_the_same_bytes(first, second, scalar):
    def work():
        a, b = group.from_hash(first), group.from_hash(second)
        sums = [group.add(a, b), group.subtract(a, b), group.subtract(a, a), group.add(a, a)]
        return a, sums, group.base(scalar), [group.multiply(own, scalar) for own in sums]

    assert agree(work)


@given(st.integers(0, 2**256 - 1) | st.integers(P - 20, P + 18) | st.integers(0, 50))
def test_both_refuse_the_same_encodings(number):
    data = number.to_bytes(32, "little")

    def work():
        try:
            return group.is_point(data), group.multiply_checked(data, 7)
        except ValueError:
            return group.is_point(data), None

    assert agree(work)


@pytest.mark.heavy
def test_loading_libsodium_leaves_no_temporary_file(tmp_path):
    code = "import sys, blindchi.backends.arithmetic.ristretto as g; g.base(1); sys.modules['rbcl']"
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"TMPDIR": str(tmp_path)}, check=True
    )
    assert list(tmp_path.iterdir()) == []
