"""A protocol under test, and small cases to run it on."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

import attrs
import numpy as np

from blindchi.backends import Backend, DecryptionError, SeededRandomness, get_backend
from blindchi.engine import InvalidProofError, Plan, StepError, exchange
from blindchi.engine.plan import Backends, checked_parameters, quiet_plan
from blindchi.engine.tracing import TracedParty
from blindchi.simulators.clear.concrete import ConcreteRun, SeededTape
from blindchi.simulators.clear.inputs import assembled, columns_of, every_input, how_many, samples
from blindchi.simulators.clear.scope import Scope
from blindchi.simulators.clear.space import spaces_of
from blindchi.simulators.clear.trial_sizes import entries_in
from blindchi.simulators.clear.witness import Witness
from blindchi.simulators.runs.referee import refereed
from blindchi.simulators.symbolic.vectors import matches
from blindchi.spec import CAROL, FELIX, Protocol, Role
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder

Named = tuple[tuple[str, Any], ...]

ROLES: Mapping[Holder, Role] = {Holder.CAROL: CAROL, Holder.FELIX: FELIX}
RUN_FAILURES = (StepError, DecryptionError, InvalidProofError)
_TRIES_AT_A_PROMISE = 50
_MOST_SPREAD_ENTRIES = 500


@attrs.frozen
class Case:
    """Parameters and both inputs, as tuples, so that work on a case can be cached."""

    parameters: Named
    carol: Named
    felix: Named

    @classmethod
    def split(cls, protocol: Protocol, parameters: Named, inputs: Mapping[str, Any]) -> "Case":
        """From both parties' inputs together."""
        declared = [node for node in protocol.find(nodes.Input) if node.name in inputs]
        carol, felix = (
            tuple((node.name, inputs[node.name]) for node in declared if node.holder is holder)
            for holder in ROLES
        )
        return cls(parameters, carol, felix)

    def of(self, holder: Holder) -> dict[str, Any]:
        return dict(self.carol if holder is Holder.CAROL else self.felix)

    @property
    def inputs(self) -> dict[str, Any]:
        return dict(self.carol + self.felix)

    @property
    def rows(self) -> int:
        """Of the longest input."""
        return max(
            (np.shape(np.array(codes, object))[-1] for codes in self.inputs.values()), default=0
        )

    def witness(self, twin: Mapping[str, Any] | None = None) -> Witness:
        def lists(values: Mapping[str, Any]) -> dict[str, Any]:
            return {name: np.array(value, object).tolist() for name, value in values.items()}

        return Witness(
            parameters=lists(dict(self.parameters)),
            inputs=lists(self.inputs),
            twin=twin and lists(twin),
        )


