"""A quick check of the rules at one run's sizes, before real data goes in. It trusts the claims."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import count, islice

import gmpy2

from blindchi.backends.arithmetic.primes import small_primes
from blindchi.engine import Plan
from blindchi.simulators._errors import AuditError
from blindchi.simulators.clear.concrete import ConcreteRun, Lean, SeededTape
from blindchi.simulators.clear.inputs import samples
from blindchi.simulators.clear.scope import Scope
from blindchi.simulators.clear.space import Space
from blindchi.simulators.prover.proving import upper_bound
from blindchi.simulators.prover.settling import rules_of, width_for
from blindchi.simulators.prover.statuses import Entry, Status
from blindchi.simulators.rules.obligation import Obligation, Rule
from blindchi.simulators.rules.width import SECURITY
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder

_TRIAL_ROWS = 4
_TRIALS = 5


def broken_rules(plan: Plan) -> list[str]:
    """Each as "rule", or "rule (field)". It makes no key, and does not call the solver."""
    protocol = plan.protocol
    shape = {node.name: plan.value(node) for node in protocol.find(nodes.Parameter)}
    offers = {key: plan.backend(key).offers for key in protocol.keys}
    spaces = {key: Space(offer, _stand_in(offer.plaintext_bits)) for key, offer in offers.items()}
    scope = Scope(protocol, spaces, shape)
    sizes = scope.run(shape)
    sizes.values |= plan.initial_values(Holder.PUBLIC, None)
    broken = []
    with suppress(AuditError):  # An ideal function that fails is the audit's to report.
        for obligation in rules_of(protocol, spaces):
            entry = Entry(obligation)
            for run in _trials(scope) if obligation.needs_inputs else [sizes]:
                entry.test(run)
            if entry.status is Status.REFUTED or _may_be_too_narrow(scope, obligation):
                field = obligation.context and f" ({obligation.context.field.name})"
                broken.append(f"{obligation.rule}{field or ''}")
    return list(dict.fromkeys(broken))


def _stand_in(bits: int) -> int:
    """For a modulus: the least number of its size that has no small factor."""
    return next(n for n in count((1 << bits) + 1, 2) if gmpy2.gcd(n, small_primes(bits)) == 1)


def _trials(scope: Scope) -> Iterator[ConcreteRun]:
    """A few short runs, for the rules that are about values."""
    rows = (parameter for parameter in scope.declared if scope.counts_rows(parameter))
    fewer = {
        p.name: min(scope.fixed[p.name], max(p.least, _TRIAL_ROWS)) for p in rows if not p.many
    }
    public = scope.run(scope.fixed | fewer)
    if scope.is_plannable(public):
        for seed, inputs in enumerate(islice(samples(public, "preflight"), _TRIALS)):
            run = public.on(inputs, SeededTape(seed, Lean.HIGH))
            if run.keeps_its_promises():
                yield run


def _may_be_too_narrow(scope: Scope, obligation: Obligation) -> bool:
    """Short runs say nothing of a mask over a value with no claimed bounds. Intervals do."""
    if (
        obligation.rule != Rule.WIDE_ENOUGH
        or not obligation.needs_inputs
        or obligation.party is None
    ):
        return False
    distance = upper_bound(scope, width_for(scope.protocol, obligation.party).distance)
    return distance is None or distance > Fraction(1, 1 << SECURITY)
