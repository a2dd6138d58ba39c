"""Pairs of inputs that might be twins: a party knows the same of both, its output too."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

from blindchi.simulators.clear import inputs as made_up
from blindchi.simulators.clear import trial_sizes
from blindchi.simulators.clear.concrete import ConcreteRun, SeededTape, snapshot
from blindchi.simulators.clear.inputs import Column, Inputs, filled, split_columns, split_inputs
from blindchi.simulators.clear.scope import Scope
from blindchi.simulators.prover.guesses import guess_from
from blindchi.simulators.prover.symbolic_run import FAILURES, SymbolicRun
from blindchi.simulators.prover.testing import MOST_ENTRIES
from blindchi.simulators.rules.decomposition import Decomposition
from blindchi.simulators.search import odds
from blindchi.simulators.symbolic import paths
from blindchi.simulators.symbolic.decide import decide
from blindchi.simulators.symbolic.logic import negation
from blindchi.simulators.symbolic.numbers import truth
from blindchi.simulators.symbolic.vectors import all_hold, matches
from blindchi.simulators.symbolic.workspace import Workspace
from blindchi.spec.ir.nodes import Holder

Pair = tuple[ConcreteRun, ConcreteRun]

_MOST_LISTED = 256
_PARTNERS = 4
_WORK_PER_SHAPE = 300_000
_WORK_PER_SHARE = 50_000
_WORK_PER_RUN = 200
_SOLVER_WORK = 300_000
_MOST_SOLVED_ENTRIES = 2_000
_COIN_TRIALS = 40
_EXTREMES: list[made_up.Pattern] = [made_up.lowest, made_up.highest, made_up.rising]


def near(scope: Scope, viewer: Holder, leads: Sequence[ConcreteRun]) -> Iterator[Pair]:
    """First at four rows with mixed inputs, which a reader can follow. Then around the leads."""
    readable = scope.run(scope.shape(4, 2))
    if is_within_reach(scope, readable):
        yield from _at(readable, viewer, None)
    for lead in leads:
        if may_convict(scope, lead):
            yield from _at(lead, viewer, dict(lead.inputs) or None)
    wider = scope.run(scope.shape(4, 3, 2))
    if wider.parameters != readable.parameters and is_within_reach(scope, wider):
        yield from _at(wider, viewer, None)


def up_the_ladder(scope: Scope, viewer: Holder) -> Iterator[Iterator[Pair]]:
    """For each line of sizes, the extreme inputs at each size."""

    def along(line: trial_sizes.Line) -> Iterator[Pair]:
        budget = line.share * _WORK_PER_SHARE
        for public in trial_sizes.climb(scope, line.shapes, MOST_ENTRIES):
            own, peers = split_columns(public, viewer)
            for pattern in (made_up.lowest, made_up.highest) if may_convict(scope, public) else ():
                others = [filled(peers, other) for other in _EXTREMES]
                yield from _pairs(public, viewer, filled(own, pattern), others)
            budget -= 4 * (trial_sizes.entries_in(public) + _WORK_PER_RUN)
            if budget < 0:
                return

    return (along(line) for line in trial_sizes.lines(scope) if line.share > 1)


def by_solver(scope: Scope, public: ConcreteRun, part: Decomposition) -> Iterator[Pair]:
    """Ask for two inputs with one output that this field tells apart."""
    if not may_convict(scope, public) or trial_sizes.entries_in(public) > _MOST_SOLVED_ENTRIES:
        return
    viewer = part.field.holder
    guesses = []
    with Workspace(_SOLVER_WORK).entered(), suppress(*FAILURES), paths.tracing():
        one = SymbolicRun(scope.at(public.parameters), by_rows=False)
        other = one.twin(viewer)
        wanted = [
            *matches(one.learned(viewer), other.learned(viewer)),
            part.tells_apart(one, other),
        ]
        goal = negation(truth(all_hold([*wanted, *one.promises(), *other.promises()])))
        if values := decide(goal).guess:
            guesses = [guess_from(run, values).inputs(public) for run in (one, other)]
    if guesses:
        own, _ = split_inputs(scope.protocol, guesses[0], viewer)
        yield from _pairs(public, viewer, own, guesses)


def is_within_reach(scope: Scope, run: ConcreteRun) -> bool:
    is_short = scope.is_plannable(run) and trial_sizes.entries_in(run) <= MOST_ENTRIES
    return is_short and scope.has_room(run, with_data=True)


def may_convict(scope: Scope, run: ConcreteRun) -> bool:
    """Turning a parameter down is the audit's doing, so what that alone shows is not a leak."""
    return all(p.default is None or run.parameters[p.name] >= p.default for p in scope.free)


def are_twins(one: ConcreteRun, other: ConcreteRun, viewer: Holder) -> bool:
    """Whether the output is the same for both, whichever way any coins fall."""
    tapes = map(SeededTape, range(_COIN_TRIALS if one.protocol.coins else 1))
    trials = ((one.on(one.inputs, tape), other.on(other.inputs, tape)) for tape in tapes)
    return all(all(matches(a.learned(viewer), b.learned(viewer))) for a, b in trials)


def _at(public: ConcreteRun, viewer: Holder, lead: Inputs | None) -> Iterator[Pair]:
    own, peers = split_columns(public, viewer)
    runs = max(4, _WORK_PER_SHAPE // (trial_sizes.entries_in(public) + _WORK_PER_RUN))
    patterns = [made_up.rising, made_up.highest, made_up.lowest, made_up.at_random("own")]
    choices = [filled(own, pattern) for pattern in patterns]
    if lead:
        choices.insert(0, {name: lead[name] for name in choices[0]})
    for inputs in made_up.distinct(choices)[: max(1, runs // 4)]:
        others = chain([lead] if lead else [], _inputs_of(peers))
        yield from _pairs(public, viewer, inputs, islice(others, max(4, runs // len(choices))))


def _inputs_of(columns: Sequence[Column]) -> Iterator[Inputs]:
    mixed: list[made_up.Pattern] = [made_up.rising, made_up.falling, made_up.alternating]
    for pattern in [*mixed, made_up.lowest, made_up.highest, made_up.one_high]:
        yield filled(columns, pattern)
    if made_up.how_many(columns) <= _MOST_LISTED:
        yield from made_up.every_input(columns, _MOST_LISTED)
        return
    for pattern in (made_up.at_extremes("peer"), made_up.at_random("peer")):
        yield from (filled(columns, pattern) for _ in range(_MOST_LISTED // 4))


def _pairs(
    public: ConcreteRun, viewer: Holder, own: Inputs, others: Iterable[Inputs]
) -> Iterator[Pair]:
    by_output: dict[Hashable, list[ConcreteRun]] = {}
    is_random = 1 < odds.tapes_behind(public, viewer) <= odds.MOST_TAPES
    for inputs in others:
        run = public.on(inputs | own)
        if not run.keeps_its_promises():
            continue
        alike = by_output.setdefault(snapshot(run.learned(viewer)), [])
        if all(run.inputs != earlier.inputs for earlier in alike):
            yield from ((earlier, run) for earlier in alike[:_PARTNERS])
            alike.append(run)
            first, *_ = next(iter(by_output.values()))
            if is_random and first not in alike:  # They may still have the same odds.
                yield first, run