class ProtocolUnderTest:
    """A protocol on a backend. `fixed` parameters are kept, and the other sizes are varied."""

    def __init__(self, protocol: Protocol, backend: Backends, fixed: Mapping[str, Any]) -> None:
        self.protocol = protocol
        self.backends = {
            key.name: backend if isinstance(backend, Backend) else backend[key.name]
            for key in protocol.keys
        }
        self.fixed = checked_parameters(protocol, fixed)
        self._plans: dict[Named, Plan] = {}
        self._public_runs: dict[Named, ConcreteRun] = {}

    @cached_property
    def scope(self) -> Scope:
        return Scope(self.protocol, spaces_of(self.protocol, self.backends), self.fixed)

    @property
    def key_sizes(self) -> str:
        """As in "2048-bit and 256-bit". It is empty if there is no key."""
        return " and ".join(
            dict.fromkeys(f"{backend.key_bits}-bit" for backend in self.backends.values())
        )

    def on(self, backend: Backends) -> "ProtocolUnderTest":
        return ProtocolUnderTest(self.protocol, backend, self.fixed)

    def plan(self, parameters: Named) -> Plan:
        if parameters not in self._plans:
            values = {**self.fixed, **dict(parameters)}
            self._plans[parameters] = quiet_plan(self.protocol, self.backends, values)
        return self._plans[parameters]

    def sizes(self, rows: int, others: int = 2, entries: int = 1) -> Named:
        """Set the parameters that count an input's rows, the other numbers, and lists' lengths."""
        shape = self.scope.shape(rows, others, entries)
        return tuple((parameter.name, shape[parameter.name]) for parameter in self.varied)

    def in_the_clear(self, case: Case, tape: SeededTape | None = None) -> ConcreteRun:
        return self.public_run(case.parameters).on(case.inputs, tape)

    def case_of(self, run: ConcreteRun) -> Case:
        return Case.split(self.protocol, self.case_sizes(run), run.inputs)

    def case_sizes(self, run: ConcreteRun) -> Named:
        """A parameter that is set, or at its default, is left out."""
        free = sorted(self.scope.free, key=self.scope.counts_rows)
        changed = (p.name for p in free if run.parameters[p.name] != p.default)
        return tuple((name, run.parameters[name]) for name in changed)

    def spread_of_cases(self, parameters: Named, most: int) -> tuple[str, list[Case]]:
        """How many cases there are at these sizes, in words, and all of them or some."""
        public = self.public_run(parameters)
        if not self.scope.is_plannable(public) or entries_in(public) > _MOST_SPREAD_ENTRIES:
            return "", []
        total = how_many(columns_of(public))
        chosen = (
            every_input(columns_of(public), most) if total <= most else samples(public, "spread")
        )
        every = (Case.split(self.protocol, parameters, inputs) for inputs in chosen)
        cases = dict.fromkeys(islice(every, most))
        return f"{total:,}" if total < 10**9 else "the many", [*filter(self.admits, cases)]

    def admits(self, case: Case) -> bool:
        """Whether the protocol claims anything of it."""
        run = self.in_the_clear(case)
        return self.scope.is_plannable(run) and run.keeps_its_promises()

    def ideal(self, case: Case, seed: str = "") -> dict[Role, Any]:
        """The seed gives any draws of the ideal function."""
        run = self.in_the_clear(case, SeededTape(seed))
        return {role: run.ideal(holder) for holder, role in ROLES.items()}

    def ideal_after(self, case: Case, parties: Iterable[TracedParty]) -> dict[Role, Any]:
        """With the draws and the keys that these parties had."""
        run = self.in_the_clear(case)
        for party in parties:
            for node in self.protocol.find(nodes.Modulus):
                if node.of in party.public_keys:
                    run.values[node] = party.public_keys[node.of].modulus
            own = (coin for coin in self.protocol.coins if coin.holder is party.role.holder)
            run.values |= {coin: party.values[coin] for coin in own if coin in party.values}
        return {role: run.ideal(holder) for holder, role in ROLES.items()}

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
        carol.deal(felix)
        return carol, felix

    def played(self, case: Case, seed: str) -> tuple[TracedParty, TracedParty]:
        """The parties after their rounds, or as far as they got."""
        parties = self.parties(case, seed)
        with suppress(*RUN_FAILURES):
            exchange(*parties)
        return parties

    def is_right(self, case: Case, seed: str) -> bool:
        """Whether a run gives both parties their ideal outputs."""
        parties = self.parties(case, seed)
        with suppress(*RUN_FAILURES):
            exchange(*parties)
            for party in parties:
                party.output()  # The last step may draw.
            return are_ideal(parties, self.ideal_after(case, parties))
        return False

    def random_case(self, parameters: Named, seed: str) -> Case:
        """One that keeps any promise, unless those are rare."""
        randomness = SeededRandomness(seed)
        for _ in range(_TRIES_AT_A_PROMISE):
            case = self.row_by_row(parameters, lambda bounds: [*map(randomness.below, bounds)])
            if self.admits(case):
                break
        return case

    @cached_property
    def varied(self) -> list[nodes.Parameter]:
        """Those that count rows come last, as shrinking tries the last first."""
        free = (parameter for parameter in self.scope.free if parameter.default is None)
        return sorted(free, key=self.scope.counts_rows)

    def public_run(self, parameters: Named) -> ConcreteRun:
        if parameters not in self._public_runs:
            run = self.scope.run({**self.scope.shape(1), **dict(parameters)})
            self._public_runs[parameters] = run
        return self._public_runs[parameters]

    def row_by_row(self, parameters: Named, draw_row: Callable[[list[int]], Sequence[int]]) -> Case:
        """Draw across both inputs, so that shrinking can drop a whole row."""
        columns = columns_of(self.public_run(parameters))
        codes: list[list[int]] = [[] for _ in columns]
        for row in range(max((column.rows for column in columns), default=0)):
            due = [number for number, column in enumerate(columns) if row < column.rows]
            drawn = draw_row([columns[number].levels for number in due])
            for number, code in zip(due, drawn, strict=True):
                codes[number].append(code)
        return Case.split(self.protocol, parameters, assembled(columns, codes))


def in_place_of_the_default(protocol: Protocol, backend: Backend[Any]) -> Backend[Any]:
    """Paillier is the default, and has no proofs. A protocol that needs them takes ElGamal."""
    cannot_prove = backend.name == "paillier" and backend.zero_knowledge is None
    return get_backend("elgamal") if cannot_prove and protocol.find(nodes.Proved) else backend


def are_ideal(parties: Sequence[TracedParty], ideal: Mapping[Role, Any]) -> bool:
    """Whether both outputs are, as a referee sees them."""
    outputs = refereed(parties, ideal)
    return all(agrees(parties[0].plan, role, outputs[role], ideal[role]) for role in outputs)


def agrees(plan: Plan, role: Role, actual: Any, ideal: Any) -> bool:
    """Whether an output is the ideal one, within the tolerance that its protocol declares."""
    own = plan.protocol.output_of(role.holder)
    return all(matches(actual, ideal, plan.value(own.tolerance) if own else 0))
