"""The known attacks on blindchi's own protocols, in one process, on made-up data.

Numbers follow the findings in docs/security.md. An attacker is handed what it would have in a real
run, and the truth is used only to mark its answer.
"""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import product
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpz

from blindchi.backends import Backend, Randomness, SystemRandomness, get_backend
from blindchi.backends.sampling.randomised_response import randomised_response
from blindchi.engine import InvalidProofError, Plan, exchange
from blindchi.engine.tracing import TracedParty
from blindchi.simulators._errors import AuditError
from blindchi.simulators.attacks._arguments import whole_number
from blindchi.simulators.runs.cases import ProtocolUnderTest
from blindchi.simulators.runs.toy_backends import FixedKeyBackend
from blindchi.simulators.search.replay import OpenView
from blindchi.spec import CAROL, FELIX, Ints
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.contingency.layout import Layout


class Trial(NamedTuple):
    protocol: str
    attack: str
    successes: int
    attempts: int
    unit: str = "runs"


class Bench:
    """Runs protocols on one Paillier key."""

    def __init__(self, backend: Backend[Any], randomness: Randomness) -> None:
        key_seed = str(randomness.below(1 << 256))
        self._backend = FixedKeyBackend(backend, key_seed)
        self.rng = randomness

    def bits(self, count: int) -> list[int]:
        """Made-up values, with both 0 and 1 among them."""
        return [0, 1, *(self.rng.below(2) for _ in range(count - 2))]

    def parties(
        self, name: str, c: Ints, f: Ints, **tuning: int
    ) -> tuple[TracedParty, TracedParty]:
        under_test = ProtocolUnderTest(PROTOCOLS[name], self._backend, tuning)
        sizes = under_test.sizes(len(c))
        plan = under_test.plan(sizes)
        takes_table = "levels" in dict(sizes)
        carol = TracedParty(plan, CAROL, {"c": c}, randomness=self.rng)
        felix = TracedParty(plan, FELIX, {"f": [f] if takes_table else f}, randomness=self.rng)
        return carol, felix

    def carols_view(self, name: str, c: Ints, f: Ints) -> OpenView:
        carol, felix = self.parties(name, c, f)
        exchange(carol, felix)
        return OpenView(carol)


# Finding 2.


def zero_count(bench: Bench) -> list[Trial]:
    """With labels 1100, the columns 0011 and 1100 both give χ² = 4. Carol tells which it was."""
    labels = [1, 1, 0, 0]
    opposite = [0, 0, 1, 1]

    def guesses_right(name: str, f: Ints) -> bool:
        view = bench.carols_view(name, labels, f)
        saw_zero = view.plaintexts(view.fields[0].field) == [0]
        return saw_zero == (f == opposite)

    columns = [opposite, labels] * 3
    trials = []
    for name in ("multiplicative", "multiplicative-fixed"):
        wins = sum(guesses_right(name, f) for f in columns)
        trials.append(Trial(name, "guess 0011 if round 2 decrypts to 0", wins, len(columns)))
    return trials


# Finding 3.

_ONES = 3
_ZEROS = 2
_LABELS = [1] * _ONES + [0] * _ZEROS


def unrefreshed(bench: Bench) -> list[Trial]:
    """A ciphertext that is not refreshed shows how it was made."""
    trials = []
    for name in ("multiplicative", "multiplicative-fixed"):
        how = "read the column from round 2, by testing guesses"
        trials.append(Trial(name, how, int(_reads_column(bench, name)), 1))
    for name in ("additive", "additive-fixed"):
        how = "read D and the column's total from round 4"
        trials.append(Trial(name, how, int(_reads_totals(bench, name)), 1))
    return [*trials, _eavesdrop(bench)]


def _reads_column(bench: Bench, name: str) -> bool:
    unknown = len(_LABELS) - 1
    f = [1, *bench.bits(unknown)]
    guesses = [[1, *rest] for rest in product((0, 1), repeat=unknown)]
    view = bench.carols_view(name, _LABELS, f)
    return _consistent_guesses(view, guesses, field_index=0) == [f]


def _reads_totals(bench: Bench, name: str) -> bool:
    def column_with(D: int, C: int) -> list[int]:
        """One that has D ones among the rows labelled 1, and C among the rest."""
        return [1] * D + [0] * (_ONES - D) + [1] * C + [0] * (_ZEROS - C)

    f = bench.bits(len(_LABELS))
    truth = column_with(sum(f[:_ONES]), sum(f[_ONES:]))
    guesses = [column_with(D, C) for D, C in product(range(_ONES + 1), range(_ZEROS + 1))]
    view = bench.carols_view(name, _LABELS, f)
    return _consistent_guesses(view, guesses, field_index=1) == [truth]


