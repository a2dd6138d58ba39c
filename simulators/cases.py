"""Small inputs for any protocol, made up from its declarations."""

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice, product
from typing import Any

import attrs
import numpy as np
from hypothesis import HealthCheck, Phase, Verbosity, find, settings
from hypothesis import strategies as st
from hypothesis.errors import NoSuchExample

from blindchi.backends import Backend, DecryptionError, SeededRandomness
from blindchi.engine import Plan, StepError, exchange
from blindchi.engine.plan import quiet_plan
from blindchi.engine.tracing import TracedParty
from blindchi.simulators._errors import AuditError
from blindchi.simulators.witness import Witness
from blindchi.spec import CAROL, FELIX, Protocol, Role
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk
from blindchi.spec.ir.nodes import Holder

Named = tuple[tuple[str, Any], ...]
Backends = Backend[Any] | Mapping[str, Backend[Any]]

ROLES: Mapping[Holder, Role] = {Holder.CAROL: CAROL, Holder.FELIX: FELIX}
RUN_FAILURES = (StepError, DecryptionError)
_MOST = 4096
_NUMBERS = (int, float, Fraction)


@attrs.frozen
class Case:
    """Parameters and both inputs, as tuples, so that work on a case can be cached."""

    parameters: Named
    carol: Named
    felix: Named

    def of(self, holder: Holder) -> dict[str, Any]:
        return dict(self.carol if holder is Holder.CAROL else self.felix)

    def with_input(self, holder: Holder, inputs: Named) -> "Case":
        return attrs.evolve(self, **{holder.name.lower(): inputs})

    def witness(self, twin: Mapping[str, Any] | None = None) -> Witness:
        def lists(values: Mapping[str, Any]) -> dict[str, Any]:
            return {name: np.array(value, object).tolist() for name, value in values.items()}

        return Witness(
            parameters=lists(dict(self.parameters)),
            inputs=lists(dict(self.carol + self.felix)),
            twin=twin and lists(twin),
        )


