import random
import secrets

import pytest
from gmpy2 import mpz, powmod
from harness import quick_backend

from blindchi.backends import ConformanceError, Offers, backend_names, check_backend, get_backend
from blindchi.backends.conformance import outcomes
from blindchi.backends.schemes.elgamal import ElGamal
from blindchi.backends.schemes.lightphe import DamgardJurik, OkamotoUchiyama
from blindchi.backends.schemes.paillier import Paillier, PaillierPublicKey


@pytest.mark.heavy
@pytest.mark.parametrize("name", [name for name in backend_names() if name != "ideal"])
def test_every_real_backend_conforms(name):
    assert [outcome for outcome in outcomes(quick_backend(name)) if not outcome.passed] == []


def paillier_with(**methods):
    key = type("Key", (PaillierPublicKey,), methods)

    class Broken(Paillier):
        def public_key(self, numbers):
            return key(*numbers)

    return Broken(256)


def encrypting_with(draw):
    def raw_encrypt(key, plaintext, randomness):
        return key.add_plain(
            powmod(draw(int(key.n), randomness), key.n, key.ciphertext_modulus), plaintext
        )

    return paillier_with(raw_encrypt=raw_encrypt)


class ShortRandomiser(DamgardJurik):
    def randomiser(self, n, randomness):
        return randomness.unit(n)


class OverstatedBits(OkamotoUchiyama):
    """Takes lightphe's `plaintext_modulo` at its word."""

    offers = Offers(plaintext_bits=255, public_modulus=False)


class OneBitTooMany(Paillier):
    @property
    def offers(self):
        return Offers(plaintext_bits=self.key_bits, public_modulus=True)


class OverstatedReach(ElGamal):
    offers = Offers(plaintext_bits=252, public_modulus=True, decrypt_bits=29)


BROKEN = {
    "deterministic": (encrypting_with(lambda n, _: 2), "randomness"),
    "idle refresh": (paillier_with(refresh=lambda _, ciphertext, __: ciphertext), "refreshing"),
    "idle batch refresh": (paillier_with(refresh_many=lambda _, batch, __: batch), "refreshing"),
    "overstated bits": (OverstatedBits(256), "ranges"),
    "one bit too many": (OneBitTooMany(256), "ranges"),
    "overstated reach": (OverstatedReach(), "ranges"),
    "lightphe's Damgård-Jurik randomiser": (ShortRandomiser(256), "refreshing"),
    "a small randomiser": (encrypting_with(lambda n, source: source.unit(127)), "refreshing"),
    "Mersenne Twister": (encrypting_with(lambda n, _: random.randrange(n)), "randomness"),
    "its own source": (encrypting_with(lambda n, _: secrets.randbelow(n)), "randomness"),
    "no validation": (
        paillier_with(decode=lambda _, data: mpz(int.from_bytes(data))),
        "validation",
    ),
    "wrong negation": (paillier_with(negate=lambda _, ciphertext: ciphertext), "laws"),
    "wrong batch": (paillier_with(pack=lambda _, runs, __: (run[0] for run in runs)), "batches"),
    "ideal": (get_backend("ideal", 256), "refreshing"),
}


@pytest.mark.heavy
@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_backend_fails_the_right_check(fault):
    backend, check = BROKEN[fault]
    with pytest.raises(ConformanceError, match=f"\n{check}: "):
        check_backend(backend)


def test_the_short_randomiser_fails_nothing_else():
    assert [o.check for o in outcomes(ShortRandomiser(256)) if not o.passed] == ["refreshing"]


def test_the_suite_leaves_pythons_generator_as_it_was():
    before = random.getstate()
    check_backend(get_backend("paillier", 64))
    assert random.getstate() == before
