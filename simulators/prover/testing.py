"""Looking for a run that refutes an obligation."""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice

import attrs

from blindchi.simulators.clear import trial_sizes
from blindchi.simulators.clear.concrete import ConcreteRun, Lean, SeededTape
from blindchi.simulators.clear.inputs import Inputs, columns_of, every_input, how_many, samples
from blindchi.simulators.clear.scope import Scope, Shape
from blindchi.simulators.prover.guesses import Guess
from blindchi.simulators.prover.statuses import Entry, unrefuted

MOST_ENTRIES = 500_000
"""In one run."""
_SMALL_WORK = 40_000
_MOST_SMALL_RUNS = 256
_WORK_PER_SHARE = 30_000
_WORK_PER_RUN = 200
_CORNERS = 37
_LEANINGS = (Lean.HIGH, None, Lean.LOW)


@attrs.define
class Coverage:
    """What was really tried."""

    runs: int = 0
    shapes: set[object] = attrs.field(factory=set)
    largest: dict[str, int] = attrs.field(factory=dict)
    """For each parameter, or its entries."""

    def note(self, shape: Shape) -> None:
        self.runs += 1
        self.shapes.add(tuple(shape.items()))
        for name, value in shape.items():
            most = max(value) if isinstance(value, tuple) else value
            self.largest[name] = max(most, self.largest.get(name, most))


class Tester:
    def __init__(self, scope: Scope, seed: int) -> None:
        self._scope = scope
        self._seed = seed
        self.broken_promises = 0
        self.on_sizes = Coverage()
        self.on_inputs = Coverage()

    def at_small_sizes(self, entries: Sequence[Entry]) -> None:
        """Smallest first, so that a witness is short, and on every input where they are few."""
        for public in trial_sizes.small_runs(self._scope):
            self._test_sizes(entries, public)
            work = trial_sizes.entries_in(public)
            if work > MOST_ENTRIES:
                continue
            allowed = min(_MOST_SMALL_RUNS, max(4, _SMALL_WORK // (work + _WORK_PER_RUN)))
            columns = columns_of(public)
            if how_many(columns) <= allowed:
                cases = list(every_input(columns, allowed))
                cases *= min(len(_LEANINGS), allowed // max(1, len(cases)))
            else:
                cases = list(islice(samples(public, self._seed), allowed))
            for number, inputs in enumerate(cases):
                lean = _LEANINGS[(number + number // how_many(columns)) % len(_LEANINGS)]
                self._test_inputs(
                    entries, public, inputs, SeededTape(f"{self._seed}/{number}", lean)
                )

    def at_a_guess(self, entry: Entry, guess: Guess) -> None:
        most = MOST_ENTRIES if entry.obligation.needs_inputs else None
        for public in trial_sizes.climb_to(self._scope, guess.shape, most):
            self._test_sizes([entry], public)
            if public.parameters == guess.shape and most:
                self._test_inputs([entry], public, guess.inputs(public), guess.tape)

    def up_the_ladder(self, entries: Sequence[Entry]) -> None:
        for parameter in self._scope.free:
            if parameter.most is not None and not parameter.many:
                self._at_the_top(
                    entries, {**self._scope.shape(1, 1), parameter.name: parameter.most}
                )
        lines = trial_sizes.lines(self._scope)
        for line in lines:
            if any(not entry.obligation.needs_inputs for entry in unrefuted(entries)):
                self._climb_on_sizes(entries, line)
        for line in lines:
            if any(entry.obligation.needs_inputs for entry in unrefuted(entries)):
                self._climb_on_inputs(entries, line)

    def _at_the_top(self, entries: Sequence[Entry], shape: Shape) -> None:
        """A declared most is tried even where a line's work runs out before it."""
        for public in trial_sizes.climb_to(self._scope, shape, MOST_ENTRIES):
            if public.parameters == shape:
                self._test_sizes(unrefuted(entries), public)
                for inputs, tape in self._few_cases(public, 0):
                    self._test_inputs(unrefuted(entries), public, inputs, tape)

    def _climb_on_sizes(self, entries: Sequence[Entry], line: trial_sizes.Line) -> None:
        budget = line.share * _WORK_PER_SHARE
        for public in trial_sizes.climb(self._scope, line.shapes):
            self._test_sizes(unrefuted(entries), public)
            budget -= _WORK_PER_RUN + trial_sizes.work_in(public)
            if budget < 0:
                return

    def _climb_on_inputs(self, entries: Sequence[Entry], line: trial_sizes.Line) -> None:
        budget = line.share * _WORK_PER_SHARE
        most = min(MOST_ENTRIES, budget // 5)
        for rung, public in enumerate(trial_sizes.climb(self._scope, line.shapes, most)):
            for inputs, tape in self._few_cases(public, rung):
                run = self._test_inputs(unrefuted(entries), public, inputs, tape)
                budget -= _WORK_PER_RUN + max(trial_sizes.entries_in(run), trial_sizes.work_in(run))
            if budget < 0:
                return

    def _few_cases(self, public: ConcreteRun, rung: int) -> Iterator[tuple[Inputs, SeededTape]]:
        """The largest input, and others that change from rung to rung. Long runs get fewer."""
        is_long = trial_sizes.entries_in(public) > _SMALL_WORK
        chosen = [0, 1 + rung % 4] if is_long else [0, 1, 2, 3, 4, 5 + rung % (_CORNERS - 5)]
        leanings = cycle(_LEANINGS)
        for number, inputs in enumerate(islice(samples(public, self._seed), max(chosen) + 1)):
            if number in chosen:
                yield inputs, SeededTape(f"{self._seed}/{rung}/{number}", next(leanings))

    def _test_sizes(self, entries: Sequence[Entry], public: ConcreteRun) -> None:
        due = [e for e in entries if not e.obligation.needs_inputs and e.counterexample is None]
        for entry in due:
            entry.test(public)
        if due:
            self.on_sizes.note(public.parameters)

    def _test_inputs(
        self, entries: Sequence[Entry], public: ConcreteRun, inputs: Inputs, tape: SeededTape
    ) -> ConcreteRun:
        run = public.on(inputs, tape)
        due = [e for e in entries if e.obligation.needs_inputs and e.counterexample is None]
        if due and not run.keeps_its_promises():
            self.broken_promises += 1
        elif due:
            for entry in due:
                entry.test(run)
            self.on_inputs.note(run.parameters)
        return run
