import pytest
from harness import ON_SINGLE_NUMBERS, quick_backend

from blindchi.backends import SeededRandomness, get_backend
from blindchi.simulators import AuditError, cpa_experiment


class Reencrypt:
    def choose(self, key, randomness):
        return 0, 1

    def guess(self, key, ciphertext, randomness):
        return int(key.encode(ciphertext) == key.encode(key.encrypt(1, randomness)))


class Factor(Reencrypt):
    def guess(self, key, ciphertext, randomness):
        n = key.modulus
        p = next(p for p in range(2, n) if n % p == 0)
        return int(pow(ciphertext, (p - 1) * (n // p - 1), n * n) != 1)


@pytest.mark.heavy
@pytest.mark.parametrize("name", ON_SINGLE_NUMBERS)
def test_encrypting_again_wins_only_without_randomness(name):
    low, high = cpa_experiment(quick_backend(name), Reencrypt(), 40, SeededRandomness(0)).advantage
    assert low > 0.8 if name == "ideal" else low < 0 < high


def test_factoring_a_toy_key_wins():
    assert cpa_experiment(get_backend("paillier", 24), Factor(), 30).wins == 30


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("backend", "paillier"),
        ("adversary", None),
        ("adversary", Reencrypt),
        ("trials", "3"),
        ("trials", 3.0),
        ("randomness", 0),
    ],
)
def test_an_argument_of_the_wrong_type_is_refused(name, value):
    good = {"backend": get_backend("ideal", 8), "adversary": Reencrypt(), "trials": 3}
    with pytest.raises(AuditError, match=f"{name} must"):
        cpa_experiment(**good | {name: value})
