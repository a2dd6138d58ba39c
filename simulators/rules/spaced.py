"""A value plus ρ·q: the receiver learns it mod q, which the output tells, and ρ hides the rest."""

import operator
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from blindchi.simulators.clear.run import Run, signed_sum
from blindchi.simulators.rules import coins
from blindchi.simulators.rules.context import Arrival
from blindchi.simulators.rules.determined import in_time
from blindchi.simulators.rules.freshness import covers, enters_once, unused
from blindchi.simulators.rules.inference import readings, seems_true
from blindchi.simulators.rules.masked import sizes
from blindchi.simulators.rules.obligation import Obligation, broken, on_inputs
from blindchi.simulators.rules.reason import Forger, Form
from blindchi.simulators.rules.recipes import Claimed, Recipe, agreement
from blindchi.simulators.rules.sums import Summand, is_free_draw, summands
from blindchi.simulators.symbolic.vectors import any_holds, centred, each, entries_of, ratio, summed
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import unclaimed
from blindchi.spec.ir.nodes import Holder, Node


@attrs.frozen(eq=False)
class Spaced(Form):
    secrets: tuple[Summand, ...]
    sign: int
    mask: nodes.Uniform
    """ρ, or a coin of which the ideal functions use only the residue mod q."""
    q: Node
    residue: Recipe | None = None

    def obligations(self) -> Iterator[Obligation]:
        arrival = self.arrival
        statement = "its residue mod q follows from the output"
        failure = (
            f"its mask `{self.mask.name}` moves it only by multiples of some q, so "
            f"{arrival.receiver} reads it mod q. If the output tells that, claim so with "
            "(key.decrypt(field) % q).follows. If not, add a draw just as it was drawn"
        )
        if self.residue is None:
            yield broken(arrival, "uniform", statement, failure)
            return
        yield from unused(arrival, [self.mask])
        yield from enters_once(arrival, self.mask)
        yield covers(arrival, self.mask)
        yield from in_time(arrival, self.residue)
        yield on_inputs(arrival, "uniform", statement, failure, self.conditions)

    def conditions(self, run: Run) -> Iterator[Any]:
        q = run.value(self.q)
        yield q >= 1
        if self.residue is not None:
            yield from agreement(self._value(run), self.residue.on(run, self.arrival.receiver), q)

    @property
    def terms(self) -> Sequence[Node]:
        return [term.node for term in self.secrets]

    @property
    def is_inexact(self) -> bool:
        return True

    def distance(self, run: Run) -> Any:
        q = run.value(self.q)
        shift = summed(each(lambda value: abs(value) + q, self._value(run)))
        return ratio(shift, q * self._steps(run.value(self.mask.below), q))

    @property
    def distance_needs_inputs(self) -> bool:
        return True

    def tells_apart(self, one: Run, other: Run) -> Any:
        q = one.value(self.q)
        gaps = sizes(one, self.arrival, each(operator.sub, self._value(one), self._value(other)))
        width = q * self._steps(one.value(self.mask.below), q)
        return any_holds(test for gap in entries_of(gaps) for test in (8 * gap >= width, gap % q))

    def simulated(self, forger: Forger) -> Sequence[int]:
        q = forger.senders(self.q)
        steps = self._steps(forger.senders(self.mask.below), q)
        residues = forger.follow(self.residue) if self.residue else [0] * forger.count
        return [
            residue % q + self.sign * q * forger.randomness.below(steps) for residue in residues
        ]

    def replacement(self) -> str:
        return f"its residue mod q, which is {self.residue}, plus a random multiple of q"

    def gist(self) -> str:
        return (
            f"Build {self.arrival} from the remainder that the output tells, plus the random "
            f"multiple from `{self.mask.name}`. That is so much larger than what is left out that "
            "the change almost never shows."
        )

    def reason(self) -> str:
        return f"its quotient by q only shifts the wide draw `{self.mask.name}`"

    def _steps(self, below: Any, q: Any) -> Any:
        """How many multiples of q the mask can be."""
        return below // q if self.mask in self.arrival.protocol.coins else below

    def _value(self, run: Run) -> Any:
        """What the multiple of q is added to, for each entry of the field."""
        key = self.arrival.field.key
        values = each(lambda value, _: value, signed_sum(run, self.secrets), run.value(self.mask))
        return values if key is None else each(centred, values, run.modulus(key))


def candidates(arrival: Arrival) -> Iterator[Spaced]:
    terms = summands(arrival.protocol, arrival.field.source)
    for place, (sign, node) in enumerate(terms):
        others = (*terms[:place], *terms[place + 1 :])
        if others and (form := _with_mask(arrival, others, sign, node)):
            recipes = [
                *_claimed(arrival),
                *readings(arrival.protocol, arrival.field, arrival.known, [form.q]),
            ]
            trials = [attrs.evolve(form, residue=recipe) for recipe in recipes]
            yield from (own for own in trials if seems_true(arrival.protocol, own.conditions))
            yield trials[0] if trials and isinstance(trials[0].residue, Claimed) else form


def _with_mask(
    arrival: Arrival, others: tuple[Summand, ...], sign: int, term: Node
) -> Spaced | None:
    protocol = arrival.protocol
    if isinstance(term, nodes.Uniform) and (q := coins.period_of(protocol, term)):
        residue = nodes.Arithmetic("%", term, q, holder=term.holder, length=term.length)
        return Spaced(arrival, (*others, Summand(sign, residue)), sign, term, q)
    if not (isinstance(term, nodes.Arithmetic) and term.symbol == "*"):
        return None
    for mask, q in [(term.left, term.right), (term.right, term.left)]:
        if is_free_draw(mask, protocol) and q.holder is Holder.PUBLIC:
            return Spaced(arrival, others, sign, mask, q)
    return None


def _claimed(arrival: Arrival) -> Iterator[Claimed]:
    for claim in arrival.protocol.find(nodes.Follows):
        match unclaimed(claim):
            case nodes.Arithmetic("%", dividend):
                opened = unclaimed(dividend)
                source = unclaimed(opened.source) if isinstance(opened, nodes.Decrypt) else opened
                if source is arrival.field:
                    yield Claimed(claim)
