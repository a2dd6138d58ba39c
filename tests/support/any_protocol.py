"""An endpoint that runs any plan, role and inputs, to try the session layer by itself."""

import hashlib
import json

import numpy as np

from blindchi._session.journal import InputChanged
from blindchi._session.packet import Packet
from blindchi._session.protocol_endpoint import RunEndpoint, parameters_of
from blindchi.spec.ir import nodes


class ProtocolEndpoint(RunEndpoint):
    """Its result is this role's output, or None if the protocol gives it none."""

    def __init__(self, plan, role, inputs):
        super().__init__(role, parameters_of(plan))
        # A bad input shows now, before the other side is involved.
        values = plan.initial_values(role.holder, inputs)
        own = [node for node in plan.protocol.find(nodes.Input) if node.holder is role.holder]
        self._plan = plan
        self._inputs = {node.name: values[node] for node in own}

    def script(self):
        self._check_unchanged()
        party = yield from self.run_once(self._plan, self._inputs)
        return party.output()

    def _check_unchanged(self):
        """Other inputs, or another plan, under a step's saved masks could give them away."""
        inputs = {name: np.asarray(codes, object).tolist() for name, codes in self._inputs.items()}
        text = json.dumps([self.parameters.values, inputs], sort_keys=True, default=int)
        now = hashlib.sha256(text.encode()).digest()
        [first] = self.journal.once("inputs", lambda: Packet(blobs=[now])).blobs
        if now != first:
            raise InputChanged("the inputs have changed since this run began. Put them back.")
