"""The chosen-plaintext experiment: the paper's Algorithm 1."""

import inspect
from typing import Any, Protocol

import attrs

from blindchi.backends import Backend, PublicKey, Randomness, SeededRandomness, SystemRandomness
from blindchi.simulators._errors import AuditError
from blindchi.simulators.attacks._arguments import whole_number
from blindchi.simulators.search.statistics import interval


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
    _check_players(backend, adversary)
    trials = whole_number("trials", trials)
    if trials < 1:
        raise AuditError("trials must be at least 1")
    if randomness is None:
        randomness = SystemRandomness()
    elif not isinstance(randomness, Randomness):
        raise AuditError(
            "randomness must be a Randomness, such as SeededRandomness(0), "
            f"not {type(randomness).__name__}"
        )
    wins = sum(_adversary_wins(backend, adversary, randomness) for _ in range(trials))
    return CpaResult(wins, trials)


def _adversary_wins(backend: Backend[Any], adversary: Adversary, randomness: Randomness) -> bool:
    secret = backend.generate(randomness)
    # The adversary gets only what would cross the wire, and a generator of its own.
    key = backend.decode_key(secret.public.encode_key())
    coins = SeededRandomness(randomness.below(1 << 256))
    first, second = adversary.choose(key, coins)
    bit = randomness.below(2)
    [challenge] = secret.encrypt_many([second if bit else first], randomness)
    received = key.decode(secret.public.encode(challenge))
    return adversary.guess(key, received, coins) == bit


def _check_players(backend: object, adversary: object) -> None:
    if not isinstance(backend, Backend):
        raise AuditError(
            'backend must be a Backend, such as get_backend("paillier"), '
            f"not {type(backend).__name__}"
        )
    for method in ("choose", "guess"):
        if not callable(getattr(adversary, method, None)):
            raise AuditError(f"the adversary must have a method `{method}`")
        unbound = inspect.isfunction(inspect.getattr_static(adversary, method, None))
        if isinstance(adversary, type) and unbound:
            raise AuditError(f"the adversary must be an instance: pass {adversary.__name__}()")
