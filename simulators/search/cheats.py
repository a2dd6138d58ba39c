"""Plaintexts that no input gives, and ways to read what comes back."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from blindchi.simulators.symbolic.vectors import centred
from blindchi.spec.ir import nodes

_MOST_ENTRIES_READ = 8


class Cheat(NamedTuple):
    field: nodes.Received
    plaintexts: list[int]
    in_words: str
    shift: int = 0
    """How many low bits it leaves to the masks."""


class Reading(NamedTuple):
    field: nodes.Received
    in_words: str
    read: Callable[[Sequence[int]], int]


class Numbers(NamedTuple):
    """What a cheat knows of the plaintexts under a key."""

    modulus: int
    bits: int
    """Of the largest that can be decrypted."""
    primes: Sequence[int]
    """Of the modulus, if the key is the cheat's own."""


def under_a_key(field: nodes.Received, length: int, numbers: Numbers) -> Iterator[Cheat]:
    if isinstance(field.source, nodes.Proved):  # Any other would be refused.
        yield from _placed(field, length, 0, "0")
        yield Cheat(field, [1] + [0] * (length - 1), "1 and then 0s")
        return
    modulus, bits, primes = numbers
    yield Cheat(field, [1 << k for k in range(length)], "1, 2, 4 and so on")
    shift = bits // 2
    huge = [1 << shift + k for k in range(length)]
    yield Cheat(field, huge, f"2^{shift} times 1, 2, 4 and so on", shift)
    values = {"−1": -1, "0": 0, "2": 2, "one half mod N": (modulus + 1) // 2}
    if len(primes) == 2:
        p, q = primes
        values |= {"the number that is 0 mod p and 1 mod q": p * pow(p, -1, q), "p": p}
    for name, value in values.items():
        yield from _placed(field, length, value, name)


def in_a_range(field: nodes.Received, length: int, allowed: range) -> Iterator[Cheat]:
    """A plaintext outside its range would be refused."""
    for value in dict.fromkeys([allowed[-1], allowed[0]]):
        if 0 in allowed:
            yield from _placed(field, length, value, str(value))
        else:
            yield Cheat(field, [value] * length, f"{value} throughout")


def _placed(field: nodes.Received, length: int, value: int, name: str) -> Iterator[Cheat]:
    if length > 1 and value:
        yield Cheat(field, [value] + [0] * (length - 1), f"{name} and then 0s")
    yield Cheat(field, [value] * length, f"{name} throughout" if length > 1 else name)


def readings(
    field: nodes.Received, length: int, numbers: Numbers | None, shift: int
) -> Iterator[Reading]:
    """Of a field that the cheat can decrypt, the plainest first."""
    ways: dict[str, Callable[[int], int]] = {"{}": int, "whether {} is 0": lambda x: x == 0}
    if numbers and shift:
        ways[f"{{}} / 2^{shift}, rounded"] = partial(_rounded, numbers.modulus, shift)
    for name, prime in zip("pq", numbers.primes if numbers else (), strict=False):
        ways[f"{{}} mod {name}"] = prime.__rmod__
    for template, way in ways.items():
        for place in range(min(length, _MOST_ENTRIES_READ)):
            entry = f"`{field.name}`" + f"[{place}]" * (length > 1)
            yield Reading(field, template.format(entry), partial(_at, place, way))
    yield Reading(field, f"the number of 0s in `{field.name}`", lambda values: values.count(0))


def _at(place: int, way: Callable[[int], int], values: Sequence[int]) -> int:
    return int(way(values[place]))


def _rounded(modulus: int, shift: int, value: int) -> int:
    return int(centred(value, modulus) + (1 << shift - 1)) >> shift
