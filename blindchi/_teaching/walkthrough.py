"""One recorded run, as a lesson shows it: each line's value, and what each party knows when."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from blindchi._base.text import count
from blindchi._teaching.charts import Chart, charts
from blindchi._teaching.notation import Line, Scene, modulus_name
from blindchi._teaching.toy_runs import SEED
from blindchi._teaching.transcript import Parties, together
from blindchi._teaching.values import abbreviated, as_digits, signed
from blindchi.engine import exchange
from blindchi.engine.tracing import TracedParty
from blindchi.simulators.clear.inputs import split_inputs
from blindchi.simulators.runs.cases import Case, ProtocolUnderTest
from blindchi.simulators.runs.referee import refereed
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder, Node


class Fact(NamedTuple):
    """A value that a party knows from some step on."""

    party: Holder
    step: int
    name: str
    value: str
    locked: bool = False
    """Whether it is a ciphertext."""


class Walkthrough:
    def __init__(self, under_test: ProtocolUnderTest, case: Case, scenes: Sequence[Scene]) -> None:
        carol, felix = under_test.parties(case, SEED)
        exchange(carol, felix)
        self._parties: Parties = {Holder.CAROL: carol, Holder.FELIX: felix}
        for party in self._parties.values():
            party.output()  # The last step may draw.
        opened = refereed([carol, felix], under_test.ideal_after(case, [carol, felix]))
        outputs = {role.holder: output for role, output in opened.items()}
        self.outputs = {holder: abbreviated(output) for holder, output in outputs.items()}
        self._case = case
        self.name = ", ".join(f"{name} = {as_digits(codes)}" for name, codes in case.inputs.items())
        self.together = together(carol.plan, self._parties, outputs)
        self.facts = list(self._facts(case, scenes))
        self.charts: list[Chart] = list(charts(under_test, case))

    def shown(self, node: Node) -> str:
        """Of ciphertexts, what they hold, which their holder may not be able to see."""
        if node.holder is Holder.PUBLIC:
            return abbreviated(self._parties[Holder.CAROL].plan.value(node, self._modulus))
        if isinstance(node, nodes.Sealed):
            return abbreviated(self._case.inputs[node.name])
        value = self._parties[node.holder].values[node]
        if isinstance(node, nodes.Decrypt) and node.source.key:
            return abbreviated(signed(value, self._modulus(node.source.key)))
        if node.key is None:
            return abbreviated(value)
        secret = self._parties[node.key.owner].secret_keys[node.key]
        return abbreviated(signed(secret.decrypt_many(value), self._modulus(node.key)))

    def _modulus(self, key: nodes.KeyPair) -> int:
        return int(self._parties[key.owner].public_keys[key].modulus or 0)

    def _facts(self, case: Case, scenes: Sequence[Scene]) -> Iterator[Fact]:
        for holder, party in self._parties.items():
            known, _ = split_inputs(party.plan.protocol, case.inputs, holder)
            for name, value in case.of(holder).items():
                if name in known:
                    yield Fact(holder, 0, name, abbreviated(value))
                else:
                    text = f"{count(len(value), 'ciphertext')} that {holder} cannot open"
                    yield Fact(holder, 0, f"[{name}]", text, locked=True)
            yield from self._key_facts(party)
        for step, scene in enumerate(scenes, 1):
            for line in scene.lines:
                if line.node.holder is not Holder.PUBLIC:
                    yield self._line_fact(scene, step, line)

    def _line_fact(self, scene: Scene, step: int, line: Line) -> Fact:
        learner = scene.party.peer if line.sent else scene.party
        value: Any = self._parties[scene.party].values[line.node]
        if line.node.key is None:
            return Fact(learner, step, line.name, self.shown(line.node))
        can = "can" if line.node.key.owner is learner else "cannot"
        text = f"{count(len(value), 'ciphertext')} that {learner} {can} open"
        return Fact(learner, step, line.name, text, locked=True)

    def _key_facts(self, party: TracedParty) -> Iterator[Fact]:
        """A party has its own keys from the start, and its peer's once they are sent or dealt."""
        protocol = party.plan.protocol
        holder = party.role.holder
        senders = [round_.sender for round_ in protocol.rounds]
        for pair in party.public_keys:
            name, modulus = modulus_name(protocol, pair), abbreviated(self._modulus(pair))
            if pair.owner is holder:
                yield Fact(holder, 0, name, f"{modulus}, and the secret key")
            else:
                step = 0 if protocol.is_dealt else 1 + senders.index(pair.owner)
                yield Fact(holder, step, name, modulus)
