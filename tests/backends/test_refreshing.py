"""Backends whose randomiser is sound on a toy key, and perhaps not on a real one."""

import hashlib
from itertools import count
from math import gcd

import pytest
from gmpy2 import powmod

from blindchi.backends import get_backend
from blindchi.backends.conformance import outcomes
from blindchi.backends.schemes.paillier import Paillier, PaillierPublicKey, PaillierSecretKey
from blindchi.simulators import audit
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.textbook import TEXTBOOK

SHORT = 1 << 100
COUNTER = count()
PROOF = {"methods": ["static", "claims"]}
OTHER_CHECKS = ["laws", "ranges", "encoding", "validation", "batches", "randomness"]


def drawing(draw, method="raw_encrypt", **members):
    """Paillier in which one method takes its randomisers from `draw`. Full size is 256 bits."""

    def zero(key, source):
        return powmod(draw(int(key.n), source), key.n, key.ciphertext_modulus)

    def encrypt(key, plaintext, source):
        return key.add_plain(zero(key, source), plaintext)

    def refresh(key, ciphertext, source):
        return key.add(ciphertext, zero(key, source))

    def sound_refresh(key, ciphertext, source):
        return key.add(ciphertext, PaillierPublicKey.raw_encrypt(key, 0, source))

    def in_a_batch(step):
        return lambda key, batch, source: (step(key, entry, source) for entry in batch)

    overrides = {
        "raw_encrypt": {"raw_encrypt": encrypt},
        "encrypt": {"raw_encrypt": encrypt, "refresh": sound_refresh},
        "refresh": {"refresh": refresh},
        "encrypt_many": {"encrypt_many": in_a_batch(encrypt)},
        "refresh_many": {"refresh_many": in_a_batch(refresh)},
    }
    key = type("Key", (PaillierPublicKey,), overrides.get(method, {}))

    class Secret(PaillierSecretKey):
        def encrypt_many(self, batch, source):
            return in_a_batch(encrypt)(self.public, batch, source)

    def generate(backend, source):
        secret = Paillier.generate(backend, source)
        if method == "owner":
            secret.__class__ = Secret
        return secret

    members = {"default_key_bits": 256, "generate": generate, **members}
    return type("Mine", (Paillier,), {"public_key": lambda _, n: key(*n), **members})


def on_real_keys(draw, above=SHORT):
    return lambda n, source: draw(n, source) if n > above else source.unit(n)


def hashed(number, size):
    return int.from_bytes(hashlib.shake_256(str(number).encode()).digest(size)) + 1


def short(n, source):
    return 1 + source.below(SHORT)


def burnt(n, source):
    source.below(n * n)
    return on_real_keys(short)(n, source)


