"""A protocol's obligations, and the order in which ways to settle them are tried."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial

from blindchi.engine.division import taken_as_units
from blindchi.simulators.clear.scope import Scope, Shape
from blindchi.simulators.clear.space import Spaces
from blindchi.simulators.prover.proving import WORK, Model, Prover, upper_bound
from blindchi.simulators.prover.statuses import Entry, Status, still_open
from blindchi.simulators.prover.testing import Tester
from blindchi.simulators.prover.translation import first_mismatch
from blindchi.simulators.prover.trust import trust_in
from blindchi.simulators.rules import claims
from blindchi.simulators.rules.blinded import Blinded
from blindchi.simulators.rules.coins import coins_of
from blindchi.simulators.rules.decomposition import decompose
from blindchi.simulators.rules.hazards import chance_of_a_hazard, hazards_of, rarity
from blindchi.simulators.rules.obligation import Obligation, Rule, is_broken
from blindchi.simulators.rules.recipes import Claimed
from blindchi.simulators.rules.width import Width, flooded
from blindchi.simulators.runs.watchdog import finishes
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder

PARTIES = (Holder.CAROL, Holder.FELIX)
_GLANCE = WORK // 40
_OUT_OF_TIME = (
    "it ran out of time. Fix smaller sizes with --set, cut a long computation with .equals, or "
    "raise --time-limit"
)


def rules_of(protocol: Protocol, spaces: Spaces) -> Iterator[Obligation]:
    """What the simulators need, taking the spec's claims as true."""
    for part in decompose(protocol):
        yield from part.obligations
    for party in PARTIES:
        yield from (coin.obligation() for coin in coins_of(protocol, party))
        width = width_for(protocol, party)
        if width.reasons or taken_as_units(protocol) or flooded(protocol, spaces, party):
            yield width.obligation()
    for node in protocol.graph:
        if not isinstance(node, nodes.Decrypt | nodes.CountZeros):
            continue
        if node.source.key and not spaces[node.source.key].offers.public_modulus:
            yield claims.no_wrap(node, node.source.key)
        is_packed = node.source.key and spaces[node.source.key].offers.packing
        if is_packed and isinstance(node, nodes.Open) and node.operation == "dots":
            yield claims.within_result_bits(node)


def claims_of(protocol: Protocol, spaces: Spaces) -> Iterator[Obligation]:
    yield from map(claims.working_step, claims.own_steps(protocol))
    yield claims.finishing(protocol)
    yield from map(claims.right_output, protocol.outputs)
    if hazards := hazards_of(protocol, spaces):
        yield rarity(hazards)
    yield from claims.claims_of(protocol, [part.context for part in decompose(protocol)])
    reasons = (part.reason for part in decompose(protocol))
    used = [reason.revealed for reason in reasons if isinstance(reason, Blinded)]
    unused = (claim for claim in protocol.find(nodes.Reveals) if Claimed(claim) not in used)
    yield from map(claims.misplaced, unused)


def width_for(protocol: Protocol, party: Holder) -> Width:
    parts = (part for part in decompose(protocol) if part.field.holder is party)
    return Width(party, [p.reason for p in parts if p.is_justified and p.reason.is_inexact])


def largest_distance(scope: Scope, shape: Shape, width: Width) -> Fraction | None:
    """At one shape, over all inputs and tapes. None if no bound is known."""
    if width.needs_inputs:
        return upper_bound(scope.at(shape), width.distance)
    return Fraction(width.distance(scope.run(shape)))


def largest_gap(scope: Scope, shape: Shape, width: Width) -> Fraction | None:
    """The same, with the chance of a hazard: all that may part a real view from a simulated one."""
    distance = largest_distance(scope, shape, width)
    if distance is None or not hazards_of(scope.protocol, scope.spaces):
        return distance
    chance = upper_bound(scope.at(shape), chance_of_a_hazard)
    return None if chance is None else distance + chance


def _depends_on_sizes(entry: Entry) -> bool:
    is_seen_in_the_graph = entry.obligation.is_structural and not entry.is_open
    return not is_seen_in_the_graph and entry.obligation.rule != Rule.PURE


