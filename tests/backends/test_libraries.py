"""phe and lightphe: that they do the work, and that each of their traps is avoided."""

import os
import subprocess
import sys
from itertools import product

import gmpy2
import lightphe.cryptosystems as cryptosystems
import phe
import pytest
from harness import quick_backend

from blindchi.backends import (
    DecryptionError,
    InvalidCiphertextError,
    InvalidKeyError,
    KeySizeError,
    Randomness,
    SeededRandomness,
    backend_names,
    get_backend,
)

LIGHTPHE = [name for name in backend_names() if name.startswith("lightphe:")]
RNG = SeededRandomness(0)


class Zeros(Randomness):
    def below(self, bound):
        return 0

    def unit(self, modulus):
        return 1


@pytest.mark.heavy
def test_three_pailliers_decrypt_one_anothers_ciphertexts():
    names = ["paillier", "phe", "lightphe:paillier"]
    secrets = [get_backend(name).generate(SeededRandomness("one key")) for name in names]
    assert len({secret.public.encode_key() for secret in secrets}) == 1
    n = secrets[0].public.modulus
    for writer, reader, message in product(secrets, secrets, [0, n // 2, n - 1]):
        data = writer.public.encode(next(writer.encrypt_many([message], RNG)))
        assert reader.decrypt(reader.public.decode(data)) == message


@pytest.mark.parametrize("name", ["phe", *LIGHTPHE])
def test_the_library_does_each_operation(name, monkeypatch):
    backend, calls = quick_backend(name), []
    if name == "phe":
        owners = [phe.PaillierPublicKey, *[phe.EncryptedNumber] * 2, phe.PaillierPrivateKey]
        methods = ["raw_encrypt", "__mul__", "__add__", "raw_decrypt"]
    else:
        owners = [getattr(getattr(cryptosystems, backend.scheme), backend.scheme)] * 4
        methods = ["encrypt", "multiply_by_constant", "add", "decrypt"]

    def spy(function):
        return lambda *a, **k: calls.append(function.__name__) or function(*a, **k)

    for owner, method in zip(owners, methods, strict=True):
        monkeypatch.setattr(owner, method, spy(getattr(owner, method)))
    secret = backend.generate(RNG)
    five = secret.public.encrypt(5, RNG)
    assert secret.decrypt(secret.public.add(secret.public.scale(five, 3), five)) == 20
    assert calls == methods


@pytest.mark.parametrize("name", ["phe", *LIGHTPHE])
def test_what_the_libraries_would_decrypt_is_refused(name):
    backend = quick_backend(name)
    key = backend.generate(RNG).public
    for value in (0, key.n, key.ciphertext_modulus + 1):
        with pytest.raises(InvalidCiphertextError):
            key.decode(int(value).to_bytes(backend.ciphertext_size))


@pytest.mark.parametrize("name", LIGHTPHE)
def test_a_draw_of_zero_does_not_wake_the_mersenne_twister(name):
    secret = quick_backend(name).generate(RNG)
    assert secret.public.encrypt(7, Zeros()) == secret.public.encrypt(7, Zeros())
    with pytest.raises(RuntimeError, match="Mersenne"):
        secret.public._system.reencrypt(1)


@pytest.mark.parametrize("name", ["phe", *LIGHTPHE])
def test_keys_are_never_short(name):
    for bits, seed in product([64, 66, 68, 130], range(25)):
        backend = get_backend(name, bits)
        secret = backend.generate(SeededRandomness(seed))
        key = backend.decode_key(secret.public.encode_key())
        top = 2**backend.offers.plaintext_bits - 1
        assert (key.n.bit_length(), secret.decrypt(key.encrypt(top, RNG))) == (bits, top)


def test_an_odd_key_length_does_not_hang_phe():
    with pytest.raises(KeySizeError):
        get_backend("phe", 1025)


@pytest.mark.heavy
def test_lightphe_prints_nothing_even_when_set_to_debug():
    script = f"""
from blindchi.backends import SystemRandomness, get_backend
for name in {LIGHTPHE}:
    secret = get_backend(name, 128).generate(SystemRandomness())
    secret.decrypt(secret.public.scale(secret.public.encrypt(2**300, SystemRandomness()), 2**300))
"""
    environment = os.environ | {"LIGHTPHE_LOG_LEVEL": "10"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


def test_okamoto_uchiyama_keeps_its_modulus_secret_as_one_decryption_gives_it_away():
    secret = quick_backend("lightphe:okamoto-uchiyama").generate(RNG)
    key, large = secret.public, 2**500
    assert key.modulus is None
    assert 1 < gmpy2.gcd(large - secret.decrypt(key.encrypt(large, RNG)), key.n) < key.n


def test_dgk_refuses_a_unit_outside_its_group():
    secret = quick_backend("lightphe:dgk").generate(RNG)
    with pytest.raises(DecryptionError) as caught:
        secret.decrypt(secret.public.n - 1)
    assert caught.value.__context__ is None


@pytest.mark.parametrize("name", ["lightphe:okamoto-uchiyama", "lightphe:dgk"])
def test_a_trivial_generator_is_refused(name):
    backend = get_backend(name, 128)
    data = backend.generate(RNG).public.encode_key()
    with pytest.raises(InvalidKeyError, match="generator"):
        backend.decode_key(data[:-16] + (1).to_bytes(16))
