"""A run in the clear on symbols, which stands for every run in a scope."""

import operator
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from math import inf
from typing import Any

from blindchi.engine import StepError
from blindchi.engine.division import taken_as_units
from blindchi.engine.plaintext import evaluate_plain
from blindchi.simulators.clear.concrete import snapshot
from blindchi.simulators.clear.inputs import is_known_to
from blindchi.simulators.clear.run import Run, meaning, packed
from blindchi.simulators.clear.scope import LONGEST, Scope
from blindchi.simulators.prover.lemmas import Lemmas
from blindchi.simulators.rules.hazards import Wrap, Zero, hazards_of
from blindchi.simulators.symbolic import logic, paths
from blindchi.simulators.symbolic.counts import RowVariable
from blindchi.simulators.symbolic.decide import holds_outright
from blindchi.simulators.symbolic.division import Modulus
from blindchi.simulators.symbolic.interpreter import regions
from blindchi.simulators.symbolic.interpreter.calls import Interpreter
from blindchi.simulators.symbolic.interpreter.operators import as_number, as_truth
from blindchi.simulators.symbolic.interpreter.values import Column, Table, admitted
from blindchi.simulators.symbolic.intervals import Interval
from blindchi.simulators.symbolic.numbers import Symbol, is_integer, number, symbol, truth
from blindchi.simulators.symbolic.terms import Term, Variable, constant
from blindchi.simulators.symbolic.vectors import (
    Inert,
    Rows,
    Segments,
    all_hold,
    any_holds,
    each,
    entries_of,
    flattened,
    inverse,
    is_whole,
    larger,
    length,
    select,
    summed,
)
from blindchi.simulators.symbolic.workspace import Untraceable
from blindchi.spec import Output
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_keyed, length_of, walk
from blindchi.spec.ir.nodes import Holder, KeyPair, Node

_MOST_LISTED = 200
_MOST_CELLS = 20_000

FAILURES = (
    Untraceable,
    ArithmeticError,
    LookupError,
    RecursionError,
    StepError,
    TypeError,
    ValueError,
)


class Shuffled(Inert):
    """A vector whose runs are each in an unknown order."""

    refusal = "it uses the order of shuffled entries"

    def __init__(self, entries: Any, run: Any) -> None:
        self.entries = entries
        self.run = run


