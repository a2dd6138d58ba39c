"""A protocol's rounds and their costs, as text, Mermaid or LaTeX."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, Literal

from blindchi._base.errors import UsageError, translated
from blindchi._base.loading import named_protocol
from blindchi._base.text import count, printable, size
from blindchi._teaching.notation import Latex, Notation, Scene, escape
from blindchi.backends import get_backend
from blindchi.backends.registry import zero_tester
from blindchi.engine import Plan
from blindchi.engine.plan import by_key
from blindchi.simulators.cases import ProtocolUnderTest
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes

Format = Literal["text", "mermaid", "latex", "html"]


@translated(remote=False)
def explain(
    protocol: str | Protocol, to: Format = "text", parameters: Mapping[str, Any] | None = None
) -> str:
    """Write out a protocol, costed at 1,000 rows unless `parameters` say otherwise.

    "html" is a lesson: a page that steps through a recorded run.
    """
    spec = named_protocol(protocol) if isinstance(protocol, str) else protocol
    if to == "html":
        from blindchi._teaching.lesson import lesson

        return lesson(spec, parameters or {})
    if to not in _WRITERS:
        raise UsageError("the formats are text, mermaid, latex and html.")
    subject = ProtocolUnderTest(
        spec, by_key(spec, get_backend("paillier"), zero_tester), parameters or {}
    )
    sizes = subject.sizes(1000)
    shown = {**dict(sizes), **subject.fixed}
    at = ", ".join(f"{k} = {list(v) if isinstance(v, tuple) else v}" for k, v in shown.items())
    schemes = "2048-bit Paillier" + " and ElGamal" * bool(spec.zero_test_keys)
    return _WRITERS[to](subject.plan(sizes), f"Costs at {at or 'its sizes'}, on {schemes}")


def title(scene: Scene) -> str:
    if scene.round is None:
        return f"{scene.party}, locally"
    return f"Round {scene.round}: {scene.party} to {scene.party.peer}"


def cost(plan: Plan, scene: Scene) -> str:
    tally = Counter[str]()
    for node in scene.work:
        length = plan.length(node)
        match node:
            case nodes.Pack(source) | nodes.Products(source):
                terms = plan.length(source)
                terms -= length if isinstance(node, nodes.Pack) else 0
                tally.update(scaling=terms, addition=terms)
            case nodes.SumByGroup(source, _, counts):
                entries = plan.length(source)
                tally["summand"] += entries * sum(map(bool, plan.value(counts)))
            case nodes.CountZeros(source) if node.cost_unit:
                tally[node.cost_unit] += plan.length(source)
            case _ if node.cost_unit:
                tally[node.cost_unit] += length
    parts = [
        count(tally[name], name) for name in dict.fromkeys([*_FIRST_COSTS, *tally]) if tally[name]
    ]
    traffic = size(plan.message_size(scene.round)) if scene.round else ""
    return "; ".join(filter(None, [", ".join(parts), traffic]))


def _text(plan: Plan, note: str) -> str:
    protocol = plan.protocol
    lines = [f"{protocol.name}: {protocol.summary}" if protocol.summary else protocol.name]
    lines += [f"It leaks: {protocol.leaks}."] if protocol.leaks else []
    for scene in Notation(protocol).scenes():
        lines += ["", title(scene)]
        lines += [f"  {'→' if line.sent else ' '} {line.text}" for line in scene.lines]
        lines += [f"    ({spent})"] if (spent := cost(plan, scene)) else []
    lines += ["", "→ is sent, ← is drawn at random, and [x] is an encryption of x.", f"{note}."]
    return "".join(f"{printable(line)}\n" for line in lines)


def _mermaid(plan: Plan, note: str) -> str:
    def joined(texts: list[str]) -> str:
        quoted = (re.sub(r"[#;<>&%$`\\]", lambda m: f"#{ord(m[0])};", printable(t)) for t in texts)
        return "<br/>".join(quoted)

    lines = ["participant Carol", "participant Felix"]
    for scene in Notation(plan.protocol).scenes():
        if local := [line.text for line in scene.lines if not line.sent]:
            lines.append(f"Note over {scene.party}: {joined(local)}")
        if sent := [line.text for line in scene.lines if line.sent]:
            text = joined([*sent, f"({cost(plan, scene).replace(';', ',')})"])
            lines.append(f"{scene.party}->>{scene.party.peer}: {text}")
    lines.append(f"Note over Carol,Felix: {joined([note])}")
    return "sequenceDiagram\n" + "".join(f"    {line}\n" for line in lines)


def _latex(plan: Plan, note: str) -> str:
    lines = [f"% {escape(plan.protocol.name)}. {escape(note)}.", r"\begin{description}"]
    for scene in Latex(plan.protocol).scenes():
        lines.append(rf"\item[{title(scene)}] \emph{{{cost(plan, scene)}}}")
        for line in scene.lines:
            lines.append(rf"  \\ {'send ' * line.sent}${Latex.finish(line.text)}$")
    return "\n".join([*lines, r"\end{description}", ""])


_FIRST_COSTS = ["encryption", "decryption", "refresh", "scaling", "addition"]
_WRITERS: Mapping[str, Callable[[Plan, str], str]] = {
    "text": _text,
    "mermaid": _mermaid,
    "latex": _latex,
}
