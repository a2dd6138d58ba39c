"""Four schemes through lightphe.

Left alone, lightphe draws keys and randomisers from the Mersenne Twister, reads key files with
`eval`, and prints values that are out of range. So the keys are made here, every encryption is
handed its randomiser, operands arrive reduced, and only its `cryptosystems` classes are used.
"""

import importlib
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from math import gcd
from typing import ClassVar, NoReturn, Protocol

import attrs
from gmpy2 import invert, mpz, next_prime, powmod

from blindchi.backends._errors import DecryptionError
from blindchi.backends.arithmetic.primes import half_range, prime_between, random_primes
from blindchi.backends.interface import MAX_KEY_BITS, Offers, SecretKey
from blindchi.backends.sampling.sources import Randomness
from blindchi.backends.schemes.composite_modulus import UnitsBackend, UnitsKey

Numbers = Mapping[str, int]


class _Cryptosystem(Protocol):
    generate_random_key: Callable[[], int]

    def encrypt(self, plaintext: int, random_key: int) -> mpz: ...
    def decrypt(self, ciphertext: mpz) -> mpz: ...
    def add(self, ciphertext1: mpz, ciphertext2: mpz) -> mpz: ...
    def multiply_by_constant(self, ciphertext: mpz, constant: int) -> mpz: ...


