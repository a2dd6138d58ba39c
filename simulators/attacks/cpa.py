"""The chosen-plaintext experiment: the paper's Algorithm 1."""

from typing import Any, Protocol

import attrs

from blindchi.backends import Backend, PublicKey, Randomness, SeededRandomness, SystemRandomness
from blindchi.simulators._errors import AuditError
from blindchi.simulators.statistics import interval


class Adversary(Protocol):
    """It has the public key, and with it the encryption oracle. It may keep state."""

    def choose(self, key: PublicKey[Any], randomness: Randomness, /) -> tuple[int, int]:
        """The two messages."""

    def guess(self, key: PublicKey[Any], ciphertext: Any, randomness: Randomness, /) -> int:
        """Which of them the ciphertext holds: 0 or 1."""


@attrs.frozen
class CpaResult:
    wins: int
    trials: int

    @property
    def advantage(self) -> tuple[float, float]:
        """A 95% interval for 2·Pr[win] − 1. One that holds 0 proves nothing about the scheme."""
        low, high = interval(self.wins, self.trials)
        return 2 * low - 1, 2 * high - 1


def cpa_experiment(
    backend: Backend[Any], adversary: Adversary, trials: int, randomness: Randomness | None = None
) -> CpaResult:
    """Play the game so many times, each with a new key."""
    if trials < 1:
        raise AuditError("trials must be at least 1")
    randomness, wins = randomness or SystemRandomness(), 0
    for _ in range(trials):
        secret = backend.generate(randomness)
        # The adversary gets only what would cross the wire, and a generator of its own.
        key = backend.decode_key(secret.public.encode_key())
        own = SeededRandomness(randomness.below(1 << 256))
        first, second = adversary.choose(key, own)
        bit = randomness.below(2)
        [challenge] = secret.encrypt_many([second if bit else first], randomness)
        wins += adversary.guess(key, key.decode(secret.public.encode(challenge)), own) == bit
    return CpaResult(wins, trials)