def _depends_on_terms(entry: Entry) -> bool:
    return not entry.obligation.is_structural


class Settler:
    """Works on entries in place, so that all it has done is kept if it is stopped."""

    def __init__(self, scope: Scope, seconds: float) -> None:
        """The prover has so many for each method. What it leaves is then tested."""
        self.scope = scope
        self._seconds = seconds
        self._stopped_models: list[Model] = []
        self._prover = Prover(scope)
        self._seen: list[Entry] = []
        self.narrowed: set[Entry] = set()
        """Those that are proved only for lists of one entry."""
        self.trusted: list[str] = []
        """In sentences, what the proofs take on trust about the spec's code."""

    def settle(self, entries: Sequence[Entry], tester: Tester) -> None:
        for entry in entries:
            if entry.obligation.is_structural and not is_broken(entry.obligation):
                entry.means = "the graph"
        tester.at_small_sizes(still_open(entries))
        if any(e.obligation.rule == Rule.PURE and e.status is Status.REFUTED for e in entries):
            return  # Nothing else can be judged.
        self._seen += entries
        # A promise that no input keeps would prove anything.
        may_be_vacuous = tester.broken_promises and not tester.on_inputs.runs
        due = [e for e in still_open(entries) if not (may_be_vacuous and e.obligation.needs_inputs)]
        is_in_time = finishes(partial(self._prove, due, tester), self._seconds)
        if not is_in_time:
            self._give_up(still_open(due))
        if not self._has_failed:
            # The proved ones too, as a run that breaks one would show a fault in the prover.
            tester.up_the_ladder([entry for entry in entries if _depends_on_sizes(entry)])
        if is_in_time and not (self._has_failed or may_be_vacuous):
            self._try_fewer_sizes(still_open(entries), tester)
        if not self._has_failed:
            self._check_the_prover()

    def _prove(self, entries: Sequence[Entry], tester: Tester) -> None:
        for entry in entries:
            attempt = self._prover.attempt(entry.obligation, _GLANCE if self._has_failed else WORK)
            entry.means = attempt.means
            entry.obstacle = attempt.obstacle
            for guess in attempt.guesses:
                tester.at_a_guess(entry, guess)

    def _give_up(self, entries: Sequence[Entry]) -> None:
        """A prover that was stopped in the middle of its work is asked nothing more."""
        self._stopped_models += self._prover.models
        self._prover = Prover(self.scope)
        for entry in entries:
            entry.obstacle = entry.obstacle or _OUT_OF_TIME

    def _check_the_prover(self) -> None:
        trust = trust_in(self._models)
        self.trusted = trust.sentences
        if obstacle := trust.obstacle or first_mismatch(self._models):
            for entry in filter(_depends_on_terms, self._seen):
                entry.means, entry.obstacle = None, obstacle

    @property
    def _models(self) -> list[Model]:
        lesser = self._lesser_prover.models if self.narrowed else []
        return [*self._stopped_models, *self._prover.models, *lesser]

    @property
    def _has_failed(self) -> bool:
        """Once the proof has failed, what is left of it deserves less work."""
        return any(entry.status is Status.REFUTED for entry in self._seen)

    @cached_property
    def narrow_scope(self) -> Scope | None:
        """Where `--set` leaves nothing free but lists, the scope with one entry in each."""
        scope = self.scope
        if not (scope.given and scope.free and all(parameter.many for parameter in scope.free)):
            return None
        return Scope(scope.protocol, scope.spaces, scope.given, [p.name for p in scope.free])

    def _try_fewer_sizes(self, entries: Sequence[Entry], tester: Tester) -> None:
        """A solver can find the rare input that tests miss, even where it cannot take all sizes."""
        if not self.scope.free:
            return
        for entry in entries:
            attempt = self._lesser_prover.attempt(
                entry.obligation, WORK if self.narrow_scope else _GLANCE
            )
            for guess in attempt.guesses:
                tester.at_a_guess(entry, guess)
            if attempt.means and self.narrow_scope:
                entry.means = attempt.means
                self.narrowed.add(entry)

    @cached_property
    def _lesser_prover(self) -> Prover:
        return Prover(self.narrow_scope or self.scope.at(self.scope.shape(3, 2)))
