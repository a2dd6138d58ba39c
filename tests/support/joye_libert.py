"""Joye and Libert's scheme (EUROCRYPT 2013), whose plaintexts are mod 2^k. For tests only."""

from math import gcd

from gmpy2 import is_prime, jacobi, powmod

from blindchi.backends import (
    Backend,
    InvalidCiphertextError,
    InvalidKeyError,
    Offers,
    PublicKey,
    SecretKey,
)


class Public(PublicKey):
    def __init__(self, n, y, k):
        self.n, self.y, self.modulus, self.size = n, y, 1 << k, n.bit_length() // 8

    def raw_encrypt(self, plaintext, randomness):
        residue = self.raw_scale(randomness.unit(self.n), self.modulus)
        return self.add(self.raw_scale(self.y, plaintext), residue)

    def raw_scale(self, ciphertext, scalar):
        return int(powmod(ciphertext, scalar, self.n))

    def add(self, left, right):
        return left * right % self.n

    def negate(self, ciphertext):
        return pow(ciphertext, -1, self.n)

    def encode(self, ciphertext):
        return ciphertext.to_bytes(self.size)

    def decode(self, data):
        value = int.from_bytes(data)
        if len(data) != self.size or value >= self.n or jacobi(value, self.n) != 1:
            raise InvalidCiphertextError("its Jacobi symbol is not 1")
        return value

    def encode_key(self):
        return self.n.to_bytes(self.size) + self.y.to_bytes(self.size)


class Secret(SecretKey):
    def __init__(self, public, p, k):
        self.public, self.p, self.k = public, p, k

    def decrypt(self, ciphertext):
        p, k = self.p, self.k
        rest, step = powmod(ciphertext, p >> k, p), powmod(self.public.y, -(p >> k), p)
        plaintext = 0
        for place in range(k):
            if powmod(rest, 1 << k - 1 - place, p) != 1:
                plaintext, rest = plaintext | 1 << place, rest * step % p
            step = step * step % p
        return plaintext


class JoyeLibert(Backend):
    name = "joye-libert"
    summary = "plaintexts mod a power of two"
    key_sizes = range(24, 4097, 8)
    default_key_bits = 768

    k = property(lambda self: self.key_bits // 8)
    key_size = property(lambda self: self.key_bits // 4)
    ciphertext_size = property(lambda self: self.key_bits // 8)

    @property
    def offers(self):
        return Offers(plaintext_bits=self.k, public_modulus=True, factor_bits=1)

    def generate(self, randomness):
        quarter = 1 << self.key_bits // 2 - self.k - 2

        def prime():
            while True:
                cofactor = 3 * quarter + randomness.below(quarter) | 1
                if is_prime(candidate := (cofactor << self.k) + 1):
                    return candidate

        p = q = prime()
        while q == p:
            q = prime()
        y = 1
        while (jacobi(y, p), jacobi(y, q)) != (-1, -1):
            y = randomness.unit(p * q)
        return Secret(Public(p * q, y, self.k), p, self.k)

    def decode_key(self, data):
        size = self.ciphertext_size
        n, y = int.from_bytes(data[:size]), int.from_bytes(data[size:])
        is_modulus = len(data) == 2 * size and n.bit_length() == self.key_bits and gcd(n, 30) == 1
        if not (is_modulus and y < n and jacobi(y, n) == 1):
            raise InvalidKeyError("not a key of the agreed size")
        return Public(n, y, self.k)