def by_bytes(kept):
    def draw(n, source):
        while True:
            data = bytes(source.many_below(256, n.bit_length() // 8 + 1))
            if gcd(value := int.from_bytes(data[:kept]) % n, n) == 1:
                return value

    return draw


def coprime(draw):
    def again(n, source):
        while gcd(value := draw(n, source), n) != 1:
            pass
        return value

    return again


def result_for(backend):
    *_, result = outcomes(backend, skip=[*OTHER_CHECKS, "shared sums", "dot products"])
    return result


WEAK = {
    "short": on_real_keys(short),
    "one bit short": on_real_keys(lambda n, source: source.below(1 << n.bit_length() - 1)),
    "cut": lambda n, source: source.unit(n) % SHORT,
    "shifted": on_real_keys(lambda n, source: source.unit(n) >> 100),
    "reduced": on_real_keys(lambda n, source: source.unit(n) % (SHORT - 15)),
    "hashed to few bits": on_real_keys(lambda n, source: hashed(source.unit(n), 12)),
    "from a short seed": coprime(lambda n, source: hashed(source.below(SHORT), 40) % n),
    "beside a draw that is thrown away": burnt,
    "from a few of many bytes": by_bytes(12),
    "from no draw": on_real_keys(lambda n, _: hashed(next(COUNTER), 40) % n),
}


@pytest.mark.parametrize("fault", WEAK)
def test_a_randomiser_that_is_weak_only_on_real_keys_fails(fault):
    result = result_for(drawing(WEAK[fault])())
    assert not result.passed
    assert result.detail.startswith("on a 256-bit key, encrypt")
    assert "randomness.unit(n)" in result.detail


@pytest.mark.parametrize("method", ["encrypt", "refresh", "encrypt_many", "refresh_many", "owner"])
def test_each_way_to_make_randomness_is_checked(method):
    result = result_for(drawing(WEAK["short"], method)())
    name = method.replace("owner", "the secret key's encrypt_many")
    assert (result.passed, f"key, {name} uses 100 random bits" in result.detail) == (False, True)


def test_a_short_key_does_not_hide_the_full_size_ones_fault():
    assert "on a 256-bit key" in result_for(drawing(WEAK["short"])(80)).detail


def test_a_fault_above_the_full_size_shows_at_that_size():
    kind = drawing(on_real_keys(short, above=1 << 300))
    assert [result_for(kind(bits)).passed for bits in (256, 320)] == [True, False]


def test_a_short_randomiser_fails_without_toy_keys_too():
    assert not result_for(drawing(short, key_sizes=range(128, 513))()).passed


@pytest.mark.parametrize(
    ("draw", "is_judged"),
    [
        (lambda n, source: source.unit(n), True),
        (coprime(lambda n, source: 1 + source.below(n - 1)), True),
        (coprime(lambda n, source: source.below(n << 64) % n), True),
        (by_bytes(None), False),
        (coprime(lambda n, source: hashed(source.below(n << 64), 40) % n), False),
    ],
)
def test_a_sound_randomiser_passes_and_is_judged_only_if_it_is_understood(draw, is_judged):
    result = result_for(drawing(draw)())
    assert (result.passed, result.is_judged) == (True, is_judged), result.detail


@pytest.mark.heavy
def test_check_backend_says_what_it_could_not_judge(cli):
    outcome = cli("check-backend", "elgamal")
    assert (outcome.status, "not judged, as it has no toy keys" in outcome.out) == (0, True)


@pytest.mark.heavy
def test_nothing_is_proved_on_a_weak_backend():
    report = audit(TEXTBOOK["equality"], drawing(WEAK["cut"])(), **PROOF)
    [finding] = report.findings
    assert (report.proof.proved, finding.rule) == (False, "backend")
    assert "paillier (class Mine) fails the check of refreshing" in finding.detail


@pytest.mark.heavy
def test_nor_on_one_that_fails_another_check():
    class Careless(Paillier):
        def decode_key(self, data):
            return PaillierPublicKey(int.from_bytes(data) or 15)

    report = audit(TEXTBOOK["equality"], Careless(), **PROOF)
    assert not report.proof.proved
    assert "fails the check of validation" in report.findings[0].detail


@pytest.mark.heavy
def test_what_was_not_judged_is_trusted_aloud_unless_it_is_built_in():
    class Sound(Paillier):
        default_key_bits = 256

    class Mine(Sound):
        key_sizes = range(256, 257)

    shape = {"n": 1, "classes": 2, "levels": [2]}
    mine, sound, built_in = (
        audit(PROTOCOLS["counts"], backend, parameters=shape, **PROOF)
        for backend in (Mine(), Sound(), get_backend("elgamal"))
    )
    assert [report.proof.proved for report in (mine, sound, built_in)] == [True] * 3
    sentence, lemmas = mine.proof.trusted
    assert lemmas.startswith("Lemmas")
    assert sound.proof.trusted == built_in.proof.trusted == (lemmas,)
    assert "on trust that refreshing on paillier (class Mine)" in sentence
    for text in (str(mine).split("\n\n")[0], str(mine.proof.argument)):
        assert sentence in " ".join(text.split())
