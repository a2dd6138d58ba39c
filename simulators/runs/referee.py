"""What a referee who has both secret keys sees of a run: encrypted outputs too."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from math import ceil
from typing import Any

from blindchi.backends import DecryptionError, SecretKey
from blindchi.engine import Plan
from blindchi.engine.tracing import TracedParty
from blindchi.simulators.symbolic.vectors import flattened
from blindchi.spec import Output, Role
from blindchi.spec.ir.nodes import KeyPair


def refereed(parties: Iterable[TracedParty], ideal: Mapping[Role, Any]) -> dict[Role, Any]:
    """Both outputs, as plaintexts."""
    both = list(parties)
    secrets = {key: secret for party in both for key, secret in party.secret_keys.items()}
    outputs = {}
    for party in both:
        outputs[party.role] = party.output()
        if output := party.plan.protocol.output_of(party.role.holder):
            expected = ideal.get(party.role)
            outputs[party.role] = opened(party.plan, output, party.output(), secrets, expected)
    return outputs


def opened(
    plan: Plan, output: Output, value: Any, secrets: Mapping[KeyPair, SecretKey[Any]], ideal: Any
) -> Any:
    """An output's value. A residue is written as the ideal function would, if it is close."""
    key = output.value.key
    if key is None:
        return value
    secret = secrets[key]
    limit = secret.public.modulus or 1 << plan.backend(key).offers.plaintext_bits
    expected = flattened(ideal)
    if len(expected) != len(value) or not _are_within(expected, limit):
        return [_decrypted(secret, ciphertext) for ciphertext in value]
    tolerance = plan.value(output.tolerance)
    return [_near(secret, *pair, tolerance) for pair in zip(value, expected, strict=True)]


def _are_within(entries: Sequence[object], limit: int) -> bool:
    return all(isinstance(entry, int | Fraction) and -limit < entry < limit for entry in entries)


def _near(
    secret: SecretKey[Any], ciphertext: Any, expected: Fraction, tolerance: Fraction
) -> int | None:
    """Only the error is decrypted, so this works on a scheme that decrypts only small numbers."""
    least = ceil(expected - tolerance)
    excess = secret.public.add_plain(ciphertext, -least)
    if secret.is_zero(excess):
        return least
    with suppress(DecryptionError):
        if tolerance and (found := least + secret.decrypt(excess)) <= expected + tolerance:
            return found
    return _decrypted(secret, ciphertext)


def _decrypted(secret: SecretKey[Any], ciphertext: Any) -> int | None:
    """None if it is beyond the scheme's reach."""
    with suppress(DecryptionError):
        return secret.decrypt(ciphertext)
    return None
