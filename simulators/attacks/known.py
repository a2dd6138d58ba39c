"""The known attacks on blindchi's own protocols, in one process, on made-up data.

Numbers follow the findings in docs/security.md. An attacker is handed what it would have in a real
run, and the truth is used only to mark its answer.
"""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpz

from blindchi.backends import Backend, Randomness, SystemRandomness, get_backend
from blindchi.backends.sampling.randomised_response import randomised_response
from blindchi.engine import exchange
from blindchi.engine.tracing import TracedParty
from blindchi.simulators._errors import AuditError
from blindchi.simulators.cases import ProtocolUnderTest
from blindchi.simulators.replay import OpenView
from blindchi.simulators.toy_backends import FixedKeyBackend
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
        self._backend, self.rng = (
            FixedKeyBackend(backend, str(randomness.below(1 << 256))),
            randomness,
        )

    def bits(self, count: int) -> list[int]:
        """Made-up values, with both 0 and 1 among them."""
        return [0, 1, *(self.rng.below(2) for _ in range(count - 2))]

    def parties(self, name: str, c: Ints, f: Ints) -> tuple[TracedParty, TracedParty]:
        subject = ProtocolUnderTest(PROTOCOLS[name], self._backend, {})
        plan = subject.plan(sizes := subject.sizes(len(c)))
        table = "levels" in dict(sizes)
        return (
            TracedParty(plan, CAROL, {"c": c}, randomness=self.rng),
            TracedParty(plan, FELIX, {"f": [f] if table else f}, randomness=self.rng),
        )

    def carols_view(self, name: str, c: Ints, f: Ints) -> OpenView:
        carol, felix = self.parties(name, c, f)
        exchange(carol, felix)
        return OpenView(carol)


def zero_count(bench: Bench) -> list[Trial]:
    """With labels 1100, the columns 0011 and 1100 both give χ² = 4. Carol tells which it was."""

    def wins(name: str, f: Ints) -> bool:
        view = bench.carols_view(name, [1, 1, 0, 0], f)
        return (view.plaintexts(view.fields[0].field) == [0]) == (f == [0, 0, 1, 1])

    columns = [[0, 0, 1, 1], [1, 1, 0, 0]] * 3
    attack = "guess 0011 if round 2 decrypts to 0"
    return [
        Trial(name, attack, sum(wins(name, f) for f in columns), len(columns))
        for name in ("multiplicative", "multiplicative-fixed")
    ]


def unrefreshed(bench: Bench) -> list[Trial]:
    """A ciphertext that is not refreshed shows how it was made."""
    c, n = [1, 1, 1, 0, 0], 5

    def survivors(view: OpenView, index: int, guesses: Sequence[Ints]) -> list[Ints]:
        field = view.fields[index].field
        return [f for f in guesses if view.redo({"f": f})[field] == view.values[field]]

    def reads_column(name: str) -> bool:
        f = [1, *bench.bits(n - 1)]
        guesses = [[1, *rest] for rest in product((0, 1), repeat=n - 1)]
        return survivors(bench.carols_view(name, c, f), 0, guesses) == [f]

    def reads_totals(name: str) -> bool:
        f = bench.bits(n)
        D, rest = sum(f[:3]), sum(f[3:])
        guesses = {
            (d, r): [1] * d + [0] * (3 - d) + [1] * r + [0] * (2 - r)
            for d, r in product(range(4), range(3))
        }
        return survivors(bench.carols_view(name, c, f), 1, [*guesses.values()]) == [
            guesses[D, rest]
        ]

    attacks: list[tuple[str, str, Callable[[str], bool]]] = [
        ("multiplicative", "read the column from round 2, by testing guesses", reads_column),
        ("additive", "read D and the column's total from round 4", reads_totals),
    ]
    trials = [
        Trial(name, attack, int(succeeds(name)), 1)
        for printed, attack, succeeds in attacks
        for name in (printed, f"{printed}-fixed")
    ]
    return [*trials, _eavesdrop(bench)]


def _eavesdrop(bench: Bench) -> Trial:
    """Had `additive` added r as a plaintext, round 2 mod N would be a product of round 1's rows."""
    f = bench.bits(32)
    carol, felix = bench.parties("additive-fixed", bench.bits(32), f)
    felix.receive(carol.send())
    rounds = felix.plan.protocol.rounds
    [key] = felix.public_keys.values()
    [refreshed] = rounds[1].fields
    [unrefreshed_sum] = (node for node in refreshed.source.operands if node.key)
    felix.evaluate(unrefreshed_sum)
    # From here on, only what crosses the wire.
    N = key.modulus or 0
    rows = [int(row) % N for row in felix.values[rounds[0].fields[0]]]
    found = _subset_with_product(rows, int(felix.values[unrefreshed_sum][0]) % N, N)
    attack = "with no key, find the column by a subset-product search"
    return Trial("additive, r as a plaintext", attack, _same(found, f), len(f), "rows")