def _consistent_guesses(view: OpenView, guesses: Sequence[Ints], field_index: int) -> list[Ints]:
    """The columns from which Felix would have made the very ciphertext that Carol received."""
    field = view.fields[field_index].field
    return [f for f in guesses if view.redo({"f": f})[field] == view.values[field]]


def _eavesdrop(bench: Bench) -> Trial:
    """Had `additive` added r as a plaintext, round 2 mod N would be a product of round 1's rows."""
    f = bench.bits(32)
    carol, felix = bench.parties("additive-fixed", bench.bits(32), f)
    felix.receive(carol.send())
    first_round, second_round, *_ = felix.plan.protocol.rounds
    [key] = felix.public_keys.values()
    [refreshed] = second_round.fields
    [unrefreshed_sum] = (node for node in refreshed.source.operands if node.key)
    [reply] = felix.evaluate(unrefreshed_sum)
    # From here on, only what crosses the wire.
    N = key.modulus or 0
    rows = [int(row) % N for row in felix.values[first_round.fields[0]]]
    found = _subset_with_product(rows, int(reply) % N, N)
    how = "with no key, find the column by a subset-product search"
    return _marked("additive, r as a plaintext", how, found, f)


def _subset_with_product(factors: list[int], target: int, modulus: int) -> list[int]:
    """A bit for each factor, by meeting in the middle. Empty if there is no such subset."""

    def subset_products(start: int, part: list[int]) -> list[mpz]:
        """Bit k of a product's index says whether part[k] is in it."""
        products = [mpz(start)]
        for factor in part:
            products += [value * factor % modulus for value in products]
        return products

    half = len(factors) // 2
    left = {value: subset for subset, value in enumerate(subset_products(1, factors[:half]))}
    inverses = [pow(factor, -1, modulus) for factor in factors[half:]]
    for right_subset, value in enumerate(subset_products(target, inverses)):
        if value in left:
            return _binary_digits(left[value] | (right_subset << half), len(factors))
    return []


# Finding 5.


def cheating_labels(bench: Bench) -> list[Trial]:
    """A Carol who encrypts 2^i as the label of row i reads the whole column from one reply."""
    f = bench.bits(200)
    short = bench.bits(32)
    noised = randomised_response(np.array(f), 2, Decimal(1)).tolist()
    through_noise = read_from_result(bench, noised)
    from_result = read_from_result(bench, f)
    above_masks = read_above_masks(bench, short)
    with_noise = "additive-fixed, epsilon 1"
    return [
        _marked("additive-fixed", "read it from the result", from_result, f),
        _marked("level", "read it from above the masks of round 2", above_masks, short),
        _marked(with_noise, "read the noised column", through_noise, noised),
        _marked(with_noise, "take that for the true one (73% is)", through_noise, f),
        _marked(
            "private", "send the same, and be refused", read_despite_proofs(bench, f[:20]), f[:20]
        ),
    ]


def read_from_result(bench: Bench, f: Ints) -> list[int]:
    """With α = 0 and γ = 1 the result is −2n²·D / (n − t), and D has f as its binary digits.

    A mark far above those digits survives only the right guess at t.
    """
    n = len(f)
    mark = 1 << (n + 16)
    carol, felix = bench.parties("additive-fixed", [0] * n, f)
    _lie(carol, 1, rows=[1 << row for row in range(n)], ratio=[0])
    masked_count = _reply(carol, felix)
    _lie(carol, 3, e1=[0], e2=[0], e3=[masked_count + mark], e4=[0], e5=[1])
    result = _reply(carol, felix)

    view = OpenView(carol)
    N = view.modulus(view.fields[-1].field)
    unscaled = result * pow(-2 * n * n, -1, N)
    for t in range(n):
        D = unscaled * (n - t) % N - mark
        if 0 <= D < 1 << n:
            return _binary_digits(D, n)
    return [1] * n  # At t = n the result is 0, and no guess fits.


def read_despite_proofs(bench: Bench, f: Ints) -> list[int]:
    """Empty if Felix refuses to answer. The labels are large enough to stand above his noise."""
    n, above_noise = len(f), 8
    plan = Plan(PROTOCOLS["private"], get_backend("elgamal"), n=n, classes=1, levels=[2])
    carol = TracedParty(plan, CAROL, {"c": [0] * n}, randomness=bench.rng)
    felix = TracedParty(plan, FELIX, {"f": [f]}, randomness=bench.rng)
    _lie(carol, 1, bits=[1 << above_noise + row for row in range(n)])
    try:
        exchange(carol, felix)
    except InvalidProofError:
        return []
    [[_, [ones]]] = carol.output()
    return _binary_digits(round(ones / 2**above_noise), n)


