"""A protocol's rounds and their costs, as text, Mermaid or LaTeX."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from blindchi._base.errors import UsageError
from blindchi._base.text import count, printable, size
from blindchi._teaching.latex import Latex, escape
from blindchi._teaching.notation import Notation, Scene, title
from blindchi.backends import get_backend
from blindchi.backends.registry import zero_tester
from blindchi.engine import Plan
from blindchi.engine.plan import backends_for
from blindchi.simulators.runs.cases import ProtocolUnderTest, in_place_of_the_default
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes

_DEFAULT_ROWS = 1000
_MOST_DIGITS = 300
"""A float holds few more."""
_LISTED_FIRST = ["encryption", "decryption", "refresh", "scaling", "addition"]


def diagram(protocol: Protocol, to: str, parameters: Mapping[str, Any]) -> str:
    """The protocol in one of the formats of `WRITERS`, costed on the default schemes."""
    usual = in_place_of_the_default(protocol, get_backend("paillier"))
    backends = backends_for(protocol, usual, zero_tester)
    under_test = ProtocolUnderTest(protocol, backends, parameters)
    sizes = under_test.sizes(_DEFAULT_ROWS)
    footnote = _footnote(protocol, {**dict(sizes), **parameters})
    plan = under_test.plan(sizes)
    if any(plan.length(node) > 10**_MOST_DIGITS for node in protocol.graph):
        raise UsageError(
            f"at these sizes a vector's length has over {_MOST_DIGITS} digits. Use smaller ones."
        )
    return WRITERS[to](plan, footnote)


def _footnote(protocol: Protocol, parameters: Mapping[str, Any]) -> str:
    settings = []
    for name, value in parameters.items():
        shown = list(value) if isinstance(value, tuple) else value
        settings.append(f"{name} = {shown}")
    sizes = ", ".join(settings) or "the default sizes"
    if not protocol.keys:
        return f"Costs at {sizes}"
    if protocol.find(nodes.Proved):
        return f"Costs at {sizes}, on ElGamal"
    has_tester = 0 < len(protocol.zero_test_keys) < len(protocol.keys)
    return f"Costs at {sizes}, on 2048-bit Paillier{' and ElGamal' if has_tester else ''}"


def _cost(plan: Plan, scene: Scene) -> str:
    """As in "2 encryptions, 1 addition; 1.0 kB"."""
    tally = Counter(dict.fromkeys(_LISTED_FIRST, 0))
    for node in scene.work:
        tally.update(_operations(plan, node))
    work = ", ".join(count(number, unit) for unit, number in tally.items() if number)
    traffic = size(plan.message_size(scene.round)) if scene.round else ""
    return "; ".join(part for part in (work, traffic) if part)


def _operations(plan: Plan, node: nodes.Node) -> dict[str, int]:
    """How many operations of each kind a node takes."""
    match node:
        case nodes.Pack(source):
            shifts = plan.length(source) - plan.length(node)  # A run's lowest slot needs none.
            return {"scaling": shifts, "addition": shifts}
        case nodes.Products(source):
            terms = plan.length(source)
            return {"scaling": terms, "addition": terms}
        case nodes.SumByGroup(source, _, counts):
            groupings = sum(1 for groups in plan.value(counts) if groups)
            return {"summand": plan.length(source) * groupings}
        case nodes.Sum(source):
            return {"addition": max(0, plan.length(source) - 1)}
        case nodes.CountZeros(source) if node.cost_unit:
            return {node.cost_unit: plan.length(source)}
    return {node.cost_unit: plan.length(node)} if node.cost_unit else {}


def _text(plan: Plan, footnote: str) -> str:
    protocol = plan.protocol
    lines = [f"{protocol.name}: {protocol.summary}" if protocol.summary else protocol.name]
    if protocol.leaks:
        lines.append(f"It leaks: {protocol.leaks}.")
    for node in protocol.find(nodes.Dealt):
        lines.append(
            f"{node.holder} starts with [{node.source.name}], which neither party is told."
        )
    for scene in Notation(protocol).scenes():
        lines += ["", title(scene)]
        for line in scene.lines:
            marker = "→" if line.field else " "
            lines.append(f"  {marker} {line.text}")
        if cost := _cost(plan, scene):
            lines.append(f"    ({cost})")
    legend = "→ is sent, ← is drawn at random, and [x] is an encryption of x."
    lines += ["", legend, f"{footnote}."]
    return "".join(f"{printable(line)}\n" for line in lines)


def _mermaid(plan: Plan, footnote: str) -> str:
    lines = ["participant Carol", "participant Felix"]
    for scene in Notation(plan.protocol).scenes():
        local = [line.text for line in scene.lines if not line.field]
        sent = [line.text for line in scene.lines if line.field]
        if local:
            lines.append(f"Note over {scene.party}: {_mermaid_label(*local)}")
        if sent:
            cost = _cost(plan, scene).replace(";", ",")
            label = _mermaid_label(*sent, f"({cost})")
            lines.append(f"{scene.party}->>{scene.party.peer}: {label}")
    lines.append(f"Note over Carol,Felix: {_mermaid_label(footnote)}")
    return "sequenceDiagram\n" + "".join(f"    {line}\n" for line in lines)


def _mermaid_label(*lines: str) -> str:
    """Characters that Mermaid would read as syntax become entity codes."""

    def entity(special: re.Match[str]) -> str:
        return f"#{ord(special[0])};"

    return "<br/>".join(re.sub(r"[#;<>&%$`\\]", entity, printable(line)) for line in lines)


def _latex(plan: Plan, footnote: str) -> str:
    lines = [f"% {escape(plan.protocol.name)}. {escape(footnote)}.", r"\begin{description}"]
    for scene in Latex(plan.protocol).scenes():
        lines.append(rf"\item[{title(scene)}] \emph{{{_cost(plan, scene)}}}")
        for line in scene.lines:
            verb = "send " if line.field else ""
            lines.append(rf"  \\ {verb}${Latex.finish(line.text)}$")
    return "\n".join([*lines, r"\end{description}", ""])


WRITERS: Mapping[str, Callable[[Plan, str], str]] = {
    "text": _text,
    "mermaid": _mermaid,
    "latex": _latex,
}