class _PublicKey(UnitsKey):
    def __init__(self, backend: "_Lightphe", numbers: Sequence[int]) -> None:
        super().__init__(numbers, backend.power)
        self.modulus = backend.plaintext_modulus(numbers[0])
        self._backend = backend
        self._numbers = [int(number) for number in numbers]
        self._system = backend.cryptosystem(public_key=backend.public_numbers(*numbers))

    def raw_encrypt(self, plaintext: int, randomness: Randomness) -> mpz:
        randomiser = self._backend.randomiser(int(self.n), randomness)
        return self._system.encrypt(plaintext, randomiser)

    def raw_scale(self, ciphertext: mpz, scalar: int) -> mpz:
        # Where the plaintext modulus is secret, it divides N.
        return self._system.multiply_by_constant(ciphertext, scalar % int(self.n))

    def add(self, left: mpz, right: mpz) -> mpz:
        return self._system.add(left, right)

    def secret_from(self, multiple: int) -> "_SecretKey | None":
        n = self._numbers[0]
        p = gcd(multiple, n)
        if self.modulus is not None or p == 1 or n % p**2:
            return None
        return _SecretKey(self._backend, self._numbers, {"p": p, "q": n // p**2})


class _SecretKey(SecretKey[mpz]):
    def __init__(self, backend: "_Lightphe", numbers: Sequence[int], secret: Numbers) -> None:
        self.public = backend.public_key(numbers)
        public = backend.public_numbers(*numbers)
        self._system = backend.cryptosystem(public_key=public, private_key=secret)

    def decrypt(self, ciphertext: mpz) -> int:
        try:
            return int(self._system.decrypt(ciphertext))
        except ValueError:
            pass  # Its text can quote the key.
        raise DecryptionError("a ciphertext was not made by this scheme's operations")


class _Lightphe(UnitsBackend):
    requires = "lightphe"
    scheme: ClassVar[str]

    @abstractmethod
    def public_numbers(self, n: int, *generators: int) -> Numbers:
        """The public key, as lightphe names it."""

    @abstractmethod
    def randomiser(self, n: int, randomness: Randomness) -> int:
        """Never 0, which lightphe takes as leave to draw its own."""

    def plaintext_modulus(self, n: int) -> int | None:
        return n

    def public_key(self, numbers: Sequence[int]) -> _PublicKey:
        return _PublicKey(self, numbers)

    def cryptosystem(self, **halves: Numbers) -> _Cryptosystem:
        module = importlib.import_module(f"lightphe.cryptosystems.{self.scheme}")
        keys = {half: _in_gmp(numbers) for half, numbers in halves.items()}
        system: _Cryptosystem = getattr(module, self.scheme)(keys=keys)
        system.generate_random_key = _refuse_to_draw
        return system


def _in_gmp(numbers: Numbers) -> dict[str, mpz]:
    """With mpz keys, lightphe's powers run in GMP."""
    return {name: mpz(value) for name, value in numbers.items()}


def _refuse_to_draw() -> NoReturn:
    raise RuntimeError("lightphe tried to draw from the Mersenne Twister")


class LightphePaillier(_Lightphe):
    name = "lightphe:paillier"
    summary = "Paillier by lightphe"
    scheme = "Paillier"
    power = 2

    def generate(self, randomness: Randomness) -> _SecretKey:
        p, q = (prime.value for prime in random_primes(self.key_bits, randomness))
        return _SecretKey(self, [p * q], {"phi": (p - 1) * (q - 1)})

    def public_numbers(self, n: int, *generators: int) -> Numbers:
        return {"n": n, "g": n + 1}

    def randomiser(self, n: int, randomness: Randomness) -> int:
        return randomness.unit(n)


class DamgardJurik(LightphePaillier):
    """lightphe's variant: (1 + N)^m · r^N mod N³, whose plaintexts are mod N, not N²."""

    name = "lightphe:damgard-jurik"
    summary = "Damgård–Jurik by lightphe"
    scheme = "DamgardJurik"
    power = 3

    def public_numbers(self, n: int, *generators: int) -> Numbers:
        return {"n": n, "g": n + 1, "s": 2}

    def randomiser(self, n: int, randomness: Randomness) -> int:
        # The key holder can recover r mod N². lightphe's own r < N would not cover a history.
        return randomness.unit(n * n)


class OkamotoUchiyama(_Lightphe):
    """g^m · h^r mod N, with N = p²q and h = g^N. Plaintexts are mod the secret p."""

    name = "lightphe:okamoto-uchiyama"
    summary = "Okamoto–Uchiyama by lightphe"
    scheme = "OkamotoUchiyama"
    key_sizes = range(24, MAX_KEY_BITS + 1)
    power = 1
    generators = 1

    @property
    def offers(self) -> Offers:
        return Offers(plaintext_bits=self._prime_bits - 1, public_modulus=False)

    def generate(self, randomness: Randomness) -> _SecretKey:
        n_bound = 1 << self.key_bits
        p_bound = 1 << self._prime_bits
        while True:
            p = prime_between(p_bound // 2, p_bound, randomness)
            # In this range, q gives N exactly `key_bits` bits.
            q = prime_between(n_bound // (2 * p * p) + 1, n_bound // (p * p) + 1, randomness)
            n = p * p * q
            g = randomness.unit(n)
            # Only toy keys ever fail these.
            unrelated = p != q and (p - 1) % q != 0 and (q - 1) % p != 0
            large_enough = min(p, q) ** 4 > n_bound
            if unrelated and large_enough and powmod(g, p - 1, p * p) != 1:
                return _SecretKey(self, [n, g], {"p": p, "q": q})

    def public_numbers(self, n: int, *generators: int) -> Numbers:
        return {"n": n, "g": generators[0], "h": int(powmod(generators[0], n, n))}

    def randomiser(self, n: int, randomness: Randomness) -> int:
        return 1 + randomness.below(n - 1)

    def plaintext_modulus(self, n: int) -> None:
        return None

    @property
    def _prime_bits(self) -> int:
        return -(-self.key_bits // 3)


@attrs.frozen(repr=False, kw_only=True)
class _DgkFactor:
    """One prime of a DGK modulus, and the key's generators mod that prime."""

    prime: int
    v: int
    """A prime such that u·v divides prime − 1."""
    g: int
    """Of order u·v."""
    h: int
    """Of order v."""


class Dgk(_Lightphe):
    """g^m · h^r mod N, where g has order u·v_p·v_q and h has order v_p·v_q. Plaintexts are mod u.

    The subgroups' primes have t = 256 bits, not lightphe's 160: they fall to 2^(t/2) work.
    """

    name = "lightphe:dgk"
    summary = "Damgård–Geisler–Krøigaard by lightphe"
    scheme = "DamgardGeislerKroigaard"
    key_sizes = range(64, MAX_KEY_BITS + 1, 2)
    power = 1
    generators = 2

    def __init__(self, key_bits: int | None = None) -> None:
        super().__init__(key_bits)
        u_bits = min(32, self.key_bits // 8)
        self._u = int(next_prime(1 << (u_bits - 1)))
        self._t = min(256, self.key_bits // 8)

    @property
    def offers(self) -> Offers:
        bits = self._u.bit_length() - 1
        return attrs.evolve(super().offers, plaintext_bits=bits, factor_bits=bits)

    def generate(self, randomness: Randomness) -> _SecretKey:
        at_p, at_q = self._factor(randomness), self._factor(randomness)
        p, q = at_p.prime, at_q.prime
        if (p - 1) % at_q.v == 0 or (q - 1) % at_p.v == 0 or self._u in (at_p.v, at_q.v):
            return self.generate(randomness)
        p_inverse = int(invert(p, q))

        def crt(mod_p: int, mod_q: int) -> int:
            return mod_p + ((mod_q - mod_p) * p_inverse % q) * p

        g = crt(at_p.g, at_q.g)
        h = crt(at_p.h, at_q.h)
        return _SecretKey(self, [p * q, g, h], {"p": p, "v_p": at_p.v})

    def public_numbers(self, n: int, *generators: int) -> Numbers:
        return {"n": n, "g": generators[0], "h": generators[1], "u": self._u, "t": self._t}

    def randomiser(self, n: int, randomness: Randomness) -> int:
        return 1 + randomness.below(1 << (5 * self._t // 2))

    def plaintext_modulus(self, n: int) -> int:
        return self._u

    def _factor(self, randomness: Randomness) -> _DgkFactor:
        u = self._u
        v = prime_between(1 << (self._t - 1), 1 << self._t, randomness)
        p = prime_between(*half_range(self.key_bits // 2), randomness, step=2 * u * v)

        def of_order(prime: int) -> int:
            while True:
                element = powmod(randomness.unit(p), (p - 1) // prime, p)
                if element != 1:
                    return int(element)

        g = of_order(u) * of_order(v) % p
        h = of_order(v)
        return _DgkFactor(prime=p, v=v, g=g, h=h)
