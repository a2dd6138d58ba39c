"""Proved fields: Felix answers only a message that is proved to hold labels."""

import hashlib
from random import Random

import pytest
import rbcl

from blindchi.backends import InvalidKeyError, SeededRandomness, get_backend
from blindchi.backends.arithmetic.ristretto import elements
from blindchi.backends.arithmetic.ristretto.elements import GENERATOR, ORDER, cut
from blindchi.engine import (
    IncompatibleError,
    InvalidProofError,
    Party,
    Plan,
    StateError,
    StepError,
    exchange,
)
from blindchi.engine.tracing import TracedParty
from blindchi.spec import (
    CAROL,
    FELIX,
    AtMostOne,
    Carol,
    Fresh,
    Key,
    Message,
    Output,
    Protocol,
    Sent,
    SpecError,
)
from blindchi.spec.ir import nodes
from blindchi.spec.protocols import PROTOCOLS

PRIVATE = PROTOCOLS["private"]
HEADER, KEY, CIPHERTEXT, KEY_PROOF, ROW_PROOF = 40, 32, 64, 64, 3 * 224


def plan_for(rows, backend="elgamal", classes=2):
    return Plan(PRIVATE, get_backend(backend), n=rows, classes=classes, levels=[2], variance=1)


def sent(plan, labels, *, bits=None, seed=0, session=b""):
    carol = TracedParty(
        plan, CAROL, {"c": labels}, randomness=SeededRandomness(seed), session=session
    )
    if bits is not None:
        [proved] = PRIVATE.find(nodes.Proved)
        carol.override(proved.source, bits)
    return carol.send()


def is_refused(plan, message, error=InvalidProofError, session=b""):
    rows = plan.value(next(own for own in PRIVATE.find(nodes.Parameter) if own.name == "n"))
    felix = Party(plan, FELIX, {"f": [[0] * rows]}, session=session)
    try:
        felix.receive(message)
    except error:
        with pytest.raises(StateError, match="earlier error"):
            felix.send()
        return True
    return False


def replaced(message, start, data):
    return message[:start] + data + message[start + len(data) :]


def row_proof_at(rows, row):
    return HEADER + KEY + 2 * rows * CIPHERTEXT + KEY_PROOF + row * ROW_PROOF


@pytest.fixture(params=["auto", "gmpy2"])
def _kernel(request, monkeypatch):
    monkeypatch.setenv("BLINDCHI_KERNEL", request.param)


@pytest.mark.usefixtures("_kernel")
@pytest.mark.parametrize("classes", [1, 2, 5])
def test_honest_labels_pass_and_give_their_counts_with_felixs_noise(classes):
    labels, column = [k % (classes + 1) for k in range(9)], [k % 2 for k in range(9)]
    plan = plan_for(9, classes=classes)
    carol, felix = Party(plan, CAROL, {"c": labels}), Party(plan, FELIX, {"f": [column]})
    exchange(carol, felix)
    rows = list(zip(column, labels, strict=True))
    noise = felix.output()
    table = [[rows.count((i, j)) + noise[2 * j + i] for j in range(classes)] for i in range(2)]
    assert carol.output() == [table]


@pytest.mark.usefixtures("_kernel")
@pytest.mark.parametrize("backend", ["elgamal", "ideal"])
@pytest.mark.parametrize("row", [(2, 0), (-1, 0), (0, 2), (1, 1), (2, -1), (-1, 1), (1 << 200, 0)])
def test_a_row_that_is_no_label_is_refused(backend, row):
    plan = plan_for(3, backend)
    assert not is_refused(plan, sent(plan, [0, 0, 1], bits=[1, 0, 0, 0, 1, 1]))
    assert is_refused(plan, sent(plan, [0, 0, 1], bits=[1, row[0], 0, 0, row[1], 1]))


def test_a_row_and_its_proof_cannot_move_to_another_place():
    plan = plan_for(2)
    message = sent(plan, [0, 1])
    start = HEADER + KEY
    a, b, c, d = cut(message[start : start + 4 * CIPHERTEXT], CIPHERTEXT)
    first, second = cut(message[row_proof_at(2, 0) :], ROW_PROOF)
    proofs_swapped = replaced(message, row_proof_at(2, 0), second + first)
    assert is_refused(plan, proofs_swapped)
    assert is_refused(plan, replaced(proofs_swapped, start, b + a + d + c))
    assert is_refused(plan, replaced(message, start, c + d + a + b))  # The classes swapped.


def test_a_proof_holds_for_one_key_and_one_session():
    plan = plan_for(2)
    message, other_key = sent(plan, [0, 1]), sent(plan, [0, 1], seed=1)
    key_proof = slice(row_proof_at(2, 0) - KEY_PROOF, row_proof_at(2, 0))
    with_its_key = replaced(message, HEADER, other_key[HEADER : HEADER + KEY])
    assert is_refused(plan, replaced(with_its_key, key_proof.start, other_key[key_proof]))
    assert is_refused(plan, replaced(message, key_proof.start, other_key[key_proof]))

    later = sent(plan, [0, 1], session=b"later")  # With the same key and the same ciphertexts.
    assert not is_refused(plan, later, session=b"later")
    assert is_refused(plan, later[: key_proof.start] + message[key_proof.start :], session=b"later")
    assert is_refused(plan, later[: key_proof.stop] + message[key_proof.stop :], session=b"later")


