"""Arrays of random numbers from a 256-bit seed, by AES-256 in counter mode."""

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import NDArray

from blindchi.backends.sampling.sources import Randomness

SEED_SIZE = 32
COIN_PAIRS = 21
ERROR_VARIANCE = COIN_PAIRS / 2


def new_seed(randomness: Randomness) -> bytes:
    return randomness.below(1 << 8 * SEED_SIZE).to_bytes(SEED_SIZE)


class Stream:
    def __init__(self, seed: bytes) -> None:
        self._cipher = Cipher(algorithms.AES(seed), modes.CTR(bytes(16))).encryptor()

    def bytes(self, size: int) -> bytes:
        return self._cipher.update(bytes(size))

    def below(self, bound: int, count: int) -> NDArray[np.int64]:
        """Exactly uniform, for a bound under 2^32: a word from the uneven top is dropped."""
        limit = (1 << 32) // bound * bound
        words = np.empty(0, np.uint32)
        while len(words) < count:
            drawn = np.frombuffer(self.bytes(4 * (count + count // 64)), "<u4")
            words = np.concatenate([words, drawn[drawn <= limit - 1]])
        words = words[:count]
        return (words - words // bound * bound).astype(np.int64)  # numpy's % is far slower.

    def ternary(self, count: int) -> NDArray[np.int16]:
        """Uniform among −1, 0 and 1."""
        return self.below(3, count).astype(np.int16) - 1

    def errors(self, count: int) -> NDArray[np.int8]:
        """Centred binomial: the heads of 2·COIN_PAIRS coins, less their mean."""
        coins = np.frombuffer(self.bytes(8 * count), "<u8") >> (64 - 2 * COIN_PAIRS)
        heads: NDArray[np.int8] = np.bitwise_count(coins).view(np.int8)
        return heads - COIN_PAIRS