class ProtocolUnderTest:
    """A protocol on a backend. `fixed` parameters are kept, and the other sizes are varied."""

    def __init__(self, protocol: Protocol, backend: Backends, fixed: Mapping[str, Any]) -> None:
        self.protocol, self.backend, self.fixed = protocol, backend, fixed
        declared = protocol.find(nodes.Parameter)
        self._rows = set(walk(node.rows for node in protocol.find(nodes.Input)))
        free = (p for p in declared if p.default is None and p.name not in fixed)
        self._free = sorted(free, key=lambda parameter: parameter in self._rows)
        self._plans: dict[Named, Plan] = {}

    def on(self, backend: Backends) -> "ProtocolUnderTest":
        return ProtocolUnderTest(self.protocol, backend, self.fixed)

    def plan(self, parameters: Named) -> Plan:
        if parameters not in self._plans:
            values = {**self.fixed, **dict(parameters)}
            self._plans[parameters] = quiet_plan(self.protocol, self.backend, values)
        return self._plans[parameters]

    def sizes(self, rows: int, others: int = 2, entries: int = 1) -> Named:
        """Set the parameters that count an input's rows, the other numbers, and lists' lengths."""
        values = [max(p.least, rows if p in self._rows else others) for p in self._free]
        pairs = zip(self._free, values, strict=True)
        return tuple((p.name, (value,) * entries if p.many else value) for p, value in pairs)

    def uneven(self, parameters: Named) -> Iterator[Named]:
        """These parameters, and then the same with each list in turn longer than the others."""
        yield parameters
        lists = [parameter.name for parameter in self._free if parameter.many]
        for longer in lists if len(lists) > 1 else ():
            yield tuple((name, v * 5 if name == longer else v) for name, v in parameters)

    def ideal(self, case: Case) -> dict[Role, Any]:
        try:
            return self.plan(case.parameters).ideal(dict(case.carol), dict(case.felix))
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise AuditError(
                f"the ideal function fails on {case.witness()} with {error!r}. "
                "Define it for every input"
            ) from error

    def parties(self, case: Case, seed: str) -> tuple[TracedParty, TracedParty]:
        carol, felix = (
            TracedParty(
                self.plan(case.parameters),
                role,
                case.of(role.holder),
                randomness=SeededRandomness(f"{seed}/{role}"),
                record=True,
            )
            for role in (CAROL, FELIX)
        )
        return carol, felix

    def is_right(self, case: Case, seed: str) -> bool:
        """Whether a run gives both parties their ideal outputs."""
        parties, ideal = self.parties(case, seed), self.ideal(case)
        try:
            exchange(*parties)
            return all(agrees(p.plan, p.role, p.output(), ideal[p.role]) for p in parties)
        except RUN_FAILURES:
            return False

    # Three ways to come by inputs.

    def random_case(self, parameters: Named, seed: str) -> Case:
        rng = SeededRandomness(seed)
        return self._case(parameters, lambda bounds: [*map(rng.below, bounds)])

    def all_inputs(self, parameters: Named, holder: Holder) -> Iterator[Named]:
        """Every input of one party, smallest first, up to a few thousand."""
        plan = self.plan(parameters)

        def choices(node: nodes.Input) -> Iterator[Any]:
            rows, levels = plan.value(node.rows), plan.value(node.levels)
            bounds = [levels] if node.length else levels
            columns = [islice(product(range(min(k, _MOST)), repeat=rows), _MOST) for k in bounds]
            return columns[0] if node.length else islice(product(*columns), _MOST)

        declared = self._declared(holder)
        for inputs in islice(product(*map(choices, declared)), _MOST):
            yield tuple(zip((node.name for node in declared), inputs, strict=True))

    def smallest(
        self, fails: Callable[[Case], object], rows: int, tries: int, seed: int
    ) -> Case | None:
        """Let Hypothesis look for a failing case, and shrink it."""

        @st.composite
        def cases(draw: st.DrawFn) -> Case:
            def size(node: nodes.Parameter) -> st.SearchStrategy[Any]:
                most = max(node.least, rows if node in self._rows else 3)
                one = st.integers(node.least, most)
                return st.lists(one, min_size=1, max_size=2).map(tuple) if node.many else one

            parameters = tuple((node.name, draw(size(node))) for node in self._free)
            return self._case(parameters, lambda row: draw(st.tuples(*map(codes, row))))

        def codes(bound: int) -> st.SearchStrategy[int]:
            return st.integers(0, bound - 1)

        rules = settings(
            max_examples=tries,
            database=None,
            deadline=None,
            derandomize=False,
            phases=[Phase.generate, Phase.shrink],
            suppress_health_check=list(HealthCheck),
            verbosity=Verbosity.quiet,
        )
        try:
            rng = random.Random(seed)  # noqa: S311 (it picks made-up inputs)
            return find(cases(), lambda case: bool(fails(case)), settings=rules, random=rng)
        except NoSuchExample:
            return None

    def _case(self, parameters: Named, draw_row: Callable[[list[int]], Sequence[int]]) -> Case:
        """Draw row by row, across both inputs, so that shrinking can drop a whole row."""
        plan = self.plan(parameters)
        inputs = self.protocol.find(nodes.Input)
        columns = [
            (node, bound, list[int]())
            for node in inputs
            for bound in ([plan.value(node.levels)] if node.length else plan.value(node.levels))
        ]
        while due := [column for column in columns if len(column[2]) < plan.value(column[0].rows)]:
            for (*_, codes), code in zip(due, draw_row([k for _, k, _ in due]), strict=True):
                codes.append(code)

        def value(node: nodes.Input) -> Any:
            own = tuple(tuple(codes) for owner, _, codes in columns if owner is node)
            return own[0] if node.length else own

        sides = (tuple((n.name, value(n)) for n in self._declared(holder)) for holder in ROLES)
        return Case(parameters, *sides)

    def _declared(self, holder: Holder) -> list[nodes.Input]:
        return [node for node in self.protocol.find(nodes.Input) if node.holder is holder]


def agrees(plan: Plan, role: Role, actual: Any, ideal: Any) -> bool:
    """Whether an output is the ideal one, within the tolerance that its protocol declares."""

    def close(a: Any, b: Any) -> bool:
        if isinstance(a, list | tuple | np.ndarray) and isinstance(b, list | tuple | np.ndarray):
            return len(a) == len(b) and all(map(close, a, b))
        if tolerance and isinstance(a, _NUMBERS) and isinstance(b, _NUMBERS):
            return bool(abs(Fraction(a) - Fraction(b)) <= tolerance)
        return bool(a == b)

    own = plan.protocol.output_of(role.holder)
    tolerance = plan.value(own.tolerance) if own else 0
    return close(actual, ideal)


def public_value(plan: Plan, root: nodes.Node) -> Any:
    """A public value, with the least possible modulus standing in for any key's."""

    def least(key: nodes.KeyPair) -> int:
        return (1 << plan.backend(key).offers.plaintext_bits) + 1

    return plan.value(root, least)