def read_above_masks(bench: Bench, f: Ints) -> list[int]:
    """The masks cover only the slots that honest labels reach. These rows must fit above them."""
    carol, felix = bench.parties("level", [0] * len(f), f)
    [layout] = (value for value in carol.values.values() if isinstance(value, Layout))
    masked_bits = layout.slots * layout.w
    _lie(carol, 1, blocks=[1 << (masked_bits + block) for block in range(layout.blocks)])
    unmasked = _reply(carol, felix) >> masked_bits

    column = []
    for row in range(len(f)):
        block, position = divmod(row, layout.K)
        slot = layout.K - 1 - position
        was_summed = (unmasked >> (slot * layout.w + block)) & 1
        column.append(1 - was_summed)  # Felix sums the rows whose value is 0.
    return column


def _lie(party: TracedParty, round_: int, **plaintexts: Ints) -> None:
    """Have a party encrypt these for a round's fields, in place of what the protocol says."""
    for field in party.plan.protocol.rounds[round_ - 1].fields:
        [source] = (node for node in field.source.operands if node.holder is party.role.holder)
        party.override(source, plaintexts[field.name])


def _reply(carol: TracedParty, felix: TracedParty) -> int:
    """Play two more rounds, and decrypt the one ciphertext that Felix answers with."""
    felix.receive(carol.send())
    carol.receive(felix.send())
    view = OpenView(carol)
    [plaintext] = view.plaintexts(view.fields[-1].field)
    return plaintext


# Finding 8.


def single_label(bench: Bench) -> list[Trial]:
    """With no cheating, label 1 on one row of 1,000 reads that row's value from χ²."""
    f = [int(row % 20 == 0) for row in range(1000)]
    trials = []
    for target in (0, 1):
        labels = [int(row == target) for row in range(len(f))]
        carol, felix = bench.parties("contingency", labels, f)
        exchange(carol, felix)
        [chi2] = carol.output()
        guess = int(chi2 > 1)
        how = f"χ² = {float(chi2):.2f}, so guess that row {target} has the value {guess}"
        trials.append(_marked("contingency", how, [guess], [f[target]]))
    return trials


# Finding 10.

_LABEL_BITS = 16


def wide_label(bench: Bench) -> list[Trial]:
    """With no cheating, a numeric label of 2^i on 16 rows reads all their values from one score."""
    n = 200
    f = [int(bench.rng.below(4) == 0) for _ in range(n - 2)] + [0, 1]
    label = [1 << row if row < _LABEL_BITS else 0 for row in range(n)]
    carol, felix = bench.parties("shares", label, f, bits=_LABEL_BITS)
    exchange(carol, felix)
    [score] = carol.output()
    found = _binary_digits(_sum_behind(score, label), _LABEL_BITS)
    return [_marked("shares", "read which of them have the rarer value", found, f[:_LABEL_BITS])]


def _sum_behind(score: Fraction, label: Ints) -> int:
    """The sum S of the label over the R rows with the rarer value.

    The score is (nS − TR)² / (R(n − R)·variance·n), and only the right R makes S a whole number.
    """
    n, T = len(label), sum(label)
    variance = Fraction(sum(x * x for x in label), n) - Fraction(T, n) ** 2
    misses = {}
    for R, sign in product(range(1, n // 2), (1, -1)):
        scale = R * (n - R) * variance * n
        S = round((T * R + sign * sqrt(score * scale)) / n)
        if 0 <= S <= T:
            misses[R, S] = abs((n * S - T * R) ** 2 / scale - score)
    return min(misses, key=misses.__getitem__)[1]


def _binary_digits(value: int, count: int) -> list[int]:
    """Lowest first."""
    return [(value >> place) & 1 for place in range(count)]


def _marked(protocol: str, how: str, found: Ints, truth: Ints) -> Trial:
    """A trial that is scored by the rows it got right."""
    right = sum(guess == value for guess, value in zip(found, truth, strict=False))
    return Trial(protocol, how, right, len(truth), "rows")


ATTACKS: Mapping[int, Callable[[Bench], list[Trial]]] = {
    2: zero_count,
    3: unrefreshed,
    5: cheating_labels,
    8: single_label,
    10: wide_label,
}


def attack(finding: int, key_bits: int | None = None) -> list[Trial]:
    """Demonstrate finding 2, 3, 5, 8 or 10 on Paillier."""
    finding = whole_number("finding", finding)
    if finding not in ATTACKS:
        raise AuditError(f"the findings with a demonstration are {list(ATTACKS)}")
    if key_bits is not None:
        key_bits = whole_number("key_bits", key_bits)
    bench = Bench(get_backend("paillier", key_bits), SystemRandomness())
    return ATTACKS[finding](bench)