def _subset_with_product(factors: list[int], target: int, modulus: int) -> list[int]:
    """Meet in the middle."""

    def products(start: int, part: list[int]) -> list[mpz]:
        return reduce(lambda done, k: done + [x * k % modulus for x in done], part, [mpz(start)])

    half = len(factors) // 2
    left = {value: subset for subset, value in enumerate(products(1, factors[:half]))}
    inverses = [pow(factor, -1, modulus) for factor in factors[half:]]
    for right, value in enumerate(products(target, inverses)):
        if value in left:
            return [(left[value] | right << half) >> k & 1 for k in range(len(factors))]
    return []


def cheating_labels(bench: Bench) -> list[Trial]:
    """A Carol who encrypts 2^i as the label of row i reads the whole column from one reply."""
    f, few = bench.bits(200), bench.bits(32)
    noised = randomised_response(np.array(f), 2, Decimal(1)).tolist()
    through_noise = read_from_result(bench, noised)
    attempts = [
        ("additive-fixed", "read it from the result", read_from_result(bench, f), f),
        ("level", "read it from above the masks of round 2", read_above_masks(bench, few), few),
        ("additive-fixed, epsilon 1", "read the noised column", through_noise, noised),
        ("additive-fixed, epsilon 1", "take that for the true one (73% is)", through_noise, f),
    ]
    return [Trial(name, how, _same(a, b), len(b), "rows") for name, how, a, b in attempts]


def read_from_result(bench: Bench, f: Ints) -> list[int]:
    """With α = 0 and γ = 1 the result is −2n²·D / (n − t), and D has f as its binary digits.

    A mark far above those digits survives only the right guess at t.
    """
    n, mark = len(f), 1 << len(f) + 16
    carol, felix = bench.parties("additive-fixed", [0] * n, f)
    _lie(carol, 1, rows=[1 << i for i in range(n)], ratio=[0])
    felix.receive(carol.send())
    carol.receive(felix.send())
    view = OpenView(carol)
    [y] = view.plaintexts(view.fields[0].field)
    _lie(carol, 3, e1=[0], e2=[0], e3=[y + mark], e4=[0], e5=[1])
    felix.receive(carol.send())
    carol.receive(felix.send())
    field = OpenView(carol).fields[1].field
    [result], N = view.plaintexts(field), view.modulus(field)
    guesses = (result * (n - t) * pow(-2 * n * n, -1, N) % N - mark for t in range(n))
    D = next((D for D in guesses if D >> n == 0), -1)  # At t = n the result is 0.
    return [D >> i & 1 for i in range(n)]


def read_above_masks(bench: Bench, f: Ints) -> list[int]:
    """The masks cover only the slots that honest labels reach. These rows must fit above them."""
    carol, felix = bench.parties("level", [0] * len(f), f)
    [layout] = (value for value in carol.values.values() if isinstance(value, Layout))
    K, w, above = layout.K, layout.w, layout.slots * layout.w
    _lie(carol, 1, blocks=[1 << above + block for block in range(layout.blocks)])
    felix.receive(carol.send())
    carol.receive(felix.send())
    view = OpenView(carol)
    [reply] = view.plaintexts(view.fields[0].field)
    return [1 - (reply >> above + (K - 1 - i % K) * w + i // K & 1) for i in range(len(f))]


def _lie(party: TracedParty, round_: int, **plaintexts: Ints) -> None:
    for field in party.plan.protocol.rounds[round_ - 1].fields:
        [source] = (node for node in field.source.operands if node.holder is party.role.holder)
        party.override(source, plaintexts[field.name])


def single_label(bench: Bench) -> list[Trial]:
    """With no cheating, label 1 on one row of 1,000 reads that row's value from χ²."""
    f = [int(row % 20 == 0) for row in range(1000)]
    trials = []
    for row in (0, 1):
        carol, felix = bench.parties("contingency", [int(k == row) for k in range(len(f))], f)
        exchange(carol, felix)
        [chi2] = carol.output()
        attack = f"χ² = {float(chi2):.2f}, so guess that row {row} has the value {int(chi2 > 1)}"
        trials.append(Trial("contingency", attack, int((chi2 > 1) == f[row]), 1, "rows"))
    return trials


def _same(found: Ints, truth: Ints) -> int:
    return sum(a == b for a, b in zip(found, truth, strict=False))


ATTACKS: Mapping[int, Callable[[Bench], list[Trial]]] = {
    2: zero_count,
    3: unrefreshed,
    5: cheating_labels,
    8: single_label,
}


def attack(finding: int, key_bits: int | None = None) -> list[Trial]:
    """Demonstrate finding 2, 3, 5 or 8 on Paillier."""
    if finding not in ATTACKS:
        raise AuditError(f"the findings with a demonstration are {list(ATTACKS)}")
    return ATTACKS[finding](Bench(get_backend("paillier", key_bits), SystemRandomness()))