def test_a_bad_key_is_refused():
    plan = plan_for(1)
    message = sent(plan, [0])
    for key in (bytes(32), b"\xff" * 32):
        assert is_refused(plan, replaced(message, HEADER, key), InvalidKeyError)
    unknown = rbcl.crypto_core_ristretto255_from_hash(bytes(range(64)))
    assert is_refused(plan, replaced(message, HEADER, unknown))


@pytest.mark.heavy
def test_every_part_of_a_proof_counts_and_has_one_encoding():
    plan = plan_for(1)
    message = sent(plan, [1])
    for start in range(row_proof_at(1, 0) - KEY_PROOF, len(message), 32):
        number = int.from_bytes(message[start : start + 32], "little")
        for changed in (number ^ 2, (number + ORDER) % 2**256, int.from_bytes(GENERATOR, "little")):
            assert is_refused(plan, replaced(message, start, changed.to_bytes(32, "little")))


@pytest.mark.heavy
def test_one_bad_proof_among_ten_thousand():
    plan = plan_for(10_000, classes=1)
    bits = [row % 2 for row in range(10_000)]
    assert not is_refused(plan, sent(plan, bits, bits=bits))
    bits[7_777] = 2
    assert is_refused(plan, sent(plan, [0] * 10_000, bits=bits))


def test_the_proofs_are_as_the_manual_gives_them():
    """Checked one equation at a time by libsodium, from the bytes alone."""
    add, sub = rbcl.crypto_core_ristretto255_add, rbcl.crypto_core_ristretto255_sub

    def times(scalar, point):
        return rbcl.crypto_scalarmult_ristretto255((scalar % ORDER).to_bytes(32, "little"), point)

    def challenge(kind, rest):
        context = hashlib.sha256(message[8:HEADER] + b"bits").digest()
        digest = hashlib.sha512(b"blindchi " + kind + b" proof 1\0" + context + P + rest).digest()
        return int.from_bytes(digest, "little")

    message = sent(plan_for(3), [1, 2, 0])
    P, *points = cut(message[HEADER : row_proof_at(3, 0)])
    commitment, z = points[-2], int.from_bytes(points[-1], "little")
    assert times(z, GENERATOR) == add(commitment, times(challenge(b"key", commitment), P))
    for row, proof in enumerate(cut(message[row_proof_at(3, 0) :], ROW_PROOF)):
        pairs = [points[2 * k : 2 * k + 2] for k in (row, 3 + row)]
        committed, responses = proof[: 3 * 128], cut(proof[3 * 128 :], 96)
        statement = row.to_bytes(8) + (2).to_bytes(8) + b"".join(map(b"".join, pairs))
        c = challenge(b"row", statement + committed)
        pairs.append([*map(add, *pairs)])
        for (A, B), four, three in zip(pairs, cut(committed, 128), responses, strict=True):
            a_0, b_0, a_1, b_1 = cut(four)
            c_0, z_0, z_1 = (int.from_bytes(own, "little") for own in cut(three))
            assert times(z_0, GENERATOR) == add(a_0, times(c_0, A))
            assert times(z_0, P) == add(b_0, times(c_0, B))
            assert times(z_1, GENERATOR) == add(a_1, times(c - c_0, A))
            assert times(z_1, P) == add(b_1, times(c - c_0, sub(B, GENERATOR)))


@pytest.mark.parametrize(("count", "bits"), [(1, 253), (2_001, 127), (2_002, 253), (2_003, 1)])
def test_a_sum_by_buckets_is_the_sum(count, bits):
    dice = Random(count)
    logarithms = [dice.randrange(ORDER) for _ in range(count)]
    scalars = [dice.getrandbits(bits) for _ in range(count - 1)] + [(1 << bits) - 1]
    total = elements().multiples(GENERATOR, logarithms).public_dot(scalars).encode()
    expected = sum(map(int.__mul__, logarithms, scalars)) % ORDER
    assert total == rbcl.crypto_scalarmult_ristretto255_base(expected.to_bytes(32, "little"))


def test_a_scheme_with_no_proofs_is_refused():
    with pytest.raises(IncompatibleError, match="needs proofs"):
        plan_for(3, "paillier")


class Bits(Message):
    bits: Sent[Fresh[Carol, Key[Carol]]]


def same(c):
    return c


def protocol_that_sends(make):
    pk, c = Key(CAROL), CAROL.input("c", 3)
    return Protocol(
        name="p", rounds=[Bits(bits=make(pk, c))], outputs=[Output(c, ideal=same, of=[c])]
    )


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda pk, c: pk.encrypt(c).proved(AtMostOne()) + 1, "as it is"),
        (lambda pk, c: pk.encrypt(c).refresh().proved(AtMostOne()), "just encrypted"),
        (lambda _, c: Key(FELIX).encrypt(c).proved(AtMostOne()), "key's owner"),
        (lambda pk, c: pk.encrypt(c).proved(2), "AtMostOne"),
        (lambda pk, c: (pk.encrypt(c) * 2).proved(AtMostOne()), "key.encrypt"),
    ],
)
def test_a_proof_that_could_not_be_made_is_a_mistake_in_the_spec(make, words):
    with pytest.raises(SpecError, match=words):
        protocol_that_sends(make)


def test_parts_must_divide_the_vector():
    protocol = protocol_that_sends(lambda pk, c: pk.encrypt(c).proved(AtMostOne(2)))
    with pytest.raises(StepError, match="equal parts"):
        Plan(protocol, get_backend("elgamal")).message_size(1)
