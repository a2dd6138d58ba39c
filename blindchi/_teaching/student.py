"""One side of a play over a link. The two first tell each other how long their inputs are."""

from collections.abc import Mapping
from typing import Any

import attrs

from blindchi._base.errors import UsageError
from blindchi._scoring.preflight import note_broken_rules
from blindchi._session import handshake
from blindchi._session.endpoint import Script
from blindchi._session.handshake import SessionParameters
from blindchi._session.identity import source_terms
from blindchi._session.packet import Packet, malformed
from blindchi._session.protocol_endpoint import RunEndpoint, parameters_of
from blindchi._teaching import sizes
from blindchi._teaching.transcript import Play, record
from blindchi.backends import Backend
from blindchi.backends.registry import zero_tester
from blindchi.engine import EngineError, IncompatibleError, Plan
from blindchi.engine.plan import backends_for, quiet_plan
from blindchi.engine.streaming import ByteStream
from blindchi.engine.tracing import TracedParty
from blindchi.spec import CAROL, Protocol, Role
from blindchi.spec.ir import nodes

_MOST_TAKEN_ON_TRUST = 10_000
"""A peer's word for a length is taken only up to this, since it sets this side's work."""


@attrs.frozen(repr=False)
class Setup:
    protocol: Protocol
    arguments: Mapping[str, int]
    """Those that it was built with."""
    backend: Backend[Any]
    inputs: sizes.Inputs
    sizes: Mapping[str, Any]

    def inputs_of(self, role: Role) -> dict[str, Any]:
        own = (node for node in self.protocol.find(nodes.Input) if node.holder is role.holder)
        return {node.name: self.inputs[node.name] for node in own}

    def plan(self) -> Plan:
        sizes.check_entries(self.protocol, self.inputs, self.sizes)
        sizes.check_known(self.protocol, self.sizes)
        backends = backends_for(self.protocol, self.backend, zero_tester)
        return Plan(self.protocol, backends, **self.sizes)


class _ShownParty(TracedParty):
    """It keeps every field, to be shown, where another would let the long ones flow by."""

    def send_stream(self) -> ByteStream:
        message = self.send()
        return ByteStream(len(message), [message])

    def receive_stream(self, message: ByteStream) -> None:
        self.receive(b"".join(message))


class Student(RunEndpoint[Play]):
    """No size is worked out from the values of an input, as that would tell of them."""

    party_class = _ShownParty

    def __init__(self, role: Role, setup: Setup) -> None:
        protocol = setup.protocol
        terms = {"version": handshake.VERSION, "protocol": protocol.name, **setup.arguments}
        terms |= source_terms(protocol)
        super().__init__(role, SessionParameters(terms))
        self._setup = setup
        self._theirs = sizes.counting_rows(protocol, role.holder.peer)
        # What is wrong on this side shows now, before the other is involved.
        sizes.check_entries(protocol, setup.inputs, setup.sizes)
        sizes.check_known(protocol, setup.sizes, but=self._theirs)
        is_settled = all(size.name in setup.sizes for size in self._theirs)
        self._plan = setup.plan() if is_settled else None
        if not is_settled:
            self._check_backend()

    def _check_backend(self) -> None:
        """If it cannot run the shortest inputs that the other side may have, it can run none."""
        setup = self._setup
        shortest = {size.name: size.least for size in self._theirs} | dict(setup.sizes)
        backends = backends_for(setup.protocol, setup.backend, zero_tester)
        try:
            quiet_plan(setup.protocol, backends, shortest)
        except IncompatibleError:
            raise
        except EngineError:
            return  # Those sizes do not go together, and others may.

    def script(self) -> Script[Play]:
        setup = self._setup
        own = sizes.counting_rows(setup.protocol, self.role.holder)
        lengths = {size.name: setup.sizes[size.name] for size in own if size.name in setup.sizes}
        ours = self.greeting() | Packet({"lengths": lengths})
        theirs = yield from self.ask(None if self.role is CAROL else ours)
        self.check_greeting(theirs)

        plan = self._plan or attrs.evolve(setup, sizes=self._with_those_in(theirs)).plan()
        if not plan.protocol.leaks:
            note_broken_rules(plan)
        self.parameters = parameters_of(plan)
        party = yield from self.run_once(plan, setup.inputs, opening=ours)
        if not isinstance(party, TracedParty):
            raise TypeError("a student's party is of its party_class")
        return record(plan, {self.role.holder: party}, setup.arguments)

    def _with_those_in(self, packet: Packet) -> dict[str, Any]:
        lengths = packet.field("lengths", dict)
        known = dict(self._setup.sizes)
        for name in (size.name for size in self._theirs if size.name not in known):
            if type(lengths.get(name)) is not int:
                raise malformed("lengths")
            if lengths[name] > _MOST_TAKEN_ON_TRUST:
                raise UsageError(
                    f"the other side has {name} above {_MOST_TAKEN_ON_TRUST:,}. To agree to that, "
                    f"ask for the number, and use --set {name}=N."
                )
            known[name] = lengths[name]
        return known
