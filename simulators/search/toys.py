"""Small keys that are no cause of trouble themselves."""

from collections.abc import Iterable
from functools import cache, cached_property
from itertools import combinations
from typing import Any, NamedTuple

from blindchi.backends import Backend, get_backend
from blindchi.engine import IncompatibleError
from blindchi.simulators.clear.concrete import Lean, SeededTape
from blindchi.simulators.prover.settling import claims_of, rules_of
from blindchi.simulators.prover.statuses import Entry, Status
from blindchi.simulators.prover.testing import Tester
from blindchi.simulators.rules.obligation import Rule
from blindchi.simulators.runs.cases import Case, ProtocolUnderTest
from blindchi.simulators.runs.toy_backends import TinyPaillier, is_paillier_pair

_TAPES = [SeededTape(0, Lean.HIGH), SeededTape(1, Lean.LOW), SeededTape(2)]


class Toy(NamedTuple):
    modulus: str
    backend: Backend[Any]


@cache
def toys() -> dict[str, list[Toy]]:
    """Each kind, smallest first."""
    primes = [get_backend("ideal", bits) for bits in range(3, 24)]
    pairs = [pair for pair in combinations(range(3, 24), 2) if is_paillier_pair(*pair)]
    pairs.sort(key=lambda pair: pair[0] * pair[1])
    return {
        "no encryption": [Toy(f"a {backend.key_bits}-bit prime", backend) for backend in primes],
        "Paillier": [Toy(f"N = {p * q}", TinyPaillier(p, q)) for p, q in pairs],
    }


class Yardstick:
    """What holds of a protocol on full-size keys, at small sizes. A faithful key keeps it so."""

    def __init__(self, subject: ProtocolUnderTest) -> None:
        self._subject = subject

    @cached_property
    def entries(self) -> list[Entry]:
        protocol = self._subject.protocol
        spaces = self._subject.scope.spaces
        obligations = [*rules_of(protocol, spaces), *claims_of(protocol, spaces)]
        entries = [Entry(obligation) for obligation in obligations if obligation.rule != Rule.PURE]
        Tester(self._subject.scope, 0).at_small_sizes(entries)
        return entries

    def is_faithful(self, small: ProtocolUnderTest, cases: Iterable[Case], *, narrow: bool) -> bool:
        """With `narrow`, masks may be narrower on the small key, and wrap more often."""
        holding = (entry.obligation for entry in self.entries if entry.status is not Status.REFUTED)
        excused = (Rule.WIDE_ENOUGH, Rule.RARE) if narrow else ()
        entries = [Entry(own) for own in holding if own.rule not in excused]
        for case in cases:
            try:
                small.plan(case.parameters)
            except IncompatibleError:
                return False
            for tape in _TAPES:
                run = small.in_the_clear(case, tape)
                for entry in entries:
                    entry.test(run)
                    if entry.status is Status.REFUTED:
                        return False
        return True
