"""Proving an obligation for a whole scope."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial
from itertools import islice, product
from typing import Any

import attrs

from blindchi.engine.sizes import demands
from blindchi.simulators.clear.run import Run
from blindchi.simulators.clear.scope import CORNERS, Scope, Shape, Watched, fits
from blindchi.simulators.prover import hints
from blindchi.simulators.prover.guesses import Guess, guess_from
from blindchi.simulators.prover.symbolic_run import FAILURES, SymbolicRun
from blindchi.simulators.rules.obligation import Obligation
from blindchi.simulators.symbolic import paths
from blindchi.simulators.symbolic.counts import RowVariable, sources_of
from blindchi.simulators.symbolic.decide import (
    MEANS,
    Decision,
    at_a_glance,
    decide,
    holds_linearly,
    holds_outright,
    limited_to,
)
from blindchi.simulators.symbolic.division import Modulus, Remainder
from blindchi.simulators.symbolic.kinds import kind_of
from blindchi.simulators.symbolic.logic import (
    all_of,
    conjuncts,
    implies,
    less,
    negation,
    non_negative,
)
from blindchi.simulators.symbolic.numbers import symbol, truth
from blindchi.simulators.symbolic.terms import (
    ONE,
    Atom,
    Term,
    atoms_within,
    constant,
    interned,
    substitute,
)
from blindchi.simulators.symbolic.vectors import all_hold, any_holds
from blindchi.simulators.symbolic.workspace import Untraceable, Workspace

WORK = 20_000_000
"""For each goal of an obligation, in operations on monomials and steps of the solver."""
UNSETTLED = "the solver could not settle it"
_MOST_SHAPES = 64
_BRIEF_TRACING = 300_000
"""For sizes as symbols, where each size can be tried in turn instead."""


@attrs.frozen
class Attempt:
    means: str | None = None
    """What proved it, if anything did."""
    obstacle: str = ""
    guesses: Sequence[Guess] = ()


def upper_bound(scope: Scope, quantity: Callable[[Run], Any]) -> Fraction | None:
    """By intervals, over all inputs and tapes. None if they give none."""
    for by_rows in [True, False] if scope.has_fixed_rows else [True]:
        with Workspace(WORK // 10).entered(), suppress(*FAILURES), paths.tracing():
            most = symbol(quantity(SymbolicRun(scope, by_rows=by_rows))).term.bounds.high
            return None if isinstance(most, float) else Fraction(most)
    return None


class Prover:
    """Tries a scope's sizes as symbols, and then, if they are few, one at a time."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._shapes = _few_shapes(scope)
        tracing_work = _BRIEF_TRACING if self._shapes else WORK
        self._models = [Model(scope, tracing_work, by_rows=True)]
        if scope.has_fixed_rows:
            self._models.append(Model(scope, tracing_work, by_rows=False))

    def attempt(self, obligation: Obligation, work: int = WORK) -> Attempt:
        failures = []
        for model in self._models if obligation.needs_inputs else self._models[:1]:
            failures.append(model.attempt(obligation, work))
            if failures[-1].means:
                return failures[-1]
        means = []
        for prover in self._each_shape:
            attempt = prover.attempt(obligation, work)
            if not attempt.means:
                failures.append(attempt)
                break
            means.append(attempt.means)
        if means and len(means) == len(self._each_shape):
            return Attempt(max(means, key=MEANS.index))
        guesses = [guess for failure in failures for guess in failure.guesses]
        telling = failures[-1] if self._each_shape else failures[0]
        return Attempt(obstacle=telling.obstacle, guesses=guesses)

    @property
    def models(self) -> list["Model"]:
        """Those that have proved something."""
        provers = vars(self).get("_each_shape", [])
        own = [model for model in self._models if model.has_proved]
        return own + [model for prover in provers for model in prover.models]

    @cached_property
    def _each_shape(self) -> list["Prover"]:
        scope = self._scope
        shapes = (shape for shape in self._shapes if scope.is_plannable(scope.run(shape)))
        return [Prover(scope.at(shape)) for shape in shapes]


def _few_shapes(scope: Scope) -> list[Shape]:
    """All that the scope has, or none if they are many."""
    if not scope.free or any(p.many or p.most is None for p in scope.free):
        return []
    ranges = [range(p.least, (p.most or 0) + 1)[: _MOST_SHAPES + 1] for p in scope.free]
    values = list(islice(product(*ranges), _MOST_SHAPES + 1))
    if len(values) > _MOST_SHAPES:
        return []
    names = [parameter.name for parameter in scope.free]
    return [scope.fixed | dict(zip(names, chosen, strict=True)) for chosen in values]


def _for_any_key(premise: Term) -> Term:
    """What it says where no modulus matters, so that it rules out sizes and never keys."""
    unwrapped: dict[Atom, Term] = {}
    conditions = []
    for atom in atoms_within([premise]):
        if isinstance(atom, Remainder) and isinstance(N := atom.operands[1].atom, Modulus):
            value = unwrapped[atom] = substitute(atom.operands[0], unwrapped)
            conditions += [non_negative(value), less(value, constant(int(N.bounds.low)))]
    result = implies(all_of(conditions), substitute(premise, unwrapped))
    return ONE if any(isinstance(own, Modulus) for own in sources_of(result)) else result


