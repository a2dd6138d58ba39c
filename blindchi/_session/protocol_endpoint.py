"""The plainest session: one run of any protocol, from a side's inputs to its output."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, TypeVar

from blindchi._session import handshake
from blindchi._session.endpoint import Endpoint, Script
from blindchi._session.handshake import Nonce, SessionParameters
from blindchi._session.identity import has_trial, source_terms
from blindchi._session.lockstep import Lockstep, Run
from blindchi._session.packet import Packet
from blindchi.engine import Party, Plan
from blindchi.spec import CAROL
from blindchi.spec.fingerprint import graph_description
from blindchi.spec.ir import nodes

T = TypeVar("T")

_RUN = "run"


class _TriedParameters(SessionParameters):
    def differing(self, theirs: Mapping[str, Any]) -> list[str]:
        return [name for name in super().differing(theirs) if name != "spec digest"]


class RunEndpoint(Endpoint[T]):
    """Felix sends his hello and Carol hers, with round 1 if that is hers. The rounds follow."""

    def run_once(
        self, plan: Plan, inputs: Mapping[str, Any], opening: Packet | None = None
    ) -> Script[Party]:
        """Gives this side's party, once it has hung up. Carol first sends any `opening`."""
        run = Run(_RUN, plan, inputs)
        nonce = Nonce.decode(self.journal.once("hello", lambda: Nonce.new().encode()))
        hello = self.greeting() | nonce.encode()
        if opening is not None:  # It has told each side how the other's protocol is written.
            hello |= self.trial(plan)
        if self.role is CAROL:
            reply = yield from self.ask(opening)
            lockstep = self._start(run, hello, reply)
            last = yield from self.exchange_rounds(lockstep, hello)
        else:
            reply = yield from self.ask(hello, plan.message_size(1))
            lockstep = self._start(run, hello, reply)
            lockstep.receive(reply)
            last = yield from self.exchange_rounds(lockstep, Packet())
        yield from self.tell(last.unsent)
        yield from self.hang_up()  # The other side must not learn how decryption went.
        return lockstep.parties[_RUN]

    def _start(self, run: Run, hello: Packet, their_hello: Packet) -> Lockstep:
        if has_trial(hello) and has_trial(their_hello):  # These decide, and not the steps' names.
            self.parameters = _TriedParameters(self.parameters.values)
        self.check_greeting(their_hello)
        self.compare_trials(run.plan.protocol, hello, their_hello)
        session = handshake.session_name(Nonce.decode(hello), Nonce.decode(their_hello))
        kinds = [run.plan.backend(key).parallelism for key in run.plan.protocol.keys]
        return self.lockstep([run], session, self.pool.workers(*kinds))


def parameters_of(plan: Plan) -> SessionParameters:
    """All that is public about a run."""
    protocol = plan.protocol
    graph = json.dumps(graph_description(protocol))
    values: dict[str, Any] = {
        "version": handshake.VERSION,
        "protocol": protocol.name,
        "spec digest": hashlib.sha256(graph.encode()).hexdigest(),
        **source_terms(protocol),
    }
    for key in protocol.keys:
        backend = plan.backend(key)
        values[f"key {key.name}"] = [backend.name, backend.key_bits]
    for node in protocol.find(nodes.Parameter):
        value = plan.value(node)
        values[f"parameter {node.name}"] = list(value) if node.many else value
    return SessionParameters(values)