class SymbolicRun(Run):
    """With `by_rows`, one variable stands for an input's entry in every row, however few."""

    def __init__(self, scope: Scope, *, by_rows: bool) -> None:
        super().__init__(scope.protocol, scope.spaces)
        self.scope = scope
        self.variables: dict[Node, list[Variable]] = {}
        """Those of each parameter, input and draw, in order."""
        self.touched: set[Node | Output] = set()
        self.high: Collection[Holder] | None = None
        """In a corner, the parties whose inputs are the largest."""
        self._needs: dict[Node | Output, list[Term]] = {}
        self._graph = set(self.protocol.graph)
        self.assumptions: list[Term] = []
        """True wherever the public steps end."""
        self.refusals: list[Term] = []
        """True wherever a plan can be made."""
        self.fixed: dict[Node, Any] = {}
        """The public values that depend on no symbol, as Python itself works them out."""
        self.lemmas = Lemmas()
        self._on_data = Interpreter(self.lemmas.on_data)
        self._on_sizes = Interpreter(self.lemmas.on_sizes)
        self.moduli: dict[KeyPair, Symbol] = {}
        self._failures: dict[Node | Output, Untraceable] = {}
        self._lengths = {node.length for node in self.protocol.graph}
        declared = [node.rows for node in self.protocol.find(nodes.Input)] if by_rows else []
        written = [node.value for node in declared if isinstance(node, nodes.Constant)]
        alike = [node for node in self.protocol.find(nodes.Constant) if node.value in written]
        self._rows = {*declared, *alike} - {nodes.ONE}

    def twin(self, viewer: Holder) -> "SymbolicRun":
        """A run on the same tape, which differs only in inputs that a party does not know."""
        known = (node for node in self.protocol.find(nodes.Input) if is_known_to(node, viewer))
        return self._sharing([*known, *self.protocol.find(nodes.Draw)])

    def corner(self, high: Collection[Holder]) -> "SymbolicRun":
        """The one run at each size with the largest draws, and these parties' largest inputs."""
        other = self._sharing([])
        other.high = high
        return other

    def value(self, root: Node) -> Any:
        self.touched.add(root)
        return super().value(root)

    def ideal(self, holder: Holder) -> Any:
        if output := self.protocol.output_of(holder):
            self.touched |= {output, *output.arguments}
        return super().ideal(holder)

    @contextmanager
    def collecting(self) -> Iterator[list[Term]]:
        """Gives, once it ends, all that must hold for what was worked out in it to be right."""
        needs: list[Term] = []
        self.touched = set()
        with paths.tracing() as trace:
            yield needs
        behind = walk(node for node in self.values if node in self.touched)
        outputs = [output for output in self.protocol.outputs if output in self.touched]
        for items in (behind, outputs):
            needs += [need for item in items for need in self._needs.get(item, ())]
        needs += trace.needs

    def _sharing(self, given: Iterable[Node]) -> "SymbolicRun":
        other = SymbolicRun(self.scope, by_rows=bool(self._rows))
        other.moduli = self.moduli
        other.fixed = self.fixed
        public = filter(_is_planned, self.values)
        for node in [*self.protocol.find(nodes.Parameter), *public, *given]:
            other.values[node] = self.value(node)
        return other

    def step(self, node: Node) -> Any:
        with self._noting(node):
            self._check_sizes(node)
            if any(isinstance(self.values[operand], Shuffled) for operand in node.operands):
                return self._despite_the_order(node)
            if isinstance(node, nodes.Equals) and self._may_rely_on(node):
                return self._as_vector(self.stated(node), length_of(node))
            if self.high is None and (wrap := self._wraps.get(node)):
                self.require(all_hold([wrap.is_bounded(self), *wrap.is_small(self)]), "")
                return wrap.usual(self)
            value = meaning(node, self)
            if isinstance(node, nodes.PlaintextBits):
                self.fixed[node] = value
            if node in self._lengths:  # A plan refuses any other.
                paths.assume(truth(value >= 0))
            return value

    @cached_property
    def _wraps(self) -> Mapping[Node, Wrap]:
        """It stands only for the tapes on which no hazard happens."""
        hazards = hazards_of(self.protocol, self.spaces)
        return {hazard.reduction: hazard for hazard in hazards if isinstance(hazard, Wrap)}

    @cached_property
    def _never_zero(self) -> Collection[Node]:
        hazards = hazards_of(self.protocol, self.spaces)
        return {hazard.draw for hazard in hazards if isinstance(hazard, Zero)}

    def _check_sizes(self, node: Node) -> None:
        """A function may take any public value. All else in the engine takes integers."""
        if hasattr(node, "function") or isinstance(node, nodes.Attribute | nodes.Arithmetic):
            return
        for operand in (own for own in node.operands if own.holder is Holder.PUBLIC):
            if not all(map(is_integer, entries_of(flattened(self.values[operand])))):
                raise Untraceable("a size or a bound may be no integer. Call int on it")

    def _may_rely_on(self, claim: nodes.Equals) -> bool:
        """Its own obligation covers neither a rule's altered copy, nor a corner past a promise."""
        return claim in self._graph and self.high is None

    def ideal_step(self, output: Output) -> Any:
        arguments = [self.value(node) for node in output.arguments]
        with self._noting(output):
            return self.call(output.function, *arguments)

    def modulus(self, key: KeyPair) -> Symbol | int:
        space = self.spaces[key]
        if space.is_binary:
            return space.modulus
        if key not in self.moduli:
            most = (2 << space.bits) - 1 if space.offers.public_modulus else inf
            variable = Modulus("N", Interval(1 << space.bits, most), 1 << space.factor_bits)
            self.moduli[key] = Symbol(variable.term)
        return self.moduli[key]

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with regions.with_row_counts(self._long_row_counts):
            return self._on_data.run(function, *arguments)

    def promises(self) -> list[Any]:
        return [as_truth(as_number(kept)) for kept in super().promises()]

    @cached_property
    def _long_row_counts(self) -> list[int]:
        counts = (self.value(node) for node in self._rows)
        return [count for count in counts if type(count) is int and count > _MOST_LISTED]

    def require(self, condition: Any, fault: str) -> None:
        paths.require(truth(condition))

    def plain(self, node: Node) -> Any:
        match node:
            case nodes.Parameter():
                return self._parameter(node)
            case nodes.Input():
                return self._input(node)
            case nodes.Draw():
                return self._draw(node)
        if node.holder is Holder.PUBLIC and all(part in self.fixed for part in node.operands):
            return admitted(self._by_python(node))
        interpreter = self._on_sizes if _is_planned(node) else self._on_data
        match node:
            case nodes.Arithmetic():
                return self._arithmetic(node)
            case nodes.Attribute():
                return interpreter.read(self.values[node.source], node.name)
            case nodes.Compute() if _is_planned(node):
                return interpreter.run(node.function, *map(self.value, node.arguments))
            case nodes.Compute():
                result = self.call(node.function, *map(self.value, node.arguments))
                return result if node.length is None else self._as_vector(result, node.length)
        raise Untraceable(f"the prover has no rule for {type(node).__name__} nodes")

    def _by_python(self, node: Node) -> Any:
        arguments = [self.fixed[operand] for operand in node.operands]
        before = snapshot(arguments)
        value = evaluate_plain(node, self.fixed)
        if snapshot(arguments) != before:
            raise Untraceable("it changes its argument. Work on a copy")
        self.fixed[node] = value
        return value

    def shuffled(self, node: nodes.Shuffle) -> Shuffled:
        self.require(self.values[node.run] > 0, "a run must have one entry or more")
        return Shuffled(self.values[node.source], self.values[node.run])

    def unordered(self, node: Node) -> Any:
        value = self.value(node)
        return value.entries if isinstance(value, Shuffled) else value

    def group_sums(self, node: nodes.SumByGroup) -> list[Any]:
        vector, groups, counts, parts = (
            self.values[operand] for operand in (node.source, node.groups, node.counts, node.parts)
        )
        if operator.index(parts) == 0:
            return []
        if not isinstance(groups, Table) or len(groups.columns) != len(counts):
            raise Untraceable("its groups are not a table of the input's")
        if any(column.is_wide for column in groups.columns):
            raise Untraceable("it groups by a table with over 2^32 levels. Declare fewer")
        if isinstance(vector, Segments | Rows):
            pieces = vector.parts if isinstance(vector, Segments) else [vector]
        else:
            pieces = self.runs(vector, max(1, len(vector) // parts))
        self.require(len(pieces) == parts, "sum_by_group: the parts differ")
        sums = []
        for piece in pieces:
            for column, count in zip(groups.columns, counts, strict=True):
                inside = all_hold(code <= count for code in entries_of(column.codes))
                self.require(all_hold([inside, length(piece) == length(column.codes)]), "")
                sums += [_sum_where(piece, column.codes, group) for group in range(count)]
        return sums

    def purity(self, step: nodes.Compute) -> list[Any]:
        self.value(step)  # The interpreter follows only what is pure.
        return []

    def totality(self, roots: Sequence[Node]) -> list[Any]:
        """Whatever these need is a goal of the obligation, as for any that uses them."""
        for output in self.protocol.outputs:
            self.ideal(output.value.holder)
        for root in roots:
            self.value(root)
        return []

    @contextmanager
    def _noting(self, item: Node | Output) -> Iterator[None]:
        """Keep what evaluating this needs, or why it cannot be followed."""
        if item in self._failures:
            raise self._failures[item]
        is_planned = isinstance(item, Node) and _is_planned(item)
        try:
            with paths.tracing() as trace:
                yield
            # What a planned step says of the sizes is taken as given, so its trace must be exact.
            if is_planned and not all(map(holds_outright, trace.requirements)):
                raise Untraceable("at some sizes it may fail. Limit them with least= or most=")
        except FAILURES as error:
            reason = error if isinstance(error, Untraceable) else "it fails on symbols"
            function = getattr(item, "function", None)
            where = f"{function.__name__}: " if function else ""
            self._failures[item] = Untraceable(f"{where}{reason}")
            raise self._failures[item] from error
        if not is_planned:
            self._needs[item] = trace.needs
        elif item in self._graph:  # A plan evaluates no other.
            self.assumptions += trace.assumptions
            self.refusals += trace.refusals

    def _parameter(self, node: nodes.Parameter) -> Any:
        if node.name in self.scope.fixed:
            self.fixed[node] = self.scope.fixed[node.name]
            return admitted(self.fixed[node])
        bounds = Interval(node.least, inf if (most := self.scope.most(node)) is None else most)
        if not node.many:
            return number(self._noted(node, Variable(node.name, bounds)).term)
        if node.name in self.scope.single:
            return (number(self._noted(node, Variable(node.name, bounds)).term),)
        entries = Variable(f"the length of {node.name}", Interval(1, LONGEST)).term
        return Rows(
            entries, number(self._noted(node, RowVariable(node.name, bounds, entries)).term)
        )

    def _input(self, node: nodes.Input) -> Any:
        levels = self.values[node.levels]
        if node.length is not None:
            return self._vector(node, node.rows, lambda new: new(levels))
        columns = [self._vector(node, node.rows, lambda new, k=k: new(k)) for k in levels]
        is_wide = any(symbol(k).whole.bounds.high > LONGEST for k in levels)
        return Table([Column(codes, is_wide=is_wide) for codes in columns])

    def _draw(self, node: nodes.Draw) -> Any:
        support = node.support
        limit = self.value(support.below)
        self.require(limit >= 1, "a draw has no values")
        if support.law == "units" or node in taken_as_units(self.protocol):
            return self._vector(node, length_of(node), lambda new: new(limit, is_unit=True))
        if support.least:
            least = self.value(support.least)
            return self._vector(node, length_of(node), lambda new: least + new(limit))
        slots = range(self.value(support.slots))
        width = self.value(support.width)
        return self._vector(
            node, length_of(node), lambda new: packed([new(limit) for _ in slots], width)
        )

    def _vector(self, node: nodes.Input | nodes.Draw, rows: Node, entry: Callable[..., Any]) -> Any:
        """`entry` is given a way to make a variable below some limit."""
        count = self.values[rows]
        at_once = isinstance(count, Symbol) or count > self._most_listed(rows)

        def new(limit: Any, *, is_unit: bool = False) -> Any:
            if self.high is not None:
                return limit - 1 if node.draws or node.holder in self.high else 0
            top = symbol(limit).whole
            least = int(node in self._never_zero)
            bounds = Interval(least, max(least, (top - 1).bounds.high))
            if at_once:
                variable: Variable = RowVariable(node.name, bounds, symbol(count).whole)
            else:
                variable = Variable(node.name, bounds, position=len(self.variables.get(node, ())))
            variable.is_secret = True
            below_limit = logic.less(variable.term, top)
            has_values = logic.less(constant(least), top)
            variable.constraints.append(logic.implies(has_values, below_limit))
            variable.largest = top - 1 if top.value is None and top.bounds.low > least else None
            variable.coprime_to = top if is_unit else None
            return number(self._noted(node, variable).term)

        if at_once:
            return Rows(symbol(count).whole, entry(new))
        return [entry(new) for _ in range(count)]

    def _most_listed(self, rows: Node) -> int:
        """A vector with an entry for each cell of a table must be listed, as the cells are."""
        if rows in self._rows:
            return 1
        is_like_rows = not self._rows or self.values[rows] in self._long_row_counts
        return _MOST_LISTED if is_like_rows else _MOST_CELLS

    def _noted(self, node: Node, variable: Variable) -> Variable:
        self.variables.setdefault(node, []).append(variable)
        return variable

    def _arithmetic(self, node: nodes.Arithmetic) -> Any:
        operation = _ARITHMETIC[node.symbol]
        if node.length is None:
            return operation(as_number(self.values[node.left]), as_number(self.values[node.right]))
        return each(operation, self.integers(node.left), self.integers(node.right))

    def _as_vector(self, result: Any, declared: Node) -> Any:
        """The engine checks its length, and turns each entry into an int."""
        if not isinstance(result, list | tuple | Segments | Rows):
            raise Untraceable("it gives what is no list. Call list on it")
        if isinstance(result, Rows) and not is_whole(result):
            raise Untraceable("its length depends on the rows. Give an entry for each")
        self.require(length(result) == self.values[declared], "a vector has the wrong length")
        if not all(map(is_integer, entries_of(result))):
            raise Untraceable("it may give what is no integer. Call int on each entry")
        return each(operator.pos, result)

    def _despite_the_order(self, node: Node) -> Any:
        """The steps whose results do not depend on how a shuffle falls."""
        source = getattr(node, "source", node)
        shuffled = self.values.get(source)
        if not isinstance(shuffled, Shuffled):
            raise Untraceable(Shuffled.refusal)
        match node:
            case nodes.Received() | nodes.Refresh() | nodes.Encrypt() | nodes.Claim():
                return shuffled
            case nodes.Scale(_, nodes.Draw() as draw) | nodes.Add(_, nodes.Draw() as draw):
                # New draws that serve nothing else may as well be shuffled with the entries.
                self.require(self.length(source) == self.length(node), "")
                if self.protocol.users(draw) != [node] or draw in self.protocol.coins:
                    raise Untraceable(Shuffled.refusal)
            case nodes.CountZeros(_, run):
                self.require(self.values[run] == shuffled.run, "")
            case nodes.Decrypt():
                pass
            case _:
                raise Untraceable(Shuffled.refusal)
        try:
            self.values[source] = shuffled.entries
            result = meaning(node, self)
        finally:
            self.values[source] = shuffled
        return result if isinstance(node, nodes.CountZeros) else Shuffled(result, shuffled.run)


def _is_planned(node: Node) -> bool:
    """Whether a plan works it out, before any key or input is there."""
    return node.holder is Holder.PUBLIC and not is_keyed(node)


def _sum_where(vector: Any, codes: Any, group: int) -> Any:
    return summed(each(lambda entry, code: entry * (code == group), vector, codes))


def _power(base: Any, exponent: Any) -> Any:
    paths.raises_unless(truth(exponent >= 0))
    return number(symbol(base).whole) ** larger(exponent, 0)


def _inverse(value: Any, modulus: Any) -> Any:
    paths.require(truth(modulus >= 1))
    return inverse(value, modulus)


def _broadcast(left: Any, right: Any) -> Any:
    paths.raises_unless(truth(any_holds([left == right, left == 1, right == 1])))
    return left if isinstance(right, int) and right == 1 else select(left == 1, right, left)


_ARITHMETIC: Mapping[nodes.Symbol, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": operator.floordiv,
    "%": operator.mod,
    "**": _power,
    "inverse": _inverse,
    "broadcast": _broadcast,
}
