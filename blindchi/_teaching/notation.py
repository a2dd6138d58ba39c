"""A protocol's graph as formulas, in the paper's notation."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk
from blindchi.spec.ir.nodes import LABELS, Holder, Node
from blindchi.spec.ir.steps import sum_entries

SUM, PRODUCT, POWER, ATOM = range(4)


class Line(NamedTuple):
    node: Node
    name: str
    text: str
    sent: bool = False


class Scene(NamedTuple):
    """A round, or a party's last local step."""

    party: Holder
    round: int | None
    lines: list[Line]
    work: list[Node]


class Notation:
    """Plain text. A value gets a line of its own if it is drawn, has a label, or is used twice."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol, self._names = protocol, dict[Node, str]()
        self._uses = Counter(operand for node in protocol.graph for operand in node.operands)

    def name(self, text: str) -> str:
        return text

    def power(self, base: str, exponent: str) -> str:
        if exponent in ("2", "3"):
            return base + "²³"[int(exponent) - 2]
        return f"{base}^{exponent}" if exponent.isalnum() else f"{base}^({exponent})"

    def scenes(self) -> list[Scene]:
        done, scenes = set[Node](), list[Scene]()

        def scene(party: Holder, number: int | None, results: dict[str, Node]) -> None:
            work = [n for n in walk(results.values(), done) if n.holder is not Holder.PUBLIC]
            done.update(work)
            lines = [line for node in work if (line := self._definition(node))]
            for name, node in results.items():
                lines.append(
                    Line(node, name, f"{self.name(name)} = {self._show(node)}", bool(number))
                )
            scenes.append(Scene(party, number, lines, work))

        for number, round_ in enumerate(self._protocol.rounds, 1):
            scene(round_.sender, number, {field.name: field.source for field in round_.fields})
            done.update(round_.fields)
        for output in self._protocol.outputs:
            scene(output.value.holder, None, {"output": output.value})
        return scenes

    def _definition(self, node: Node) -> Line | None:
        if isinstance(node, nodes.Uniform | nodes.Unit):
            if isinstance(node, nodes.Unit):
                source = self._call("units", node.modulus)
            else:
                packed = () if node.slots is nodes.ONE else (node.slots, node.width)
                source = self._call("below", node.below)
                source += f", {self._call('slots', *packed)}" if packed else ""
            self._names[node] = node.name
            return Line(node, node.name, f"{self.name(node.name)} ← {source}")
        plain = isinstance(node, nodes.Input | nodes.Received | nodes.Products)
        if plain or not (node in LABELS or self._uses[node] > 1):
            return None
        text = self._show(node)
        if node not in LABELS and text in map(self.name, self._names.values()):
            return None
        name = LABELS.get(node) or f"x{1 + sum(n not in LABELS for n in self._names)}"
        self._names[node] = name = f"[{name}]" if node.key else name
        return Line(node, name, f"{self.name(name)} = {text}")

    def _show(self, node: Node, least: int = SUM) -> str:
        text, level = self._formula(node)
        return text if level >= least else f"({text})"

    def _call(self, function: str, *arguments: Node) -> str:
        return f"{self.name(function)}({', '.join(map(self._show, arguments))})"

    def _formula(self, node: Node) -> tuple[str, int]:
        show = self._show
        if node in self._names:
            return self.name(self._names[node]), ATOM
        match node:
            case nodes.Constant(value):
                return str(value).replace("-", "−"), ATOM if value >= 0 else PRODUCT
            case nodes.Parameter() | nodes.Input() | nodes.Received() | nodes.Attribute():
                return self.name(node.name), ATOM
            case nodes.Modulus(key):
                return self.name("N" if key is self._protocol.keys[0] else f"N_{key.name}"), ATOM
            case nodes.PlaintextBits():
                return self.name("plaintext_bits"), ATOM
            case nodes.Claim(source):
                return self._formula(source)
            case nodes.Arithmetic("-", nodes.Constant(0), right):
                return f"−{show(right, PRODUCT)}", PRODUCT
            case nodes.Arithmetic("+" | "-" as symbol, left, right):
                return f"{show(left)} {symbol.replace('-', '−')} {show(right, PRODUCT)}", SUM
            case nodes.Arithmetic("*", left, right):
                left, right = sorted((left, right), key=_coefficients_first)
                return f"{show(left, PRODUCT)}·{show(right, PRODUCT)}", PRODUCT
            case nodes.Arithmetic("**", left, right):
                return self.power(show(left, ATOM), show(right)), POWER
            case nodes.Arithmetic(_, left, _):
                return self._call("inv", left), ATOM
            case nodes.Compute(function, arguments):
                if function is list:
                    return self._formula(arguments[0])
                if function is sum_entries:
                    return f"Σ{show(arguments[0], ATOM)}", ATOM
                telling = [a for a in arguments if a.holder is node.holder] or arguments
                return self._call(function.__name__, *telling), ATOM
            case nodes.Add(left, nodes.Scale(right, nodes.Constant(-1))):
                return f"{show(left)} ⊖ {show(right, PRODUCT)}", SUM
            case nodes.Add(left, right):
                return f"{show(left)} ⊕ {show(right, PRODUCT)}", SUM
            case nodes.Scale(source, scalar):
                return f"{show(scalar, PRODUCT)} ⊗ {show(source, ATOM)}", PRODUCT
            case nodes.Products(source, scalars):
                return f"⨁({show(scalars, PRODUCT)} ⊗ {show(source, ATOM)})", ATOM
            case nodes.Combine(parts):
                return " ⊕ ".join(map(show, parts)), SUM if parts[1:] else ATOM
        own = [operand for operand in node.operands if operand.holder is not Holder.PUBLIC]
        title = type(node).__name__
        title = {"Encrypt": "Enc", "Decrypt": "Dec"}.get(title, title)
        if isinstance(node, nodes.Encrypt) and node.key and node.key is not self._protocol.keys[0]:
            title += f"_{node.key.name}"
        return self._call(title, *own), ATOM


def _coefficients_first(node: Node) -> tuple[bool, bool]:
    return node.holder is not Holder.PUBLIC, not isinstance(node, nodes.Constant)


class Latex(Notation):
    """For math mode. Operators are left as characters until `finish`."""

    def name(self, text: str) -> str:
        if text.startswith("["):
            return f"[{self.name(text[1:-1])}]"
        if found := re.fullmatch(r"([A-Za-z])(\d*)", text):
            return f"{found[1]}_{{{found[2]}}}" if found[2] else text
        return text if text in _SYMBOLS else rf"\mathsf{{{escape(text)}}}"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^{{{exponent}}}"

    @staticmethod
    def finish(text: str) -> str:
        return "".join(_SYMBOLS.get(char, char) for char in text)


def escape(text: str) -> str:
    """Keep only what LaTeX is sure to print as it is."""
    return re.sub(r"[^A-Za-z0-9 ,.:'()\[\]=_-]", "?", text).replace("_", r"\_")


_OPERATORS = {"·": "cdot", "⊕": "oplus", "⊖": "ominus", "⊗": "otimes", "⨁": "bigoplus", "←": "gets"}
_GREEK = {char: unicodedata.name(char).split()[-1].lower() for char in "αβγδμρστχ"} | {"Σ": "Sigma"}
_SYMBOLS = {char: f"\\{name} " for char, name in (_OPERATORS | _GREEK).items()} | {"−": "-"}