class Model:
    """One symbolic run, and what is known to hold in it."""

    def __init__(self, scope: Scope, tracing_work: int, *, by_rows: bool) -> None:
        self._tracing_work = tracing_work
        self.run = SymbolicRun(scope, by_rows=by_rows)
        self.workspace = Workspace(0)
        self._decided: dict[Term, Decision] = {}
        self.has_proved = False
        self._proved_kinds: dict[Hashable, Decision] = {}

    def attempt(self, obligation: Obligation, work: int) -> Attempt:
        self.workspace.budget = work
        with self.workspace.entered():
            try:
                return self._attempt(obligation, work)
            except Untraceable as reason:
                return Attempt(obstacle=str(reason))
            except FAILURES:
                return Attempt(obstacle="it fails on symbols")

    def _attempt(self, obligation: Obligation, work: int) -> Attempt:
        with limited_to(self._tracing_work):
            if obligation.needs_inputs:
                self._prime_lemmas()
            with self.run.collecting() as needs:
                goals = [truth(condition) for condition in obligation.conditions(self.run)]
        means = [MEANS[0]]
        for goal in dict.fromkeys([*goals, *needs]):
            if goal not in self._decided:
                self._decided[goal] = self._decide_by_kind(
                    goal, needs_inputs=obligation.needs_inputs
                )
            decision = self._decided[goal]
            if decision.means is None:
                guesses = [guess_from(self.run, decision.guess)] if decision.guess else []
                return Attempt(obstacle=UNSETTLED, guesses=guesses)
            means.append(decision.means)
            self.workspace.budget = work
        self.has_proved = True
        return Attempt(max(means, key=MEANS.index))

    def _prime_lemmas(self) -> None:
        """A lemma may speak of what an ideal function has computed."""
        for output in self.run.protocol.outputs:
            with suppress(Untraceable):
                self.run.ideal(output.value.holder)

    def _decide_by_kind(self, goal: Term, *, needs_inputs: bool) -> Decision:
        """At fixed sizes the promise is the only premise, and its part for the goal may do."""
        if goal == ONE:
            return Decision(MEANS[0])
        promised = self._promised if needs_inputs else []
        if not self.run.scope.free:
            sources = sources_of(goal)
            near = [truth for truth in promised if sources_of(truth) <= sources]
            kind = kind_of([goal, *near])
            decision = self._proved_kinds.get(kind) or self._decide(goal, near, needs_inputs)
            if decision.means:
                self._proved_kinds[kind] = decision
            if decision.means or near == promised:
                return decision
        return self._decide(goal, promised, needs_inputs)

    def _decide(self, goal: Term, promised: list[Term], needs_inputs: bool) -> Decision:
        if means := at_a_glance(goal):
            return Decision(means)
        if self.run.protocol.hints and holds_linearly(goal):  # Proving hints takes a while.
            return Decision("z3")
        premises = [*self.run.assumptions, *promised]
        sources = sources_of(goal)
        hinted = self._facts if needs_inputs else []
        facts = [fact.truth for fact in hinted if fact.sources <= sources]
        decision = decide(goal, premises, facts)
        if decision.means:
            return decision
        if about_sizes := [premise for premise in self._about_sizes() if premise != ONE]:
            # Working those out may have added assumptions.
            known = dict.fromkeys([*self.run.assumptions, *premises, *about_sizes])
            second = decide(goal, list(known), facts)
            return second if second.means or second.guess else decision
        return decision

    @cached_property
    def _facts(self) -> list[hints.Fact]:
        return list(hints.facts(self.run))

    @cached_property
    def _promised(self) -> list[Term]:
        with suppress(*FAILURES):
            return conjuncts(self._where_exact(self.run, lambda run: all_hold(run.promises())))
        return []

    def _about_sizes(self) -> list[Term]:
        """What the scope says of them. Whatever cannot be traced is left out, which is safe."""
        run = self.run
        premises: list[Term] = []
        with suppress(*FAILURES), paths.tracing():
            demanded = demands(run.protocol, run.offers, run.value)
            premises += [negation(truth(demand.is_unmet)) for demand in demanded]
        return [*premises, *self._room, *run.refusals]

    @cached_property
    def _room(self) -> list[Term]:
        """It is said of the corners alone, so that it rules out sizes and never inputs."""
        premises = []
        for high in CORNERS if self.run.scope.watched else ():
            with suppress(*FAILURES):
                corner = self.run.corner(high)
                for item in self.run.scope.watched:
                    with suppress(*FAILURES):
                        room = self._where_exact(corner, partial(self._has_room, item))
                        premises.append(_for_any_key(room))
        return premises

    def _has_room(self, item: Watched, corner: Run) -> Any:
        return any_holds([self.run.scope.is_least(corner), fits(corner, item)])

    def _where_exact(self, run: SymbolicRun, condition: Callable[[Run], Any]) -> Term:
        """A premise counts only where its own trace is right, and nothing in it raises."""
        with run.collecting() as needs:
            premise = truth(condition(run))
        doubtful = [need for need in needs if premise != ONE and not self._always_holds(need)]
        # A need of every row is not met by the one row that a goal is about.
        if any(isinstance(own, RowVariable) for need in doubtful for own in need.variables):
            return ONE
        return implies(all_of(doubtful), premise)

    def _always_holds(self, need: Term) -> bool:
        return interned((holds_outright, kind_of([need])), lambda: holds_outright(need))
